import { BkError, type Place, SourceFile } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import { decodeSource } from "../base/text.ts";
import { Builtin } from "../starlark/builtin.ts";
import { type Exports, executeFile, type Names } from "../starlark/interpreter.ts";
import { Thread } from "../starlark/thread.ts";
import { universe } from "../starlark/universe.ts";
import { type Callable, type Keywords, Struct, type Value } from "../starlark/values.ts";
import { Deferred } from "../workspace/deferred.ts";
import { type Label, type PackageId, packageFolder } from "../workspace/label.ts";
import { SETTINGS_FILE } from "../workspace/settings.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { declareForeign, leaveIfTagged, toCallable } from "./declare.ts";
import {
  BAZEL_GLOBALS,
  BAZEL_RULES,
  COMPILER_REPOSITORY,
  COMPILER_SYMBOL,
  DO_WITHOUT,
  ForeignValue,
  NeedsBazel,
} from "./foreign.ts";
import { packageFunctions } from "./native.ts";
import { PackageBuilder, type Surroundings } from "./package-builder.ts";
import type { Extension, ExtensionCode, RuleSet } from "./rule.ts";
import { select } from "./select.ts";
import { LabelValue } from "./starlark-values.ts";

interface Host extends Surroundings {
  readonly workspace: Workspace;
  buildFileOf(id: PackageId): string;
  print(text: string, place: Place): void;
}

/** The names of `first`, and then those of `second`. */
function layered(first: Names, second: Names): Names {
  return {
    has: (name) => first.has(name) || second.has(name),
    get: (name) => (first.has(name) ? first : second).get(name),
    keys: () => [...first.keys(), ...second.keys()],
  };
}

/** Runs BUILD files, and the .bzl files that they load, each of those once. */
export class BuildLanguage {
  private readonly builtInRules: Exports;
  private readonly buildGlobals: Exports;
  private readonly bzlGlobals: Exports;
  private readonly extensions: readonly (Extension & { readonly code: Deferred<ExtensionCode> })[];
  private readonly modules = new Map<string, Names>();
  private readonly loading: string[] = [];

  constructor(
    private readonly host: Host,
    private readonly ruleSets: readonly RuleSet[],
  ) {
    this.builtInRules = new Map(
      ruleSets.flatMap(({ callables }) => callables.map((each) => [each.name, toCallable(each)])),
    );
    this.extensions = ruleSets.flatMap(({ extension }) =>
      extension ? { ...extension, code: new Deferred(extension.load) } : [],
    );
    const lacked = (names: readonly string[], isTolerated: boolean) =>
      names.map(
        (name) => [name, this.foreign(name, (part) => `bk does not have Bazel's ${part}`, isTolerated)] as const,
      );
    const native = [...lacked(BAZEL_RULES, true), ...this.builtInRules, ...packageFunctions];
    const common = [...universe, ["select", select] as const];
    this.buildGlobals = new Map([...common, ...native]);
    this.bzlGlobals = new Map([
      ...common,
      ...lacked(BAZEL_GLOBALS, false),
      ...this.builtInRules,
      ["native", new Struct(native)],
    ]);
  }

  runBuildFile(builder: PackageBuilder): void {
    this.run(this.read(builder.buildFile), builder.id, this.buildGlobals, builder);
  }

  private read(path: string): SourceFile {
    return new SourceFile(path, decodeSource(this.host.sources.read(path) ?? new Uint8Array(), path));
  }

  private run(file: SourceFile, pkg: PackageId, predeclared: Names, host: PackageBuilder | Label): Exports {
    const thread = new Thread((text, place) => this.host.print(text, place), host);
    const load = (module: string) => this.load(this.host.parseLabel(module, pkg));
    if (host instanceof PackageBuilder) {
      // A tagged macro is not run at all: bk may be unable to.
      const intercept = (callee: Callable, keywords: Keywords) =>
        !(callee instanceof Builtin) && leaveIfTagged(callee.name, keywords, thread);
      return executeFile(file, { predeclared, load, intercept, isBuildFile: true }, thread);
    }
    // A definition that needs Bazel, such as a rule with toolchains, is no reason to lose the rest of its file.
    const recover = (error: unknown, name: string) =>
      error instanceof NeedsBazel && this.host.isBazelWorkspace
        ? this.foreign(name, (part) => `only Bazel knows ${part}, of ${file.name}: ${error.message}`, true)
        : undefined;
    return executeFile(file, { predeclared, load, recover }, thread);
  }

  private load(label: Label): Names {
    const name = String(label);
    if (this.loading.includes(name)) {
      const chain = [...this.loading.slice(this.loading.indexOf(name)), name];
      throw new BkError(`load cycle: ${chain.join(" -> ")}`, { fix: "move what both need into a third file" });
    }
    this.loading.push(name);
    try {
      const exports = this.modules.get(name) ?? this.standIn(label) ?? this.runModule(label, this.findModule(label));
      this.modules.set(name, exports);
      return exports;
    } finally {
      this.loading.pop();
    }
  }

  /** For a file that bk does not read: what it has of its own in that file's place, and the rest as Bazel's. */
  private standIn(label: Label): Names | undefined {
    const { repository } = label.pkg;
    if (!repository) return undefined;
    const builtIn = this.builtInModule(label);
    if (!builtIn && this.host.workspace.hasRepository(repository)) return undefined;
    const own = builtIn ?? this.bundledModule(label);
    const isOpen = this.host.isBazelWorkspace || COMPILER_REPOSITORY.test(repository);
    if (!own && !isOpen) return undefined;
    return layered(own ?? new Map(), {
      has: (symbol) => isOpen || COMPILER_SYMBOL.test(symbol),
      get: (symbol) => this.foreign(symbol, (name) => `bk does not have ${name}, from ${label}`, true),
      keys: () => [],
    });
  }

  /** A file of an upstream rule set stands for the built-in rules, whatever it is called. */
  private builtInModule({ pkg, name }: Label): Exports | undefined {
    const special = this.ruleSets.flatMap(({ load }) =>
      Object.entries(load?.(pkg, name, this.host.workspace.settings) ?? {}),
    );
    if (special.length === 0 && !this.ruleSets.some(({ homes }) => homes?.includes(pkg.repository))) return undefined;
    return new Map([...this.builtInRules, ...special.map(([symbol, each]) => [symbol, toCallable(each)] as const)]);
  }

  private bundledModule(label: Label): Exports | undefined {
    const { repository } = label.pkg;
    const files = this.extensions.find(({ repositories }) => repositories.includes(repository))?.code.get().files;
    const text = files?.get(String(label));
    if (text !== undefined) return this.runModule(label, new SourceFile(String(label), text));
    if (!files || this.host.isBazelWorkspace) return undefined;
    throw new BkError(`bk's own @${repository} does not have ${label}`, {
      fix: didYouMean(String(label), files.keys()) ?? `add the real one to "repositories" in ${SETTINGS_FILE}`,
    });
  }

  /** `isTolerated` lets it be called even where the workspace is not Bazel's too. */
  private foreign(symbol: string, describe: (name: string) => string, isTolerated: boolean): ForeignValue {
    const refusal = (name: string) => new NeedsBazel(describe(name), { fix: DO_WITHOUT });
    return new ForeignValue(symbol, {
      refusal,
      called: (name, keywords, thread) => {
        // A rule's implementation runs with no host, and needs real values.
        if (!thread.host || !(isTolerated || this.host.isBazelWorkspace)) throw refusal(name);
        declareForeign(name, keywords, thread, describe(name));
      },
    });
  }

  private findModule(label: Label): SourceFile {
    if (!label.name.endsWith(".bzl")) throw new BkError(`cannot load ${label}: only .bzl files can be loaded`);
    this.host.buildFileOf(label.pkg);
    if (this.host.sources.kind(label.path) === "file") return this.read(label.path);
    const neighbours = this.host.sources.list(packageFolder(label.pkg))?.keys() ?? [];
    throw new BkError(`cannot load ${label}: ${label.path} does not exist`, {
      fix: didYouMean(label.name, neighbours),
    });
  }

  private runModule(label: Label, file: SourceFile): Exports {
    const { host } = this;
    const parseLabel = (text: string) => host.parseLabel(text, label.pkg);
    const labelFunction = new Builtin("Label", "label, /", (args) => {
      const given = args.value(0);
      return given instanceof LabelValue ? given : new LabelValue(parseLabel(args.string(0)));
    });
    const plain = new Map<string, Value>([...this.bzlGlobals, ["Label", labelFunction]]);
    const added = this.extensions.map(({ names, code }): Names => {
      let values: Exports | undefined;
      const get = (name: string) => {
        values ??= code.get().globals({ label, parseLabel });
        return values.get(name);
      };
      // Asking loads the code, so that it is there before the file starts to run.
      return { has: (name) => names.includes(name) && get(name) !== undefined, get, keys: () => names };
    });
    return this.run(file, label.pkg, added.reduce(layered, plain), label);
  }
}
