import { randomInt } from "node:crypto";
import { BkError } from "../base/diagnostic.ts";
import { withCleanup } from "../base/interrupt.ts";
import { didYouMean } from "../base/suggest.ts";
import type { Terminal } from "../base/terminal.ts";
import { describeObject, identify, type KubeObject } from "../manifest/object.ts";
import { type Cluster, type Live, objectsIn } from "./cluster.ts";
import { sendInOrder } from "./deploy.ts";
import { outputOf } from "./kubectl.ts";
import { type Forward, Forwarder } from "./port-forward.ts";
import { isWorkload, readinessOf, type Watched } from "./readiness.ts";
import { formatSelector } from "./selector.ts";
import { Sender } from "./send.ts";
import {
  checkKinds,
  describeDestination,
  kindsDefinedBy,
  type Part,
  type Shipment,
  scopeOn,
  ship,
} from "./shipment.ts";
import { forTesting } from "./test-objects.ts";
import { awaitReady, Deadline } from "./wait.ts";

export interface TestSetup {
  readonly label: string;
  readonly cluster: Cluster;
  readonly terminal: Terminal;
  /** Whose name the namespace bears. */
  readonly user: string;
  /** The objects, for the namespace that they get. */
  partsFor(namespace: string): readonly Part[];
  pushImages(): Promise<void>;
  readonly timeoutMs: number;
  /** Values of the label `app`, each of which must have a ready pod. */
  readonly apps: readonly string[];
  /** With no port, the Service's first. */
  readonly forwards: readonly { readonly service: string; readonly port?: number }[];
}

export interface TestNamespace {
  readonly namespace: string;
  /** The text of a kubeconfig whose one context leads to it. It may hold credentials. */
  readonly kubeconfig: string;
  readonly forwards: readonly Forward[];
}

type Service = Live<{ selector?: Record<string, string>; ports?: readonly { port: number }[] }>;

/** For whoever must sweep up after a bk that was killed outright. */
const LABEL = "bk/test-namespace";

function newName(user: string): string {
  const owner = (user.toLowerCase().match(/[a-z0-9]+/g) ?? ["test"]).join("-").slice(0, 40);
  return `${owner}-${randomInt(10_000_000, 100_000_000)}`;
}

async function kubeconfigFor({ connection, kubectl }: Cluster, namespace: string): Promise<string> {
  const args = ["config", "view", "--minify", "--flatten", "--raw", "--output=json"];
  const { clusters, users } = JSON.parse(await outputOf(kubectl, "read the kubeconfig", args));
  const contexts = [{ name: namespace, context: { cluster: connection.cluster, user: connection.user, namespace } }];
  return JSON.stringify({ apiVersion: "v1", kind: "Config", clusters, users, contexts, "current-context": namespace });
}

/** What lies outside namespaces is shared with everyone, so a test makes it if it is missing and never changes it. */
async function withoutShared(shipment: Shipment, terminal: Terminal): Promise<Shipment> {
  const shared = await shipment.cluster.get(shipment.items.filter(({ namespace }) => namespace === undefined));
  for (const { key, object } of shipment.items) {
    if (shared.has(key)) terminal.info(`${describeObject(object)} exists already, and is left as it is`);
  }
  return { ...shipment, items: shipment.items.filter(({ key }) => !shared.has(key)) };
}

async function deployInto(namespace: string, uid: string, setup: TestSetup, deadline: Deadline): Promise<void> {
  const { cluster, terminal, label } = setup;
  const given = setup.partsFor(namespace);
  const all = given.flatMap(({ objects }): readonly KubeObject[] => objects);
  const isNamespaced = scopeOn(cluster, all);
  const vacated = new Set(all.filter(isNamespaced).map((object) => identify(object).namespace));
  const parts = given.map((part) => ({
    ...part,
    objects: forTesting(part.objects, { namespace, uid, vacated, isNamespaced }),
  }));
  const whole = ship(cluster, parts);
  checkKinds(whole, kindsDefinedBy(whole.items));
  terminal.info(`Setting up ${label} on ${describeDestination(whole)}`);
  const shipment = await withoutShared(whole, terminal);
  const sender = new Sender(cluster, terminal);
  await sendInOrder("apply", shipment, new Map(), sender, deadline);
  await awaitReady(cluster, sender.arrived.filter(isWorkload), deadline, (line) => terminal.info(line));
}

async function awaitPod(cluster: Cluster, namespace: string, selector: string, deadline: Deadline): Promise<void> {
  const hasReadyPod = async () =>
    (await cluster.list<Watched>("pods", { namespace, selector })).some((pod) => readinessOf(pod).state === "ready");
  if (!(await deadline.poll(hasReadyPod))) throw new BkError(`no pod with ${selector} became ready within ${deadline}`);
}

async function forwardAll(namespace: string, setup: TestSetup, forwarder: Forwarder, deadline: Deadline) {
  const { cluster } = setup;
  const forwards: Forward[] = [];
  for (const { service, port } of setup.forwards) {
    const services = await cluster.list<Service>("services", { namespace });
    const found = services.find(({ metadata }) => metadata.name === service);
    const ports = found?.spec?.ports?.map((each) => each.port) ?? [];
    if (!found) {
      const fix = didYouMean(
        service,
        services.map(({ metadata }) => metadata.name),
      );
      throw new BkError(`portforward_services names "${service}", but the objects have no such Service`, { fix });
    }
    if (ports.length === 0 || (port !== undefined && !ports.includes(port))) {
      throw new BkError(`Service/${service} has no port ${port ?? "to forward"}`, {
        notes: ports.map((each) => `it has ${each}`),
      });
    }
    await awaitPod(cluster, namespace, formatSelector({ matchLabels: found.spec?.selector }), deadline);
    forwards.push(await forwarder.open(service, port ?? ports[0]!, deadline.milliseconds));
  }
  return forwards;
}

/** Deploys into a new namespace, runs `work` once all is ready, and deletes the namespace whatever happens. */
export async function withTestNamespace<T>(setup: TestSetup, work: (ready: TestNamespace) => Promise<T>): Promise<T> {
  const { cluster, terminal } = setup;
  await setup.pushImages();
  const namespace = newName(setup.user);
  const input = JSON.stringify({
    apiVersion: "v1",
    kind: "Namespace",
    metadata: { name: namespace, labels: { [LABEL]: "true" } },
  });
  // Neither of these two may be cut short by Ctrl-C, or the namespace could be left behind.
  const uninterrupted = { input, signal: null };
  return withCleanup(async () => {
    const created = await outputOf(
      cluster.kubectl,
      "create a namespace",
      ["create", "--filename=-", "--output=json"],
      uninterrupted,
    );
    const forwarder = new Forwarder(cluster.kubectl, namespace, ({ diagnostic }) => terminal.warn(diagnostic));
    try {
      const deadline = new Deadline(setup.timeoutMs);
      await deployInto(namespace, objectsIn(created)[0]!.metadata.uid, setup, deadline);
      for (const app of setup.apps) await awaitPod(cluster, namespace, `app=${app}`, deadline);
      const forwards = await forwardAll(namespace, setup, forwarder, deadline);
      return await work({ namespace, forwards, kubeconfig: await kubeconfigFor(cluster, namespace) });
    } finally {
      await forwarder.close();
      const { ok, complaints } = await cluster.kubectl.run(["delete", "--filename=-", "--wait=false"], uninterrupted);
      if (ok) terminal.info(`Deleted the namespace ${namespace}`);
      else
        terminal.warn({
          message: `cannot delete the namespace ${namespace}`,
          notes: complaints,
          fix: "delete it with kubectl",
        });
    }
  });
}
