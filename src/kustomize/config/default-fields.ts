// The fields that kustomize 5.7.1 changes unless it is told of more. Its gaps are kept, since they show in the output:
// a ReplicationController's ConfigMaps are not renamed, for one, nor is a ReplicaSet's service account.
import type { Gvk } from "../objects/identity.ts";
import { type FieldConfig, type FieldSpec, fieldSpec, type NameReference, sorted } from "./field-specs.ts";

const words = (text: string) => text.trim().split(/\s+/);

/** `Kind`, `group/Kind`, `group:version/Kind` or `:version/Kind`. `*` is any type. */
function typeOf(text: string): Gvk {
  const [, group = "", version = "", kind = ""] = /^(?:([^:/]*)(?::(.*))?\/)?(\w*)/.exec(text)!;
  return { group, version, kind };
}

/** `a/{b,c}` stands for `a/b` and `a/c`. */
function expand(path: string): string[] {
  const [, before, choices, after] = /^(.*?)\{(.*?)\}(.*)$/.exec(path) ?? [];
  return choices === undefined ? [path] : choices.split(",").flatMap((choice) => expand(before + choice + after));
}

const POD_SPECS: Readonly<Record<string, string>> = {
  Pod: "spec",
  PodTemplate: "template/spec",
  CronJob: "spec/jobTemplate/spec/template/spec",
};

/** Each path in each type. `POD` stands for the type's pod spec, and `+` in front makes what is missing. */
function specs(types: string, paths: string): FieldSpec[] {
  const expanded = words(paths).flatMap(expand);
  return words(types)
    .map(typeOf)
    .flatMap((type) =>
      expanded.map((path) => {
        const full = path.replace("+", "").replace("POD", POD_SPECS[type.kind] ?? "spec/template/spec");
        return fieldSpec(type, full, path.startsWith("+"));
      }),
    );
}

function references(types: string, ...lists: FieldSpec[][]): NameReference[] {
  return words(types).map((type) => ({ ...typeOf(type), fieldSpecs: lists.flat() }));
}

const CONTAINERS = "POD/{containers,initContainers}";
const MOST_PODS = ":v1/Pod PodTemplate Deployment ReplicaSet DaemonSet StatefulSet Job CronJob";
const SOME_PODS = "Pod StatefulSet Deployment ReplicationController CronJob Job DaemonSet";
const RBAC = "rbac.authorization.k8s.io";
const ADMISSION = "admissionregistration.k8s.io";
const REPLICATED = ":v1/ReplicationController Deployment ReplicaSet DaemonSet";

export const METADATA_LABELS = specs("*", "+metadata/labels");

const templateLabels = [
  ...METADATA_LABELS,
  ...specs(`${REPLICATED} apps/StatefulSet batch/Job`, "+spec/template/metadata/labels"),
  ...specs("apps/StatefulSet", "+spec/volumeClaimTemplates[]/metadata/labels"),
  ...specs("batch/CronJob", "+spec/jobTemplate/{,spec/template/}metadata/labels"),
];

const selectors = [
  ...specs(":v1/Service :v1/ReplicationController", "+spec/selector"),
  ...specs("Deployment ReplicaSet DaemonSet apps/StatefulSet", "+spec/selector/matchLabels"),
  ...specs(
    "apps/Deployment apps/StatefulSet",
    `POD/affinity/pod{,Anti}Affinity/preferredDuringSchedulingIgnoredDuringExecution/podAffinityTerm/labelSelector/matchLabels
     POD/affinity/pod{,Anti}Affinity/requiredDuringSchedulingIgnoredDuringExecution/labelSelector/matchLabels
     POD/topologySpreadConstraints/labelSelector/matchLabels`,
  ),
  ...specs("batch/Job policy/PodDisruptionBudget", "spec/selector/matchLabels"),
  ...specs("batch/CronJob", "spec/jobTemplate/spec/selector/matchLabels"),
  ...specs("networking.k8s.io/NetworkPolicy", "spec/{,ingress/from/,egress/to/}podSelector/matchLabels"),
];

const nameReference = [
  ...references(
    "Deployment ReplicationController ReplicaSet StatefulSet",
    specs("HorizontalPodAutoscaler", "spec/scaleTargetRef/name"),
  ),
  ...references(
    ":v1/ConfigMap",
    specs(
      MOST_PODS,
      `POD/volumes/{,projected/sources/}configMap/name ${CONTAINERS}/{env/valueFrom/configMapKeyRef,envFrom/configMapRef}/name`,
    ),
    specs("Node", "spec/configSource/configMap"),
    specs("Role ClusterRole", "rules/resourceNames"),
    specs("Ingress", "metadata/annotations/nginx.ingress.kubernetes.io\\/fastcgi-params-configmap"),
  ),
  ...references(
    ":v1/Secret",
    specs(
      MOST_PODS,
      `POD/volumes/{secret/secretName,projected/sources/secret/name} POD/imagePullSecrets/name
       ${CONTAINERS}/{env/valueFrom/secretKeyRef,envFrom/secretRef}/name`,
    ),
    // kustomize lists spec/tls/secretName twice, and so looks the new name up again.
    specs(
      "Ingress",
      `spec/tls/secretName spec/tls/secretName metadata/annotations/{,nginx.}ingress.kubernetes.io\\/auth-secret
       metadata/annotations/nginx.ingress.kubernetes.io\\/auth-tls-secret`,
    ),
    specs("ServiceAccount", "imagePullSecrets/name"),
    specs("StorageClass", "parameters/{secretName,adminSecretName,userSecretName,secretRef}"),
    specs("Role ClusterRole", "rules/resourceNames"),
    specs("serving.knative.dev:v1/Service", "POD/containers/env/valueFrom/secretKeyRef/name"),
    specs("PersistentVolume", "spec/azureFile/secretName"),
  ),
  ...references(
    ":v1/Service",
    specs("apps/StatefulSet", "spec/serviceName"),
    specs(
      "Ingress",
      "spec/{rules/http/paths/,}backend/serviceName spec/{rules/http/paths/backend,defaultBackend}/service/name",
    ),
    specs("apiregistration.k8s.io/APIService", "spec/service/name"),
    specs(
      `${ADMISSION}/ValidatingWebhookConfiguration ${ADMISSION}/MutatingWebhookConfiguration`,
      "webhooks/clientConfig/service",
    ),
  ),
  ...references(`${RBAC}/Role`, specs(`${RBAC}/RoleBinding`, "roleRef/name")),
  ...references(`${RBAC}/ClusterRole`, specs(`${RBAC}/RoleBinding ${RBAC}/ClusterRoleBinding`, "roleRef/name")),
  ...references(
    ":v1/ServiceAccount",
    specs(`${RBAC}/RoleBinding ${RBAC}/ClusterRoleBinding`, "subjects"),
    specs(SOME_PODS, "POD/serviceAccountName"),
  ),
  ...references(":v1/PersistentVolumeClaim", specs(SOME_PODS, "POD/volumes/persistentVolumeClaim/claimName")),
  ...references(
    ":v1/PersistentVolume",
    specs("PersistentVolumeClaim", "spec/volumeName"),
    specs("ClusterRole", "rules/resourceNames"),
  ),
  ...references(
    "storage.k8s.io:v1/StorageClass",
    specs("PersistentVolume PersistentVolumeClaim", "spec/storageClassName"),
    specs("StatefulSet", "spec/volumeClaimTemplates/spec/storageClassName"),
  ),
  ...references("scheduling.k8s.io:v1/PriorityClass", specs(SOME_PODS, "POD/priorityClassName")),
  ...references(
    `${ADMISSION}/ValidatingAdmissionPolicy`,
    specs(`${ADMISSION}/ValidatingAdmissionPolicyBinding`, "spec/policyName"),
  ),
];

export const DEFAULT_FIELDS: FieldConfig = sorted({
  namePrefix: specs("*", "metadata/name"),
  nameSuffix: specs("*", "metadata/name"),
  namespace: [
    ...specs("Namespace", "+metadata/name"),
    ...specs("apiregistration.k8s.io/APIService", "+spec/service/namespace"),
    ...specs("apiextensions.k8s.io/CustomResourceDefinition", "spec/conversion/webhook/clientConfig/service/namespace"),
  ],
  labels: [],
  templateLabels,
  commonLabels: [...selectors, ...templateLabels],
  commonAnnotations: [
    ...specs("*", "+metadata/annotations"),
    ...specs(`${REPLICATED} StatefulSet batch/Job`, "+spec/template/metadata/annotations"),
    ...specs("batch/CronJob", "+spec/jobTemplate/{,spec/template/}metadata/annotations"),
  ],
  varReference: [
    ...specs(
      "CronJob DaemonSet Deployment Job Pod ReplicaSet StatefulSet",
      `${CONTAINERS}/{args,command,env/value,volumeMounts/mountPath}`,
    ),
    ...specs("DaemonSet Deployment Job Pod ReplicaSet", "POD/volumes/nfs/server"),
    ...specs("CronJob", "spec/jobTemplate/spec/template/volumes/nfs/server"),
    ...specs("StatefulSet", "spec/volumeClaimTemplates/spec/nfs/server"),
    ...specs("PersistentVolume", "spec/nfs/server"),
    ...specs("Deployment", "spec/template/metadata/annotations"),
    ...specs("Ingress", "spec/{rules/host,tls/hosts,tls/secretName}"),
    ...specs("Service", "spec/ports/{port,targetPort}"),
    ...specs("*", "metadata/{labels,annotations}"),
  ],
  images: specs("*", "+spec/{,template/spec/}{containers[]/image,initContainers[]/image,volumes[]/image/reference}"),
  replicas: specs("Deployment ReplicationController ReplicaSet StatefulSet", "+spec/replicas"),
  nameReference,
});
