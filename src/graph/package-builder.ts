import { BkError, formatPlace, type Place } from "../base/diagnostic.ts";
import { type GlobRequest, glob } from "../workspace/glob.ts";
import { formatPackage, Label, type PackageId, packageFolder, pathProblem } from "../workspace/label.ts";
import type { PackageTree } from "../workspace/package-tree.ts";
import type { Sources } from "../workspace/sources.ts";
import { type Given, mapReferences, OutputName } from "./attributes.ts";
import { type CallSite, edgesOf, type Node, type Outline, type Package, type RuleNode } from "./node.ts";
import { type ExplicitValues, readAttributes, schemaOf } from "./read-attributes.ts";
import type { Macro, Rule } from "./rule.ts";
import type { Configuration } from "./select.ts";

export const PUBLIC = "//visibility:public";

/** What loading a package needs of the workspace. */
export interface Surroundings extends Configuration {
  readonly tree: PackageTree;
  readonly sources: Sources;
  /** Like `Label.parse`, with the workspace's own name understood. */
  parseLabel(text: string, from: PackageId): Label;
  isVerb(name: string): boolean;
  /** Bazel reads the same BUILD files. */
  readonly isBazelWorkspace: boolean;
  /** The rule for targets of a kind that only Bazel can build. */
  foreignRule(kind: string, reason?: string): Rule;
}

/**
 * The foreign call that an otherwise unknown label may come from: one that lists it as an output, or whose name is part
 * of it, as in `app_deploy.jar`.
 */
export function foreignMaker({ foreign }: Package, { name, path }: Label, sources: Sources): Outline | undefined {
  const maker = foreign.find((call) => call.outputs.includes(name) || name.includes(call.name));
  return maker && !sources.kind(path) ? maker : undefined;
}

/** Collects the targets of one package while its BUILD file runs. */
export class PackageBuilder {
  private readonly rules = new Map<string, RuleNode>();
  /** What `package()` set, by attribute. */
  defaults: ExplicitValues = {};
  private readonly nodes = new Map<string, Node>();
  private readonly postponed = new Set<Outline & { declare(): void }>();
  private readonly foreign = new Map<string, Outline>();

  constructor(
    readonly id: PackageId,
    readonly buildFile: string,
    readonly around: Surroundings,
  ) {}

  readonly parseLabel = (text: string): Label => this.around.parseLabel(text, this.id);

  /** A call of a rule or a built-in macro. */
  call(callable: Rule | Macro, given: Iterable<readonly [string, Given]>, site: CallSite): void {
    const values = readAttributes(callable, given, site, this.parseLabel);
    if ("analyze" in callable) this.addRule(callable, values, site);
    else this.expand(callable, values, site);
  }

  /** Declares a target once the whole file has run. */
  postpone(outline: Outline, declare: () => void): void {
    this.postponed.add({ ...outline, declare });
  }

  /** The call may be a macro's, which need not make a target of that name, so any other claim to the name wins. */
  leaveToBazel(outline: Outline): void {
    if (!this.foreign.has(outline.name)) this.foreign.set(outline.name, outline);
  }

  /** A target that is an error to build, and no obstacle to the rest of its package. */
  addFailing(outline: Outline, texts: Readonly<Record<string, string>>, error: BkError): void {
    const analyze = () => {
      throw error;
    };
    this.addOutlined({ name: outline.kind, doc: "", attrs: {}, analyze }, outline, texts);
  }

  /** The names of the rules so far. */
  declared(): string[] {
    return [...this.rules.keys(), ...Array.from(this.postponed, ({ name }) => name), ...this.foreign.keys()];
  }

  /** A rule's kind and attributes, as far as they are known yet. */
  describe(name: string): object | undefined {
    const node = this.rules.get(name);
    if (node) return { ...node.attrs, kind: node.rule.name };
    const outline = this.foreign.get(name) ?? [...this.postponed].find((each) => each.name === name);
    return outline && { name, kind: outline.kind, tags: outline.tags };
  }

  /** A rule of a file that has run to its end. */
  rule(name: string): RuleNode | undefined {
    this.declarePostponed((each) => each === name);
    return this.rules.get(name);
  }

  exportFile(name: string, visibility: readonly string[], place: Place): void {
    const label = this.ownLabel(name, place);
    const earlier = this.nodes.get(label.name);
    if (earlier && earlier.type !== "source") throw this.conflict(label.name, "an exported file", earlier, place);
    this.refuseCrossing(label, place);
    this.nodes.set(label.name, { type: "source", label, place, visibility });
  }

  glob(request: GlobRequest): string[] {
    return glob(this.around.tree, packageFolder(this.id), request);
  }

  finish(): Package {
    this.declarePostponed(() => true);
    const pkg = { id: this.id, buildFile: this.buildFile, nodes: this.nodes, foreign: [...this.foreign.values()] };
    const rules = [...this.rules.values()];
    for (const node of rules) {
      Object.assign(node.attrs, node.rule.complete?.(node.attrs, rules));
      for (const { label, attribute } of edgesOf(node)) {
        if (!this.isOwn(label) || this.nodes.has(label.name) || this.namesVerb(label)) continue;
        this.refuseCrossing(label, () => node.placeOf(attribute!));
        const isBazels = this.around.isBazelWorkspace && foreignMaker(pkg, label, this.around.sources);
        if (!isBazels || node.rule.attrs[attribute!]!.mayBeMissing) this.addSource(label);
      }
    }
    const buildFile = new Label(this.id, this.buildFile.slice(this.buildFile.lastIndexOf("/") + 1));
    if (!this.nodes.has(buildFile.name)) this.addSource(buildFile);
    return pkg;
  }

  private declarePostponed(isWanted: (name: string) => boolean): void {
    for (const entry of this.postponed) {
      if (!isWanted(entry.name)) continue;
      // Taken out first, since its conditions may lead back to it; put back, since the work may be started again.
      this.postponed.delete(entry);
      try {
        entry.declare();
      } catch (error) {
        this.postponed.add(entry);
        throw error;
      }
    }
    for (const [name, outline] of this.foreign) {
      if (isWanted(name) && !this.nodes.has(name))
        this.addOutlined(this.around.foreignRule(outline.kind, outline.reason), outline);
    }
  }

  private addOutlined(rule: Rule, { name, tags, visibility, outputs, site }: Outline, texts = {}): void {
    const seenBy = visibility && { visibility: visibility.map((text) => String(this.parseLabel(text))) };
    this.addRule(rule, { ...texts, name, tags, ...seenBy }, site);
    if (!rule.isForeign) for (const output of outputs) this.addOutput(output, this.rules.get(name)!);
  }

  private addSource(label: Label): void {
    const visibility = this.defaults.visibility ?? [];
    this.nodes.set(label.name, { type: "source", label, place: { file: label.path }, visibility });
  }

  private isOwn({ pkg }: Label): boolean {
    return pkg.path === this.id.path && pkg.repository === this.id.repository;
  }

  private namesVerb({ name, path }: Label): boolean {
    const dot = name.lastIndexOf(".");
    const isVerb = this.rules.has(name.slice(0, Math.max(dot, 0))) && this.around.isVerb(name.slice(dot + 1));
    return isVerb && !this.around.sources.kind(path);
  }

  private ownLabel(name: string, place: Place): Label {
    const problem = name === "" ? "it is empty" : pathProblem(name);
    if (problem) throw new BkError(`${JSON.stringify(name)} cannot be a target's name: ${problem}`, { place });
    return new Label(this.id, name);
  }

  private addRule(rule: Rule, values: ExplicitValues, site: CallSite): Label {
    const label = this.ownLabel(values.name!, site.place);
    const attrs = { ...schemaOf(rule).fallbacks, ...this.defaults, ...values } as RuleNode["attrs"];
    const node: RuleNode = {
      type: "rule",
      label,
      rule,
      attrs,
      explicit: new Set(Object.keys(values)),
      tags: attrs.tags,
      visibility: attrs.visibility ?? [],
      place: site.place,
      placeOf: (attribute) => site.placeOf(attribute),
    };
    const earlier = this.nodes.get(label.name);
    if (earlier) throw this.conflict(label.name, `this ${rule.name}`, earlier, site.place);
    this.nodes.set(label.name, node);
    this.rules.set(label.name, node);

    for (const attribute in values) {
      mapReferences(values[attribute], (found) => found instanceof OutputName && this.addOutput(found.name, node));
    }
    for (const name of rule.implicitOutputs?.(label.name, attrs) ?? []) {
      // The label goes to the source, as when k8s_object(name = "web") renders the template web.yaml.
      if (!this.around.sources.kind(label.sibling(name).path)) this.addOutput(name, node);
    }
    return label;
  }

  private addOutput(name: string, owner: RuleNode): void {
    const { place, visibility } = owner;
    const label = this.ownLabel(name, place);
    const earlier = this.nodes.get(name);
    if (earlier === owner) return;
    if (earlier) throw this.conflict(name, `an output of ${owner.label}`, earlier, place);
    this.refuseCrossing(label, place);
    this.nodes.set(name, { type: "generated", label, owner, place, visibility });
  }

  private conflict(name: string, role: string, earlier: Node, place: Place): BkError {
    const other =
      earlier.type === "rule"
        ? `a ${earlier.rule.name}`
        : earlier.type === "source"
          ? "an exported file"
          : `an output of ${earlier.owner.label}`;
    return new BkError(`"${name}" names both ${role} and ${other} (${formatPlace(earlier.place)})`, {
      place,
      fix: "rename one of them",
    });
  }

  private refuseCrossing(label: Label, place: Place | (() => Place)): void {
    const inner = this.around.tree.subpackageHolding(this.id, label.name);
    if (!inner) return;
    const there = new Label(inner, label.path.slice(packageFolder(inner).length + 1));
    throw new BkError(`${label} reaches into the package ${formatPackage(inner)}`, {
      place: typeof place === "function" ? place() : place,
      fix: `name it ${there}, and declare or export it in that package's BUILD file`,
    });
  }

  private expand(macro: Macro, values: ExplicitValues, site: CallSite): void {
    const { visibility, tags = [], testonly, deprecation, licenses } = values;
    macro.expand({
      label: this.ownLabel(values.name!, site.place),
      attrs: { ...schemaOf(macro).fallbacks, ...values },
      given: values,
      isSet: (attribute) => attribute in values,
      declare: (rule, name, attrs, moreTags = []) => {
        const all = { visibility, testonly, deprecation, licenses, ...attrs, name, tags: [...tags, ...moreTags] };
        const given = Object.entries(all).filter(([, value]) => value !== undefined);
        return this.addRule(rule as Rule, Object.fromEntries(given), site);
      },
      parseLabel: this.parseLabel,
      glob: (include, exclude) => this.glob({ include, exclude }).map((name) => new Label(this.id, name)),
      error: (message, { attribute, ...details } = {}) =>
        new BkError(message, { place: attribute ? site.placeOf(attribute) : site.place, ...details }),
    });
  }
}
