import { BkError, type Place, SourceFile } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import { decodeSource } from "../base/text.ts";
import { Builtin } from "../starlark/builtin.ts";
import { type Exports, executeFile } from "../starlark/interpreter.ts";
import { Thread } from "../starlark/thread.ts";
import { universe } from "../starlark/universe.ts";
import { Struct, type Value } from "../starlark/values.ts";
import { type Label, type PackageId, packageFolder } from "../workspace/label.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { packageFunctions, toCallable } from "./native.ts";
import type { PackageBuilder, Surroundings } from "./package-builder.ts";
import type { RuleSet } from "./rule.ts";
import { LabelValue } from "./starlark-values.ts";

interface Host extends Surroundings {
  readonly workspace: Workspace;
  buildFileOf(id: PackageId): string;
  print(text: string, place: Place): void;
}

/** Parts of Bazel's API that bk lacks. Each is refused by name when called, not reported as a misspelling. */
const ABSENT = ["rule", "provider", "aspect", "depset", "select", "repository_rule", "module_extension", "transition"];

/** Runs BUILD files, and the .bzl files that they load, each of those once. */
export class BuildLanguage {
  private readonly builtInRules: Exports;
  private readonly buildGlobals: Exports;
  private readonly bzlGlobals: Exports;
  private readonly modules = new Map<string, Exports>();
  private readonly loading: string[] = [];

  constructor(
    private readonly host: Host,
    private readonly ruleSets: readonly RuleSet[],
  ) {
    this.builtInRules = new Map(
      ruleSets.flatMap(({ callables }) => callables.map((each) => [each.name, toCallable(each)])),
    );
    const absent = ABSENT.map((name): [string, Value] => [
      name,
      new Builtin(name, "*args, **kwargs", () => {
        throw new BkError(`bk does not have Bazel's ${name}()`, {
          fix: "use a macro over the built-in rules, such as genrule",
        });
      }),
    ]);
    const native = [...this.builtInRules, ...packageFunctions];
    this.buildGlobals = new Map([...universe, ...absent, ...native]);
    this.bzlGlobals = new Map([...universe, ...absent, ...this.builtInRules, ["native", new Struct(native)]]);
  }

  runBuildFile(builder: PackageBuilder): void {
    this.run(builder.buildFile, builder.id, this.buildGlobals, builder);
  }

  private run(path: string, pkg: PackageId, predeclared: Exports, builder?: PackageBuilder): Exports {
    const file = new SourceFile(path, decodeSource(this.host.sources.read(path) ?? new Uint8Array(), path));
    const thread = new Thread((text, place) => this.host.print(text, place), builder);
    const load = (module: string) => this.load(this.host.parseLabel(module, pkg));
    return executeFile(file, { predeclared, load, isBuildFile: builder !== undefined }, thread);
  }

  private load(label: Label): Exports {
    const name = String(label);
    if (this.loading.includes(name)) {
      const chain = [...this.loading.slice(this.loading.indexOf(name)), name];
      throw new BkError(`load cycle: ${chain.join(" -> ")}`, { fix: "move what both need into a third file" });
    }
    this.loading.push(name);
    try {
      const exports = this.modules.get(name) ?? this.builtInModule(label) ?? this.runModule(label);
      this.modules.set(name, exports);
      return exports;
    } finally {
      this.loading.pop();
    }
  }

  /** A file of an upstream rule set stands for the built-in rules, whatever it is called. */
  private builtInModule({ pkg, name }: Label): Exports | undefined {
    if (!pkg.repository) return undefined;
    const special = this.ruleSets.flatMap(({ load }) =>
      Object.entries(load?.(pkg, name, this.host.workspace.settings) ?? {}),
    );
    if (special.length === 0 && !this.ruleSets.some(({ homes }) => homes?.includes(pkg.repository))) return undefined;
    return new Map([...this.builtInRules, ...special.map(([symbol, each]) => [symbol, toCallable(each)] as const)]);
  }

  private runModule(label: Label): Exports {
    if (!label.name.endsWith(".bzl")) throw new BkError(`cannot load ${label}: only .bzl files can be loaded`);
    this.host.buildFileOf(label.pkg);
    if (this.host.sources.kind(label.path) !== "file") {
      const neighbours = this.host.sources.list(packageFolder(label.pkg))?.keys() ?? [];
      throw new BkError(`cannot load ${label}: ${label.path} does not exist`, {
        fix: didYouMean(label.name, neighbours),
      });
    }
    const labelFunction = new Builtin("Label", "label, /", (args) => {
      const given = args.value(0);
      return given instanceof LabelValue ? given : new LabelValue(this.host.parseLabel(args.string(0), label.pkg));
    });
    return this.run(label.path, label.pkg, new Map([...this.bzlGlobals, ["Label", labelFunction]]));
  }
}
