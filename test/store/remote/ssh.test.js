import { networkInterfaces } from "node:os";
import { describe, expect, test } from "vitest";
import { openStore } from "../../../src/store/open.ts";
import { parseSshAddress } from "../../../src/store/remote/ssh.ts";
import { withMake } from "../../support/derivations.js";
import { addPackage } from "../../support/packages.js";
import { lacks, lacksOldNix } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";
import { sshEnvironment, startSshd } from "../../support/servers.js";

const hasIpv6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === "::1");

test.each([
  ["host", { host: "host" }],
  ["me@host:2222", { user: "me", host: "host", port: "2222" }],
  ["me@[::1]:22", { user: "me", host: "::1", port: "22" }],
  ["fe80::1%25eth0", { host: "fe80::1%eth0" }],
])("the address %s", (text, address) => expect(parseSshAddress(text)).toEqual(address));

test.each(["-oProxyCommand=x", "%2Dv", "-l@host", "me@-v", "a b", "$(x)", "@host", ""])(
  "%j is no address",
  (text) => {
    expect(() => parseSshAddress(text)).toThrow("is not an SSH address");
  },
);

async function closureOfTwo(scratch) {
  const store = await openStore(undefined, scratch.context());
  const library = await addPackage(scratch, store, "library", { data: "text" });
  const tool = await addPackage(scratch, store, "tool", { uses: library }, [library]);
  await store.close();
  return { tool, library };
}

describe.skipIf(lacks("sshd", "ssh", "nix-store", "busybox")).each(["ssh", "ssh-ng"])("%s://", (scheme) => {
  async function twoMachines({ oldNix } = {}) {
    const [here, there] = [
      createScratch({ privateRoot: true }),
      createScratch({ privateRoot: true, oldNix }),
    ];
    Object.assign(here.env, sshEnvironment);
    here.write(
      "default.nix",
      `${withMake()} rec {
      library = make "library" "echo compiling; head -c 3000000 /dev/urandom > $out" { };
      tool = make "tool" "echo \${library} > $out" { };
    }`,
    );
    return {
      here,
      there,
      sshd: await startSshd(there, { host: scheme === "ssh" && hasIpv6 ? "::1" : "127.0.0.1" }),
    };
  }

  test.for(["a current Nix", "Nix 2.8"])(
    "evaluates here, builds on %s and copies back, on one connection a command",
    async (peer, { skip }) => {
      const oldNix = peer === "Nix 2.8";
      skip(oldNix && lacksOldNix());
      const { here, there, sshd } = await twoMachines({ oldNix });
      const built = await here.tryFirn([
        "build",
        "-f",
        ".",
        "tool",
        "-L",
        "--print-out-paths",
        "--store",
        sshd.uri(scheme),
        "--eval-store",
        here.path("root"),
      ]);
      expect(built).toMatchObject({ status: 0, stderr: expect.stringContaining("> compiling") });
      const tool = built.stdout.trim();
      await here.firn(["copy", "--no-check-sigs", "--from", sshd.uri(scheme), tool]);
      expect(sshd.logins()).toBe(2);
      const hashes = (machine) =>
        machine.nix(["nix-store", "--query", "--hash", tool, here.read(`root${tool}`).trim()]);
      expect(await hashes(here)).toBe(await hashes(there));
      await here.nix(["nix-store", "--verify", "--check-contents"]);
    },
  );

  test("the other machine downloads what its cache has, and is sent only the rest", async () => {
    const { here, there, sshd } = await twoMachines();
    const { tool, library } = await closureOfTwo(here);
    const cache = `file://${there.path("cache")}`;
    await here.firn(["copy", "--to", cache, library]);
    there.write("etc/nix.conf", `${there.read("etc/nix.conf")}substituters = ${cache}\n`);
    const sent = await here.firnJson(["copy", "--substitute-on-destination", "--to", sshd.uri(scheme), tool]);
    expect(JSON.stringify(sent)).toContain(tool);
    expect(JSON.stringify(sent)).not.toContain(library);
    await there.nix(["nix-store", "--verify-path", tool, library]);
  });

  test.runIf(scheme === "ssh")("nix-copy-closure sends a closure, and fetches it back", async () => {
    const { here, there, sshd } = await twoMachines();
    const { tool, library } = await closureOfTwo(here);
    const known = here.write("known-hosts", `* ${there.read("host-key.pub")}`);
    here.env.NIX_SSHOPTS += ` -i ${sshd.key} -oUserKnownHostsFile=${known}`;
    await here.firn(["nix-copy-closure", "--gzip", sshd.address, tool]);
    await here.nix(["nix-store", "--delete", tool, library]);
    await here.firn(["nix-copy-closure", "--from", sshd.address, tool]);
    await here.nix(["nix-store", "--verify-path", tool, library]);
  });

  test("a wrong key, and a missing program, are named", async () => {
    const { here, sshd } = await twoMachines();
    const errorOf = async (uri) => (await here.tryFirn(["store", "info", "--store", uri])).stderr;
    expect(await errorOf(sshd.uri(scheme).replace("/key&", "/host-key&"))).toMatch(
      /^error: cannot connect to '.*': .*Permission denied/m,
    );
    expect(await errorOf(`${sshd.uri(scheme)}&remote-program=absent-program`)).toMatch(
      /absent-program.*not found/,
    );
  });
});
