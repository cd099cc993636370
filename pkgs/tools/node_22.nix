{ npmPackage, npm }:
npmPackage {
  pname = "node";
  package = "node";
  lock = ./node_22.lock.json;
  node = null;
  inherit npm;
  meta = {
    description = "JavaScript runtime (Node.js), previous long-term release";
    homepage = "https://nodejs.org";
    license = "MIT";
    mainProgram = "node";
  };
}
