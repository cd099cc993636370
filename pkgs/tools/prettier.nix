{ npmPackage }:
npmPackage {
  pname = "prettier";
  lock = ./prettier.lock.json;
  meta = {
    description = "Code formatter for JavaScript, TypeScript, CSS, Markdown, YAML and more";
    homepage = "https://prettier.io";
    license = "MIT";
    mainProgram = "prettier";
  };
}
