{ npmPackage }:
npmPackage {
  pname = "node";
  lock = ./node_22.lock.json;
  node = null;
  meta = {
    description = "JavaScript runtime (Node.js), previous long-term release";
    homepage = "https://nodejs.org";
    license = "MIT";
    mainProgram = "node";
  };
}
