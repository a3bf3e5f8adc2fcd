import { staysInside } from "../../base/files.ts";
import { didYouMean } from "../../base/suggest.ts";
import { compileKey } from "../cache-key.ts";
import type { BkCommand, Contents, Operation, Step } from "../model.ts";
import type { Field, Fields } from "./field.ts";
import { POLICY_KEYS, readName, readPolicy, readValue, readValues, readWhen, staged } from "./parts.ts";
import type { Scope } from "./scope.ts";

const COMMON_KEYS = ["type", "name", "when", "condition", ...POLICY_KEYS] as const;
const TARGET_KEYS = ["label", "args", "environment"] as const;

/** The keys of each type of step, besides the common ones. */
const KEYS = {
  run: ["command", "environment", "working_dir", "shell", "tty"],
  target: TARGET_KEYS,
  build: TARGET_KEYS,
  test: TARGET_KEYS,
  gitops: TARGET_KEYS,
  clone: ["depth", "recurse_submodules"],
  save_to_workspace: ["contents"],
  restore_workspace: ["dest_dir"],
  save_cache: ["key", "contents"],
  restore_cache: ["keys", "dest_dir"],
} as const;

type Type = keyof typeof KEYS;
type Given = Fields<(typeof KEYS)[Type][number] | (typeof COMMON_KEYS)[number]>;
const TYPES = Object.keys(KEYS) as Type[];

/** The key that `run: make` or `test: //...` stands for. */
const SHORT_FOR: { readonly [T in Type]?: string } = {
  run: "command",
  target: "label",
  build: "label",
  test: "label",
  gitops: "label",
};

/** A step is `{type: run, command: make}`, `run: {command: make}`, or `run: make` with any other keys beside it. */
function unwrap(step: Field): { type: Type; given: Given } {
  const keysOf = (type: Type) => [...KEYS[type], ...COMMON_KEYS];
  const declared = step.get("type")?.choice(TYPES);
  if (declared) return { type: declared, given: step.fields(`a ${declared} step`, keysOf(declared)) };
  const written = step.isMap ? step.entries().map(([key]) => key) : [];
  const [type, second] = TYPES.filter((known) => written.includes(known));
  if (second) throw step.error(`this step is both "${type}" and "${second}"`, { fix: "make it two steps" });
  if (!type) {
    const hint = written.map((key) => didYouMean(key, TYPES)).find(Boolean);
    const message = written.length === 1 ? `there is no step "${written[0]}"` : "this step has no type";
    throw step.error(message, { fix: hint ?? `write a map with one of ${TYPES.join(", ")}` });
  }
  const [what, body, short] = [`a ${type} step`, step.get(type)!, SHORT_FOR[type]];
  const beside = step.fields(what, [type, ...keysOf(type)]);
  const inside: Given = short && !body.isMap ? { [short]: body } : body.fields(what, keysOf(type));
  const twice = Object.keys(inside).find((key) => Object.hasOwn(beside, key));
  if (twice) throw step.get(twice)!.error(`this step has "${twice}" twice`);
  return { type, given: { ...beside, ...inside } };
}

function readContents(item: Field): Contents {
  const { source_dir, dest_dir, paths } = item.fields('an item of "contents"', ["source_dir", "dest_dir", "paths"]);
  // As in Agola, "/bin" is the archive's own bin.
  const destDir = dest_dir?.text().replace(/^\/+/, "") || ".";
  if (!staysInside(destDir)) throw dest_dir!.error('"dest_dir" leads out of what is being saved');
  const globs = (paths?.list() ?? []).map((each) => each.filled());
  return { sourceDir: source_dir?.text() || ".", destDir, paths: globs.length > 0 ? globs : ["**"] };
}

function readKey(field: Field): string {
  const key = field.filled();
  field.checking(() => compileKey(key));
  return key;
}

function readLabels(field: Field, command: BkCommand, scope: Scope): string[] {
  return field.some().flatMap((item) => {
    const text = staged(item, scope);
    const [, suffix] = /^\{\{\s*targets\s*\}\}(.*)$/.exec(text) ?? [];
    const patterns = suffix === undefined ? [text] : scope.stage?.labels?.map((label) => label + suffix);
    if (!patterns) throw item.error('{{targets}} needs a stage that has "targets"');
    return patterns.map((pattern) => item.checking(() => scope.targets.check(pattern, command)));
  });
}

function readOperation(step: Field, type: Type, given: Given, scope: Scope): Operation & { name: string } {
  const need = (key: keyof Given) => given[key] ?? step.need(key, `a ${type} step`);
  const contents = () => need("contents").some().map(readContents);
  const destDir = given.dest_dir?.text() || ".";
  switch (type) {
    case "run": {
      if (given.tty?.boolean()) throw given.tty.error("bk gives a step no terminal", { fix: 'remove "tty"' });
      const command = need("command").filled();
      return { type, command, name: command.trim().replace(/\n.*/s, " ...") };
    }
    case "target":
    case "build":
    case "test":
    case "gitops": {
      const command = type === "target" ? "run" : type;
      const labels = readLabels(need("label"), command, scope);
      const args = given.args?.list().map((item) => readValue(item, scope)) ?? [];
      return { type: "bk", command, labels, args, name: `bk ${command} ${labels.join(" ")}` };
    }
    case "clone":
      return {
        type,
        name: type,
        depth: given.depth?.count(1),
        submodules: given.recurse_submodules?.boolean() ?? false,
      };
    case "save_to_workspace":
      return { type, name: type, contents: contents() };
    case "restore_workspace":
      return { type, name: type, destDir };
    case "save_cache":
      return { type, name: type, key: readKey(need("key")), contents: contents() };
    case "restore_cache":
      return { type, name: type, keys: need("keys").some().map(readKey), destDir };
  }
}

export function readStep(step: Field, scope: Scope): Step {
  const { type, given } = unwrap(step);
  const operation = readOperation(step, type, given, scope);
  const condition = given.condition?.filled();
  const after = (["success", "failure", "always"] as const).find((word) => word === condition?.replace(/^on_/, ""));
  if (condition?.includes("{{")) {
    throw given.condition!.error("a condition is a command, not a template", {
      fix: 'test a variable: [ "$BK_BRANCH" = main ]',
    });
  }
  return {
    ...operation,
    name: given.name ? readName(given.name) : operation.name,
    when: given.when && readWhen(given.when),
    after: after ?? "success",
    guard: after ? undefined : condition,
    environment: readValues(given.environment, scope),
    workingDir: given.working_dir?.filled(),
    shell: given.shell?.filled(),
    policy: readPolicy(given),
  };
}
