{ npmPackage }:
npmPackage {
  pname = "svgo";
  lock = ./svgo.lock.json;
  meta = {
    description = "Optimiser for SVG files";
    homepage = "https://svgo.dev";
    license = "MIT";
    mainProgram = "svgo";
  };
}
