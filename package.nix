{
  lib,
  buildNpmPackage,
  bzip2,
  cacert,
  importNpmLock,
  installShellFiles,
  nodejs,
  runCommand,
  stdenv,
  xz,
  zstd,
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

  # The addons come built. The default would have npm compile them.
  npmRebuildFlags = [ "--ignore-scripts" ];

  nativeBuildInputs = [ installShellFiles ];
  # Firn's own launcher takes the place of nixpkgs' wrapper, which would let NODE_OPTIONS through to Node.
  postInstall = ''
    ln -sf ../lib/node_modules/firn/bin/firn.js $out/bin/firn
    ln -s ${lib.getExe nodejs} $out/lib/node_modules/firn/libexec/node
    installManPage man/*.[0-9]
    installShellCompletion completions/firn.bash completions/firn.fish --zsh completions/_firn
  '';

  # Firn loads these libraries through koffi, and is slower without them.
  postFixup = lib.optionalString stdenv.hostPlatform.isLinux ''
    find $out -path '*/linux_*/koffi.node' -exec patchelf --add-rpath ${
      lib.makeLibraryPath [
        bzip2
        xz
        zstd
      ]
    } {} +
  '';

  meta = {
    inherit (manifest) description;
    mainProgram = "firn";
    platforms = lib.platforms.linux ++ lib.platforms.darwin;
  };
}
