{ npmPackage }:
npmPackage {
  pname = "tsx";
  lock = ./tsx.lock.json;
  meta = {
    description = "Run TypeScript files on Node.js with no build step";
    homepage = "https://tsx.is";
    license = "MIT";
    mainProgram = "tsx";
  };
}
