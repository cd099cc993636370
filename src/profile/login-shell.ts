// The shells that 'env activate' knows, and which of them the user has.
import type { Environment } from "../system/process/environment.ts";

export const shells = ["bash", "zsh", "fish"] as const;
export type Shell = (typeof shells)[number];

/** The user's login shell, if Firn knows it, and otherwise bash. */
export function shellOf(env: Environment): Shell {
  return shells.find((name) => env.SHELL?.endsWith(`/${name}`)) ?? "bash";
}

/** Says what to add to the start-up file of the user's shell. `flags` go to `env activate`. */
export function activationAdvice(env: Environment, flags = ""): string {
  const shell = shellOf(env);
  const command = `firn env activate ${shell}${flags}`;
  return shell === "fish"
    ? `add this line to ~/.config/fish/config.fish: ${command} | source`
    : `add this line to ~/.${shell}rc: eval "$(${command})"`;
}
