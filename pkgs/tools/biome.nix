{ npmPackage }:
npmPackage {
  pname = "biome";
  package = "@biomejs/biome";
  lock = ./biome.lock.json;
  node = null;
  programs.biome = "biome";
  meta = {
    description = "Formatter and linter for JavaScript, TypeScript, JSON and CSS";
    homepage = "https://biomejs.dev";
    license = "MIT OR Apache-2.0";
    mainProgram = "biome";
  };
}
