import type { Place } from "../base/diagnostic.ts";
import { Label, type PackageId } from "../workspace/label.ts";
import { mapReferences } from "./attributes.ts";
import type { CommonValues } from "./common-attributes.ts";
import type { Rule, Verb } from "./rule.ts";

interface NodeBase {
  readonly label: Label;
  readonly place: Place;
  /** Labels in their full spelling; none means private. */
  readonly visibility: readonly string[];
}

/** Where a target was declared. */
export interface CallSite {
  /** The call in the BUILD file, which may be that of a macro. */
  readonly place: Place;
  placeOf(attribute: string): Place;
}

export interface RuleNode extends NodeBase, CallSite {
  readonly type: "rule";
  readonly rule: Rule;
  readonly tags: readonly string[];
  /** A value for every attribute, the common ones too. */
  readonly attrs: CommonValues & Readonly<Record<string, unknown>>;
  /** The attributes that were given. */
  readonly explicit: ReadonlySet<string>;
}

export interface SourceNode extends NodeBase {
  readonly type: "source";
}

export interface GeneratedNode extends NodeBase {
  readonly type: "generated";
  readonly owner: RuleNode;
}

/** `//p:dev.apply`. Verbs come into being when named, and no wildcard matches them. */
export interface VerbNode extends NodeBase {
  readonly type: "verb";
  readonly owner: RuleNode;
  readonly verb: Verb;
}

/** A target as loading leaves it. */
export type Node = RuleNode | SourceNode | GeneratedNode | VerbNode;

/** The little that is known of a target whose attributes cannot be read. */
export interface Outline {
  readonly kind: string;
  readonly name: string;
  readonly site: CallSite;
  readonly tags: readonly string[];
  readonly visibility?: readonly string[];
  readonly outputs: readonly string[];
  /** Why bk cannot read them. */
  readonly reason?: string;
}

export interface Package {
  readonly id: PackageId;
  readonly buildFile: string;
  /** By name: the rules, their outputs, and the sources that the BUILD file mentions. */
  readonly nodes: ReadonlyMap<string, Node>;
  /** The calls of rules and macros that only Bazel has. */
  readonly foreign: readonly Outline[];
}

export function kindOf(node: Node): string {
  return node.type === "rule" ? node.rule.name : node.type === "verb" ? "verb" : `${node.type} file`;
}

export function labelsIn(value: unknown): Label[] {
  const labels: Label[] = [];
  mapReferences(value, (reference) => reference instanceof Label && labels.push(reference));
  return labels;
}

export interface Edge {
  readonly label: Label;
  /** The attribute that names it, if the edge starts at a rule. */
  readonly attribute?: string;
}

/** What a node directly depends on. */
export function edgesOf(node: Node): Edge[] {
  if (node.type === "source") return [];
  if (node.type !== "rule") return [{ label: node.owner.label }];
  const edges: Edge[] = [];
  for (const attribute in node.rule.attrs) {
    const value = node.attrs[attribute];
    if (typeof value === "object") for (const label of labelsIn(value)) edges.push({ label, attribute });
  }
  return edges;
}

export function placeOfEdge(node: Node, { attribute }: Edge): Place {
  return node.type === "rule" && attribute ? node.placeOf(attribute) : node.place;
}
