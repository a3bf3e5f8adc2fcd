import type { Artifact } from "../../src/exec/action.ts";
import { outputPath } from "../../src/exec/output-tree.ts";
import { type RuleContext, runfilesOf, type Target, uniqueFiles } from "../../src/graph/rule.ts";
import { LabelValue } from "../../src/graph/starlark-values.ts";
import type { Arguments } from "../../src/starlark/builtin.ts";
import { Dict, List, type Value } from "../../src/starlark/values.ts";
import { folderName } from "../core/command.ts";
import { statusText } from "../core/status.ts";
import { Actions } from "./actions.ts";
import type { AttributeValue } from "./attr.ts";
import { type Definition, outputNames } from "./definition.ts";
import { Depset } from "./depset.ts";
import { artifactsOf, FileValue, fileList, fileSet, Runfiles, TREE_ROOT } from "./files.ts";
import { ApiValue, apiFunction, expect, frozen, type Getters, itemsOf, Namespace, stringPairs } from "./object.ts";
import { defaultRunfiles, programOf, TargetValue } from "./providers.ts";

const isTarget = (value: unknown): value is Target => typeof value === "object" && value !== null && "label" in value;

/** The targets in an attribute's value. */
export function targetsIn(value: unknown): Target[] {
  return (value instanceof Map ? [...value].flat() : [value].flat()).filter(isTarget);
}

/** The `ctx` that a rule's implementation gets. */
export class Context extends ApiValue {
  readonly type = "ctx";
  readonly actions: Actions;
  /** The outputs that have labels, by their names in `ctx.outputs`. */
  readonly outputs = new Map<string, Artifact | readonly Artifact[] | undefined>();
  /** `ctx.outputs.executable`, once it has been asked for. */
  defaultExecutable: Artifact | undefined;
  protected override readonly lacked = [
    ...["toolchains", "fragments", "host_fragments", "exec_groups", "features", "disabled_features", "split_attr"],
    ...["build_setting_value", "coverage_instrumented", "target_platform_has_constraint", "resolve_command"],
    ...["resolve_tools", "rule", "aspect_ids", "created_actions", "super"],
  ];

  constructor(
    private readonly definition: Definition,
    private readonly ctx: RuleContext,
  ) {
    super();
    const tools = new Map<string, readonly Artifact[]>();
    for (const [name, attribute] of definition.attrs) {
      if (attribute.kind.startsWith("output"))
        this.outputs.set(name, ctx.attrs[name] as Artifact | Artifact[] | undefined);
      for (const target of attribute.demands ? targetsIn(ctx.attrs[name]) : []) {
        attribute.check(target, name, ctx);
        if (attribute.demands!.isExecutable) tools.set(programOf(target)!.path, runfilesOf([target]));
      }
    }
    for (const [key, name] of outputNames(definition, ctx.attrs)) this.outputs.set(key, ctx.declareFile(name));
    this.actions = new Actions(ctx, tools);
  }

  protected getters(): Getters {
    const { ctx } = this;
    const group = (name: string, getters: () => Getters, lacked?: string[]) => {
      const namespace = new Namespace(`ctx.${name}`, getters, lacked);
      return () => namespace;
    };
    const onlyFile = (file: Artifact | undefined) => (file ? new FileValue(file, ctx) : null);
    return {
      actions: () => this.actions,
      label: () => new LabelValue(ctx.label),
      attr: group("attr", () =>
        Object.fromEntries(Object.keys(ctx.attrs).map((name) => [name, () => this.attribute(name)])),
      ),
      files: group("files", () =>
        this.perDependency(
          () => true,
          (targets, attribute) => fileList(uniqueFiles(...targets.map((target) => attribute.filesOf(target))), ctx),
        ),
      ),
      file: group("file", () =>
        this.perDependency(
          ({ demands }) => demands!.isSingleFile,
          ([target], attribute) => onlyFile(target && attribute.filesOf(target)[0]),
        ),
      ),
      executable: group("executable", () =>
        this.perDependency(
          ({ demands }) => demands!.isExecutable,
          ([target]) => onlyFile(target && programOf(target)),
        ),
      ),
      outputs: group("outputs", () => this.outputGetters()),
      configuration: group(
        "configuration",
        () => ({
          default_shell_env: () => frozen(new Dict(Object.entries(ctx.actionEnv()))),
          host_path_separator: () => ":",
          coverage_enabled: () => false,
        }),
        ["test_env"],
      ),
      var: () => frozen(new Dict(ctx.makeVariables())),
      workspace_name: () => folderName(ctx.settings),
      build_file_path: () => ctx.place.file,
      bin_dir: () => TREE_ROOT,
      genfiles_dir: () => TREE_ROOT,
      info_file: () => this.statusFile("stable"),
      version_file: () => this.statusFile("volatile"),
      runfiles: () =>
        apiFunction(
          "ctx.runfiles",
          "files?, transitive_files?, collect_data?, collect_default?",
          (args) => this.runfiles(args),
          ["symlinks", "root_symlinks"],
        ),
      expand_location: () =>
        apiFunction("ctx.expand_location", "input, targets?", (args) => this.expandLocations(args)),
      expand_make_variables: () =>
        apiFunction("ctx.expand_make_variables", "attribute_name, command, additional_substitutions", (args) => {
          const variables = stringPairs(args.value(2), '"additional_substitutions"').map(([name, text]) => [
            name,
            () => text,
          ]);
          return ctx.expand(args.string(1), { attribute: args.string(0), variables: Object.fromEntries(variables) });
        }),
    };
  }

  private attribute(name: string): Value {
    const convert = (value: unknown): Value => {
      if (typeof value !== "object") return (value ?? null) as Value;
      if (Array.isArray(value)) return new List(value.map(convert));
      if (value instanceof Map) return new Dict(Array.from(value, ([key, item]) => [convert(key), convert(item)]));
      if (isTarget(value)) return new TargetValue(value, this.ctx);
      const { label } = this.ctx;
      return new LabelValue(
        label.sibling(outputPath((value as Artifact).path).slice(label.path.length - label.name.length)),
      );
    };
    return frozen(convert(this.ctx.attrs[name]));
  }

  private perDependency(
    isWanted: (attribute: AttributeValue) => boolean,
    make: (targets: Target[], attribute: AttributeValue) => Value,
  ): Getters {
    const wanted = [...this.definition.attrs].filter(([, attribute]) => attribute.demands && isWanted(attribute));
    return Object.fromEntries(
      wanted.map(([name, attribute]) => [name, () => make(targetsIn(this.ctx.attrs[name]), attribute)]),
    );
  }

  private outputGetters(): Getters {
    const { ctx } = this;
    const named = Array.from(this.outputs, ([name, output]) => [
      name,
      () => (output === undefined ? null : "path" in output ? new FileValue(output, ctx) : fileList(output, ctx)),
    ]);
    const executable = () => {
      this.defaultExecutable = ctx.declareFile(ctx.label.name);
      return new FileValue(this.defaultExecutable, ctx);
    };
    return { ...(this.definition.isExecutable && { executable }), ...Object.fromEntries(named) };
  }

  private statusFile(which: "stable" | "volatile"): FileValue {
    const file = this.ctx.declareFile(`${this.ctx.label.name}.${which}-status.txt`);
    if (!this.actions.makes(file)) this.actions.write(file, { text: statusText(this.ctx, which) });
    return new FileValue(file, this.ctx);
  }

  private runfiles(args: Arguments): Runfiles {
    const { ctx } = this;
    const collected =
      args.bool("collect_data", false) || args.bool("collect_default", false)
        ? [
            ...runfilesOf(targetsIn(ctx.attrs.data)),
            ...[ctx.attrs.srcs, ctx.attrs.deps].flatMap(targetsIn).flatMap(defaultRunfiles),
          ]
        : [];
    const transitive = expect(args.value("transitive_files", new Depset([])), Depset, '"transitive_files"', "a depset");
    return new Runfiles(
      new Depset([], [fileSet([...artifactsOf(args.value("files"), '"files"'), ...collected], ctx), transitive]),
    );
  }

  /** Only `$(location x)` and its like: other variables, and `$$`, stay for `expand_make_variables`. */
  private expandLocations(args: Arguments): string {
    const targets = itemsOf(args.value("targets"), '"targets"').map(
      (item) => expect(item, TargetValue, 'each of "targets"', "a Target").target,
    );
    return args
      .string(0)
      .replace(/\$\((location|execpath|rootpath|rlocationpath)s?\s[^)]*\)/g, (call) =>
        this.ctx.expand(call, { attribute: "ctx.expand_location", targets }),
      );
  }
}
