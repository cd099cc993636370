{ npmPackage }:
npmPackage {
  pname = "typescript";
  lock = ./typescript.lock.json;
  meta = {
    description = "TypeScript compiler and type checker";
    homepage = "https://www.typescriptlang.org";
    license = "Apache-2.0";
    mainProgram = "tsc";
  };
}
