import type { BkError, Details, Place } from "../base/diagnostic.ts";
import type { Json } from "../base/json.ts";
import type { Terminal } from "../base/terminal.ts";
import type { ActionSpec, Artifact } from "../exec/action.ts";
import type { FileTree } from "../exec/file-tree.ts";
import type { Exports } from "../starlark/interpreter.ts";
import type { Label, PackageId } from "../workspace/label.ts";
import type { Settings } from "../workspace/settings.ts";
import type { Workspace } from "../workspace/workspace.ts";
import type { Attributes, Declared, OutputName } from "./attributes.ts";

/** A kind of information that a target hands to the targets that depend on it. */
export class Provider<T> {
  constructor(readonly name: string) {}

  of(value: T): Provided {
    return { provider: this, value };
  }
}

export interface Provided {
  readonly provider: Provider<unknown>;
  readonly value: unknown;
}

export interface RunContext {
  /** The words after `--`. */
  readonly args: readonly string[];
  /** The runnable's inputs, built. */
  readonly files: FileTree;
  readonly workspace: Workspace;
  readonly terminal: Terminal;
  /** For a program under `--watch`: aborts when a newer build is to take its place, and on Ctrl-C. */
  readonly replaced?: AbortSignal;
}

/** The part of it that pushing and resolving images need, which a test's action can make up too. */
export interface DeliveryContext extends Pick<RunContext, "files" | "terminal"> {
  readonly workspace: Pick<Workspace, "root" | "settings" | "cacheFolder" | "stateFolder">;
}

/** What `bk run` does with a target. The only part of a rule that may have effects. */
export interface Runnable {
  readonly inputs: readonly Artifact[];
  /** It changes nothing and its exit code is an answer, so other questions after it are asked whatever that is. */
  readonly isQuestion?: boolean;
  /** It may run for ever, so `--watch` stops it to start a newer build. Anything else is left to finish. */
  readonly isProgram?: boolean;
  /** Gives the exit code. */
  run(context: RunContext): Promise<number>;
}

/** An action with no outputs, which passes unless its runner throws. */
export interface Test extends Omit<ActionSpec, "outputs"> {
  /** For `bk test --update`: the built file to copy over a source file when the test fails. */
  readonly accept?: { readonly actual: Artifact; readonly golden: string };
}

/** What a rule's analysis hands back. */
export interface Analysis {
  /** What `bk build` makes, and what the target stands for in another's `srcs`. */
  readonly files: readonly Artifact[];
  readonly providers?: readonly Provided[];
  /** A program, to run or to use as a tool. */
  readonly executable?: Artifact;
  /** What must lie beside the files when a program uses them. */
  readonly runfiles?: readonly Artifact[];
  readonly runnable?: Runnable;
  readonly test?: Test;
  /** The tests that a suite stands for. */
  readonly suite?: readonly Target[];
}

/** An analysed rule, file or verb. */
export interface Target extends Omit<Analysis, "providers"> {
  /** For an alias, the label of what it stands for. */
  readonly label: Label;
  /** The rule's name, `source file`, `generated file` or `verb`. */
  readonly kind: string;
  readonly place: Place;
  readonly tags: readonly string[];
  get<T>(provider: Provider<T>): T | undefined;
}

type Resolve<T> = T extends Label
  ? Target
  : T extends OutputName
    ? Artifact
    : Json extends T
      ? T
      : T extends readonly (infer Item)[]
        ? readonly Resolve<Item>[]
        : T extends ReadonlyMap<infer Key, infer Value>
          ? ReadonlyMap<Resolve<Key>, Resolve<Value>>
          : T;

/** Values as analysis sees them: labels have become targets, and outputs artifacts. */
export type Resolved<A extends Attributes> = { readonly [Name in keyof A]: Resolve<A[Name]["fallback"]> };

export interface Expansion {
  /** The attribute that the text came from, for errors. */
  readonly attribute: string;
  /** Make variables besides the `--define`s. */
  readonly variables?: Readonly<Record<string, () => string>>;
  /** Targets that `$(location)` may name, besides the dependencies. */
  readonly targets?: readonly Target[];
  /** Applied to each path that `$(location)` gives. */
  readonly quote?: (path: string) => string;
}

export interface Selected extends Pick<Target, "label" | "kind" | "tags"> {
  readonly isTest: boolean;
}

/**
 * All that analysis can reach. What it reads through here is recorded, so that its result can be reused until one
 * of those things changes: a rule never reads files or the environment by itself.
 */
export interface RuleContext<A extends Attributes = Attributes> {
  readonly label: Label;
  readonly place: Place;
  readonly attrs: Resolved<A>;
  readonly tags: readonly string[];
  readonly settings: Settings;
  /** Whether the BUILD file gave this attribute. */
  isSet(attribute: keyof A & string): boolean;
  /** The labels of an attribute as written, before aliases were followed, in order. */
  labelsOf(attribute: keyof A & string): readonly Label[];

  /** An output in this package. */
  declareFile(name: string): Artifact;
  declareDirectory(name: string): Artifact;
  /** `tags` count for this action as the target's own do. */
  addAction(action: ActionSpec, tags?: readonly string[]): void;
  /** The name under which this target declared a file, if it did. */
  nameOf(file: Artifact): string | undefined;
  /** The label of a source, or of the target that makes a generated file. */
  ownerOf(file: Artifact): Label;

  /** The one file of a dependency, or an error at that attribute. */
  singleFile(target: Target, attribute: string): Artifact;
  /** A dependency's provider, or an error at that attribute. */
  require<T>(target: Target, provider: Provider<T>, attribute: string): T;

  /** Expands `$(location x)`, `$(VARIABLE)` and `$$`. */
  expand(text: string, expansion: Expansion): string;
  /** The `--define`s, and the other variables that every target has. */
  makeVariables(): ReadonlyMap<string, string>;
  /** A `--define`. */
  define(name: string): string | undefined;
  /** Replaces each `{KEY}` that is a stamp. Other braces stay, but an unknown `{STABLE_*}` is an error. */
  stamp(text: string, attribute: string): string;
  stampValue(key: string): string | undefined;
  stampKeys(): readonly string[];
  env(name: string): string | undefined;
  /** The whole environment of a command that an action runs: PATH and `action_env`. */
  actionEnv(): Readonly<Record<string, string>>;
  /** A source file, by its workspace-relative path, if it exists. */
  readSource(path: string): Buffer | undefined;
  /** The first of these programs that is pinned, else the first on PATH. */
  findTool(names: readonly string[]): string | undefined;

  /** What absolute patterns name, as on the command line. It is only loaded, and becomes no dependency. */
  select(patterns: readonly string[]): Selected[];
  /** Analyses a target that is no dependency, and checks that `bk run` would take it. */
  requireRunnable(label: Label): Target;

  /** Another program's answer, which bk cannot tell the age of: it asks once in every command that needs the target. */
  consult<T>(question: string, ask: (workspace: Workspace) => Promise<T>): T;

  /** For Starlark's `print`. */
  print(text: string, place: Place): void;
  /** An error at this target, or at one of its attributes. */
  error(message: string, details?: Details & { attribute?: string }): BkError;
  warn(message: string, details?: Details & { attribute?: string }): void;
}

interface Documented<A extends Attributes> {
  readonly name: string;
  /** For `bk help RULE` and the reference. */
  readonly doc: string;
  /** Besides `name`, `visibility`, `tags` and the others that every rule has. */
  readonly attrs: A;
}

export interface Sibling {
  readonly label: Label;
  readonly rule: Rule;
  readonly tags: readonly string[];
}

export interface Rule<A extends Attributes = Attributes> extends Documented<A> {
  /** Its analysis gives a `test`. */
  readonly isTest?: boolean;
  /** It stands for a rule that only Bazel has. Wildcards pass over its targets. */
  readonly isForeign?: boolean;
  /** It only gathers tests. Those that are Bazel's reach it as empty suites, with no call of Bazel. */
  readonly isSuite?: boolean;
  /** Outputs that get labels without being named in an attribute. Analysis must declare each of them. */
  implicitOutputs?(name: string, attrs: Declared<A>): readonly string[];
  /** Values that depend on the package's other targets, worked out once it is loaded. */
  complete?(attrs: Declared<A>, siblings: readonly Sibling[]): Partial<Declared<A>>;
  /** Pure and quick. It may return a dependency, to stand for it. */
  analyze(ctx: RuleContext<A>): Analysis | Target;
}

export interface MacroContext<A extends Attributes = Attributes> {
  /** The label that the macro's `name` makes. */
  readonly label: Label;
  readonly attrs: Declared<A>;
  /** Only those that the call gave, to pass on. */
  readonly given: Partial<Declared<A>>;
  isSet(attribute: keyof A & string): boolean;
  /** Adds a target with the call's visibility and tags, and these tags too. */
  declare<R extends Attributes>(rule: Rule<R>, name: string, attrs: Partial<Declared<R>>, tags?: string[]): Label;
  parseLabel(text: string): Label;
  glob(include: readonly string[], exclude?: readonly string[]): Label[];
  error(message: string, details?: Details & { attribute?: string }): BkError;
}

/** A built-in function that declares other targets. */
export interface Macro<A extends Attributes = Attributes> extends Documented<A> {
  /** The attributes that a call may give by position, where upstream's callers do. */
  readonly positional?: readonly string[];
  expand(ctx: MacroContext<A>): void;
}

/** A runnable `<target>.<name>` that every target has for which `of` gives one. */
export interface Verb {
  readonly name: string;
  readonly doc: string;
  /** It is also what `bk run` does with the target itself. */
  readonly isDefault?: boolean;
  of(target: Target): Runnable | undefined;
}

/** A rule or macro with other defaults. */
export interface Preset {
  readonly callable: Rule | Macro;
  readonly defaults: Readonly<Record<string, Json>>;
}

export interface BzlFile {
  readonly label: Label;
  /** Parses a label as written in this file. */
  parseLabel(text: string): Label;
}

export interface ExtensionCode {
  globals(file: BzlFile): Exports;
  /** The text of each .bzl file, by its label. */
  readonly files: ReadonlyMap<string, string>;
}

/** More for .bzl files to use. Its code is loaded when a file first needs it. */
export interface Extension {
  readonly names: readonly string[];
  /** Repositories that it has files for. A workspace's own repository of the same name comes first. */
  readonly repositories: readonly string[];
  load(): Promise<ExtensionCode>;
}

/** What one folder of rules/ contributes. */
export interface RuleSet {
  readonly callables: readonly (Rule | Macro)[];
  readonly verbs?: readonly Verb[];
  /** Repositories in which upstream keeps these rules: a `load` from one gives the built-in of that name. */
  readonly homes?: readonly string[];
  readonly extension?: Extension;
  /** Analyses a target that only Bazel can build. `kind` is the name of its rule. */
  analyzeForeign?(ctx: RuleContext, kind: string): Analysis;
  /** Symbols that only a `load` from this file gives. They come before the built-ins of the same name. */
  load?(pkg: PackageId, file: string, settings: Settings): Readonly<Record<string, Rule | Macro | Preset>> | undefined;
}

export function defineRule<A extends Attributes>(rule: Rule<A>): Rule<A> {
  return rule;
}

export function defineMacro<A extends Attributes>(macro: Macro<A>): Macro<A> {
  return macro;
}

/** Artifacts in order, each once. */
export function uniqueFiles(...lists: readonly (readonly Artifact[] | undefined)[]): Artifact[] {
  return [...new Map(lists.flatMap((list = []) => list).map((file) => [file.path, file])).values()];
}

export function filesOf(targets: Iterable<Target>): Artifact[] {
  return uniqueFiles([...targets].flatMap((target) => target.files));
}

/** The targets' files with all that must lie beside them. */
export function runfilesOf(targets: readonly Target[]): Artifact[] {
  return uniqueFiles(...targets.flatMap(({ files, runfiles }) => [files, runfiles]));
}
