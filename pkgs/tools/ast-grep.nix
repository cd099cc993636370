{ npmPackage }:
npmPackage {
  pname = "ast-grep";
  package = "@ast-grep/cli";
  lock = ./ast-grep.lock.json;
  node = null;
  programs.ast-grep = "ast-grep";
  meta = {
    description = "Search and rewrite source code by its syntax";
    homepage = "https://ast-grep.github.io";
    license = "MIT";
    mainProgram = "ast-grep";
  };
}
