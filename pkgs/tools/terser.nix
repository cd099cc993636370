{ npmPackage }:
npmPackage {
  pname = "terser";
  lock = ./terser.lock.json;
  meta = {
    description = "Minifier for JavaScript";
    homepage = "https://terser.org";
    license = "BSD-2-Clause";
    mainProgram = "terser";
  };
}
