{
  lib,
  buildNpmPackage,
  cacert,
  importNpmLock,
  installShellFiles,
  nodejs,
  runCommand,
}:
let
  manifest = lib.importJSON ./package.json;
  locked = removeAttrs (lib.importJSON ./package-lock.json).packages [ "" ];

  # The lock names no registry, so npm fetches each tarball from its own, and the lock's hash checks it.
  fetchModule =
    folder: module:
    let
      name = module.name or (lib.last (lib.splitString "node_modules/" folder));
    in
    runCommand "${baseNameOf name}-${module.version}.tgz"
      {
        nativeBuildInputs = [
          cacert
          nodejs
        ];
        spec = "${name}@${module.version}";
        outputHash = module.integrity;
        outputHashMode = "flat";
        impureEnvVars = lib.fetchers.proxyImpureEnvVars ++ [ "npm_config_registry" ];
      }
      ''
        mv "$(HOME=$TMPDIR npm pack --ignore-scripts --loglevel=error "$spec")" "$out"
      '';
in
buildNpmPackage {
  pname = manifest.name;
  inherit (manifest) version;

  src = lib.cleanSourceWith {
    name = "source";
    src = lib.cleanSource ./.;
    filter =
      path: _:
      !lib.elem (baseNameOf path) [
        "dist"
        "node_modules"
      ];
  };

  npmDeps = importNpmLock {
    npmRoot = ./.;
    packageSourceOverrides = lib.mapAttrs fetchModule (lib.filterAttrs (_: module: module ? integrity) locked);
  };
  inherit (importNpmLock) npmConfigHook;

  nativeBuildInputs = [ installShellFiles ];
  postInstall = ''
    installManPage man/*.[0-9]
    installShellCompletion completions/firn.bash completions/firn.fish --zsh completions/_firn
  '';

  meta = {
    inherit (manifest) description;
    mainProgram = "firn";
    platforms = lib.platforms.linux ++ lib.platforms.darwin;
  };
}
