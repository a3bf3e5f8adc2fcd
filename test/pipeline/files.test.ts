import fs from "node:fs";
import { expect, test } from "vitest";
import { findOnPath } from "../../src/base/programs.ts";
import { commit, git, pipelineWorkspace, tasks } from "./support.ts";

test("clone gives the commit, and the workspace goes from task to later task", async () => {
  const w = pipelineWorkspace(
    tasks(`
- name: build
  steps:
  - clone: {depth: 1}
  - run: |
      echo $(cat note) $(git rev-list --count HEAD) $(git remote get-url origin) >>$TRACE
      mkdir -p out/deep; echo 'echo ran' >out/@tool; chmod +x out/@tool; ln -s @tool out/link
      touch out/.hidden out/deep/a.txt out/deep/b.log
  - save_to_workspace:
      contents:
      - {source_dir: out, dest_dir: /bin/, paths: ["@tool", link, .hidden]}
      - {source_dir: out, paths: ["**/*.txt"]}
- {name: aside, steps: [run: mkdir -p junk; touch junk/x, save_to_workspace: {contents: [source_dir: junk]}]}
- {name: gate, depends: [build], approval: true}
- name: use
  depends: [gate]
  steps:
  - restore_workspace: {dest_dir: in}
  - run: echo $(find . ! -type d | LC_ALL=C sort) $(in/bin/link) $(readlink in/bin/link) >>$TRACE`),
    { files: { note: "committed" } },
  );
  commit(w);
  commit(w);
  git(w, "remote", "add", "origin", "/elsewhere.git");
  w.write({ note: "edited" });
  await w.run();
  expect((await w.run("--resume --approve gate")).exitCode).toBe(0);
  expect(w.trace()).toEqual([
    "committed 1 /elsewhere.git",
    "./in/bin/.hidden ./in/bin/@tool ./in/bin/link ./in/deep/a.txt ran @tool",
  ]);
  expect(w.exists("out") || w.exists("in")).toBe(false);
});

test("a cache is found by its key, or else by the newest with a prefix, and never changes", async () => {
  const w = pipelineWorkspace(
    tasks(`
- name: t
  environment: {KIND: deps}
  steps:
  - run: rm -rf vendor
  - restore_cache: {keys: ['{{ env "KIND" }}-{{ md5sum "lock" }}', deps-], dest_dir: vendor}
  - run: mkdir -p vendor; cat vendor/made >>$TRACE || echo none >>$TRACE; echo run $BK_RUN >vendor/made
  - save_cache: {key: 'deps-{{ md5sum "lock" }}', contents: [source_dir: vendor]}`),
  );
  for (const lock of ["a", "b", "a", "c", "a"]) {
    w.write({ lock });
    expect((await w.run()).exitCode).toBe(0);
  }
  expect(w.trace()).toEqual(["none", "run 1", "run 1", "run 2", "run 1"]);
});

test("files are never restored or saved outside their folder", async () => {
  const w = pipelineWorkspace(
    tasks(`
- {name: save, steps: [save_to_workspace: {contents: [paths: [BUILD]]}]}
- {name: up, depends: [save], steps: [restore_workspace: {dest_dir: ../../x}]}
- name: link
  steps:
  - run: mkdir a elsewhere; ln -s $PWD/elsewhere a/l
  - save_to_workspace: {contents: [source_dir: a, {dest_dir: l, paths: [BUILD]}]}
- {name: absent, steps: [save_to_workspace: {contents: [source_dir: nowhere]}]}
- {name: no-git, steps: [clone: ]}`),
  );
  const { task } = await w.run();
  expect(task("up").reason).toContain("is outside the task's folder");
  expect(task("link").reason).toContain("both as a folder and as a file");
  expect(fs.readdirSync(w.path("elsewhere"))).toEqual([]);
  expect(task("absent").reason).toContain("the source_dir nowhere is not a folder");
  expect(task("no-git").reason).toContain("there is no commit to clone");
});

/** Takes the commands that docker and podman share. A container is a folder, which stands for its home and /tmp/bk. */
const ENGINE = `#!/bin/sh -e
echo "\${0##*/} $*" >>"$BOXES/calls"
inside() { sed "s|/tmp/bk/|$BOXES/$box/|g"; }
outside() { printf %s "\${1#*:}" | inside; }
verb=$1; shift
case $verb in
run) box=\${3#--name=}; mkdir "$BOXES/$box"; echo "$DB_PASSWORD" >>"$BOXES/passwords"; case $* in *missing*) exit 125;; esac;;
exec)
  if [ $1 = --interactive ]; then box=$2; inside | env -i PATH="$PATH" HOME="$BOXES/$box" $3 $4; exit; fi
  box=$1; shift
  for word; do shift; set -- "$@" "$(printf %s "$word" | inside)"; done
  env -i PATH="$PATH" HOME="$BOXES/$box" "$@";;
cp) case $1 in bk-*) box=\${1%%:*}; cp -a "$(outside "$1")" "$2";; *) box=\${2%%:*}; cp "$1" "$(outside "$2")";; esac;;
restart) test -d "$BOXES/$3";;
rm) rm -r "$BOXES/$3";;
*) exit 1;;
esac`;

const IN_CONTAINERS = tasks(`
- name: build
  runtime:
    type: pod
    arch: arm64
    containers:
    - {image: golang:1.22, user: app, volumes: [{path: /mnt, tmpfs: {size: 1Ki}}]}
    - {image: postgres, privileged: true, entrypoint: run -x, environment: {DB: shop, DB_PASSWORD: {from_variable: PW}}}
  environment: {TOKEN: {from_variable: PW}, TEXT: "it's\\n$(two) lines"}
  results: [text]
  steps:
  - run: echo "$TOKEN in \${PWD##*/} with \${TRACE:-no host variables}"; printf %s "$TEXT" >$BK_RESULTS/text; touch made
  - {run: sleep 600, timeout: 200 ms, failure: success}
  - save_to_workspace: {contents: [paths: [made]]}
- name: use
  depends: [build]
  runtime: {containers: [image: alpine]}
  steps: [restore_workspace: {dest_dir: ~/in}, run: test -f ../in/made]`);

/** PATH has these engines and the few programs that the steps use, so a real engine is never reached. */
function withEngines(yaml, engines) {
  const w = pipelineWorkspace(yaml, { files: { "boxes/calls": "", "bin/.keep": "" } });
  for (const name of engines) w.write({ [`bin/${name}`]: ENGINE });
  for (const name of "cp env mkdir readlink rm sed sleep tar touch".split(" "))
    fs.symlinkSync(findOnPath(name), w.path(`bin/${name}`));
  Object.assign(w.env, { PATH: w.path("bin"), BOXES: w.path("boxes"), PW: "hunter2" });
  return w;
}

test("a runtime's steps run in its first container, beside the others, and all are removed", async () => {
  const w = withEngines(IN_CONTAINERS, ["docker", "podman"]);
  const { statuses, stderr, task } = await w.run();
  expect(statuses).toEqual({ build: "success", use: "success" });
  expect(stderr).toContain("[build] *** in project with no host variables\n");
  expect(task("build").results).toEqual({ text: "it's\n$(two) lines" });
  const calls = w.read("boxes/calls").replace(/bk-[\da-f]{12}/g, "ID");
  expect(calls.match(/^docker (run|restart|rm) .*/gm).slice(0, 5)).toEqual([
    "docker run --detach --interactive --name=ID-1 --stop-timeout=0 --platform=linux/arm64 --privileged --entrypoint=run --env=DB=shop --env=DB_PASSWORD postgres -x",
    "docker run --detach --interactive --name=ID --stop-timeout=0 --network=container:ID-1 --platform=linux/arm64 --user=app --entrypoint=/bin/sh --tmpfs=/mnt:exec,size=1024 golang:1.22",
    "docker restart -t 0 ID",
    "docker rm --force --volumes ID",
    "docker rm --force --volumes ID-1",
  ]);
  expect(calls).not.toContain("hunter2");
  expect(w.read("boxes/passwords")).toBe("hunter2\n\n\n");
  expect(fs.readdirSync(w.path("boxes")).sort()).toEqual(["calls", "passwords"]);
});

test("podman serves too, and a container that does not start fails its task", async () => {
  const w = withEngines(tasks("- {name: t, runtime: {containers: [image: missing]}, steps: [run: echo >>$TRACE]}"), [
    "podman",
  ]);
  expect((await w.run()).task("t").reason).toBe(
    "podman could not start missing; to do without containers, pass --host",
  );
  expect(w.read("boxes/calls")).toMatch(/^podman rm /m);
  expect(w.trace()).toEqual([]);
});

test("with no engine nothing runs, unless --host says so", async () => {
  const w = withEngines(IN_CONTAINERS, []);
  expect(await w.fails("run //:p")).toMatch(
    /"build" runs in a container, but docker or podman is not on PATH\n.*--host/,
  );
  const { exitCode, stderr } = await w.run("--host");
  expect(exitCode).toBe(0);
  expect(stderr).toContain("[build] on the host (--host), without golang:1.22, postgres\n");
  expect(w.exists("made")).toBe(false);
});
