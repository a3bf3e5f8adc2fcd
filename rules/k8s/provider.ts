import type { Place } from "../../src/base/diagnostic.ts";
import type { Artifact } from "../../src/exec/action.ts";
import { Provider } from "../../src/graph/rule.ts";
import type { Label } from "../../src/workspace/label.ts";
import type { Destination } from "../cluster/destination.ts";
import type { Release } from "../gitops/release.ts";
import type { ImagePush } from "../oci/providers.ts";
import type { UnitTags } from "./tag-policy.ts";

/** The objects of one target, with all that delivering them takes. */
export interface Unit {
  readonly label: Label;
  readonly place: Place;
  /** Final YAML, one document for each object, for `readObjects`. */
  readonly file: Artifact;
  /** What must be in registries before the objects go anywhere. */
  readonly pushes: readonly ImagePush[];
  /** The targets whose files went into its own. */
  readonly madeFrom: readonly Label[];
  /** What becomes of the images that it names by tag. Deliver the files that `withResolvedTags` gives. */
  readonly tags: UnitTags;
  readonly destination: Destination;
  readonly release: Release;
  /** The only kind that `.describe` reports on, as kubectl names it. */
  readonly describedKind?: string;
  /** The same objects with `NAMESPACE_MARK` for each `{{NAMESPACE}}`, to deploy them into a temporary namespace. */
  readonly relocatable?: Artifact;
}

export const NAMESPACE_MARK = "{{NAMESPACE}}";

/** In apply order: the units that a target chains, each once, and then its own. */
export const Manifests = new Provider<readonly Unit[]>("manifests");

export function uniqueUnits(units: readonly Unit[]): Unit[] {
  return [...new Map(units.map((unit) => [`${unit.label} ${unit.file.path}`, unit])).values()];
}
