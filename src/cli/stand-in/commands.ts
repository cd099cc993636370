// The commands under the name `nix`. They are Firn's, but for those whose output scripts read.
import { defineGroup } from "../command.ts";
import root from "../commands/index.ts";
import config from "../commands/config/index.ts";

export default defineGroup({
  ...root,
  commands: {
    ...root.commands,
    config: async () => ({
      default: { ...config, commands: { ...config.commands, show: () => import("./config-show.ts") } },
    }),
    profile: () => import("./profile/index.ts"),
  },
  aliases: {},
});
