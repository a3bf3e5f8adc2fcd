import { spawn } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { buffer } from "node:stream/consumers";
import { expect, test } from "vitest";
import { TOKEN } from "../support/git-servers.ts";
import { bareRepository, configMap, gitIn, gitopsWorld, image, target } from "../support/gitops.ts";
import { serve, startRegistry } from "../support/registry.ts";
import { temporaryFolder, workspace } from "../support/workspace.ts";

const WEB = "cloud/shop/dev/web.yaml";
const FILES = {
  "app/BUILD": target("web", "dev") + target("api", "prod"),
  "app/web.json": configMap("web"),
  "app/api.json": configMap("api"),
};

/** A world with an open pull request and a change to deliver. `midRun` acts after bk has fetched and before it pushes. */
async function racingWorld() {
  const registry = await startRegistry();
  const name = `${registry.host}/shop/web:dev`;
  const build = image("server") + target("web", "dev", { images: { [name]: ":server" } });
  const world = await gitopsWorld({
    "app/BUILD": build,
    "app/server.txt": "1",
    "app/web.json": configMap("web", name),
  });
  await world.gitops();
  world.ws.write({ "app/server.txt": "2" });
  const midRun = (act) => {
    registry.intercept = () => {
      registry.intercept = undefined;
      act();
    };
  };
  return { ...world, midRun };
}

test.each(["deleted", "left behind"])(
  "a pull request that merges in mid-run, its branch %s, is followed by a clean one",
  async (fate) => {
    const { server, repository, gitops, merge, midRun } = await racingWorld();
    midRun(() => {
      merge("deploy/dev");
      if (fate === "deleted") repository.git("branch", "-D", "deploy/dev");
    });
    expect(await gitops()).toEqual({ "deploy/dev": "created" });
    expect(repository.changes("deploy/dev")).toEqual([`M ${WEB}`]);
    expect(server.open()[0].body).toContain("1 object changed");
    repository.squash("deploy/dev");
  },
);

test("a merge while bk speaks to the server leaves no empty pull request, and is no failure", async () => {
  const { server, repository, gitops } = await gitopsWorld(FILES);
  server.intercept = ({ body }) => {
    if (body?.head === "deploy/dev") repository.squash("deploy/dev");
    if (body?.head === "deploy/prod")
      repository.on("main", (git) => git("merge", "-q", "--no-edit", "origin/deploy/prod"));
  };
  expect(await gitops()).toEqual({ "deploy/dev": "closed" });
  expect(server.open()).toEqual([]);
});

test("a person's commit that arrives in mid-run is kept", async () => {
  const { repository, fails, midRun } = await racingWorld();
  midRun(() => repository.commit("deploy/dev", { "fix.txt": "urgent" }));
  expect(await fails()).toMatch(/deploy\/dev has commits that bk did not make.*Tester: By hand/s);
  expect(repository.read("deploy/dev", "fix.txt")).toBe("urgent\n");
});

test("a person's work stops its branch alone, until it has been merged", async () => {
  const { ws, server, repository, gitops, start, merge } = await gitopsWorld(FILES);
  await gitops();
  repository.commit("deploy/dev", { "cloud/extra.yaml": configMap("extra") }, "--amend", "--no-edit");
  expect(await gitops()).toEqual({ "deploy/dev": "updated", "deploy/prod": "unchanged" });
  expect(server.pulls[0].body).toContain("not by bk");

  const tip = repository.git("rev-parse", "deploy/dev");
  ws.write({ "app/web.json": configMap("web", "2"), "app/api.json": configMap("api", "2") });
  const { exitCode, stdout } = await start(["gitops"]);
  expect([exitCode, repository.git("rev-parse", "deploy/dev")]).toEqual([1, tip]);
  expect(stdout).toMatch(/^failed +deploy\/dev\nupdated +deploy\/prod/);

  merge("deploy/dev");
  repository.commit("main", { "cloud/extra.yaml": configMap("extra", "edited since") });
  expect((await gitops())["deploy/dev"]).toBe("created");
  expect(repository.changes("deploy/dev")).toEqual([`M ${WEB}`]);
});

test("a person's rollback on a branch that a squash left behind is kept", async () => {
  const build = target("web", "dev") + target("api", "dev");
  const { ws, repository, gitops, fails, merge } = await gitopsWorld({ ...FILES, "app/BUILD": build });
  await gitops();
  merge("deploy/dev");
  repository.commit("deploy/dev", { [WEB]: null });
  ws.write({ "app/api.json": configMap("api", "2") });
  expect(await fails()).toContain("commits that bk did not make");
});

test("updating a branch from the base is nobody's work, and a conflict with the base is mended", async () => {
  const { repository, gitops } = await gitopsWorld(FILES);
  await gitops();
  repository.commit("main", { "notes.txt": "unrelated" });
  repository.on("deploy/dev", (git) => git("merge", "-q", "--no-edit", "origin/main"));
  repository.on("deploy/prod", (git) => git("rebase", "-q", "origin/main"));
  expect(await gitops()).toEqual({ "deploy/dev": "unchanged", "deploy/prod": "unchanged" });

  repository.commit("main", { [WEB]: "by: hand\n", "cloud/shop/prod/api.yaml": "by: hand\n" });
  expect(await gitops()).toEqual({ "deploy/dev": "updated", "deploy/prod": "updated" });
  repository.squash("deploy/dev");
  expect(repository.read("main", WEB)).toContain("name: web");
});

test("runs at the same time end as one run would", async () => {
  const { server, repository } = await gitopsWorld({});
  const args = ["gitops", `--git_repo=${repository.url}`, "--release_branch=main", ...server.flags];
  // Holds each push until all three have begun, so that they do race.
  const gate = temporaryFolder();
  repository.hook("pre-receive", `touch ${gate}/$$; until [ "$(ls ${gate} | wc -l)" -ge 3 ]; do sleep 0.05; done`);
  await Promise.all(
    ["a", "b", "c"].map((commit) => workspace(FILES).ok([...args, `--git_commit=${commit}`], { env: server.env })),
  );
  expect(server.pulls.map(({ head }) => head).sort()).toEqual(["deploy/dev", "deploy/prod"]);
  expect(repository.git("rev-list", "--count", "deploy/dev", "deploy/prod", "^main")).toBe("2");
  expect(repository.changes("deploy/dev")).toEqual([`A ${WEB}`]);
});

test("a branch that the server refuses does not hold back the others", async () => {
  const { server, repository, fails } = await gitopsWorld(FILES);
  repository.hook("pre-receive", "if grep -q deploy/dev; then echo 'dev is frozen'; exit 1; fi");
  expect(await fails()).toMatch(/cannot push deploy\/dev.*dev is frozen/s);
  expect(server.pulls.map(({ head }) => head)).toEqual(["deploy/prod"]);
});

test("the clone holds no file but manifests, borrows from a mirror, and goes away", async () => {
  const repository = bareRepository({ "big.bin": "not wanted", "cloud/other.yaml": "wanted: true\n" }, [
    "--object-format=sha256",
  ]);
  const { server, gitops } = await gitopsWorld(FILES, { repository });
  const [scratch, mirror] = [temporaryFolder(), temporaryFolder()];
  let packed = "";
  server.intercept = () => {
    const clone = path.join(scratch, fs.readdirSync(scratch)[0]);
    fs.rmSync(path.join(clone, "objects/info/alternates"), { force: true });
    packed = gitIn(clone, "cat-file", "--batch-all-objects", "--batch-check");
  };
  const holds = (name) => packed.includes(repository.git("rev-parse", name));
  await gitops(`--gitops_tmpdir=${scratch}`);
  expect(["main", "main:cloud/other.yaml", "main:big.bin"].map(holds)).toEqual([true, true, false]);

  gitIn(mirror, "clone", "-q", "--mirror", repository.url, ".");
  await gitops(`--gitops_tmpdir=${scratch}`, `--git_mirror=${mirror}`);
  expect([holds("main"), fs.readdirSync(scratch)]).toEqual([false, []]);
});

/** Serves a repository through git's own CGI program. `fault(request)` may give a status, or "cut" to lose the reply. */
async function serveOverHttp(repository, fault = (_) => undefined) {
  const host = await serve(async (request, response) => {
    const { pathname, search } = new URL(request.url, "http://git");
    const body = await buffer(request);
    const isKnown = atob(request.headers.authorization?.slice("Basic ".length) ?? "").endsWith(`:${TOKEN}`);
    const failure = isKnown ? fault(request) : 401;
    if (typeof failure === "number") return void response.writeHead(failure, { "www-authenticate": "Basic" }).end();
    const env = {
      PATH: process.env.PATH,
      GIT_PROJECT_ROOT: path.dirname(repository.url),
      GIT_HTTP_EXPORT_ALL: "1",
      GIT_PROTOCOL: request.headers["git-protocol"],
      REMOTE_USER: "robot",
      REQUEST_METHOD: request.method,
      PATH_INFO: pathname,
      QUERY_STRING: search.slice(1),
      CONTENT_TYPE: request.headers["content-type"],
      HTTP_CONTENT_ENCODING: request.headers["content-encoding"],
    };
    const backend = spawn("git", ["http-backend"], { env });
    backend.stdin.on("error", () => {}).end(body);
    const output = await buffer(backend.stdout);
    if (failure === "cut") return void request.socket.destroy();
    const end = output.indexOf("\r\n\r\n");
    response.writeHead(
      200,
      output
        .toString("latin1", 0, end)
        .split("\r\n")
        .flatMap((line) => line.split(": ")),
    );
    response.end(output.subarray(end + 4));
  });
  return `http://${host}/cloud.git`;
}

test("over HTTP, faults lose nothing, and the token is on no command line", async () => {
  const { repository, server, start, fails } = await gitopsWorld(FILES);
  const faults = { "git-upload-pack": [429, undefined, "cut"], "git-receive-pack": [500, "cut"] };
  const url = await serveOverHttp(repository, (request) => faults[path.basename(request.url)]?.shift());
  const trace = path.join(temporaryFolder(), "trace");
  for (const address of [url, url.replace("//", `//robot:${TOKEN}@`)]) {
    const { exitCode, stderr } = await start(["gitops", `--git_repo=${address}`], { GIT_TRACE: trace });
    expect([exitCode, stderr]).toEqual([0, ""]);
  }
  expect([Object.values(faults).flat(), server.pulls.length]).toEqual([[], 2]);
  expect(fs.readFileSync(trace, "utf8")).toContain("remote-http");
  expect(fs.readFileSync(trace, "utf8")).not.toContain(TOKEN);
  expect(await fails(`--git_repo=${url.replace("//", "//robot:wr0ng@")}`)).toMatch(/^(?!.*wr0ng).*cannot read/s);
});
