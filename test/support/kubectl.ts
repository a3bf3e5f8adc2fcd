import { Cluster } from "../../src/cluster/cluster.ts";
import { ship } from "../../src/cluster/shipment.ts";
import { fromJson } from "../../src/yaml/data.ts";

const KINDS = [
  "namespaces ns v1 false Namespace",
  "configmaps cm v1 true ConfigMap",
  "secrets v1 true Secret",
  "services svc v1 true Service",
  "deployments deploy apps/v1 true Deployment",
  "customresourcedefinitions crd,crds apiextensions.k8s.io/v1 false CustomResourceDefinition",
];

const keyOf = ({ kind, metadata: { namespace, name } }) => `${kind}/${namespace ?? ""}/${name}`;
const shownName = ({ apiVersion, kind, metadata }) =>
  `${[kind.toLowerCase(), ...apiVersion.split("/").slice(0, -1)].join(".")}/${metadata.name}`;
const isInventory = ({ metadata }) => metadata.name.startsWith("bk-inventory-");

/**
 * A cluster in memory behind the few kubectl commands that the verbs use, for testing their decisions. What kubectl
 * and a server really do is for the end-to-end tests. A CRD is established when it is read for the second time.
 */
export function memoryCluster() {
  const objects = new Map();
  /** Every change but those to inventories, in order. */
  const log = [];
  const memory = { objects, log, refuse: (_verb, _object) => undefined };
  let serial = 0;

  const definitions = () => [...objects.values()].filter(({ kind }) => kind === "CustomResourceDefinition");
  const list = (items) => JSON.stringify({ kind: "List", items });

  function read(stub) {
    const found = objects.get(keyOf(stub));
    const seen = found && structuredClone(found);
    if (found?.kind === "CustomResourceDefinition" && !found.status) {
      found.status = { conditions: [{ type: "Established", status: "True" }] };
      log.push(`established ${found.metadata.name}`);
    }
    return seen ?? [];
  }

  function store(object) {
    const { metadata: { uid = `uid-${++serial}` } = {}, status } = objects.get(keyOf(object)) ?? {};
    const metadata = { ...object.metadata, uid, resourceVersion: String(++serial) };
    objects.set(keyOf(object), { ...object, status, metadata });
  }

  function change(verb, given, isDryRun) {
    const [lines, complaints] = [[], []];
    for (const object of given) {
      const complaint = memory.refuse(verb, object);
      const isStale = verb === "replace" && object.metadata.resourceVersion !== read(object).metadata.resourceVersion;
      if (complaint || isStale) {
        complaints.push(complaint ?? "Error from server (Conflict): the object has been modified");
        continue;
      }
      lines.push(`${shownName(object)} done\n`);
      if (isDryRun) continue;
      if (verb === "delete") objects.delete(keyOf(object));
      else store(object);
      if (!isInventory(object)) log.push(`${verb} ${object.kind}/${object.metadata.name}`);
    }
    return { ok: complaints.length === 0, stdout: lines.join(""), complaints };
  }

  async function run([verb, ...flags], { input = "" } = {}) {
    const given = input.split("\n").flatMap((line) => (line ? JSON.parse(line) : []));
    const answer = (stdout) => ({ ok: true, stdout, complaints: [] });
    if (verb === "api-resources") {
      const custom = definitions().flatMap(({ spec, status }) =>
        status ? `${spec.names.plural} ${spec.group}/v1 true ${spec.names.kind}` : [],
      );
      return answer([...KINDS, ...custom].join("\n"));
    }
    if (verb === "get") return answer(list(input ? given.flatMap(read) : [...objects.values()].filter(isInventory)));
    const isDryRun = flags.some((flag) => flag.startsWith("--dry-run"));
    const outcome = change(verb, given, isDryRun);
    return outcome.ok && flags.includes("--output=json") ? answer(list(given)) : outcome;
  }

  const cluster = new Cluster({ server: "https://memory.test", context: "dev", cluster: "dev", kubectl: { run } });

  /** A request for `//:app`, and all that it said and asked. `answer` is what a person replies, if one is there. */
  async function request(rendered, { part, answer, ...options } = {}) {
    await cluster.discover();
    const said = [];
    const terminal = {
      out: (text) => said.push(text),
      info: (line) => said.push(`${line}\n`),
      warn: ({ message }) => said.push(`warning: ${message}\n`),
      paint: (_, text) => text,
      interactive: answer !== undefined,
      confirm: async (question) => said.push(`${question}\n`) && (typeof answer === "function" ? answer() : answer),
    };
    const target = options.target ?? "//:app";
    const parts = [{ source: target, objects: rendered.map(fromJson), namespace: "shop", flags: [], ...part }];
    return {
      label: target,
      target,
      shipments: [ship(cluster, parts)],
      terminal,
      verb: "apply",
      timeoutMs: 60_000,
      pushImages: async () => void log.push("push"),
      said: () => said.join(""),
      ...options,
    };
  }

  return Object.assign(memory, { cluster, store, request });
}
