{ npmPackage }:
npmPackage {
  pname = "sass";
  lock = ./sass.lock.json;
  meta = {
    description = "Compiler from Sass and SCSS to CSS";
    homepage = "https://sass-lang.com";
    license = "MIT";
    mainProgram = "sass";
  };
}
