{ npmPackage }:
npmPackage {
  pname = "pyright";
  lock = ./pyright.lock.json;
  meta = {
    description = "Type checker and language server for Python";
    homepage = "https://microsoft.github.io/pyright";
    license = "MIT";
    mainProgram = "pyright";
  };
}
