import { expect, test } from "vitest";
import { configMap, objectsIn } from "../support/manifests.ts";
import { workspace } from "../support/workspace.ts";

const CONFIG = `load("@bazel_skylib//lib:selects.bzl", "selects")
config_setting(name = "prod", define_values = {"env": "prod"})
config_setting(name = "eu", values = {"define": "region=eu"})
config_setting(name = "opt", values = {"compilation_mode": "opt"})
selects.config_setting_group(name = "prod_eu", match_all = [":prod", ":eu"])
alias(name = "live", actual = ":prod")
filegroup(name = "back", srcs = select({"//p:dev": [], "//conditions:default": []}))`;

test("select follows the defines, in rules and macros, wherever its conditions are declared", async () => {
  const ws = workspace({
    "config/BUILD": CONFIG,
    "p/m.bzl": `load("@bazel_skylib//lib:selects.bzl", "selects")
def say(name):
    words = ["a"]
    if not native.existing_rule(name):
        native.genrule(name = name, outs = [name + ".txt"], srcs = words + select({":dev": ["b"], "//conditions:default": []}),
            cmd = "echo $(SRCS) " + selects.with_or({(":dev", "//config:eu"): "near", "//conditions:default": "far"}) + " > $@")
    words.append("too late")`,
    "p/BUILD": `load(":m.bzl", "say")
say("s")
say("s")
k8s_object(name = "k", template = "c.json", namespace = select({
    "//config:live": "prod", "//config:eu": "eu", "//config:prod_eu": "prod-eu", "//conditions:default": None}))
config_setting(name = "dev", define_values = {"env": "dev"})`,
    "p/a": "",
    "p/b": "",
    "p/c.json": configMap("c"),
  });
  const built = async (...defines) => {
    await ws.ok(["build", "//...", ...defines.map((define) => `--define=${define}`)]);
    return [ws.read("bk-bin/p/s.txt").trim(), objectsIn(ws.read("bk-bin/p/k.yaml"))[0].metadata.namespace];
  };
  expect(await built("env=dev")).toEqual(["p/a p/b near", undefined]);
  expect(await built("env=prod")).toEqual(["p/a far", "prod"]);
  expect(await built("env=prod", "region=eu")).toEqual(["p/a near", "prod-eu"]);
});

test("a select that cannot be settled fails its own target, and no other", async () => {
  const choices = {
    none: '{"//p:dev": []}',
    told: '{"//p:dev": []}, no_match_error = "pick an env"',
    both: '{"//config:prod": ["a"], "//config:eu": []}',
    typo: '{"//config:prdo": []}',
    flag: '{"//config:opt": []}',
    kind: '{":fine": []}',
  };
  const targets = Object.entries(choices).map(
    ([name, text]) => `filegroup(name = "${name}", srcs = select(${text}))\n`,
  );
  const ws = workspace({
    "config/BUILD": CONFIG,
    "p/BUILD": `${targets.join("")}genrule(name = "fine", outs = ["o"], cmd = select({"//config:prod": "touch $@", "//config:eu": "touch $@"}))
config_setting(name = "dev", define_values = {"env": "dev"})`,
    "r/BUILD": 'k8s_object(name = "r", template = select({"//p:dev": "t.yaml"}), deployment_branch = "b")',
    "q/BUILD": 'filegroup(name = "q", srcs = [select({"//p:dev": "a"})])',
  });
  const errors = await ws.fails("build //... -k --define env=prod --define region=eu");
  expect(errors).toContain('p/BUILD:1:26: cannot select "srcs": none of its conditions holds: //p:dev');
  expect(errors).toContain('cannot select "srcs": pick an env');
  expect(errors).toContain("several of its conditions hold: //config:prod, //config:eu");
  expect(errors).toMatch(/there is no rule \/\/config:prdo[\s\S]*did you mean "prod"/);
  expect(errors).toContain("//config:opt tests --compilation_mode, which only Bazel knows");
  expect(errors).toContain("//p:fine is a genrule, but a condition must be a config_setting");
  expect(errors).toContain("a select cannot be inside a list");
  expect(ws.exists("bk-bin/p/o")).toBe(true);
  expect(await ws.ok(["query", "attr(deploy_branch, b, //r)"])).toBe("//r:r\n");
});
