import { goRegExp } from "../../base/go-regexp.ts";
import { field, type Node, Scalar } from "../../yaml/nodes.ts";
import type { Selector } from "../config/fields.ts";
import { errorAt } from "./edit.ts";
import type { Resource } from "./resource.ts";
import type { ResourceSet } from "./resource-set.ts";

const NAME = "[A-Za-z0-9](?:[\\w.-]{0,61}[A-Za-z0-9])?";
const KEY = `(?:[a-z0-9](?:[a-z0-9.-]*[a-z0-9])?/)?${NAME}`;
const VALUE = new RegExp(`^(?:${NAME})?$`);
const REQUIREMENT = new RegExp(`^(?:(!?)\\s*(${KEY})|(${KEY})(?:\\s*(==|!=|[=<>])(.*)|\\s+(in|notin)\\s*\\((.*)\\)))$`);

type Test = (labels: Node | undefined) => boolean;

function requirement(text: string, selector: Scalar): Test {
  const [whole, negation, lone, key = lone, sign, single, word, several] = REQUIREMENT.exec(text.trim()) ?? [];
  const values = (several?.split(",") ?? [single ?? ""]).map((value) => value.trim());
  const isNumeric = sign === "<" || sign === ">";
  if (!whole || !values.every((value) => (isNumeric ? /^\d+$/ : VALUE).test(value))) {
    const fix = "write terms such as app=web, tier!=db, env in (dev,prod) or !canary, with commas between them";
    throw errorAt(selector, `"${text.trim()}" is not a valid selector`, fix);
  }
  return (labels) => {
    const node = field(labels, key!);
    if (lone) return Boolean(node) !== Boolean(negation);
    const value = node && (node instanceof Scalar ? node.text : "");
    if (!isNumeric) return values.includes(value!) !== (sign === "!=" || word === "notin");
    if (!/^[-+]?\d+$/.test(value ?? "")) return false;
    return sign === "<" ? BigInt(value!) < BigInt(values[0]!) : BigInt(value!) > BigInt(values[0]!);
  };
}

function requirements(selector: Scalar | undefined): Test[] {
  return selector?.text.trim() ? selector.text.split(/,(?![^(]*\))/).map((text) => requirement(text, selector)) : [];
}

/** Tests the labels and annotations of an object against those parts of a selector. */
export function metadataMatcher({ labelSelector, annotationSelector }: Selector): (resource: Resource) => boolean {
  const [ofLabels, ofAnnotations] = [requirements(labelSelector), requirements(annotationSelector)];
  return ({ root, annotations }) =>
    ofLabels.every((test) => test(field(field(root, "metadata"), "labels"))) &&
    ofAnnotations.every((test) => test(annotations));
}

const isLiteral = (pattern: string) => /^[\w:-]+$/.test(pattern);

function wholeMatcher(pattern: string): (text: string) => boolean {
  if (pattern === "" || isLiteral(pattern)) return (text) => pattern === "" || text === pattern;
  const [flags = ""] = /^\(\?[ims]+\)/.exec(pattern) ?? [];
  const regExp = goRegExp(`${flags}^(?:${pattern.slice(flags.length)})$`);
  return (text) => regExp.test(text);
}

/** The targets of a patch. Each part of the selector is a pattern, and an object answers to its first id and its last. */
export function select(resources: ResourceSet, selector: Selector): Resource[] {
  const [group, version, kind] = [
    wholeMatcher(selector.group),
    wholeMatcher(selector.version),
    wholeMatcher(selector.kind),
  ];
  const [name, namespace] = [wholeMatcher(selector.name), wholeMatcher(selector.namespace)];
  const hasMetadata = metadataMatcher(selector);
  return (isLiteral(selector.name) ? resources.named(selector.name) : resources.all).filter((resource) => {
    const { id, originalId } = resource;
    return (
      kind(id.kind) &&
      (name(id.name) || name(originalId.name)) &&
      (namespace(id.scope) || namespace(originalId.scope)) &&
      group(id.group) &&
      version(id.version) &&
      hasMetadata(resource)
    );
  });
}
