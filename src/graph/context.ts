import { BkError, type Details, type Diagnostic, type Place } from "../base/diagnostic.ts";
import { sha256 } from "../base/hash.ts";
import { didYouMean } from "../base/suggest.ts";
import { plural } from "../base/text.ts";
import type { Action, ActionSpec, Artifact } from "../exec/action.ts";
import { outputPath, SHADOWED } from "../exec/output-tree.ts";
import { Label, pathProblem, ROOT_PACKAGE } from "../workspace/label.ts";
import type { Settings } from "../workspace/settings.ts";
import type { Workspace } from "../workspace/workspace.ts";
import type { ActionGraph } from "./action-graph.ts";
import { type Attributes, mapReferences } from "./attributes.ts";
import { timeoutSeconds } from "./common-attributes.ts";
import { expandMakeSyntax } from "./expand.ts";
import type { Loader } from "./loader.ts";
import { kindOf, labelsIn, type Node, type RuleNode } from "./node.ts";
import { selectNodes } from "./plan.ts";
import type { Expansion, Provider, Resolved, RuleContext, Selected, Target, Test } from "./rule.ts";
import { runnableOf } from "./runnable.ts";

type AttributeDetails = Details & { attribute?: string };

/** The same for everyone, as with Bazel's strict action environment. */
const DEFAULT_PATH = "/bin:/usr/bin:/usr/local/bin";

/** From the most restrictive down. */
const SHARING_BY_TAG = [
  ["none", ["no-cache", "external"]],
  ["private", ["no-remote", "no-remote-cache", "local"]],
  ["local", ["no-remote-exec", "no-sandbox"]],
] as const;

/** The `RuleContext` of one target. It gathers the actions and warnings, which count only if analysis succeeds. */
export class TargetContext implements RuleContext {
  readonly label: Label;
  readonly place: Place;
  readonly tags: readonly string[];
  readonly settings: Settings;
  readonly attrs: Resolved<Attributes>;
  readonly actions: Action[] = [];
  readonly warnings: Diagnostic[] = [];
  /** Outputs by name. */
  readonly declared = new Map<string, Artifact>();

  constructor(
    private readonly loader: Loader,
    private readonly graph: ActionGraph,
    private readonly node: RuleNode,
    /** By label. */
    private readonly dependencies: ReadonlyMap<string, Target>,
    private readonly analyze: (node: Node) => Target,
  ) {
    ({ label: this.label, place: this.place, tags: this.tags } = node);
    this.settings = loader.workspace.settings;
    const attrs: Record<string, unknown> = { ...node.attrs };
    for (const name in node.rule.attrs) {
      if (typeof attrs[name] !== "object") continue;
      attrs[name] = mapReferences(attrs[name], (reference) =>
        reference instanceof Label ? dependencies.get(String(reference)) : this.declare(reference.name, false, false),
      );
    }
    this.attrs = attrs;
  }

  isSet(attribute: string): boolean {
    return this.node.explicit.has(attribute);
  }

  labelsOf(attribute: string): readonly Label[] {
    return labelsIn(this.node.attrs[attribute]);
  }

  declareFile(name: string): Artifact {
    return this.declare(name, false, true);
  }

  declareDirectory(name: string): Artifact {
    return this.declare(name, true, true);
  }

  addAction(spec: ActionSpec, tags?: readonly string[]): void {
    this.actions.push(this.toAction(spec, spec.outputs[0]!.path, tags ? [...this.tags, ...tags] : this.tags));
  }

  nameOf(file: Artifact): string | undefined {
    const name = outputPath(file.path).slice(this.label.path.length - this.label.name.length);
    return this.declared.get(name) === file ? name : undefined;
  }

  ownerOf(file: Artifact): Label {
    if (!file.generated) return this.loader.labelOfPath(file.path);
    const producer = this.nameOf(file) === undefined && this.graph.producerOf(file);
    return producer ? Label.parse(producer.owner, ROOT_PACKAGE) : this.label;
  }

  testAction({ accept: _, ...spec }: Test): Action {
    const { attrs } = this.node;
    const seconds = timeoutSeconds(attrs);
    const action = this.toAction({ ...spec, outputs: [] }, `test ${this.label}`);
    const recipe = sha256(`${action.recipe} ${seconds}`);
    return { ...action, recipe, isTest: true, timeoutSeconds: seconds, isFlaky: attrs.flaky };
  }

  singleFile({ label, files }: Target, attribute: string): Artifact {
    if (files.length === 1) return files[0]!;
    throw this.error(`"${attribute}" needs one file, but ${label} has ${plural(files.length, "file")}`, {
      attribute,
      notes: files.slice(0, 5).map(({ path }) => path),
      fix: "name one file by its own label",
    });
  }

  require<T>(target: Target, provider: Provider<T>, attribute: string): T {
    const value = target.get(provider);
    if (value !== undefined) return value;
    throw this.error(
      `"${attribute}" needs ${provider.name}, which the ${target.kind} ${target.label} does not provide`,
      {
        attribute,
      },
    );
  }

  expand(text: string, { attribute, variables = {}, targets = [], quote = (path) => path }: Expansion): string {
    if (!text.includes("$")) return text;
    const common = [...this.makeVariables()].map(([name, value]) => [name, () => value] as const);
    try {
      return expandMakeSyntax(text, {
        variables: new Map([...common, ...Object.entries(variables)]),
        pathsOf: (label) => this.pathsOf(this.loader.parseLabel(label, this.label.pkg), targets),
        quote,
      });
    } catch (error) {
      if (!(error instanceof BkError)) throw error;
      throw this.error(`in "${attribute}" of ${this.label}: ${error.message}`, {
        attribute,
        fix: error.diagnostic.fix,
      });
    }
  }

  makeVariables(): ReadonlyMap<string, string> {
    // Sources and outputs are one tree, so Bazel's output roots are both its top.
    return new Map([["BINDIR", "."], ["GENDIR", "."], ...this.loader.defines]);
  }

  define(name: string): string | undefined {
    return this.loader.workspace.defines.get(name);
  }

  stamp(text: string, attribute: string): string {
    return text.replace(/\{([A-Za-z_][\w.-]*)\}/g, (whole, key: string) => {
      const value = this.stampValue(key);
      if (value !== undefined || !key.startsWith("STABLE_")) return value ?? whole;
      throw this.error(`the stamp ${whole} has no value`, {
        attribute,
        fix: `set workspace_status_command to a command that prints a line "${key} value"`,
      });
    });
  }

  stampValue(key: string): string | undefined {
    return this.loader.sources.stamp(key);
  }

  stampKeys(): readonly string[] {
    return this.loader.sources.stampKeys();
  }

  env(name: string): string | undefined {
    return this.loader.sources.env(name);
  }

  actionEnv(): Readonly<Record<string, string>> {
    const asked = [...this.loader.workspace.actionEnv].map(([name, value]) => [name, value ?? this.env(name)]);
    return { PATH: DEFAULT_PATH, ...Object.fromEntries(asked.filter(([, value]) => value !== undefined)) };
  }

  readSource(path: string): Buffer | undefined {
    return this.loader.sources.read(path);
  }

  findTool(names: readonly string[]): string | undefined {
    const isPinned = (name: string) => Object.hasOwn(this.settings.tools ?? {}, name);
    return names.find(isPinned) ?? names.find((name) => this.loader.sources.isOnPath(name));
  }

  select(patterns: readonly string[]): Selected[] {
    return selectNodes(this.loader, patterns).map((node) => ({
      label: node.label,
      kind: kindOf(node),
      tags: node.type === "rule" ? node.tags : [],
      isTest: node.type === "rule" && Boolean(node.rule.isTest),
    }));
  }

  requireRunnable(label: Label): Target {
    const target = this.analyze(this.loader.node(label));
    runnableOf(target, this.loader);
    return target;
  }

  consult<T>(question: string, ask: (workspace: Workspace) => Promise<T>): T {
    return this.loader.sources.consult(question, () => ask(this.loader.workspace));
  }

  print(text: string, place: Place): void {
    this.loader.print(text, place);
  }

  error(message: string, { attribute, ...details }: AttributeDetails = {}): BkError {
    return new BkError(message, { place: attribute ? this.node.placeOf(attribute) : this.place, ...details });
  }

  warn(message: string, details?: AttributeDetails): void {
    this.warnings.push(this.error(message, details).diagnostic);
  }

  private declare(name: string, directory: boolean, yieldsToSource: boolean): Artifact {
    const earlier = this.declared.get(name);
    if (earlier) return earlier;
    const problem = name === "" || name === "." ? "it is empty" : pathProblem(name);
    if (problem) throw this.error(`${JSON.stringify(name)} cannot be an output of ${this.label}: ${problem}`);
    const { path } = this.label.sibling(name);
    const isShadowed = yieldsToSource && this.loader.sources.kind(path) !== undefined;
    const artifact = { path: isShadowed ? SHADOWED + path : path, generated: true, ...(directory && { directory }) };
    this.declared.set(name, artifact);
    return artifact;
  }

  private pathsOf(label: Label, others: readonly Target[]): string[] {
    const target =
      this.dependencies.get(String(label)) ?? others.find((other) => String(other.label) === String(label));
    // Without a slash, a shell would look for the program on PATH.
    if (target?.executable) return [target.executable.path.replace(/^[^/]*$/, "./$&")];
    if (target) return target.files.map(({ path }) => path);
    const output = this.declared.get(label.name);
    if (output?.path.endsWith(label.path)) return [output.path];
    throw new BkError(`${label} is not one of its dependencies or outputs`, {
      fix:
        didYouMean(String(label), this.dependencies.keys()) ??
        `add "${label.relativeTo(this.label.pkg)}" to its srcs or data`,
    });
  }

  private toAction({ kind, args, outputs, tools, ...spec }: ActionSpec, id: string, ownTags = this.tags): Action {
    const inputs = this.distinct(spec.inputs);
    const [sharing] =
      SHARING_BY_TAG.find(([level, tags]) => level === spec.sharing || tags.some((tag) => ownTags.includes(tag))) ?? [];
    const names = (files: readonly Artifact[]) => files.map(({ path, directory }) => (directory ? `${path}/` : path));
    const recipe = sha256(JSON.stringify([BK_BUILD_ID, kind, args, names(inputs), names(outputs), tools]));
    const { source: _, ...place } = this.place;
    return { id, owner: String(this.label), place, recipe, kind, args, inputs, outputs, tools, sharing };
  }

  private distinct(inputs: readonly Artifact[]): Artifact[] {
    const byPath = new Map<string, Artifact>();
    for (const input of inputs) {
      if (Boolean((byPath.get(input.path) ?? input).generated) !== Boolean(input.generated)) {
        throw this.error(`${this.label} is given both a source and a generated file at ${input.path}`, {
          fix: "rename the output, or remove the source",
        });
      }
      byPath.set(input.path, input);
    }
    return [...byPath.values()];
  }
}
