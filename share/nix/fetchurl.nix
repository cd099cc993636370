# A download that needs no tools, so that it can fetch the first of them.
# What it passes to `derivation` is fixed by the store paths that package sets expect.
{
  url,
  name ? baseNameOf (toString url),
  executable ? false,
  unpack ? false,
  impure ? false,
  hash ? "",
  sha512 ? "",
  sha256 ? "",
  sha1 ? "",
  md5 ? "",
  outputHash ? null,
  outputHashAlgo ? null,
  system ? "",
}@arguments:
let
  given = builtins.filter (kind: arguments.${kind} or "" != "") [ "hash" "sha512" "sha1" "md5" ];
  kind = builtins.head (given ++ [ "sha256" ]);
  pin = {
    outputHash = arguments.outputHash or arguments.${kind} or "";
    outputHashAlgo = arguments.outputHashAlgo or (if kind == "hash" then "" else kind);
  };
  download = {
    inherit name url executable unpack;
    urls = [ url ];
    system = "builtin";
    builder = "builtin:fetchurl";
    preferLocalBuild = true;
    outputHashMode = if executable || unpack then "recursive" else "flat";
    impureEnvVars = map (protocol: protocol + "_proxy") [ "http" "https" "ftp" "all" "no" ];
  };
in
derivation (download // (if impure then { __impure = true; } else pin))
