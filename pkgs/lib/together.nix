# Makes packages of one tree work together: tools run on the Node among them if they can,
# and that Node brings no npm if another is there.
packages:
let
  inherit (builtins) all any compareVersions elem elemAt filter head isString match split;
  words = separator: text: filter isString (split separator text);

  # `range` is in semver's normal form, such as ">=20.19.0 <21.0.0-0||>=22.12.0".
  satisfies =
    version: range:
    let
      orders = { "<" = [ (-1) ]; "<=" = [ (-1) 0 ]; "" = [ 0 ]; ">=" = [ 0 1 ]; ">" = [ 1 ]; };
      holds =
        comparator:
        let
          parts = match "(<=?|>=?|)([0-9.]+)(-.*)?" comparator;
        in
        comparator == "*" || parts != null && elem (compareVersions version (elemAt parts 1)) orders.${head parts};
    in
    any (comparators: all holds (words " " comparators)) (words "\\|\\|" range);

  isNode = package: package.npmLock.package or null == "node";
  nodes = filter isNode packages;
  hasNpm = any (package: package.pname or null == "npm") packages;

  join =
    package:
    if isNode package && hasNpm then
      package.override { npmLock = package.npmLock // { npm = { }; }; }
    else if nodes != [ ] && package ? npmLock.engines && satisfies (head nodes).version package.npmLock.engines then
      package.override { nodePackage = head nodes; }
    else
      package;
in
map join packages
