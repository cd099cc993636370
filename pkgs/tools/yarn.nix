{ npmPackage }:
npmPackage {
  pname = "yarn";
  lock = ./yarn.lock.json;
  meta = {
    description = "Package manager for JavaScript (Yarn Classic)";
    homepage = "https://classic.yarnpkg.com";
    license = "BSD-2-Clause";
    mainProgram = "yarn";
  };
}
