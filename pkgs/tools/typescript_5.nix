{ npmPackage }:
npmPackage {
  pname = "typescript";
  lock = ./typescript_5.lock.json;
  meta = {
    description = "TypeScript compiler and type checker, with tsserver (older release)";
    homepage = "https://www.typescriptlang.org";
    license = "Apache-2.0";
    mainProgram = "tsc";
  };
}
