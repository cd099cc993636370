{ npmPackage, npm }:
npmPackage {
  pname = "node";
  package = "node";
  lock = ./node.lock.json;
  node = null;
  inherit npm;
  meta = {
    description = "JavaScript runtime (Node.js), current long-term release";
    homepage = "https://nodejs.org";
    license = "MIT";
    mainProgram = "node";
  };
}
