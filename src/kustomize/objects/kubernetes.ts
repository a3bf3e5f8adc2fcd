// What kustomize 5.7.1 knows of Kubernetes' own kinds, which is Kubernetes 1.21: their scope, and the lists that a
// patch merges into rather than replaces. Newer kinds, such as autoscaling/v2, are custom resources to it.

/** The part of a schema that a merge needs. */
export interface MergeSchema {
  field(name: string): MergeSchema | undefined;
  items(): MergeSchema | undefined;
  /** For a list that merges: the fields that identify an item, or none for a list of plain values. */
  readonly keys?: readonly string[];
}

const NOTHING: MergeSchema = { field: () => undefined, items: () => undefined };

function object(fields: Record<string, MergeSchema>): MergeSchema {
  const byName = new Map(Object.entries(fields));
  return { ...NOTHING, field: (name) => byName.get(name) };
}

const listOf = (items: MergeSchema): MergeSchema => ({ ...NOTHING, items: () => items });
const by = (keys: string, items = NOTHING): MergeSchema => ({ ...listOf(items), keys: keys ? keys.split(" ") : [] });

const metadata = object({ finalizers: by(""), ownerReferences: by("uid") });
const kind = (fields: Record<string, MergeSchema> = {}) => object({ metadata, ...fields });
const conditions = by("type");
const status = object({ conditions });

const mounts = { env: by("name"), volumeMounts: by("mountPath"), volumeDevices: by("devicePath") };
const container = object({ ...mounts, ports: by("containerPort protocol") });
const podSpec = object({
  containers: by("name", container),
  initContainers: by("name", container),
  ephemeralContainers: by("name", object(mounts)),
  hostAliases: by("ip"),
  imagePullSecrets: by("name"),
  topologySpreadConstraints: by("topologyKey whenUnsatisfiable"),
  volumes: by("name", object({ ephemeral: object({ volumeClaimTemplate: kind() }) })),
});
const template = kind({ spec: podSpec });
const withStatus = kind({ status });
const workload = kind({ spec: object({ template }), status });
const webhooks = kind({ webhooks: by("name") });

/** Definitions that a custom schema may refer to. */
export const DEFINITIONS: ReadonlyMap<string, MergeSchema> = new Map([
  ["io.k8s.apimachinery.pkg.apis.meta.v1.ObjectMeta", metadata],
  ["io.k8s.api.core.v1.Container", container],
  ["io.k8s.api.core.v1.PodSpec", podSpec],
  ["io.k8s.api.core.v1.PodTemplateSpec", template],
  ["io.k8s.api.core.v1.PersistentVolumeClaim", withStatus],
]);

/** Kinds that are not here merge only in their metadata. */
const SCHEMAS: Readonly<Record<string, MergeSchema>> = {
  APIService: withStatus,
  CSINode: kind({ spec: object({ drivers: by("name") }) }),
  ComponentStatus: kind({ conditions }),
  CronJob: kind({ spec: object({ jobTemplate: kind({ spec: object({ template }) }) }) }),
  DaemonSet: workload,
  Deployment: workload,
  Job: workload,
  Kustomization: object({ configMapGenerator: by("name"), secretGenerator: by("name") }),
  MutatingWebhookConfiguration: webhooks,
  Namespace: withStatus,
  Node: kind({ spec: object({ podCIDRs: by("") }), status: object({ conditions, addresses: by("type") }) }),
  PersistentVolumeClaim: withStatus,
  Pod: kind({ spec: podSpec, status: object({ conditions, podIPs: by("ip") }) }),
  PodDisruptionBudget: withStatus,
  PodTemplate: kind({ template }),
  ReplicaSet: workload,
  ReplicationController: workload,
  Service: kind({ spec: object({ ports: by("port protocol") }), status }),
  ServiceAccount: kind({ secrets: by("name") }),
  StatefulSet: kind({ spec: object({ template, volumeClaimTemplates: listOf(withStatus) }), status }),
  ValidatingWebhookConfiguration: webhooks,
};

/** By group and versions. A `*` marks a kind that has no namespace. */
const KINDS: Readonly<Record<string, string>> = {
  " v1": `Binding *ComponentStatus ConfigMap Endpoints Event LimitRange *Namespace *Node *NodeProxyOptions
    *PersistentVolume PersistentVolumeClaim Pod PodTemplate ReplicationController ResourceQuota Secret Service
    ServiceAccount`,
  "admissionregistration.k8s.io v1 v1beta1": "*MutatingWebhookConfiguration *ValidatingWebhookConfiguration",
  "apiextensions.k8s.io v1 v1beta1": "*CustomResourceDefinition",
  "apiregistration.k8s.io v1 v1beta1": "*APIService",
  "apps v1": "ControllerRevision DaemonSet Deployment ReplicaSet StatefulSet",
  "authentication.k8s.io v1": "TokenRequest",
  "authentication.k8s.io v1 v1beta1": "TokenReview",
  "authorization.k8s.io v1 v1beta1":
    "LocalSubjectAccessReview SelfSubjectAccessReview SelfSubjectRulesReview SubjectAccessReview",
  "autoscaling v1": "Scale",
  "autoscaling v1 v2beta1 v2beta2": "HorizontalPodAutoscaler",
  "batch v1": "Job",
  "batch v1 v1beta1": "CronJob",
  "certificates.k8s.io v1 v1beta1": "*CertificateSigningRequest",
  "coordination.k8s.io v1 v1beta1": "Lease",
  "discovery.k8s.io v1 v1beta1": "EndpointSlice",
  "events.k8s.io v1 v1beta1": "Event",
  "extensions v1beta1": "Ingress",
  "flowcontrol.apiserver.k8s.io v1beta1": "*FlowSchema *PriorityLevelConfiguration",
  "kustomize.config.k8s.io v1beta1": "Kustomization",
  "networking.k8s.io v1": "NetworkPolicy",
  "networking.k8s.io v1 v1beta1": "Ingress *IngressClass",
  "node.k8s.io v1 v1beta1": "*RuntimeClass",
  "policy v1 v1beta1": "PodDisruptionBudget",
  "policy v1beta1": "Eviction *PodSecurityPolicy",
  "rbac.authorization.k8s.io v1 v1beta1": "*ClusterRole *ClusterRoleBinding Role RoleBinding",
  "scheduling.k8s.io v1 v1beta1": "*PriorityClass",
  "storage.k8s.io v1 v1beta1": "*CSIDriver *CSINode *StorageClass *VolumeAttachment",
  "storage.k8s.io v1beta1": "CSIStorageCapacity",
};

interface BuiltInKind {
  readonly isClusterScoped: boolean;
  readonly schema: MergeSchema;
}

/** By `apiVersion kind`. */
export const BUILT_IN_KINDS = new Map<string, BuiltInKind>();

const plainKind = kind();
for (const [heading, kinds] of Object.entries(KINDS)) {
  const [group, ...versions] = heading.split(" ");
  for (const marked of kinds.split(/\s+/)) {
    const name = marked.replace("*", "");
    const entry = { isClusterScoped: marked !== name, schema: SCHEMAS[name] ?? plainKind };
    for (const version of versions) BUILT_IN_KINDS.set(`${group && `${group}/`}${version} ${name}`, entry);
  }
}
