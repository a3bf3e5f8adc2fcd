import { field, Mapping, type Node, type Scalar, Sequence } from "../../yaml/nodes.ts";
import { errorAt, textOf } from "./edit.ts";
import { type Gvk, splitApiVersion } from "./identity.ts";
import { BUILT_IN_KINDS, DEFINITIONS, type MergeSchema } from "./kubernetes.ts";

const BUILT_IN_VERSION = "v1.21.2";
const TYPE = "x-kubernetes-group-version-kind";

const entriesOf = (node: Node | undefined) => (node instanceof Mapping ? node.entries : []);
const itemsOf = (node: Node | undefined) => (node instanceof Sequence ? node.items : []);

function typeKey(type: Node | undefined): string {
  const [group, version, kind] = ["group", "version", "kind"].map((part) => textOf(field(type, part)));
  return `${group && `${group}/`}${version} ${kind}`;
}

interface ScopedType extends Gvk {
  readonly isClusterScoped: boolean;
}

/** What one build knows of kinds: the built-in ones, and those of the first `openapi` field that it meets. */
export class Schemas {
  private isChosen = false;
  private definitions: Node | undefined;
  private readonly customKinds = new Map<string, Node>();
  private readonly customScopes = new Map<string, "cluster" | "namespace">();
  /** A custom schema replaces the built-in one, unless that was `asked` about or `used` before it came. */
  private builtIn: "unasked" | "asked" | "used" | "replaced" = "unasked";
  private isCustom = false;
  private readonly types = new Map<string, Map<string, ScopedType>>();

  /** Takes a kustomization's `openapi` field: a version, or the document that its path names. */
  choose(version: Scalar | undefined, document: Node | undefined): void {
    if (this.isChosen) return;
    if (version && document) throw errorAt(version, "openapi takes a version or a path, not both");
    if (version?.text && version.text !== BUILT_IN_VERSION) {
      throw errorAt(
        version,
        `kustomize has no schema for ${version.text}`,
        `write ${BUILT_IN_VERSION}, or give a path`,
      );
    }
    this.isChosen = Boolean(version?.text || document);
    if (!document) return;
    this.isCustom = true;
    this.types.clear();
    if (this.builtIn === "unasked") this.builtIn = "replaced";
    this.definitions = field(document, "definitions");
    for (const [, definition] of entriesOf(this.definitions)) {
      for (const type of itemsOf(field(definition, TYPE))) this.customKinds.set(typeKey(type), definition);
    }
    for (const [path, methods] of entriesOf(field(document, "paths"))) {
      const key = typeKey(field(field(methods, "get"), TYPE));
      if (path.includes("namespaces/{namespace}")) this.customScopes.set(key, "namespace");
      else if (!this.customScopes.has(key)) this.customScopes.set(key, "cluster");
    }
  }

  typeOf(apiVersion: string, kind: string): ScopedType {
    let type = this.types.get(kind)?.get(apiVersion);
    if (type) return type;
    const [group, version] = splitApiVersion(apiVersion);
    type = { group, version, kind, isClusterScoped: this.isClusterScoped(apiVersion, kind) };
    this.types.set(kind, (this.types.get(kind) ?? new Map<string, ScopedType>()).set(apiVersion, type));
    return type;
  }

  private isClusterScoped(apiVersion: string, kind: string): boolean {
    const key = `${apiVersion} ${kind}`;
    const known = BUILT_IN_KINDS.get(key);
    if (known) return known.isClusterScoped;
    if (this.builtIn === "unasked") this.builtIn = "asked";
    return this.customScopes.get(key) === "cluster";
  }

  /** The schema of a map that has an `apiVersion` and a `kind`. */
  of(node: Node | undefined): MergeSchema | undefined {
    const kind = textOf(field(node, "kind"));
    const apiVersion = kind && textOf(field(node, "apiVersion"));
    if (!apiVersion) return undefined;
    if (!this.isCustom) this.builtIn = "used";
    const key = `${apiVersion} ${kind}`;
    const builtIn = this.builtIn === "replaced" ? undefined : BUILT_IN_KINDS.get(key)?.schema;
    return (this.builtIn === "asked" ? builtIn : undefined) ?? this.custom(this.customKinds.get(key)) ?? builtIn;
  }

  private custom(node: Node | undefined, followed: readonly string[] = []): MergeSchema | undefined {
    if (!(node instanceof Mapping)) return undefined;
    const reference = textOf(node.entries.get("$ref"));
    if (reference) return this.referenced(reference.replace("#/definitions/", ""), node, followed);
    const merges = textOf(field(node, "x-kubernetes-patch-strategy")).split(",").includes("merge");
    const listed = field(node, "x-kubernetes-list-map-keys");
    const single = field(node, "x-kubernetes-patch-merge-key");
    return {
      keys: merges ? (listed ? itemsOf(listed) : single ? [single] : []).map(textOf) : undefined,
      field: (name) => this.custom(field(field(node, "properties"), name) ?? field(node, "additionalProperties")),
      items: () => (textOf(field(node, "type")) === "array" ? this.custom(field(node, "items")) : undefined),
    };
  }

  private referenced(name: string, at: Node, followed: readonly string[]): MergeSchema | undefined {
    if (followed.includes(name)) throw errorAt(at, `the definition ${name} refers to itself`);
    const defined = field(this.definitions, name);
    if (defined) return this.custom(defined, [...followed, name]);
    if (this.builtIn === "replaced" || !name.startsWith("io.k8s.")) return undefined;
    if (DEFINITIONS.has(name)) return DEFINITIONS.get(name);
    throw errorAt(at, `the embedded kustomize does not hold the definition ${name}`, "add it to this file");
  }
}
