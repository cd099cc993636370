{ npmPackage }:
npmPackage {
  pname = "esbuild";
  package = "esbuild";
  lock = ./esbuild_0_24.lock.json;
  node = null;
  programs.esbuild = "bin/esbuild";
  meta = {
    description = "Fast bundler and minifier for JavaScript, TypeScript and CSS (older release)";
    homepage = "https://esbuild.github.io";
    license = "MIT";
    mainProgram = "esbuild";
  };
}
