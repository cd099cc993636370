{ npmPackage }:
npmPackage {
  pname = "pnpm";
  lock = ./pnpm.lock.json;
  meta = {
    description = "Package manager for JavaScript that shares files between projects";
    homepage = "https://pnpm.io";
    license = "MIT";
    mainProgram = "pnpm";
  };
}
