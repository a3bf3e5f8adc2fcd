import { groupKind, identify, type KubeObject } from "../manifest/object.ts";
import { type Data, type DataMap, dig, digString, fromJson } from "../yaml/data.ts";
import { withNamespace } from "./shipment.ts";

// Objects made fit for a namespace that lasts one test, as rules_gitops does: no lasting storage, and no public names.

const LEFT_OUT = ["Namespace", "PersistentVolumeClaim", "Ingress.networking.k8s.io", "Ingress.extensions"];
/** These do nothing by themselves, and another test may be using them. */
const LASTING = ["CustomResourceDefinition.apiextensions.k8s.io", "ClusterRole.rbac.authorization.k8s.io"];

const mapsIn = (data: Data | undefined): DataMap[] =>
  Array.isArray(data) ? data.filter((it) => it instanceof Map) : [];

function replaceClaims(data: Data): void {
  if (typeof data !== "object" || data === null) return;
  for (const volume of mapsIn(dig(data, "volumes"))) {
    if (volume.delete("persistentVolumeClaim")) volume.set("emptyDir", new Map());
  }
  for (const inner of data.values()) replaceClaims(inner);
}

function replaceClaimTemplates(statefulSet: KubeObject): void {
  const [spec, pod] = [dig(statefulSet, "spec"), dig(statefulSet, "spec", "template", "spec")];
  const claims = mapsIn(dig(spec, "volumeClaimTemplates"));
  if (claims.length === 0 || !(spec instanceof Map && pod instanceof Map)) return;
  const volumes = new Map(mapsIn(pod.get("volumes")).map((volume): [unknown, Data] => [volume.get("name"), volume]));
  for (const claim of claims) {
    const name = digString(claim, "metadata", "name") ?? "";
    const sizeLimit = dig(claim, "spec", "resources", "requests", "storage");
    volumes.set(name, fromJson({ name, emptyDir: sizeLimit === undefined ? {} : { sizeLimit } }));
  }
  pod.set("volumes", [...volumes.values()]);
  spec.delete("volumeClaimTemplates");
}

export interface TestPlace {
  readonly namespace: string;
  /** The namespace's. */
  readonly uid: string;
  /** The namespaces that the objects were written for. */
  readonly vacated: ReadonlySet<string | undefined>;
  isNamespaced(object: KubeObject): boolean;
}

/** Moves objects, which it changes in place, from whatever namespaces they name into the test's. */
export function forTesting(
  objects: readonly KubeObject[],
  { namespace, uid, vacated, isNamespaced }: TestPlace,
): KubeObject[] {
  return objects.flatMap((object) => {
    const { name, ...identity } = identify(object);
    const kind = groupKind(identity);
    if (LEFT_OUT.includes(kind)) return [];
    replaceClaims(object);
    if (kind === "StatefulSet.apps") replaceClaimTemplates(object);
    const issuer = kind === "Certificate.cert-manager.io" && dig(object, "spec", "issuerRef");
    if (issuer instanceof Map && issuer.get("name") === "letsencrypt-prod") issuer.set("name", "letsencrypt-staging");
    for (const subject of identity.group === "rbac.authorization.k8s.io" ? mapsIn(object.get("subjects")) : []) {
      const isMoved = subject.get("kind") === "ServiceAccount" && vacated.has(digString(subject, "namespace"));
      if (isMoved) subject.set("namespace", namespace);
    }
    if (isNamespaced(object)) return [withNamespace(object, namespace)];
    const metadata = object.get("metadata") as DataMap;
    if (kind === "ClusterRoleBinding.rbac.authorization.k8s.io") metadata.set("name", `${name}-${namespace}`);
    // The cluster deletes what the namespace owns along with it. A webhook that stayed would refuse everyone's requests.
    const owner = { apiVersion: "v1", kind: "Namespace", name: namespace, uid };
    if (!LASTING.includes(kind)) metadata.set("ownerReferences", fromJson([owner]));
    return [object];
  });
}
