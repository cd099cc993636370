{ npmPackage }:
npmPackage {
  pname = "esbuild";
  package = "esbuild";
  lock = ./esbuild.lock.json;
  node = null;
  programs.esbuild = "bin/esbuild";
  meta = {
    description = "Fast bundler and minifier for JavaScript, TypeScript and CSS";
    homepage = "https://esbuild.github.io";
    license = "MIT";
    mainProgram = "esbuild";
  };
}
