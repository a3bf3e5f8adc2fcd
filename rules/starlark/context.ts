import type { Artifact } from "../../src/exec/action.ts";
import { type RuleContext, runfilesOf, type Target, uniqueFiles } from "../../src/graph/rule.ts";
import { LabelValue } from "../../src/graph/starlark-values.ts";
import type { Arguments } from "../../src/starlark/builtin.ts";
import { Dict, List, type Value } from "../../src/starlark/values.ts";
import { folderName } from "../core/command.ts";
import { statusText } from "../core/status.ts";
import { Actions } from "./actions.ts";
import type { Demands } from "./attr.ts";
import { type Definition, outputNames } from "./definition.ts";
import { Depset } from "./depset.ts";
import { artifactsOf, FileValue, fileList, fileSet, Runfiles, TREE_ROOT } from "./files.ts";
import { ApiValue, expect, frozen, type Getters, itemsOf, Namespace, stringPairs } from "./object.ts";
import { defaultRunfiles, programOf, TargetValue } from "./providers.ts";

const LOCATION = /\$\((location|execpath|rootpath|rlocationpath)s?\s[^)]*\)/g;

const isTarget = (value: unknown): value is Target => typeof value === "object" && value !== null && "label" in value;

/** The targets in an attribute's value. */
export function targetsIn(value: unknown): Target[] {
  return (value instanceof Map ? [...value].flat() : [value].flat()).filter(isTarget);
}

function configurationOf(ctx: RuleContext): Namespace {
  const getters = {
    default_shell_env: () => frozen(new Dict(Object.entries(ctx.actionEnv()))),
    host_path_separator: () => ":",
    coverage_enabled: () => false,
  };
  return new Namespace("ctx.configuration", () => getters, ["test_env"]);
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
    const onlyFile = ([file]: readonly Artifact[]) => (file ? new FileValue(file, ctx) : null);
    return {
      actions: () => this.actions,
      label: () => new LabelValue(ctx.label),
      attr: () => new Namespace("ctx.attr", () => this.attributeGetters()),
      files: () =>
        this.perAttribute(
          "files",
          () => true,
          (files) => fileList(uniqueFiles(files), ctx),
        ),
      file: () => this.perAttribute("file", ({ isSingleFile }) => isSingleFile, onlyFile),
      executable: () => this.perAttribute("executable", ({ isExecutable }) => isExecutable, onlyFile),
      outputs: () => new Namespace("ctx.outputs", () => this.outputGetters()),
      configuration: () => configurationOf(ctx),
      var: () => frozen(new Dict(ctx.makeVariables())),
      workspace_name: () => folderName(ctx.settings),
      build_file_path: () => ctx.place.file,
      bin_dir: () => TREE_ROOT,
      genfiles_dir: () => TREE_ROOT,
      info_file: () => this.statusFile("stable"),
      version_file: () => this.statusFile("volatile"),
      ...this.methods({
        runfiles: [
          "files?, transitive_files?, collect_data?, collect_default?",
          (args) => this.runfiles(args),
          ["symlinks", "root_symlinks"],
        ],
        expand_location: ["input, targets?", (args) => this.expandLocations(args)],
        expand_make_variables: ["attribute_name, command, additional_substitutions", (args) => this.expandAll(args)],
      }),
    };
  }

  private attributeGetters(): Getters {
    const { ctx } = this;
    const convert = (value: unknown): Value => {
      if (typeof value !== "object") return (value ?? null) as Value;
      if (Array.isArray(value)) return new List(value.map(convert));
      if (value instanceof Map) return new Dict(Array.from(value, ([key, item]) => [convert(key), convert(item)]));
      if (isTarget(value)) return new TargetValue(value, ctx);
      return new LabelValue(ctx.label.sibling(ctx.nameOf(value as Artifact)!));
    };
    return Object.fromEntries(Object.entries(ctx.attrs).map(([name, value]) => [name, () => frozen(convert(value))]));
  }

  /** `ctx.files`, `ctx.file` or `ctx.executable`: a field for each attribute that names targets and is wanted. */
  private perAttribute(
    group: string,
    isWanted: (demands: Demands) => boolean,
    make: (files: Artifact[]) => Value,
  ): Namespace {
    const wanted = [...this.definition.attrs].filter(([, { demands }]) => demands && isWanted(demands));
    const getters = wanted.map(([name, attribute]) => {
      const filesOf = (target: Target) => (group === "executable" ? programOf(target)! : attribute.filesOf(target));
      return [name, () => make(targetsIn(this.ctx.attrs[name]).flatMap(filesOf))];
    });
    return new Namespace(`ctx.${group}`, () => Object.fromEntries(getters));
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
    this.actions.writeText(file, statusText(this.ctx, which));
    return new FileValue(file, this.ctx);
  }

  private runfiles(args: Arguments): Runfiles {
    const { srcs, deps, data } = this.ctx.attrs;
    const files = artifactsOf(args.value("files"), '"files"');
    const collects = args.bool("collect_data", false) || args.bool("collect_default", false);
    const collected = collects
      ? [runfilesOf(targetsIn(data)), ...[srcs, deps].flatMap(targetsIn).map(defaultRunfiles)]
      : [];
    const transitive = expect(args.value("transitive_files", new Depset([])), Depset, '"transitive_files"', "a depset");
    return new Runfiles(new Depset([], [fileSet(uniqueFiles(files, ...collected), this.ctx), transitive]));
  }

  /** Other variables, and `$$`, stay for `expand_make_variables`. */
  private expandLocations(args: Arguments): string {
    const toTarget = (item: Value) => expect(item, TargetValue, 'each of "targets"', "a Target").target;
    const expansion = { attribute: "ctx.expand_location", targets: itemsOf(args.value(1), '"targets"').map(toTarget) };
    return args.string(0).replace(LOCATION, (call) => this.ctx.expand(call, expansion));
  }

  private expandAll(args: Arguments): string {
    const given = stringPairs(args.value(2), '"additional_substitutions"');
    const variables = Object.fromEntries(given.map(([name, text]) => [name, () => text]));
    return this.ctx.expand(args.string(1), { attribute: args.string(0), variables });
  }
}
