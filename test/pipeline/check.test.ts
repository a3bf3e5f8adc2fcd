import { expect, test } from "vitest";
import { workspace } from "../support/workspace.ts";

/** The task is on line 5. */
const withTask = (task, top = "") => `version: v0\nruns:\n- name: r\n  tasks:\n  - ${task}\n${top}`;
const withStep = (step) => withTask(`{name: a, steps: [${step}]}`);
const withKeys = (keys) => withTask(`{name: a, steps: [run: x], ${keys}}`);
const withTop = (top) => withTask("{name: a, steps: [run: x]}", top);

/** `^` marks where each error must point. */
const MISTAKES = [
  [withTask("{name: a, depends: [b]}\n  - {name: b, depends: [^a]}"), "dependency cycle: a -> b -> a"],
  [withTask("{name: build, steps: []}\n  - {name: b, depends: [^biuld]}"), 'there is no task "biuld"', '"build"'],
  [withTask("{name: a, steps: []}\n  - ^{name: a, steps: []}"), 'the name "a" is given twice'],
  [withTask("{name: a, steps: []}\n  - {name: b, depends: [{a: [^on_fail]}]}"), "must be on_success or on_failure"],
  [withTask("{name: a, steps: []}\n  - {name: b, depends: [a, ^a]}"), '"b" depends on "a" twice'],
  [withTask("^{name: a}"), "this task does nothing"],
  [withTask("^{steps: []}"), 'a task needs "name"'],
  [withKeys("^retrys: 2"), 'a task has no key "retrys"', '"retries"'],
  [withKeys("^__proto__: 2"), 'a task has no key "__proto__"'],
  [withKeys("^docker_registries_auth: {}"), "has no key", "docker login"],
  [withKeys("timeout: ^5 mn"), '"5 mn" is not a duration', '"1 min"'],
  [withKeys("retries: 1, retry_delay: ^5"), '"5" is not a duration'],
  [withKeys("retry_delay: ^5s"), 'does nothing without "retries"'],
  [withKeys("retries: ^-1"), "must be a whole number"],
  [withKeys("approval: ^maybe"), '"approval" must be true or false'],
  [withKeys("failure: ^warn"), "must be error or warning or success"],
  [withKeys("when: {branch: ^/(/}"), "is not a valid regular expression"],
  [withKeys("when: ^{branch: {exclude: main}}"), "can never match"],
  [withKeys("environment: {A-B: ^x}"), '"A-B" cannot be a name here'],
  [withKeys("environment: {A: {^from_varaible: x}}"), "has no key", '"from_variable"'],
  [withKeys("environment: {A: {from_result: ^a.x}}"), 'may start before "a" has ended'],
  [withKeys("user: ^root"), '"user" needs a "runtime"'],
  [withKeys("stages: ^[prod]"), 'this run has no "stages"'],
  [withKeys("runtime: {containers: [image: ^--privileged]}"), "must be the name of an image"],
  [withKeys("notifications: [{on: end, console: true, message: ^'{{stauts}}'}]"), 'uses "stauts"', '"status"'],
  [withKeys("notifications: [^{on: end}]"), "exactly one of console"],
  [withKeys("notifications: [{on: end, slack: ^hooks}]"), "must be an http or https address"],
  [withTask("{name: a, steps: [], results: [v]}\n  - {name: b, depends: [a], for_each: ^a.w}"), 'has no result "w"'],
  [withStep("^{rnu: x}"), 'there is no step "rnu"', '"run"'],
  [withStep("^{run: x, clone: null}"), 'both "run" and "clone"'],
  [withStep("^{type: run}"), 'a run step needs "command"'],
  [withStep("run: {command: x, tty: ^true}"), "no terminal"],
  [withStep("clone: {depth: ^0}"), "must be a whole number from 1 up"],
  [withStep(`restore_cache: {keys: [^'a-{{ sha1 "x" }}']}`), "a cache key cannot hold", "md5sum"],
  [withStep("save_to_workspace: {contents: [dest_dir: ^../up]}"), "leads out of"],
  [withStep("target: ^//shop:stag.show"), "there is no target //shop:stag.show", "//shop:stage.show"],
  [withStep("target: ^//shop:notes.show"), "a filegroup has no .show"],
  [withStep("target: ^//shop:notes"), "cannot be run"],
  [withStep("target: ^//shop:all"), "is a wildcard"],
  [withStep("target: ^'//shop:{{stage}}.show'"), "outside any stage"],
  [withStep("build: ^//shoq:stage"), "there is no package //shoq"],
  [withStep("test: ^//shop/..."), "holds no test"],
  [withTask("{name: a, pipeline: ^//shop:stage}"), "is a k8s_object, not a pipeline"],
  [withTask("{name: a, pipeline: ^p}"), "these targets run each other"],
  [withTop("triggers: {cron: ^'61 * * * *'}"), "is not a cron schedule"],
  [withTop("triggers: {after: ^//shop:notes}"), "not a pipeline"],
  [withTop("triggers: {cron: ^'0 3 * * *', manual: {args: {a: {}}}}"), 'no value for the argument "a"'],
  [withTop("lock: a\n^lock: b"), 'the key "lock" is given twice'],
  ["version: ^v1\nruns: []", '"version" must be v0'],
  ["runs: ^[]", "has no tasks"],
  ["runs: [{name: r, stages: [{name: s, tags: ^[none]}], tasks: []}]", 'the stage "s" picks no target'],
  [
    "runs: [{name: r, stages: [s, t], tasks: [{name: a, stages: [t], steps: []}, {name: b, depends: [^a]}]}]",
    "in a later stage",
  ],
];

const SHOP = {
  "shop/BUILD": 'k8s_object(name = "stage", template = "map.yaml")\nfilegroup(name = "notes")',
  "shop/map.yaml": "{apiVersion: v1, kind: ConfigMap, metadata: {name: m}}",
};

test("a build points at each mistake in a pipeline", async () => {
  const files = MISTAKES.flatMap(([yaml], i) => [
    [`m${i}/BUILD`, 'pipeline(name = "p", src = "p.yaml")'],
    [`m${i}/p.yaml`, yaml.replace("^", "")],
  ]);
  const errors = (await workspace({ ...SHOP, ...Object.fromEntries(files) }).fails("build -k //...")).split(
    /^error: /m,
  );
  for (const [i, [yaml, ...expected]] of MISTAKES.entries()) {
    const error = errors.find((text) => text.startsWith(`m${i}/`)) ?? `nothing for ${yaml}`;
    const before = yaml.slice(0, yaml.indexOf("^")).split("\n");
    for (const text of [`p.yaml:${before.length}:${before.at(-1).length + 1}: `, ...expected]) {
      expect.soft(error).toContain(text);
    }
  }
});

test("Jsonnet is checked in each kind of context, and imports only what it declares", async () => {
  const program = (task) => `function(ctx) {\n  runs: [{ name: 'r', tasks: [${task}] }],\n}`;
  const w = workspace({
    ...SHOP,
    BUILD: `[pipeline(name = n, src = n + ".jsonnet") for n in ["tagged", "stray", "picky"]]
genrule(name = "make", outs = ["made.yaml"], cmd = "touch $@")
pipeline(name = "generated", src = ":make")`,
    "tagged.jsonnet": program("{ name: 'a', steps: if ctx.tag != '' then [{ target: '//shop:live' }] else [] }"),
    "stray.jsonnet": program("import 'task.libsonnet'"),
    "task.libsonnet": "{}",
    "picky.jsonnet": program("{ name: if ctx.branch == 'main' then 'a' else error 'main only', steps: [] }"),
  });
  const errors = await w.fails("build -k //:all");
  expect(errors).toMatch(/tagged.jsonnet:2:\d+: there is no target \/\/shop:live/);
  expect(errors).toContain("at runs[0].tasks[0].steps[0].target of its result\n  when ctx.ref is refs/tags/v1.0.0");
  expect(errors).toMatch(/error: stray.jsonnet:2:\d+: task.libsonnet is not an input of \/\/:stray/);
  expect(errors).toMatch(/warning: picky.jsonnet:2:\d+: .*main only/);
  expect(errors).toContain("made.yaml is generated");
});

test("a pipeline is checked again when a target that it names goes, however its file was saved", async () => {
  const yaml = `\ufeff${withStep("target: //shop:stage.show, test: ':all'").replaceAll("\n", "\r\n")}x-anchors: [&a 1]`;
  const w = workspace({
    ...SHOP,
    BUILD: `pipeline(name = "p", src = "p.yaml")
pipeline(name = "json", src = "p.json")
golden_test(name = "of_the_pipeline", src = ":p", golden = "golden")`,
    "p.yaml": Buffer.from(yaml, "utf16le"),
    "p.json": JSON.stringify({ runs: [{ name: "r", tasks: [{ name: "a", steps: [{ type: "run", command: "x" }] }] }] }),
  });
  await w.ok("build //:p //:json");
  w.write({ "shop/BUILD": "" });
  expect(await w.fails("build //:p //:json")).toContain("p.yaml:5:31: there is no target //shop:stage.show");
});
