{ npmPackage }:
npmPackage {
  pname = "npm";
  lock = ./npm.lock.json;
  meta = {
    description = "Package manager for JavaScript, with npx";
    homepage = "https://docs.npmjs.com";
    license = "Artistic-2.0";
    mainProgram = "npm";
  };
}
