import { type Data, dig, digString } from "../yaml/data.ts";
import { isSame } from "./diff-fields.ts";
import { groupKind, identify, type KubeObject } from "./object.ts";

const RBAC = "rbac.authorization.k8s.io";

const LOST_WITH = new Map([
  ["Namespace", "everything in it goes too"],
  ["PersistentVolumeClaim", "its data may be lost"],
  ["PersistentVolume", "its data may be lost"],
  ["CustomResourceDefinition.apiextensions.k8s.io", "every object of its kind goes too"],
]);

/** Fields that the API server refuses to change. */
const IMMUTABLE = new Map(
  Object.entries({
    "Deployment.apps": "spec.selector",
    "ReplicaSet.apps": "spec.selector",
    "DaemonSet.apps": "spec.selector",
    "StatefulSet.apps": "spec.selector spec.serviceName spec.volumeClaimTemplates spec.podManagementPolicy",
    "Job.batch": "spec.selector spec.template spec.completionMode",
    Service: "spec.clusterIP",
    Secret: "type",
    PersistentVolumeClaim: "spec.accessModes spec.storageClassName spec.volumeName spec.volumeMode spec.selector",
    "StorageClass.storage.k8s.io": "provisioner parameters reclaimPolicy volumeBindingMode",
    "PriorityClass.scheduling.k8s.io": "value preemptionPolicy",
    "IngressClass.networking.k8s.io": "spec.controller",
    "CustomResourceDefinition.apiextensions.k8s.io": "spec.scope spec.names.kind",
    [`RoleBinding.${RBAC}`]: "roleRef",
    [`ClusterRoleBinding.${RBAC}`]: "roleRef",
  }),
);
const FROZEN_BY_IMMUTABLE = ["data", "stringData", "binaryData", "immutable"];

function immutableChanges(before: KubeObject, after: KubeObject, kind: string): string[] {
  const isFrozen = ["ConfigMap", "Secret"].includes(kind) && before.get("immutable") === true;
  return [...(IMMUTABLE.get(kind)?.split(" ") ?? []), ...(isFrozen ? FROZEN_BY_IMMUTABLE : [])]
    .filter((field) => !isSame(dig(before, ...field.split(".")), dig(after, ...field.split("."))))
    .map((field) => `changes the immutable field ${field}: the object must be deleted and made again`);
}

function listAt(data: Data | undefined, key: string): Data[] {
  const found = dig(data, key);
  return Array.isArray(found) ? found : [];
}

const wordsAt = (rule: Data, key: string) => listAt(rule, key).map(String);

/** Whether a rule's words allow one: exactly, by `*`, by `prefix*` for a URL, or as the subresource of any resource. */
function allows(words: readonly string[], word: string): boolean {
  const matches = (own: string) =>
    own.endsWith("*") ? word.startsWith(own.slice(0, -1)) : own.startsWith("*/") && word.endsWith(own.slice(1));
  return words.some((own) => own === word || matches(own));
}

/** What `rule` allows and none of the `earlier` did, as `get, list on secrets`. */
function newGrants(rule: Data, earlier: readonly Data[]): string[] {
  const names = wordsAt(rule, "resourceNames");
  const coversName = (old: Data, name?: string) =>
    wordsAt(old, "resourceNames").length === 0 || (name !== undefined && wordsAt(old, "resourceNames").includes(name));
  const grant = (subject: string, related: readonly Data[]) => {
    const wasAllowed = (verb: string, name?: string) =>
      related.some((old) => allows(wordsAt(old, "verbs"), verb) && coversName(old, name));
    const verbs = wordsAt(rule, "verbs").filter((verb) =>
      names.length > 0 ? names.some((name) => !wasAllowed(verb, name)) : !wasAllowed(verb),
    );
    return verbs.length > 0 ? [`${verbs.join(", ")} on ${subject}`] : [];
  };
  const allowing = (rules: readonly Data[], key: string, word: string) =>
    rules.filter((old) => allows(wordsAt(old, key), word));
  return [
    ...wordsAt(rule, "apiGroups").flatMap((group) =>
      wordsAt(rule, "resources").flatMap((resource) =>
        grant(
          groupKind({ group, kind: resource }),
          allowing(allowing(earlier, "apiGroups", group), "resources", resource),
        ),
      ),
    ),
    ...wordsAt(rule, "nonResourceURLs").flatMap((url) => grant(url, allowing(earlier, "nonResourceURLs", url))),
  ];
}

function widerAccess(before: KubeObject | undefined, after: KubeObject): string[] {
  const subjectOf = (subject: Data) =>
    [digString(subject, "kind"), digString(subject, "namespace"), digString(subject, "name")].filter(Boolean).join("/");
  const hadRole = isSame(dig(before, "roleRef"), dig(after, "roleRef"))
    ? listAt(before, "subjects").map(subjectOf)
    : [];
  const role = subjectOf(after.get("roleRef") ?? null);
  const aggregates =
    after.has("aggregationRule") && !isSame(dig(before, "aggregationRule"), after.get("aggregationRule"));
  const grants = [
    ...listAt(after, "rules").flatMap((rule) => newGrants(rule, listAt(before, "rules"))),
    ...listAt(after, "subjects")
      .map(subjectOf)
      .filter((subject) => !hadRole.includes(subject))
      .map((subject) => `${role} to ${subject}`),
    ...(aggregates ? ["the rules of other roles"] : []),
  ];
  return grants.length > 0 ? [`widens RBAC: grants ${grants.join("; ")}`] : [];
}

/** What a reviewer should look at twice. Each sentence goes on from the object's name. */
export function risksOf(before: KubeObject | undefined, after: KubeObject | undefined): string[] {
  const identity = identify((after ?? before)!);
  const kind = groupKind(identity);
  if (!after) return LOST_WITH.has(kind) ? [`is deleted: ${LOST_WITH.get(kind)}`] : [];
  return [
    ...(before ? immutableChanges(before, after, kind) : []),
    ...(identity.group === RBAC ? widerAccess(before, after) : []),
  ];
}
