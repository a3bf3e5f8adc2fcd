import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { bareRepository, configMap } from "./support/gitops.ts";
import { temporaryFolder, workspace } from "./support/workspace.ts";

// Archives are in workspace/fetch.test.ts and rules/oci/pkg-tar.test.ts, and GitOps files in gitops/ownership.test.ts.

test("no name, label, output or -m key leads out of its folder", async () => {
  const outside = temporaryFolder();
  const up = `${"../".repeat(12)}${outside}/x`;
  const calls = [
    ...[up, `${outside}/x`, `a/${up}`].map((out) => `genrule(name = "t", outs = ["${out}"], cmd = "touch $@")`),
    `genrule(name = "t", out_dirs = ["${up}"], cmd = "touch $(OUTS)/x")`,
    `genrule(name = "t", srcs = ["//:${up}"], outs = ["o"], cmd = "touch $@")`,
    `genrule(name = "t", srcs = ["@..//:x"], outs = ["o"], cmd = "touch $@")`,
    `genrule(name = "t", srcs = glob(["../*"]), outs = ["o"], cmd = "touch $@")`,
    `genrule(name = "t", outs = ["o"], cmd = "ln -s ${outside} $@")`,
    `k8s_object(name = "${up}", template = "map.json")`,
    `jsonnet_to_json(name = "t", src = "up.jsonnet", out_dir = "o")`,
    `jsonnet_to_json(name = "t", src = "up.jsonnet", outs = ["o"], multiple_outputs = True)`,
    `jsonnet_to_json(name = "t", src = "plain.jsonnet", out_dir = "${up}")`,
    `pkg_tar(name = "t", srcs = ["map.json"], package_dir = "../..")`,
  ];
  const ws = workspace();
  for (const [i, call] of calls.entries()) {
    ws.write({
      [`p${i}/BUILD`]: call,
      [`p${i}/map.json`]: configMap("a"),
      [`p${i}/up.jsonnet`]: `{ "${up}": 1 }`,
      [`p${i}/plain.jsonnet`]: "{ a: 1 }",
    });
  }
  const errors = await ws.fails("build --keep_going //...");
  for (const i of calls.keys()) expect(errors).toMatch(new RegExp(`^error: p${i}/`, "m"));
  expect(await ws.fails("jsonnet -c -m out p0/up.jsonnet")).toContain("does not name a file inside out");
  expect(fs.readdirSync(outside)).toEqual([]);
});

test("nothing is written or removed through a link that lies where outputs go", async () => {
  const outside = temporaryFolder();
  fs.writeFileSync(path.join(outside, "kept"), "mine");
  const ws = workspace({
    "p/BUILD": 'genrule(name = "t", outs = ["kept", "sub/kept"], cmd = "echo new | tee $(OUTS)")',
    BUILD:
      'genrule(name = "g", outs = ["g.txt"], cmd = "echo new >$@")\ngolden_test(name = "t", src = "g", golden = "out/kept")',
    "a.jsonnet": '{ "sub/kept": 1 }',
    "b.jsonnet": "{ kept: 1 }",
  });
  for (const folder of ["bk-bin/p", "out"]) {
    fs.mkdirSync(ws.path(folder), { recursive: true });
    fs.symlinkSync(outside, ws.path(`${folder}/sub`));
    fs.symlinkSync(path.join(outside, "kept"), ws.path(`${folder}/kept`));
  }
  await ws.ok("build //p:t");
  expect([ws.read("bk-bin/p/kept"), ws.read("bk-bin/p/sub/kept")]).toEqual(["new\n", "new\n"]);
  for (const file of ["a.jsonnet", "b.jsonnet"]) expect(await ws.fails(`jsonnet -m out ${file}`)).toContain("a link");
  expect(await ws.fails("test //:t --update")).toContain("a link leads it out of the workspace");
  fs.symlinkSync(outside, ws.path("bk-bin/link"));
  await ws.ok("clean");
  expect(fs.readdirSync(outside)).toEqual(["kept"]);
  expect(fs.readFileSync(path.join(outside, "kept"), "utf8")).toBe("mine");
});

test("no address, branch or revision becomes an option of git, and no destination leaves the repository", async () => {
  const outside = temporaryFolder();
  const option = `--upload-pack=touch ${outside}/ran`;
  const repository = bareRepository();
  const before = repository.refs();
  const target = (more) => `k8s_object(name = "t", template = "map.json", deploy_branch = "dev", ${more})`;
  const ws = workspace({ BUILD: target('cluster = "dev", namespace = "shop"'), "map.json": configMap("a") });
  const gitops = (...flags) =>
    ws.fails(["gitops", "--git_server=none", "--branch_name=main", `--git_repo=${repository.url}`, ...flags]);
  for (const flag of ["git_repo", "gitops_pr_into"]) await gitops(`--${flag}=${option}`);
  await gitops("--gitops_path=../up");
  await gitops("--deployment_branch_suffix=/../../main");
  for (const destination of [
    'cluster = "dev", namespace = "../.."',
    'cluster = "../../..", namespace = "shop"',
    `cluster = "dev", namespace = "shop", gitops_path = "${outside}"`,
  ]) {
    ws.write({ BUILD: target(destination) });
    expect(await gitops()).toContain("BUILD:1");
  }
  ws.write({ "WORKSPACE.json": JSON.stringify({ repositories: { r: { git: option, commit: "1".repeat(40) } } }) });
  await ws.fails("fetch");
  expect(repository.refs()).toBe(before);
  expect(fs.readdirSync(outside)).toEqual([]);
});
