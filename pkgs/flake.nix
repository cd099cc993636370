{
  description = "Developer tools that need no compiler, sandbox or binary cache";

  outputs =
    { self }:
    let
      systems = [
        "aarch64-darwin"
        "aarch64-linux"
        "x86_64-darwin"
        "x86_64-linux"
      ];
      bySystem =
        f:
        builtins.listToAttrs (
          map (system: {
            name = system;
            value = f (import ./. { inherit system; });
          }) systems
        );
    in
    {
      packages = bySystem (set: set.packages);
      lib = bySystem (set: set.lib);
    };
}
