# A package made of npm tarballs, from a package-lock.json or a hash.
{
  system,
  lockedPackage,
  fits,
  defaultNode,
}:
{
  pname,
  # A package-lock.json whose project depends on the tool, or on one package of it for each platform:
  # the file, or its contents as a set.
  lock ? null,
  # The tool's name on npm.
  package ? pname,
  # In place of `lock`, for a tarball with no dependencies: its version and integrity.
  version ? throw "npmPackage '${pname}' needs a `lock`, or a `version` and a `hash`",
  hash ? "",
  # The Node that JavaScript programs run on; null for a native tool.
  node ? defaultNode,
  # Program names and their files within the package. By default, its own `bin`.
  programs ? null,
  # The packages whose install scripts run.
  allowScripts ? [ ],
  # For a Node, the npm that comes with it.
  npm ? null,
  meta ? { },
}@args:
let
  inherit (builtins) attrNames filter head intersectAttrs;
  when = condition: attrs: if condition then attrs else { };

  contents =
    if builtins.isAttrs lock then
      lock
    else if lock != null then
      builtins.fromJSON (builtins.readFile lock)
    else
      {
        packages."".dependencies.${package} = version;
        packages."node_modules/${package}" = {
          inherit version;
          integrity = hash;
        };
      };
  inherit (contents) packages;

  project = packages."";
  candidates =
    attrNames (project.dependencies or { })
    ++ filter (name: fits packages."node_modules/${name}") (attrNames (project.optionalDependencies or { }));
  main =
    if args ? package then
      package
    else if candidates != [ ] then
      head candidates
    else
      throw "'${pname}' is not published for ${system}";

  position = builtins.unsafeGetAttrPos "pname" args;
in
lockedPackage {
  npmLock =
    { layout = 2; package = main; inherit pname packages; }
    // intersectAttrs { engines = null; peers = null; } contents
    // intersectAttrs { mainProgram = null; } meta
    // when (node != null) { node = node.npmLock.packages; }
    // when (programs != null) { inherit programs; }
    // when (npm != null) { npm = npm.npmLock.packages; }
    // when (allowScripts != [ ]) { inherit allowScripts; inherit (node.npmLock) npm; };
  nodePackage = node;
  meta = when (position != null) { position = "${position.file}:${toString position.line}"; } // meta;
}
