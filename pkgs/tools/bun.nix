{ npmPackage }:
npmPackage {
  pname = "bun";
  package = "bun";
  lock = ./bun.lock.json;
  node = null;
  programs.bun = "bin/bun";
  meta = {
    description = "JavaScript runtime, bundler, test runner and package manager";
    homepage = "https://bun.sh";
    license = "MIT";
    mainProgram = "bun";
  };
}
