{ npmPackage }:
npmPackage {
  pname = "vite";
  lock = ./vite.lock.json;
  meta = {
    description = "Development server and bundler for web applications";
    homepage = "https://vite.dev";
    license = "MIT";
    mainProgram = "vite";
  };
}
