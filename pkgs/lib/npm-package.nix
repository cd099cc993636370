# A package made of npm tarballs. Nothing is fetched until its paths are used.
{
  system,
  buildEnv,
  defaultNode,
}:
{
  pname,
  # A package-lock.json whose project depends on the tool, or on one package of it for each platform:
  # the file, or its contents as a set.
  lock ? null,
  # In place of `lock`, for a tarball with no dependencies: its name on npm, version and integrity.
  package ? pname,
  version ? throw "npmPackage '${pname}' needs a `lock`, or a `version` and a `hash`",
  hash ? "",
  # The Node that JavaScript programs run on; null for a native tool.
  node ? defaultNode,
  # Program names and their files within the package. By default, its own `bin`.
  programs ? null,
  meta ? { },
}@args:
let
  inherit (builtins) attrNames elem elemAt filter head match;

  locked =
    if builtins.isAttrs lock then
      lock.packages
    else if lock != null then
      (builtins.fromJSON (builtins.readFile lock)).packages
    else
      {
        "".dependencies.${package} = version;
        "node_modules/${package}" = {
          inherit version;
          integrity = hash;
        };
      };
  entry = name: locked."node_modules/${name}";

  platform = match "(.*)-(.*)" system;
  cpu = { x86_64 = "x64"; aarch64 = "arm64"; }.${head platform} or (head platform);
  allows = value: listed: if builtins.isList listed then elem value listed else value == listed;
  fits = name: allows (elemAt platform 1) ((entry name).os or (elemAt platform 1)) && allows cpu ((entry name).cpu or cpu);

  project = locked."";
  candidates = attrNames (project.dependencies or { }) ++ filter fits (attrNames (project.optionalDependencies or { }));
  main =
    if args ? package then
      package
    else if candidates != [ ] then
      head candidates
    else
      throw "'${pname}' is not published for ${system}";

  tree = builtins.npmTree {
    inherit system pname programs;
    package = main;
    packages = locked;
    node = if node == null then null else node.tree;
  };

  name = "${pname}-${(entry main).version}";
  drv = buildEnv {
    inherit name;
    paths = [ tree ];
  };
  position = builtins.unsafeGetAttrPos "pname" args;

  # Spelled out, since merging with `drv` would put the tarballs behind `name` and `meta`.
  result = {
    inherit name pname system tree;
    inherit (entry main) version;
    inherit (drv) drvPath outPath;
    type = "derivation";
    outputName = "out";
    outputs = [ "out" ];
    out = result;
    meta = (if position == null then { } else { position = "${position.file}:${toString position.line}"; }) // meta;
  };
in
result
