import { DURATION_FORM, parseDuration } from "../../src/base/duration.ts";
import { attr } from "../../src/graph/attributes.ts";
import { defineRule, type RuleContext, uniqueFiles } from "../../src/graph/rule.ts";
import { Fixture } from "../core/program.ts";
import type { WriteArgs } from "../core/write-runner.ts";
import { Manifests, type Unit, uniqueUnits } from "../k8s/provider.ts";
import { pushInputs } from "../oci/providers.ts";
import { accessAttributes, accessOf, type Destination, kubeconfigFiles } from "./destination.ts";
import script from "./test-setup.sh?raw";
import type { FixtureArgs, SetupArgs } from "./test-setup-runner.ts";

const attrs = {
  objects: attr.labelList("Manifest targets, or YAML files, in which {{NAMESPACE}} is the new namespace."),
  portforward_services: attr.stringList(
    'Services to reach on 127.0.0.1, each as "name:port", or "name" for its first port.',
  ),
  wait_for_apps: attr.stringList(
    "Values of the label app, each of which must have a ready pod. Workloads are awaited anyway.",
  ),
  setup_timeout: attr.string("How long the objects may take to become ready.", { fallback: "10m" }),
  ...accessAttributes,
  kubectl: attr.unsupported('pin kubectl under "tools" in WORKSPACE.json'),
};

type Context = RuleContext<typeof attrs>;

const namesCluster = ({ cluster, context, server, kubeconfig }: Destination) =>
  Boolean(cluster ?? context ?? server ?? kubeconfig);

/** With no cluster of its own it uses that of its objects, if they agree on one that is not protected. */
function accessFor(ctx: Context, units: readonly Unit[]): Destination {
  const own = accessOf(ctx);
  if (namesCluster(own)) return own;
  const theirs = units.map(({ destination }) => destination).filter(namesCluster);
  const ways = theirs.map(({ cluster, context, server, kubeconfig, user }) => ({
    cluster,
    context,
    server,
    kubeconfig,
    user: own.user ?? user,
  }));
  const isGuarded = theirs.some((destination) => destination.protected);
  if (new Set(ways.map((way) => JSON.stringify(way))).size === 1 && !isGuarded) return ways[0]!;
  const reason = isGuarded ? "its objects' cluster is protected" : "its objects do not agree on one";
  throw ctx.error(`${ctx.label} names no cluster, and ${reason}`, {
    fix: 'set "context", "cluster" or "server" on it',
  });
}

function readForward(ctx: Context, text: string): SetupArgs["forwards"][number] {
  const [, service, port] = /^([a-z][-a-z0-9]*)(?::(\d+))?$/.exec(text) ?? [];
  if (service) return { service, port: port === undefined ? undefined : Number(port) };
  throw ctx.error(`"${text}" is not a service and a port`, {
    attribute: "portforward_services",
    fix: 'write it as "web:80"',
  });
}

function setupOf(ctx: Context): SetupArgs {
  const { objects, setup_timeout, portforward_services, wait_for_apps } = ctx.attrs;
  const timeoutMs = parseDuration(setup_timeout);
  if (!timeoutMs) throw ctx.error(`setup_timeout must be ${DURATION_FORM}`, { attribute: "setup_timeout" });
  const units = uniqueUnits(objects.flatMap((target) => target.get(Manifests) ?? []));
  const sources = objects.flatMap(
    (target): SetupArgs["sources"] =>
      target.get(Manifests)?.map(({ relocatable, file, tags, destination }) => ({
        file: relocatable ?? file,
        tags,
        serverSide: destination.serverSide,
      })) ?? target.files.map((file) => ({ file })),
  );
  return {
    label: String(ctx.label),
    access: accessFor(ctx, units),
    sources: [...new Map(sources.map((source) => [source.file.path, source])).values()],
    pushes: units.flatMap(({ pushes }) => pushes),
    timeoutMs,
    apps: wait_for_apps,
    forwards: portforward_services.map((text) => readForward(ctx, text)),
  };
}

export const k8sTestSetup = defineRule({
  name: "k8s_test_setup",
  doc: "Deploys objects into a temporary namespace, for each sh_test that has it in its data, or for as long as bk run lasts.",
  attrs,

  analyze(ctx) {
    const setup = setupOf(ctx);
    const inputs = uniqueFiles(
      setup.sources.map(({ file }) => file),
      pushInputs(setup.pushes),
      kubeconfigFiles(setup.access),
    );
    const executable = ctx.declareFile(ctx.label.name);
    const args: WriteArgs = { output: executable.path, text: script, executable: true };
    ctx.addAction({ kind: "write", args, inputs: [], outputs: [executable] });
    const fixture: Fixture = (test) => ({
      kind: "k8s_test",
      args: { setup, command: test.args, insecureRegistries: ctx.settings.insecure_registries } satisfies FixtureArgs,
      inputs: uniqueFiles(test.inputs, inputs),
      tools: ["kubectl"],
      // Its result depends on a cluster, which no key can stand for.
      sharing: "none",
    });
    return {
      files: [executable],
      executable,
      providers: [Fixture.of(fixture)],
      runnable: { inputs, run: async (context) => (await import("./test-setup-runner.ts")).runByHand(setup, context) },
    };
  },
});
