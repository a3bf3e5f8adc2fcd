import { expect, test } from "vitest";
import { repository } from "../support/git-workspace.ts";

const app = (replicas, password = "one") => `[
  { apiVersion: 'apps/v1', kind: 'Deployment', metadata: { name: import 'vendor/name' }, spec: { replicas: ${replicas} } },
  { apiVersion: 'v1', kind: 'Secret', metadata: { name: 's' }, stringData: { password: '${password}' } },
]`;
const target = (name, more = "") =>
  `k8s_object(name = "${name}", template = "map.yaml", substitutions = {"commit": "{STABLE_C}"}, ${more})\n`;
const files = {
  ".gitignore": "bk-bin\nvendor\n",
  "ws/WORKSPACE.json": '{"workspace_status_command": "echo STABLE_C $(git rev-parse HEAD)"}',
  "ws/app/vendor/name": "'web'",
  "ws/app/app.jsonnet": app(1),
  "ws/app/BUILD": `jsonnet_to_json(name = "json", src = "app.jsonnet", outs = ["a.json"], data = ["vendor/name"])
k8s_object(name = "app", template = ":json")
k8s_objects(name = "all_of_it", objects = [":app"])
jsonnet_to_json_test(name = "test", src = "app.jsonnet", data = ["vendor/name"])`,
  "ws/other/map.yaml": "{apiVersion: v1, kind: ConfigMap, metadata: {name: m}, data: {c: '{commit}'}}",
  "ws/other/BUILD": `${target("a")}${target("b")}sh_test(name = "test", srcs = ["t.sh"])`,
  "ws/other/t.sh": "#!/bin/sh\n",
};
const inside = { cwd: "ws" };

test("affected tells outputs from inputs, and counts BUILD changes and removed targets", async () => {
  const repo = repository(files);
  const affected = async (args) => (await repo.ok(`affected ${args}`, inside)).split("\n").filter(Boolean);
  repo.write({ "ws/app/app.jsonnet": `${app(1)} // a comment` });
  expect(await affected("HEAD --inputs")).toEqual(["//app:all_of_it", "//app:app", "//app:json", "//app:test"]);
  expect(repo.exists("ws/bk-bin")).toBe(false);
  expect(await repo.ok("test --affected HEAD", inside)).toMatch(/^\/\/app:test +PASSED.*\n1 test/);
  expect(await affected("HEAD")).toEqual([]);

  repo.write({ "ws/other/BUILD": target("a", 'namespace = "n"') + target("c") });
  repo.commit();
  expect(await affected("HEAD~1")).toEqual(["//other:a", "//other:b", "//other:c"]);
  expect(await affected("HEAD~1 //other:b")).toEqual(["//other:b"]);
  expect(await repo.bk("test --affected HEAD", inside)).toMatchObject({
    exitCode: 0,
    stderr: expect.stringContaining("No test is affected"),
  });
  expect(repo.git("status", "--porcelain")).toBe("");
});

test("diff shows fields, masks Secrets, and has three formats", async () => {
  const repo = repository(files);
  expect(await repo.bk("diff HEAD --exit-code", inside)).toMatchObject({ exitCode: 0, stdout: "" });
  repo.write({ "ws/app/app.jsonnet": app(3, "hunter2") });
  const [text, markdown, json] = [
    await repo.bk("diff main --exit-code", inside),
    await repo.ok("diff main --format markdown", inside),
    await repo.ok("diff main --format json", inside),
  ];
  expect(text).toMatchObject({
    exitCode: 1,
    stdout: expect.stringMatching(/^\/\/app:app: 2 objects changed.*spec.replicas: 1 -> 3/s),
  });
  expect(markdown).toContain("```");
  expect(JSON.parse(json)).toMatchObject([
    {
      target: "//app:app",
      changes: [{ fields: [{ path: "spec.replicas", before: "1", after: "3" }] }, { object: "Secret/s" }],
    },
  ]);
  expect(text.stdout + markdown + json).not.toContain("hunter2");
});

test("what cannot be compared says why", async () => {
  const repo = repository({ README: "" });
  repo.write({ ...files, "ws/other/BUILD": "(" });
  repo.commit();
  repo.write(files);
  expect(await repo.fails("diff HEAD", inside)).toMatch(/other\/BUILD:1:1: .*in HEAD\n.*HEAD does not build/s);
  expect(await repo.ok("affected HEAD~1 //app", inside)).toBe("//app:app\n");
  expect(await repo.fails("diff HEAD //app:ap", inside)).toContain('did you mean "//app:app"?');
  expect(await repo.fails("diff mian", inside)).toMatch(/there is no revision mian.*did you mean "main"/s);
  repo.git("clone", "--depth=1", `file://${repo.root}`, "shallow");
  expect(await repo.fails("diff HEAD~1", { cwd: "shallow/ws" })).toContain(
    "this shallow clone does not have the revision HEAD~1",
  );
});
