// A real terminal, through tmux.
import { vi } from "vitest";

/** Starts a command in a terminal of its own. It must be closed. */
export async function openTerminal(scratch, command, { columns = 100, env = {} } = {}) {
  const tmux = (...args) =>
    scratch.run("tmux", ["-u", "-f", "/dev/null", "-S", scratch.path("tmux"), ...args], {
      env: { LANG: "C.UTF-8", SHELL: "/bin/sh", ...env },
    });
  await tmux("new-session", "-d", "-x", String(columns), "-y", "50", command);
  const screen = async () => (await tmux("capture-pane", "-p")).trimEnd();
  return {
    screen,
    type: (text) => tmux("send-keys", "-l", "--", text),
    press: (...keys) => tmux("send-keys", ...keys),
    /** Waits until the screen matches, and gives it. */
    shows: (pattern, timeout = 60_000) =>
      vi.waitFor(
        async () => {
          const text = await screen();
          if (!pattern.test(text)) throw new Error(`the screen does not match ${pattern}:\n${text}`);
          return text;
        },
        { timeout, interval: 100 },
      ),
    close: () => tmux("kill-server"),
  };
}
