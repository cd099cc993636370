import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import { beforeAll, describe, expect, test } from "vitest";
import { forgeApis } from "../../src/fetch/forge/apis.ts";
import { serve } from "../support/http-server.js";
import { certify, listen } from "../support/network.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";
import { createFetcher, createRepository, firstCommitTime } from "../support/sources.js";

describe.skipIf(lacks("openssl"))("on a loopback forge", () => {
  let tls, rev, archive;

  beforeAll(async () => {
    const scratch = createScratch();
    tls = await certify(scratch);
    const repository = createRepository(scratch, "repo", { file: "text" });
    repository.git("archive", "--prefix=it-main/", `--output=${scratch.path("a.tar.gz")}`, "HEAD");
    [rev, archive] = [repository.rev, readFileSync(scratch.path("a.tar.gz"))];
  });

  /** `routes` maps a path to a body, or to a status with headers and a body. */
  async function startForge(routes) {
    const requests = [];
    const server = createServer(tls, (request, response) => {
      requests.push(request);
      const route = routes[request.url] ?? [404];
      const [status, headers, body] = Array.isArray(route) ? route : [200, {}, route];
      response.writeHead(status, headers).end(body);
    });
    const port = await listen(server);
    const { fetch } = await createFetcher({
      config: `ssl-cert-file = ${tls.authority}\ndownload-attempts = 1`,
    });
    return { host: `127.0.0.1:${port}`, requests, fetch };
  }

  test("GitHub resolves a ref, and its token does not follow the redirect to the archive", async () => {
    const storage = await serve((_, response) => response.end(archive));
    const { host, requests, fetch } = await startForge({
      "/api/v3/repos/me/it/commits/release/1": JSON.stringify({ sha: rev }),
      [`/api/v3/repos/me/it/tarball/${rev}`]: [302, { location: `${storage.url}/signed` }],
    });
    const tokens = {
      "access-tokens": [`${host}=general`, `${host}/me=mine`, `${host}/me/i=partial`, "other.test=foreign"],
    };
    const locked = await fetch(`github:me/it/release/1?host=${host}`, tokens);

    expect(locked).toMatchObject({ type: "github", rev, lastModified: firstCommitTime });
    expect(locked.ref).toBeUndefined();
    expect(readFileSync(`${locked.folder}/file`, "utf8")).toBe("text");
    expect(requests.map(({ headers }) => headers.authorization)).toEqual(["token mine", "token mine"]);
    expect(storage.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);

    await fetch(`github:me/it/${rev}?host=${host}`, { refresh: true });
    expect(requests).toHaveLength(2);
  });

  test("git trusts the authorities of ssl-cert-file too", async () => {
    const { host, requests, fetch } = await startForge({});
    await expect(fetch(`git+https://${host}/repo`)).rejects.toThrow(/not found/);
    expect(requests).not.toHaveLength(0);
  });

  test("GitLab takes subgroups and both kinds of token", async () => {
    const project = "/api/v4/projects/group%2Fsub%2Fit/repository";
    const { host, requests, fetch } = await startForge({
      [`${project}/commits?ref_name=HEAD`]: JSON.stringify([{ id: rev }]),
      [`${project}/commits?ref_name=absent`]: "[]",
      [`${project}/archive.tar.gz?sha=${rev}`]: archive,
    });
    expect(
      (await fetch(`gitlab:group%2Fsub/it?host=${host}`, { "access-tokens": `${host}=PAT:secret` })).rev,
    ).toBe(rev);
    expect(requests[0].headers["private-token"]).toBe("secret");
    const absent = fetch(`gitlab:group%2Fsub/it/absent?host=${host}`, {
      "access-tokens": `${host}=OAuth2:secret`,
    });
    await expect(absent).rejects.toThrow(/no branch or tag 'absent'/);
    expect(requests.at(-1).headers.authorization).toBe("Bearer secret");
  });

  test("a GitLab job's token asks for one commit, since it may not list them", async () => {
    const project = "/api/v4/projects/me%2Fit/repository";
    const { host, fetch } = await startForge({
      [`${project}/commits/release%2F1`]: JSON.stringify({ id: rev }),
      [`${project}/archive.tar.gz?sha=${rev}`]: archive,
    });
    const tokens = { "access-tokens": `${host}=JOB-TOKEN:secret` };
    expect((await fetch(`gitlab:me/it/release/1?host=${host}`, tokens)).rev).toBe(rev);
  });

  test("SourceHut lists its refs as a plain git server does", async () => {
    const { host, requests, fetch } = await startForge({
      "/~me/it/HEAD": "ref: refs/heads/main\n",
      "/~me/it/info/refs": `${"1".repeat(40)}\trefs/heads/old\n${rev}\trefs/heads/main\n${rev}\trefs/tags/v1\n${"2".repeat(40)}\trefs/tags/v1^{}\n`,
      [`/~me/it/archive/${rev}.tar.gz`]: archive,
    });
    for (const ref of ["", "/v1"]) {
      expect(
        (await fetch(`sourcehut:~me/it${ref}?host=${host}`, { "access-tokens": "other.test=foreign" })).rev,
      ).toBe(rev);
    }
    expect(requests.filter(({ headers }) => headers.authorization)).toEqual([]);
  });

  test("a rate limit is not knocked at before it ends, and Retry-After says when that is", async () => {
    const { host, fetch, requests } = await startForge({
      "/api/v3/repos/me/primary/commits/HEAD": [
        429,
        { "x-ratelimit-remaining": "0", "x-ratelimit-reset": "4102444800" },
      ],
      "/api/v3/repos/me/secondary/commits/HEAD": [
        429,
        { "retry-after": "Sat, 02 Jan 2100 00:00:00 GMT", "x-ratelimit-reset": "4102444800" },
      ],
    });
    for (const [name, day] of [
      ["primary", "01"],
      ["secondary", "02"],
    ])
      await expect(fetch(`github:me/${name}?host=${host}`, { "download-attempts": 2 })).rejects.toThrow(
        `until 2100-01-${day}`,
      );
    expect(requests).toHaveLength(2);
  });

  test("a GitLab group's token is used for its subgroups", async () => {
    const { host, requests, fetch } = await startForge({});
    const tokens = { "access-tokens": [`${host}/group=outer`, `${host}/group/sub/deep=inner`] };
    for (const owner of ["group%2Fsub", "group%252Fsub", "group%252Fsub%252Fdeep"])
      await fetch(`gitlab:${owner}/it?host=${host}`, tokens).catch(() => {});
    expect(requests.map(({ headers }) => headers["private-token"])).toEqual(["outer", "outer", "inner"]);
  });

  test("GitHub's secondary limit is waited out under the status 403, for a minute unless it says", async () => {
    const { host, fetch, requests } = await startForge({
      "/api/v3/repos/me/told/commits/HEAD": [403, { "retry-after": "0" }, "secondary rate limit"],
      "/api/v3/repos/me/untold/commits/HEAD": [429, {}, "You have exceeded a secondary rate limit."],
    });
    const settings = { "download-attempts": 2, "filetransfer-retry-max-delay": 10 };
    for (const name of ["told", "untold"])
      await expect(fetch(`github:me/${name}?host=${host}`, settings)).rejects.toThrow("rate limit");
    expect(requests.map(({ url }) => url.split("/")[5])).toEqual(["told", "told", "untold"]);
  });

  test("the hint for a private repository is one that works on its forge", async () => {
    const { host, fetch } = await startForge({
      "/api/v3/repos/me/it/commits/HEAD": [403, { "x-github-sso": "required; url=https://sso.test/me" }],
    });
    const hintFor = (name) =>
      fetch(`${name}/it?host=${host}`, { "access-tokens": `${host}=token` }).catch(({ hint }) => hint);
    expect(await hintFor("github:me")).toContain("single sign-on at https://sso.test/me");
    expect(await hintFor("sourcehut:~me")).toContain(`git+ssh://git@${host}/~me/it`);
  });

  test("a rate limit, a refusal and a missing repository are each named", async () => {
    const { host, fetch } = await startForge({
      "/api/v3/repos/me/limited/commits/HEAD": [
        403,
        { "x-ratelimit-remaining": "0", "x-ratelimit-reset": "1700000000" },
      ],
      "/api/v3/repos/me/private/commits/HEAD": [401],
    });
    await expect(fetch(`github:me/limited?host=${host}`)).rejects.toMatchObject({
      code: "rate-limited",
      message: expect.stringMatching(/rate limit .* until 2023-11-14 22:13 UTC/),
      hint: expect.stringContaining(`access-tokens = ${host}=`),
    });
    await expect(fetch(`github:me/private?host=${host}`)).rejects.toMatchObject({ code: "unauthorized" });
    await expect(fetch(`github:me/absent?host=${host}`)).rejects.toThrow(/no such repository or revision/);
  });
});

test("github.com's archives come through its API only where there is a token", () => {
  const url = (hasToken) =>
    forgeApis.github.archiveUrl({ host: "github.com", owner: "me", repo: "it", hasToken }, "REV");
  expect([url(false), url(true)]).toEqual([
    "https://github.com/me/it/archive/REV.tar.gz",
    "https://api.github.com/repos/me/it/tarball/REV",
  ]);
});

test("GitHub's hosts with data residency have their API on a subdomain", () => {
  expect(forgeApis.github.archiveUrl({ host: "us.ghe.com", owner: "me", repo: "it" }, "REV")).toBe(
    "https://api.us.ghe.com/repos/me/it/tarball/REV",
  );
});

test("a GitLab token goes in the header that its kind names", () => {
  expect(["glpat-x", "Job-Token:x"].map(forgeApis.gitlab.authorize)).toEqual([
    { "private-token": "glpat-x" },
    { "job-token": "x" },
  ]);
});
