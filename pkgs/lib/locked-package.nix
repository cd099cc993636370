# The package that a lock describes, such as a profile keeps. Nothing is fetched until its paths are used.
# Every later version of this file must give a lock the same derivation.
{ system, buildEnv }:
let
  inherit (builtins) attrNames elem elemAt filter head match npmTree substring;

  platform = match "(.*)-(.*)" system;
  cpu = { x86_64 = "x64"; aarch64 = "arm64"; }.${head platform} or (head platform);
  allows = value: listed: if builtins.isList listed then elem value listed else value == listed;
  fits = entry: allows (elemAt platform 1) (entry.os or (elemAt platform 1)) && allows cpu (entry.cpu or cpu);

  # The package itself or, where there is one for each platform, this platform's.
  mainOf =
    name: packages:
    let
      fitting = filter (folder: folder != "" && fits packages.${folder}) (attrNames packages);
    in
    if packages ? "node_modules/${name}" then
      name
    else if fitting != [ ] then
      substring (builtins.stringLength "node_modules/") (-1) (head fitting)
    else
      throw "'${name}' is not published for ${system}";

  lockedPackage =
    {
      npmLock,
      meta ? { },
      # A Node to run on in place of the lock's.
      nodePackage ? null,
    }@args:
    let
      lock = npmLock // npmLock.together or { };
      inherit (lock) layout pname packages;
      main = mainOf lock.package packages;
      inherit (packages."node_modules/${main}") version;
      name = "${pname}-${version}";

      treeOf = pname: packages: more: npmTree ({ inherit system layout pname packages; package = mainOf pname packages; } // more);
      node = if nodePackage != null then nodePackage.tree else if lock ? node then treeOf "node" lock.node { } else null;
      npmOn = node: treeOf "npm" lock.npm { inherit node; };
      treeWith = more: treeOf pname packages ({
        inherit node;
        package = main;
        programs = lock.programs or null;
        plugIns = lock.plugIns or null;
        scripts = if lock ? allowScripts then { packages = lock.allowScripts; npm = npmOn node; } else null;
      } // more);
      # What other tools run on, so it has no npm.
      tree = treeWith { };
      bringsNpm = lock.package == "node" && lock.npm or { } != { };

      drv = buildEnv {
        inherit name;
        # A library's files are in its hosts.
        paths = if lock ? hosts then [ ] else [ (if bringsNpm then treeWith { npm = npmOn tree; } else tree) ];
      };

      # Spelled out, since merging with `drv` would put the tarballs behind `name` and `meta`.
      result = {
        inherit name pname version system tree npmLock;
        inherit (drv) drvPath outPath;
        type = "derivation";
        outputName = "out";
        outputs = [ "out" ];
        out = result;
        meta = builtins.intersectAttrs { mainProgram = null; } lock // meta;
        override = changes: lockedPackage (args // changes);
      };
    in
    result;
in
{
  inherit lockedPackage fits;
}
