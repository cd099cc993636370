// The hook on cd. Each contender does its work a thousand times, so its seconds are the milliseconds of one.
import { firn } from "../harness.js";

const rounds = 1000;

const shells = {
  bash: {
    start: ["bash", "-c"],
    prompt: 'eval "$PROMPT_COMMAND"',
    repeat: (count, body) => `for _ in {1..${count}}; do ${body}; done`,
  },
  zsh: {
    start: ["zsh", "-f", "-c"],
    prompt: "$precmd_functions",
    repeat: (count, body) => `repeat ${count}; do ${body}; done`,
  },
  fish: {
    start: ["fish", "--no-config", "-c"],
    prompt: "emit fish_prompt",
    repeat: (count, body) => `for round in (seq ${count}); ${body}; end`,
  },
};

export const benchmarks = [
  {
    name: "hook",
    title: "1,000 prompts in a project, and 1,000 changes from one project to another with a prompt each",
    prepare(bench) {
      for (const name of ["a", "b"]) {
        const env = { PROJECT: name, PORT: "3000", DATABASE_URL: `postgres://localhost/${name}` };
        bench.write(`${name}/firn.json`, JSON.stringify({ packages: [], env }));
        bench.write(`${name}/src/deep/file`, "");
        bench.run("user", [...firn, "sync"], { cwd: bench.path(name) });
      }
      const contenders = Object.entries(shells).flatMap(([shell, { start, prompt, repeat }]) => {
        const hook = bench.write(`hook.${shell}`, bench.run("user", [...firn, "env", "activate", shell]));
        const visit = (name) => `cd ${bench.path(name, "src/deep")}; ${prompt}`;
        const running = (code) => ({
          user: "user",
          command: [...start, `source ${hook}; ${code}; echo $PROJECT`],
        });
        return [
          [`${shell}, a prompt`, running(`${visit("b")}; ${repeat(rounds, prompt)}`)],
          [`${shell}, a cd`, running(repeat(rounds / 2, `${visit("a")}; ${visit("b")}`))],
        ];
      });
      return { warmUps: 1, contenders: Object.fromEntries(contenders), result: (output) => output };
    },
  },
];
