# A development shell that needs no stdenv: `packages` go on the PATH, and other attributes become variables.
{ buildEnv }:
{
  name ? "shell",
  packages ? [ ],
  env ? { },
  ...
}@attrs:
buildEnv (
  removeAttrs attrs [
    "packages"
    "env"
  ]
  // env
  // {
    inherit name;
    paths = packages;
  }
)
