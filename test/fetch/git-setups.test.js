// Git as people have it set up: their configuration, their checkouts, and servers that ask who they are.
import { once } from "node:events";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:https";
import { describe, expect, onTestFinished, test } from "vitest";
import { Remote } from "../../src/fetch/git/cached-clone.ts";
import { serveGit } from "../support/git-server.js";
import { lacks } from "../support/programs.js";
import { createScratch, firnPath } from "../support/scratch.js";
import { startSshd } from "../support/servers.js";
import { createFetcher, createRepository, narHashByNix } from "../support/sources.js";
import { openTerminal } from "../support/terminal.js";

describe("the user's configuration", () => {
  const hostile = {
    "safe.bareRepository": "explicit",
    "core.autocrlf": "true",
    "core.hooksPath": "~/hooks",
    "color.ui": "always",
    "fetch.prune": "true",
    "submodule.recurse": "true",
    "index.sparse": "true",
  };
  const ofHook = {
    GIT_DIR: "/nowhere",
    GIT_QUARANTINE_PATH: "/nowhere",
    GIT_SHALLOW_FILE: "/nowhere",
    GIT_CONFIG: "/nowhere",
    GIT_REFERENCE_BACKEND: "files:///nowhere",
    GIT_DEFAULT_HASH: "sha256",
  };

  test.skipIf(lacks("nix"))("and a hook's environment change no hash", async () => {
    const { scratch, fetch } = await createFetcher();
    const repository = createRepository(scratch, "repo", {
      file: "a\n",
      ".gitattributes": "x export-ignore\n",
    });
    repository.git("clone", "--bare", ".", scratch.path("bare"));
    for (const setting of Object.entries(hostile)) repository.git("config", "--global", ...setting);
    for (const hook of ["reference-transaction", "post-index-change"])
      scratch.write(`home/hooks/${hook}`, "#!/bin/sh\nexit 1\n", 0o755);
    rmSync(`${repository.folder}/.git`, { recursive: true });
    const narHash = await narHashByNix(scratch, repository.folder);

    Object.assign(scratch.env, ofHook);
    const { url } = await serveGit(scratch);
    for (const place of [`${url}/bare`, `file://${scratch.path("bare")}`])
      expect(await fetch(`git+${place}?exportIgnore=1`)).toMatchObject({ narHash, rev: repository.rev });
  });

  test("may be included for some remotes only", async () => {
    const { scratch, fetch } = await createFetcher();
    const { git, rev } = createRepository(scratch, "repo", { file: "1" });
    const { url } = await serveGit(
      scratch,
      ({ headers }, response) => !headers.badge && response.writeHead(403).end(),
    );
    const included = scratch.write("work.config", "[http]\nextraHeader = Badge: 1\n");
    git("config", "--global", `includeIf.hasconfig:remote.*.url:${url}/**.path`, included);
    expect(await fetch(`git+${url}/repo`)).toMatchObject({ rev });
  });

  test("may have a credential helper that waits for the user, whose words are shown", async () => {
    const scratch = createScratch();
    const { git } = createRepository(scratch, "repo", { file: "1" });
    const seen = scratch.path("seen");
    const helper = `echo Enter this code: 1234 >&2; until [ -e ${seen} ]; do sleep 0.1; done; echo username=a; echo password=b`;
    git("config", "--global", "credential.helper", `!f() { ${helper}; }; f`);
    const { url } = await serveGit(
      scratch,
      ({ headers }, response) =>
        !headers.authorization && response.writeHead(401, { "www-authenticate": "Basic" }).end(),
    );
    const context = scratch.context();
    const asking = new Remote(`${url}/repo`, false, context).resolve("main");
    await expect
      .poll(() => context.emitted, { timeout: 20_000 })
      .toContainEqual(expect.objectContaining({ level: "notice", text: "Enter this code: 1234" }))
      .finally(() => scratch.write("seen", ""));
    await asking;
  });

  test.skipIf(lacks("openssl"))("names an authority beside ssl-cert-file, and either will do", async () => {
    const { scratch, fetch } = await createFetcher();
    const { git, rev } = createRepository(scratch, "repo", { file: "1" });
    for (const name of ["right", "wrong"]) {
      const subject = `-subj /CN=${name} -addext subjectAltName=IP:127.0.0.1`;
      const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
      await scratch.run("openssl", `req -x509 ${key} ${subject} -out ${name}.pem`.split(" "));
    }
    const { server: plain } = await serveGit(scratch);
    const server = createServer(
      { key: scratch.read("right.key"), cert: scratch.read("right.pem") },
      (...both) => plain.emit("request", ...both),
    );
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => server.close().closeAllConnections());
    const fetchTrusting = (byGit, byFirn) => {
      git("config", "--global", "http.sslCAInfo", scratch.path(`${byGit}.pem`));
      const settings = { "ssl-cert-file": scratch.path(`${byFirn}.pem`), refresh: true };
      return fetch(`git+https://127.0.0.1:${server.address().port}/repo`, settings);
    };
    await expect(fetchTrusting("wrong", "wrong")).rejects.toThrow(/certificate/);
    expect(await fetchTrusting("wrong", "right")).toMatchObject({ rev, warnings: [] });
    expect(await fetchTrusting("right", "wrong")).toMatchObject({ rev, warnings: [] });
  });
});

describe.skipIf(lacks("nix"))("a checkout", () => {
  /** Each turns a clone of a plain repository into its kind. */
  const kinds = {
    shallow: { cloneFlags: ["--depth=1"] },
    sparse: { prepare: ({ git }) => git("sparse-checkout", "set", "other"), isDirty: true },
    "with eol=crlf": { files: { ".gitattributes": "*.bat text eol=crlf\n" } },
    "with core.autocrlf": { cloneFlags: ["--config", "core.autocrlf=true"] },
    "with an embedded repository": {
      prepareOrigin: (scratch) => createRepository(scratch, "origin/stray", { file: "stray" }),
    },
  };

  test.each(Object.entries(kinds))("%s has Nix's attributes, and a lock that holds", async (_, kind) => {
    const scratch = createScratch();
    const files = { file: "contents", "docs/run.bat": "a\nb\n", "docs/data": "\0\n" };
    const origin = createRepository(scratch, "origin", { ...files, ...kind.files });
    kind.prepareOrigin?.(scratch);
    const rev = origin.commit();
    const folder = scratch.path("checkout");
    origin.git("clone", ...(kind.cloneFlags ?? []), `file://${origin.folder}`, folder);
    kind.prepare?.({ git: (...args) => origin.git("-C", folder, ...args) });

    const expression = `removeAttrs (fetchGit { url = ${folder}; submodules = true; }) [ "outPath" ]`;
    const evaluate = ["eval", "--impure", "--json", "--expr", expression];
    expect(JSON.parse(await scratch.firn(evaluate))).toEqual(
      JSON.parse(await scratch.nix(["nix", ...evaluate])),
    );

    scratch.write(
      "app/flake.nix",
      `{ inputs.dep = { url = "git+file://${folder}"; flake = false; };
         outputs = { dep, ... }: { file = builtins.readFile "\${dep}/file"; }; }`,
    );
    const read = ["eval", "--raw", "--no-update-lock-file", `${scratch.path("app")}#file`];
    await scratch.firn(["flake", "lock", "./app"]);
    const lock = scratch.read("app/flake.lock");
    expect(JSON.parse(lock).nodes.dep.locked.rev).toBe(rev);
    await scratch.firn(["flake", "update", "--flake", "./app"]);
    expect(scratch.read("app/flake.lock")).toBe(lock);
    expect(await createScratch().firn(read)).toBe("contents");
    expect(await createScratch().nix(["nix", ...read])).toBe("contents");
    if (kind.isDirty) return;

    // Nix locks the work tree's hash, and cannot always fetch that itself.
    rmSync(scratch.path("app/flake.lock"));
    await scratch.nix(["nix", "flake", "lock", "./app"]);
    expect(await createScratch().firn(read)).toBe("contents");
  });

  test("that is shallow has no revCount for a named branch", async () => {
    const { scratch, fetch } = await createFetcher();
    const repository = createRepository(scratch, "repo", { file: "1" });
    const rev = repository.commit({ file: "2" });
    repository.git("clone", "--depth=1", `file://${repository.folder}`, scratch.path("clone"));
    const url = `git+file://${scratch.path("clone")}`;
    expect(await fetch(url)).toMatchObject({ rev, revCount: 1 });
    await expect(fetch(`${url}?ref=main`)).rejects.toThrow(/shallow clone/);
    expect(await fetch(repository.url)).toMatchObject({ rev, revCount: 2 });
  });
});

describe("a submodule", () => {
  function createProject(scratch) {
    createRepository(scratch, "hosted/lib", { "answer.nix": "42" });
    const flake = "{ outputs = _: { answer = import ./vendor/answer.nix; new = import ./vendor/new.nix; }; }";
    const project = createRepository(scratch, "hosted/project", { "flake.nix": flake });
    project.git("submodule", "add", "../lib", "vendor");
    project.commit();
    return project;
  }

  test("with a relative address follows the remote of the current branch", async () => {
    const { scratch, fetch } = await createFetcher();
    const project = createProject(scratch);
    project.git("clone", "--origin=upstream", ".", scratch.path("clone"));
    const { folder } = await fetch(`git+file://${scratch.path("clone")}?ref=main&submodules=1`);
    expect(readdirSync(`${folder}/vendor`)).toEqual(["answer.nix"]);
  });

  test.each([
    ["an escape in a relative address", "../l%69b", "SERVER/project"],
    ["an address that insteadOf rewrites", "short:lib", "SERVER/project"],
    ["an address relative to one that insteadOf rewrites", "../lib", "short:project"],
  ])("may have %s", async (_, address, origin) => {
    const { scratch, fetch } = await createFetcher();
    const project = createProject(scratch);
    const server = `${(await serveGit(scratch, (request) => void (request.url = decodeURI(request.url)))).url}/hosted`;
    project.git("config", "--file=.gitmodules", "submodule.vendor.url", address);
    project.commit();
    project.git("submodule", "deinit", "--force", "vendor");
    project.git("config", "--global", `url.${server}/.insteadOf`, "short:");
    project.git("config", "--global", "protocol.ssh.allow", "never");
    project.git("remote", "add", "origin", origin.replace("SERVER", server));
    const { folder } = await fetch(`${project.url}?ref=main&submodules=1`);
    expect(readdirSync(`${folder}/vendor`)).toEqual(["answer.nix"]);
  });

  test("cannot have git run a remote helper", async () => {
    const { scratch, fetch } = await createFetcher();
    const project = createProject(scratch);
    project.git("config", "--file=.gitmodules", "submodule.vendor.url", "helper::lib");
    project.commit();
    project.git("submodule", "deinit", "--force", "vendor");
    project.git("config", "--global", "protocol.ssh.allow", "never");
    await expect(fetch(`${project.url}?ref=main&submodules=1`)).rejects.toThrow(
      "transport 'ssh' not allowed",
    );
  });

  test("that is checked out is locked without its origin", async () => {
    const { scratch, fetch } = await createFetcher();
    const project = createProject(scratch);
    rmSync(scratch.path("hosted/lib"), { recursive: true });
    const { folder } = await fetch(`${project.url}?ref=main&submodules=1`);
    expect(readFileSync(`${folder}/vendor/answer.nix`, "utf8")).toBe("42");
  });

  test("is named where one of its files is missed", async () => {
    const scratch = createScratch();
    const project = createProject(scratch);
    project.git("clone", ".", scratch.path("bare-of-submodules"));
    const errorOf = async (installable) => (await scratch.tryFirn(["eval", installable])).stderr;
    for (const flake of [project.folder, `${project.url}?ref=main`, "./bare-of-submodules"])
      expect(await errorOf(`${flake}#answer`)).toMatch(/hint: 'vendor' is a submodule.*self\.submodules/);
    project.write({ "vendor/new.nix": "1" });
    expect(await errorOf(`${project.folder}?submodules=1#new`)).toContain(
      `git -C ${project.folder}/vendor add new.nix`,
    );
  });
});

describe.skipIf(lacks("tmux"))("a question on the terminal stays readable", () => {
  async function fetchInTerminal(scratch, url, env) {
    const command = `"${process.execPath}" "${firnPath}" flake prefetch '${url}'; echo "ended with $?"; sleep 600`;
    const terminal = await openTerminal(scratch, command, { env: { TERM: "xterm", ...env }, columns: 200 });
    onTestFinished(() => terminal.close());
    return async (question, answer) => {
      await terminal.shows(question);
      // Long enough for a spinner to have been drawn.
      await new Promise((resolve) => setTimeout(resolve, 700));
      expect(await terminal.screen()).toMatch(question);
      if (answer) await terminal.type(`${answer}\n`);
    };
  }

  test("for a password", async () => {
    const scratch = createScratch();
    const { git } = createRepository(scratch, "repo", { file: "1" });
    git("config", "--global", "credential.helper", "store");
    const { url } = await serveGit(
      scratch,
      ({ headers }, response) =>
        headers.authorization !== `Basic ${btoa("me:secret")}` &&
        response.writeHead(401, { "www-authenticate": "Basic" }).end(),
    );
    const answer = await fetchInTerminal(scratch, `git+${url}/repo`);
    await answer(/^fetching '.*\nUsername for '[^\n]*':$/, "me");
    await answer(/\nPassword for '[^\n]*':$/, "secret");
    await answer(/ended with 0/);
  });

  test.skipIf(lacks("sshd"))("about an unknown host", async () => {
    const scratch = createScratch();
    const { folder } = createRepository(scratch, "repo", { file: "1" });
    const { address, key } = await startSshd(scratch);
    const answer = await fetchInTerminal(scratch, `git+ssh://${address}${folder}`, {
      GIT_SSH_COMMAND: `ssh -F /dev/null -i ${key} -oUserKnownHostsFile=${scratch.path("hosts")}`,
    });
    await answer(/\nAre you sure you want to continue connecting [^\n]*\?$/, "yes");
    await answer(/ended with 0/);
  });
});
