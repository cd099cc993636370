import { existsSync, mkdirSync } from "node:fs";
import { createServer } from "node:net";
import { basename, dirname } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { addText } from "../../src/store/files/add.ts";
import { effectiveSetting } from "../../src/system/settings/load.ts";
import { fixedTo, lacksSandbox, openWorkshop, processesWith } from "../support/builds.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

const lines = (text) => text.trim().split("\n");

test.skipIf(lacks("nix"))("this machine has the platforms and features that real Nix finds", async () => {
  const scratch = createScratch({ config: "extra-system-features = more" });
  for (const name of ["extra-platforms", "system-features"]) {
    const ours = effectiveSetting(scratch.context().settings, name);
    expect(ours.toSorted().join(" ")).toBe(await scratch.nix(["nix", "config", "show", name]));
  }
});

describe.skipIf(lacksSandbox())("the sandbox", () => {
  const open = () => openWorkshop({ privateRoot: true });

  test("shows Nix's layout, and of the store only the inputs' closure", async () => {
    const shop = await open();
    const deep = await shop.derive("deep", "ln -s nowhere $out");
    const input = await shop.derive("input", `echo ${deep} > $out`);
    await addText(shop.store, "unrelated", "text");
    const [root, dev, store] = (
      await shop.run(
        `: ${input}; echo /*; cd /dev; echo *; cd /nix/store; echo *-[bdiu]*`,
        {},
        { "system-features": [] },
      )
    ).split("\n");

    expect(root).toBe("/bin /build /dev /etc /nix /proc /tmp");
    expect(dev).toBe("fd full null ptmx pts random shm stderr stdin stdout tty urandom zero");
    expect(store.split(" ")).toEqual(
      [deep.out, input.out, shop.busybox.replace(/\/busybox$/, "")].map((path) => basename(path)).sort(),
    );
  });

  test("has a /bin/sh, with no library of the host in its usual place", async () => {
    const shop = await open();
    const plain = await shop.derive("plain", "", {
      builder: "/bin/sh",
      args: ["-c", "echo $0 $((6 * 7)) > $out"],
    });
    expect(shop.read((await shop.build(plain)).out)).toBe("sh 42\n");
  });

  describe("has a /bin/sh that acts as the ash of Nix's sandbox", () => {
    const script = `exec > $out 2> /dev/null
      echo 'a\\nb'; echo -e 'c\\td'; echo {e,f} "[$BASH_VERSION]"; x=ghi; echo \${x/h/H} \${x:1}
      [[ $x = ghi ]] && set -o pipefail && echo extensions
      cat < /dev/null || echo no commands
      printf '#!/bin/sh\\necho script $1' > s; BUSYBOX chmod +x s; ./s argument`;
    const expected = "a\\nb\nc\td\n{e,f} []\ngHi hi\nextensions\nno commands\nscript argument\n";

    test.for(["busybox", "bash"])("from the host's %s", async (kind) => {
      const shop = await open();
      // A busybox that has no shell is passed over.
      const withoutShell = dirname(shop.scratch.write("bin/busybox", "#!/bin/sh\necho cat", 0o755));
      const env = kind === "bash" ? { PATH: `${withoutShell}:${process.env.PATH}` } : {};
      const args = ["-c", script.replace("BUSYBOX", shop.busybox)];
      const probe = await shop.derive("probe", "", { builder: "/bin/sh", args });
      expect(shop.read((await shop.build(probe, { env })).out)).toBe(expected);
    });
  });

  describe.skipIf(lacks("python3"))("keeps set-id bits and extended attributes from outputs", () => {
    const attempts = `import errno, os
out = os.environ["out"]
with open(out, "w") as file:
  for attempt in [lambda: os.chmod(out, 0o755), lambda: os.chmod(out, 0o4755), lambda: os.fchmod(file.fileno(), 0o2755),
                  lambda: os.chmod(os.path.basename(out), 0o4755, dir_fd=os.open(os.path.dirname(out), os.O_RDONLY)),
                  lambda: os.setxattr(out, "user.note", b"x"), lambda: os.getxattr(out, "user.note")]:
    try: attempt(); print("done", file=file)
    except OSError as error: print(errno.errorcode[error.errno], file=file)`;
    const python = "/usr/bin/python3";
    const prepare = async () => {
      const shop = await openWorkshop({ config: "sandbox = false" });
      return { shop, probe: await shop.derive("probe", "", { builder: python, args: ["-c", attempts] }) };
    };

    test.skipIf(lacks("nix"))("by failing the calls as real Nix does", async () => {
      const { shop, probe } = await prepare();
      await shop.scratch.nix(["nix-store", "--realise", probe.drv]);
      expect(shop.read(probe)).toContain("EPERM");
      await shop.build(probe, { mode: "check" });
    });

    test("by removing them, where calls are not filtered", async () => {
      const { shop, probe } = await prepare();
      await shop.build(probe, { "filter-syscalls": false });
      expect(shop.read(probe)).toBe("done\n".repeat(6));
      const facts = "import os, sys; print(os.listxattr(sys.argv[1]), oct(os.stat(sys.argv[1]).st_mode))";
      expect(await shop.scratch.run(python, ["-c", facts, probe.out])).toBe("[] 0o100555");
    });
  });

  test("has namespaces of its own, no privileges and none of Firn's open files", async () => {
    const shop = await open();
    const kinds = ["user", "mnt", "pid", "net", "ipc", "uts"];
    const inside = lines(
      await shop.run(`for kind in ${kinds.join(" ")}; do readlink /proc/self/ns/$kind; done`),
    );
    const outside = lines(
      await shop.scratch.run(
        "readlink",
        kinds.map((kind) => `/proc/self/ns/${kind}`),
      ),
    );
    expect(inside.filter((namespace) => !outside.includes(namespace))).toHaveLength(kinds.length);

    const status = await shop.run("grep -E '^(CapEff|NoNewPrivs)' /proc/self/status; ls /proc/$$/fd; true");
    expect(lines(status)).toEqual(["CapEff:\t0000000000000000", "NoNewPrivs:\t1", "0", "1", "2"]);
  });

  test("keeps a builder from changing its inputs", async () => {
    const shop = await open();
    const folder = await shop.derive("folder", "mkdir $out; echo kept > $out/file");
    const file = await shop.derive("file", "echo kept > $out");
    const attempts = [
      `chmod u+w ${folder}/file`,
      `touch ${folder}/new`,
      `chmod u+w ${file}`,
      `rm -f ${file}`,
      `mv ${folder} /nix/store/moved`,
      `ln ${folder}/file /nix/store/link`,
      `mount -o remount,bind,rw ${folder}`,
      "touch /etc/new",
    ];
    expect(
      await shop.run(attempts.map((attempt) => `if ${attempt}; then echo '${attempt}'; fi`).join("\n")),
    ).toBe("");
    expect([shop.read(`${folder}/file`), shop.read(file)]).toEqual(["kept\n", "kept\n"]);
  });

  test("gives a loopback of its own to most builds, and the host's network to fixed-output ones", async () => {
    const shop = await open();
    const server = createServer((socket) => socket.end("reached\n"));
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    onTestFinished(() => server.close());
    const connect = `nc 127.0.0.1 ${server.address().port} || echo refused`;

    expect(await shop.run(connect)).toBe("refused\n");
    expect(await shop.run(connect, fixedTo("reached\n"))).toBe("reached\n");
    expect(await shop.run("ip -o link")).toMatch(/^1: lo: <LOOPBACK,UP/);
  });

  test("leaves no process behind", async () => {
    const shop = await open();
    const marker = `${process.pid}.${Date.now()}`;
    await shop.run(
      `setsid sh -c 'touch started; sleep ${marker}' & until [ -e started ]; do sleep 0.01; done`,
    );
    expect(processesWith(marker)).toEqual([]);
  });

  test("lets in sandbox-paths", async () => {
    const shop = await open();
    const [file, shared] = [shop.scratch.write("host/file", "host\n"), shop.scratch.path("shared")];
    mkdirSync(shared);
    const paths = [file, `/a/b=${shared}`, "/absent?", `/bin/sh=${shop.busybox}`];
    const script = `cat ${file}; touch /a/b/written; cmp /bin/sh ${shop.busybox}; ls -A /bin`;
    expect(await shop.run(script, {}, { "sandbox-paths": paths })).toBe("host\nsh\n");
    expect(existsSync(`${shared}/written`)).toBe(true);

    const any = await shop.derive("any", "touch $out");
    for (const word of ["/absent", "relative", `/../up=${file}`, `/=${shared}`]) {
      expect(await shop.failure(any, { "sandbox-paths": word })).toMatchObject({ code: "invalid-setting" });
    }
  });

  test("can be left with __noChroot only when it is relaxed", async () => {
    const shop = await openWorkshop();
    const script = `cat ${shop.scratch.write("outside", "seen\n")}`;
    expect((await shop.failure(await shop.derive("out", script, { __noChroot: 1 }))).hint).toContain(
      "relaxed",
    );
    expect(await shop.run(script, { __noChroot: 1 }, { sandbox: "relaxed" })).toBe("seen\n");
    expect((await shop.failure(await shop.derive("in", script), { sandbox: "relaxed" })).log[0]).toContain(
      "No such file",
    );
  });

  test("is done without only as sandbox-fallback allows, and never silently", async () => {
    const [shop, relocated] = [await openWorkshop(), await open()];
    shop.scratch.write(
      "bin/unshare",
      "#!/bin/sh\necho 'unshare failed: Operation not permitted' >&2; exit 1",
      0o755,
    );
    const env = { PATH: shop.scratch.path("bin") };
    const any = await shop.derive("any", "touch $out");

    const refusal = { code: "sandbox-unavailable", hint: expect.any(String) };
    expect(await shop.failure(any, { env, "sandbox-fallback": false })).toMatchObject(refusal);
    expect(await relocated.failure(await relocated.derive("any", "touch $out"), { env })).toMatchObject(
      refusal,
    );
    await shop.build(any, { env });
    expect(shop.emitted).toContainEqual(
      expect.objectContaining({
        level: "warning",
        text: expect.stringContaining("without a sandbox, because"),
      }),
    );
  });
});
