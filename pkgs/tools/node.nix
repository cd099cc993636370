{ npmPackage }:
npmPackage {
  pname = "node";
  lock = ./node.lock.json;
  node = null;
  meta = {
    description = "JavaScript runtime (Node.js), current long-term release";
    homepage = "https://nodejs.org";
    license = "MIT";
    mainProgram = "node";
  };
}
