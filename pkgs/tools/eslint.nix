{ npmPackage }:
npmPackage {
  pname = "eslint";
  lock = ./eslint.lock.json;
  meta = {
    description = "Linter for JavaScript";
    homepage = "https://eslint.org";
    license = "MIT";
    mainProgram = "eslint";
  };
}
