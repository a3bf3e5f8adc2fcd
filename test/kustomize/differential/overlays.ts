// Random stacks of overlays. Every name holds the case's tag, so that many cases can be built as one.
import type { Random } from "./random.ts";
import { LOOKALIKES } from "./scalars.ts";

/** Text that is written without quotes. */
class Bare {
  constructor(readonly text: string) {}
}

function yaml(value, indent = ""): string {
  if (value instanceof Bare) return ` ${value.text}\n`;
  if (typeof value === "string" && /^[a-z][\w./-]{5,}$|^(?:main|side|web|db)$/i.test(value)) return ` ${value}\n`;
  if (typeof value !== "object" || value === null) return ` ${JSON.stringify(value)}\n`;
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  if (entries.length === 0) return Array.isArray(value) ? " []\n" : " {}\n";
  const lines = entries.map(
    ([key, item]) => `${indent}${Array.isArray(value) ? "-" : `${key}:`}${yaml(item, `${indent}  `)}`,
  );
  return `\n${lines.join("")}`;
}

const POD_SPEC_PATHS = {
  Deployment: "spec.template.spec",
  StatefulSet: "spec.template.spec",
  Widget: "spec.template.spec",
  Pod: "spec",
  CronJob: "spec.jobTemplate.spec.template.spec",
};
const RBAC = "rbac.authorization.k8s.io";
const API_VERSIONS = {
  Deployment: "apps/v1",
  StatefulSet: "apps/v1",
  CronJob: "batch/v1",
  Widget: "example.com/v1",
  Ingress: "networking.k8s.io/v1",
  HorizontalPodAutoscaler: "autoscaling/v2",
  ValidatingWebhookConfiguration: "admissionregistration.k8s.io/v1",
  ...Object.fromEntries(
    ["Role", "ClusterRole", "RoleBinding", "ClusterRoleBinding"].map((kind) => [kind, `${RBAC}/v1`]),
  ),
};
const KINDS = [
  ...Object.keys(API_VERSIONS),
  ..."Deployment Deployment Pod Service Service ServiceAccount ConfigMap Secret".split(" "),
];

const nest = (path: string, value) => path.split(".").reduceRight((inner, key) => ({ [key]: inner }), value);

class Stack {
  readonly files = {};
  private folders = 0;

  constructor(
    private readonly random: Random,
    private readonly tag: string,
  ) {}

  private name = () => `${this.random.pick("web", "web", "db")}-${this.tag}`;
  private namespace = () => this.random.pick("default", "shop", "infra");
  private value = () =>
    this.random.pick(
      "plain-text",
      "2",
      3,
      true,
      "on",
      "",
      `$(${this.tag})-$$`,
      `$(${this.tag})`,
      new Bare(this.random.pick(...LOOKALIKES)),
    );
  private pairs = (value = () => this.random.pick("first", "second", "1", "on", "")) =>
    Object.fromEntries(this.random.some("app", "tier", "example.com/team").map((key) => [key, value()]));

  /** In a patch, a value may be null or a directive. */
  private part(isPatch: boolean, percent: number, make) {
    const { random } = this;
    if (!random.chance(isPatch ? percent * 0.6 : percent)) return undefined;
    if (random.chance(isPatch ? 6 : 2)) return random.pick(null, new Bare(""));
    const value = make();
    if (!isPatch || typeof value !== "object" || value instanceof Bare || random.chance(88)) return value;
    const directive = { $patch: random.pick("replace", "delete", "merge") };
    return Array.isArray(value) ? [...value, directive] : { ...value, ...directive };
  }

  /** Items by their keys, some of which are missing or repeated. */
  private items(isPatch: boolean, keys, make) {
    const { random } = this;
    const chosen = [...random.some(...keys), ...(random.chance(5) ? [random.pick(undefined, ...keys)] : [])];
    return chosen.map((key) => ({
      ...make(key),
      $patch: random.maybe(isPatch ? 12 : 0, () => random.pick("delete", "delete", "replace")),
    }));
  }

  private podSpec(isPatch: boolean) {
    const { random } = this;
    const part = (percent, make) => this.part(isPatch, percent, make);
    const container = (name) => ({
      name,
      image: part(95, () =>
        random.pick("nginx", "nginx:1.0", "reg.io:5000/app:v1", "reg.io/app@sha256:abc", "nginx:1@sha256:abc"),
      ),
      args: part(30, () => random.some("--fast", `$(${this.tag})`, "on")),
      env: part(60, () => this.items(isPatch, ["A", "B", "C"], (key) => ({ name: key, value: part(80, this.value) }))),
      envFrom: part(50, () => [{ [random.pick("configMapRef", "secretRef")]: { name: this.name() } }]),
      ports: part(50, () => this.ports(isPatch, "containerPort")),
    });
    const volume = (name) => ({
      name,
      ...random.pick({ configMap: { name: this.name() } }, { secret: { secretName: this.name() } }, { emptyDir: {} }),
    });
    return {
      serviceAccountName: part(40, this.name),
      containers: part(150, () => this.items(isPatch, ["main", "side"], container)),
      volumes: part(40, () => this.items(isPatch, ["web", "db"], volume)),
    };
  }

  private ports(isPatch: boolean, key: string) {
    const { random } = this;
    return this.items(isPatch, [80, 53, 53], (port) => ({
      [key]: port,
      protocol: random.pick(undefined, "TCP", "UDP"),
      name: random.pick(undefined, "web", "db"),
    }));
  }

  private body(kind: string, isPatch: boolean) {
    const { random, name } = this;
    const part = (percent, make) => this.part(isPatch, percent, make);
    if (kind in POD_SPEC_PATHS) {
      const body = nest(POD_SPEC_PATHS[kind], this.podSpec(isPatch));
      return {
        spec: {
          ...body.spec,
          replicas: part(50, () => random.pick(1, "2")),
          selector: part(40, () => ({ matchLabels: this.pairs() })),
        },
      };
    }
    const located = () => ({
      name: random.pick(name(), name(), "default"),
      namespace: random.maybe(60, this.namespace),
    });
    switch (kind) {
      case "Service":
        return { spec: { selector: part(60, this.pairs), ports: part(150, () => this.ports(isPatch, "port")) } };
      case "RoleBinding":
      case "ClusterRoleBinding":
        return {
          roleRef: { apiGroup: RBAC, kind: random.pick("Role", "ClusterRole"), name: name() },
          subjects: random.times(1, 2, () => ({
            kind: random.pick("ServiceAccount", "ServiceAccount", "User"),
            ...located(),
          })),
        };
      case "Role":
      case "ClusterRole":
        return { rules: [{ resourceNames: [name()] }] };
      case "Ingress":
        return { spec: { tls: [{ secretName: name() }], defaultBackend: { service: { name: name() } } } };
      case "HorizontalPodAutoscaler":
        return { spec: { scaleTargetRef: { kind: "Deployment", name: name() } } };
      case "ValidatingWebhookConfiguration":
        return {
          webhooks: this.items(isPatch, ["web", "db"], (key) => ({ name: key, clientConfig: { service: located() } })),
        };
      default:
        return { data: part(80, () => this.pairs(this.value)) };
    }
  }

  private object({ kind, name, namespace }, isPatch: boolean) {
    const part = (percent, make) => this.part(isPatch, percent, make);
    const metadata = {
      name,
      namespace,
      labels: part(50, () => this.pairs(() => part(200, this.value))),
      annotations: part(40, () => this.pairs(() => part(200, this.value))),
      finalizers: part(15, () => this.random.some("web", "db", "main")),
    };
    return { apiVersion: API_VERSIONS[kind] ?? "v1", kind, metadata, ...this.body(kind, isPatch) };
  }

  private target({ kind, name }) {
    const { random } = this;
    const labelSelector = random.maybe(15, () =>
      random.pick("app", "!tier", "app=first", "tier!=second", "app in (first, on),tier notin (1)"),
    );
    return {
      kind,
      name: random.pick(name, name, ".*", undefined),
      namespace: random.maybe(8, this.namespace),
      labelSelector,
    };
  }

  private operations() {
    const { random } = this;
    const operation = () =>
      random.pick(
        { op: "add", path: "/extra", value: random.pick(this.value(), this.pairs(this.value), [this.value()]) },
        { op: "replace", path: "/metadata/labels", value: this.pairs(this.value) },
        {
          op: "add",
          path: random.pick("/metadata/annotations/a~1b", "/metadata/annotations/app"),
          value: this.value(),
        },
        { op: "add", path: "/metadata/annotations", value: this.pairs(this.value) },
        { op: "replace", path: "/metadata/name", value: `${this.name()}-renamed` },
        { op: "add", path: "/metadata/namespace", value: this.namespace() },
        { op: "copy", from: "/metadata/name", path: "/copied" },
        [
          { op: "add", path: "/list", value: [1, 2, 3] },
          { op: random.pick("add", "remove", "replace"), path: `/list/${random.pick(0, 2, -1)}`, value: 4 },
          { op: "move", from: "/list/0", path: "/list/-" },
        ],
      );
    return random.times(1, 2, operation).flat();
  }

  private replacement(ids) {
    const { random } = this;
    const [source, target] = [random.pick(...ids), random.pick(...ids)];
    const pod = POD_SPEC_PATHS[target.kind];
    const paths = ["metadata.labels.app", "metadata.annotations.[example.com/team]", "extra2.0.key"];
    if (pod)
      paths.push(`${pod}.containers.[name=main].image`, `${pod}.containers.*.env.[name=A].value`, "spec.replicas");
    const delimited = () => random.maybe(30, () => ({ delimiter: random.pick("-", ":"), index: random.pick(0, 0, 1) }));
    return {
      source: {
        kind: source.kind,
        name: source.name,
        fieldPath: random.pick(undefined, undefined, "kind", "apiVersion"),
        options: random.maybe(20, () => ({ delimiter: "-" })),
      },
      targets: [
        {
          select: { kind: target.kind, name: random.maybe(50, () => target.name) },
          reject: random.maybe(20, () => [random.pick({ name: this.name() }, { labelSelector: "tier" })]),
          fieldPaths: [random.pick(...paths.slice(0, random.pick(5, 6)))],
          options: { create: random.chance(95), ...delimited() },
        },
      ],
    };
  }

  private generator(kind: string, ids) {
    const { random } = this;
    const name = this.name();
    const existing = ids.find((id) => id.kind === kind && id.name === name);
    const namespace = existing ? existing.namespace : random.maybe(20, this.namespace);
    if (!existing) ids.push({ kind, name, namespace });
    return {
      name,
      namespace,
      behavior: existing && random.pick("merge", "merge", "replace"),
      literals: random.maybe(85, () => random.some("app=1", "b='quoted'", "c=<&>", `d=${"long ".repeat(20)}`)),
      options: random.maybe(30, () => ({
        labels: random.maybe(50, this.pairs),
        annotations: random.maybe(50, this.pairs),
        disableNameSuffixHash: random.chance(40),
        immutable: random.chance(30),
      })),
    };
  }

  /** Writes a kustomization, and gives the first ids of the objects that come out of it. */
  layer(folder: string, depth: number, inherited?) {
    const { random, files } = this;
    const ids = inherited ?? [];
    const file = (content: string) => {
      const name = `file${Object.keys(files).length}.yaml`;
      files[`${folder}/${name}`] = content;
      return name;
    };
    const below = (given?) => {
      const name = `layer${++this.folders}`;
      const found = this.layer(name, given ? 0 : depth - 1, given);
      if (!given) ids.push(...found);
      return `../${name}`;
    };
    const resources = depth > 0 ? random.times(1, random.pick(1, 1, 2), () => below()) : [];
    for (let count = depth > 0 || inherited ? random.below(2) : 2 + random.below(4); count > 0; count--) {
      const id = { kind: random.pick(...KINDS), name: this.name(), namespace: random.maybe(25, this.namespace) };
      if (ids.some(({ kind, name }) => kind === id.kind && name === id.name)) continue;
      ids.push(id);
      const object = this.object(id, false);
      resources.push(
        file(
          random.chance(20)
            ? JSON.stringify(object, (_, value) => (value instanceof Bare ? value.text : value))
            : yaml(object),
        ),
      );
    }
    const any = () => random.pick(...ids);
    const patch = () => {
      const id = any();
      if (random.chance(35)) return { target: this.target(id), patch: yaml(this.operations()) };
      const target = random.maybe(40, () => this.target(id));
      const body = random.chance(4) ? { ...this.object(id, true), $patch: "delete" } : this.object(id, true);
      return {
        target,
        path: file(yaml(body)),
        options: random.maybe(target ? 0 : 10, () => ({ allowNameChange: true })),
      };
    };
    const workload = ids.find(({ kind }) => kind === "Deployment");
    const image = () => ({
      name: random.pick("nginx", "reg.io/app", "reg.io:5000/app", "reg.*"),
      ...random.pick(
        { newTag: "2" },
        { newName: "mirror.io/x" },
        { digest: "sha256:def" },
        { newTag: "3", digest: "sha256:def" },
        { tagSuffix: "-rc" },
      ),
    });
    const kustomization = {
      ...(inherited && { apiVersion: "kustomize.config.k8s.io/v1alpha1", kind: "Component" }),
      resources,
      configMapGenerator: random.maybe(45, () => [this.generator("ConfigMap", ids)]),
      secretGenerator: random.maybe(25, () => [this.generator("Secret", ids)]),
      components: random.maybe(depth > 0 ? 20 : 0, () => [below(ids)]),
      namespace: random.maybe(35, this.namespace),
      namePrefix: random.maybe(50, () => `${folder}-`),
      nameSuffix: random.maybe(25, () => random.pick("-v1", "-v2")),
      commonLabels: random.maybe(25, this.pairs),
      labels: random.maybe(30, () => [
        { pairs: this.pairs(), includeSelectors: random.chance(30), includeTemplates: random.chance(30) },
      ]),
      commonAnnotations: random.maybe(25, this.pairs),
      patches: random.maybe(65, () => random.times(1, 3, patch)),
      patchesStrategicMerge: random.maybe(15, () => [file(yaml(this.object(any(), true)))]),
      patchesJson6902: random.maybe(8, () => [
        { target: { ...this.target(any()), name: this.name() }, path: file(yaml(this.operations())) },
      ]),
      replicas: random.maybe(workload ? 25 : 0, () => [{ name: workload.name, count: random.below(4) }]),
      images: random.maybe(30, () => random.times(1, 2, image)),
      replacements: random.maybe(20, () => [this.replacement(ids)]),
    };
    if (folder === "top") {
      const { kind, name } = any();
      kustomization.vars = random.maybe(12, () => [
        { name: this.tag, objref: { apiVersion: API_VERSIONS[kind] ?? "v1", kind, name } },
      ]);
    }
    files[`${folder}/kustomization.yaml`] = yaml(kustomization);
    return ids;
  }
}

export function overlayCase(random: Random, tag: string) {
  const stack = new Stack(random, tag);
  stack.layer("top", random.pick(0, 1, 1, 2));
  return { ...stack.files, "kustomization.yaml": "resources: [top]\n" };
}
