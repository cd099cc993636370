// Types some commands into a real terminal, as a new user, and draws the screen as the README's picture.
// It needs tmux, and a way to the npm registry.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, symlinkSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const shown = [
  "firn add node@22 prettier",
  "node --version",
  "firn add node@24",
  "node --version",
  "firn rollback",
  "node --version",
];
const root = join(import.meta.dirname, "..");
const home = mkdtempSync(join(tmpdir(), "firn-picture-"));
const columns = 72;

const env = {
  ...process.env,
  npm_config_userconfig: process.env.npm_config_userconfig ?? join(homedir(), ".npmrc"),
  HOME: home,
  PATH: `${home}/bin:${process.env.PATH}`,
  LANG: "C.UTF-8",
  NO_COLOR: undefined,
  NIX_STORE_DIR: join(home, "store"),
  NIX_STATE_DIR: join(home, "state"),
  NIX_LOG_DIR: join(home, "log"),
  NIX_CONFIG: "substituters =\nflake-registry =",
};
const tmux = (...args) =>
  execFileSync("tmux", ["-u", "-f", "/dev/null", "-S", join(home, "tmux"), ...args], { env }).toString();

/** The shell leaves a file for each prompt that it has shown. */
async function waitForPrompt(number) {
  while (!existsSync(join(home, `prompt-${number}`))) await sleep(100);
}

async function record() {
  for (const folder of ["bin", "app"]) mkdirSync(join(home, folder));
  symlinkSync(join(root, "bin/firn.js"), join(home, "bin/firn"));
  writeFileSync(
    join(home, "bashrc"),
    `PS1='\\[\\e[34m\\]\\w $\\[\\e[0;1m\\] '; PS0='\\e[0m'; PROMPT_COMMAND=': >~/prompt-$((prompts += 1))'
     eval "$(firn env activate bash)"; cd ~/app\n`,
  );
  tmux("new-session", "-d", "-x", String(columns), "-y", "60", `bash --rcfile ${home}/bashrc`);
  for (const [index, command] of shown.entries()) {
    await waitForPrompt(index + 1);
    tmux("send-keys", "-l", `${command}\n`);
  }
  await waitForPrompt(shown.length + 1);
  // Without the last, empty prompt.
  return tmux("capture-pane", "-p", "-e").trimEnd().replaceAll(home, "~").split("\n").slice(0, -1);
}

const colours = { 31: "#f47067", 32: "#6bc46d", 33: "#daaa3f", 34: "#6cb6ff", 35: "#dcbdfb", 36: "#56d4dd" };
const escape = (text) => text.replace(/[<&]/g, (character) => `&#${character.charCodeAt(0)};`);

function draw(lines) {
  let style = {};
  const restyle = (code) => {
    if (code === 0) style = {};
    else if (code === 1) style["font-weight"] = "bold";
    else if (code === 2) style["fill-opacity"] = 0.6;
    else if (code >= 30 && code <= 39) style.fill = colours[code] ?? "inherit";
  };
  const span = (piece, index) => {
    // The pieces are text and the numbers of an escape sequence, in turn.
    if (index % 2 === 1) piece.split(";").map(Number).forEach(restyle);
    if (index % 2 === 1 || piece === "") return "";
    const attributes = Object.entries(style).map(([name, value]) => ` ${name}="${value}"`);
    return `<tspan${attributes.join("")}>${escape(piece)}</tspan>`;
  };
  const rows = lines.map((line, index) => {
    // eslint-disable-next-line no-control-regex
    const spans = line.split(/\x1b\[([\d;]*)m/).map(span);
    return `<text x="16" y="${28 + index * 19}" xml:space="preserve">${spans.join("")}</text>`;
  });
  const size = `width="${Math.ceil(columns * 8.5) + 32}" height="${lines.length * 19 + 26}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="14" fill="#d1d7e0">
<rect ${size} rx="8" fill="#1c2128"/>
${rows.join("\n")}
</svg>
`;
}

try {
  writeFileSync(join(root, "docs/terminal.svg"), draw(await record()));
} finally {
  tmux("kill-server");
  execFileSync("sh", ["-c", 'chmod -R u+w "$0"; rm -rf "$0"', home]);
}
