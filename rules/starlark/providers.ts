import { BkError } from "../../src/base/diagnostic.ts";
import { didYouMean } from "../../src/base/suggest.ts";
import type { Artifact } from "../../src/exec/action.ts";
import { Provider, type RuleContext, runfilesOf, type Target, uniqueFiles } from "../../src/graph/rule.ts";
import { LabelValue } from "../../src/graph/starlark-values.ts";
import { Builtin } from "../../src/starlark/builtin.ts";
import { getMember } from "../../src/starlark/members.ts";
import type { Thread } from "../../src/starlark/thread.ts";
import { Callable, Dict, type Instance, type Keywords, Struct, Tuple, type Value } from "../../src/starlark/values.ts";
import { FilesToRun, FileValue, fileSet, Runfiles } from "./files.ts";
import { ApiValue, apiFunction, expect, type Getters, Namespace } from "./object.ts";

/** What a provider makes when it is called. */
export class Info extends Struct {
  constructor(
    readonly provider: ProviderValue,
    members: Iterable<readonly [string, Value]>,
  ) {
    super(members);
  }

  override equals(other: Instance): boolean {
    return other instanceof Info && other.provider === this.provider && super.equals(other);
  }

  /** `OutputGroupInfo` is used as a dict too. */
  override lookUp(key: Value): Value {
    return getMember(this, String(key));
  }

  override holds(key: Value): boolean {
    return this.fields().has(String(key));
  }

  /** The value of a field, or None. */
  optional(name: string): Value {
    return this.field(name) ?? null;
  }
}

interface ProviderOptions {
  /** By default, any. */
  readonly fields?: readonly string[];
  /** Turns the arguments of a call into the fields. */
  readonly init?: Callable;
  /** For information that bk keeps in a form of its own. */
  readonly derive?: (target: Target, ctx: RuleContext) => Readonly<Record<string, Value>> | undefined;
}

const UNNAMED = "a provider with no name";

export class ProviderValue extends Callable {
  readonly type = "Provider";
  /** Under which a target keeps it. */
  readonly slot = new Provider<Info>("information of a Starlark rule");

  constructor(
    public name: string,
    private readonly options: ProviderOptions = {},
  ) {
    super();
  }

  repr(): string {
    return `<provider ${this.name}>`;
  }

  override assignedTo(name: string): void {
    if (this.name === UNNAMED) this.name = name;
  }

  call(thread: Thread, args: readonly Value[], keywords: Keywords): Info {
    const { init } = this.options;
    if (init) {
      const fields = expect(init.call(thread, args, keywords), Dict, `the result of ${init.name}()`, "a dict");
      return this.make(new Map(fields.entries().map(([name, value]) => [String(name), value])));
    }
    if (args.length > 0) throw new BkError(`${this.name}() takes only named arguments`);
    return this.make(keywords);
  }

  make(keywords: Keywords): Info {
    const { fields } = this.options;
    const unknown = fields && [...keywords.keys()].find((name) => !fields.includes(name));
    if (!fields || unknown === undefined) return new Info(this, keywords);
    throw new BkError(`${this.name} has no field "${unknown}"`, {
      fix: didYouMean(unknown, fields) ?? `it takes ${fields.join(", ") || "none"}`,
    });
  }

  find(target: Target, ctx: RuleContext): Info | undefined {
    const { derive } = this.options;
    if (!derive) return target.get(this.slot);
    const fields = derive(target, ctx);
    return fields && new DerivedInfo(this, fields, target);
  }
}

/** A view of what a target has in bk's own form. A rule that returns one passes that on. */
export class DerivedInfo extends Info {
  constructor(
    provider: ProviderValue,
    fields: Readonly<Record<string, Value>>,
    readonly target: Target,
  ) {
    super(provider, Object.entries(fields));
  }
}

export const provider = apiFunction("provider", "doc?, *, fields?, init?", (args) => {
  const [given, init] = [args.value("fields"), args.value("init")];
  const fields = given instanceof Dict ? given.entries().map(([name]) => String(name)) : args.strings("fields");
  const made = new ProviderValue(UNNAMED, {
    fields: given === null ? undefined : fields,
    init: init === null ? undefined : expect(init, Callable, '"init"', "a function"),
  });
  return init === null
    ? made
    : new Tuple([made, new Builtin("raw constructor", "**kwargs", ({ keywords }) => made.make(keywords))]);
});

/** A target's program, or else its only file. */
export function programOf({ executable, files }: Target): Artifact | undefined {
  return executable ?? (files.length === 1 ? files[0] : undefined);
}

/** What a target needs beside it at run time, its own program included. */
export function defaultRunfiles({ executable, runfiles }: Target): Artifact[] {
  return uniqueFiles(executable && [executable], runfiles);
}

const defaults: Readonly<Record<string, (target: Target, ctx: RuleContext) => Value>> = {
  files: ({ files }, ctx) => fileSet(files, ctx),
  default_runfiles: (target, ctx) => new Runfiles(fileSet(defaultRunfiles(target), ctx)),
  data_runfiles: (target, ctx) => new Runfiles(fileSet(runfilesOf([target]), ctx)),
  files_to_run(target, ctx) {
    const program = programOf(target);
    return new FilesToRun(
      program ? new FileValue(program, ctx) : null,
      uniqueFiles(runfilesOf([target]), defaultRunfiles(target)),
    );
  },
};

export const DefaultInfo = new ProviderValue("DefaultInfo", {
  fields: ["files", "runfiles", "default_runfiles", "data_runfiles", "executable"],
  derive: (target, ctx) =>
    Object.fromEntries(Object.entries(defaults).map(([name, make]) => [name, make(target, ctx)])),
});

export const OutputGroupInfo = new ProviderValue("OutputGroupInfo");

export const RunEnvironmentInfo = new ProviderValue("RunEnvironmentInfo", {
  init: apiFunction(
    "RunEnvironmentInfo",
    "environment?, inherited_environment?",
    (args) =>
      new Dict([
        ["environment", args.value(0, new Dict())],
        ["inherited_environment", new Tuple(args.strings(1))],
      ]),
  ),
});

export const testing = new Namespace("testing", () => ({ TestEnvironment: () => RunEnvironmentInfo }), [
  "ExecutionInfo",
  "analysis_test",
]);

/** A dependency, as a rule's implementation sees it. */
export class TargetValue extends ApiValue {
  readonly type = "Target";
  protected override readonly lacked = ["actions", "output_groups"];

  constructor(
    readonly target: Target,
    private readonly ctx: RuleContext,
  ) {
    super();
  }

  override repr(): string {
    return `<target ${this.target.label}>`;
  }

  override key(): string {
    return this.repr();
  }

  override holds(key: Value): boolean {
    return this.find(key) !== undefined;
  }

  override lookUp(key: Value): Value {
    const info = this.find(key);
    if (info) return info;
    const [{ kind, label }, { name }] = [this.target, key as ProviderValue];
    throw new BkError(`the ${kind} ${label} does not provide ${name}`, {
      fix: `test for it with "${name} in target", or give the attribute providers = [${name}]`,
    });
  }

  protected getters(): Getters {
    const fields = Object.entries(defaults).map(([name, make]) => [name, () => make(this.target, this.ctx)]);
    return { label: () => new LabelValue(this.target.label), ...Object.fromEntries(fields) };
  }

  private find(key: Value): Info | undefined {
    return expect(key, ProviderValue, "the index of a Target", "a provider").find(this.target, this.ctx);
  }
}
