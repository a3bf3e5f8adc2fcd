import { BkError } from "../../base/diagnostic.ts";
import type { Node } from "../../yaml/nodes.ts";
import { field } from "../../yaml/nodes.ts";
import { type FieldSpec, visitFields } from "../config/field-specs.ts";
import type { Replica } from "../config/fields.ts";
import { expectScalar, setText } from "../objects/edit.ts";
import { isOfType } from "../objects/identity.ts";
import type { ResourceSet } from "../objects/resource-set.ts";
import { emptyText } from "./metadata.ts";

export function setReplicas(resources: ResourceSet, { name, count, at }: Replica, specs: readonly FieldSpec[]): void {
  const cause = { how: "replicas", at: field(at, "count") ?? at };
  const visit = (node: Node) => setText(expectScalar(node, "replicas"), String(count), "int", cause);
  let isFound = false;
  for (const spec of specs) {
    for (const { root, id } of resources.named(name, (candidate) => isOfType(candidate, spec))) {
      isFound = true;
      if (isOfType(id, spec)) visitFields(root, spec, { cause, create: emptyText, visit });
    }
  }
  if (isFound) return;
  throw new BkError(`no ${specs.map(({ kind }) => kind).join(" or ") || "object"} is named "${name}"`, {
    place: at.place,
    notes: resources.suggest({ kind: "Deployment", name }),
  });
}
