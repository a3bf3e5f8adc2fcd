import type { Artifact } from "../../src/exec/action.ts";
import { attr, type Given, type LabelReader, read } from "../../src/graph/attributes.ts";
import type { RuleContext } from "../../src/graph/rule.ts";
import type { Label } from "../../src/workspace/label.ts";

/** Where a target's objects go, and how. Plain data, with stamps and make variables already filled in. */
export interface Destination {
  readonly cluster?: string;
  readonly context?: string;
  /** The API server's address. */
  readonly server?: string;
  readonly user?: string;
  /** With no user and no context, act as the kubeconfig's user named $USER, if it has one. */
  readonly prefersOwnUser?: boolean;
  /** A file of the build, or a path on the machine that runs the verb. */
  readonly kubeconfig?: Artifact | string;
  /** For the objects that name none. */
  readonly namespace?: string;
  readonly protected?: boolean;
  readonly serverSide?: boolean;
  readonly kubectlArgs?: readonly string[];
}

function readKubeconfig(given: Given, label: LabelReader): Label | string {
  const isPath = typeof given === "string" && /^(\/(?!\/)|~\/|$)|\$\(|\{/.test(given);
  return isPath ? given : read.label(given, label);
}

/** Which cluster to speak to, and as whom. */
export const accessAttributes = {
  context: attr.string("The kubeconfig context to use. Takes stamps and make variables, as all of these do."),
  cluster: attr.string('The kubeconfig cluster to use, or "in-cluster" for the service account of the pod.'),
  server: attr.string("The API server's address: it finds the context, whatever each person calls it.", {
    aliases: ["api_server"],
  }),
  user: attr.string("The kubeconfig user to act as, in place of the context's."),
  kubeconfig: attr.custom(
    "label or path",
    "Read in place of $KUBECONFIG: a label, or a path that starts with / or ~/ or holds a stamp or a make variable.",
    readKubeconfig,
  ),
};

export const destinationAttributes = {
  ...accessAttributes,
  namespace: attr.string("The namespace of the objects that name none."),
  protected: attr.bool("Show every change to the cluster and ask first, unless --yes is given."),
  server_side: attr.bool("Use server-side apply. Objects too large for client-side apply get it anyway."),
  args: attr.stringList("Flags for kubectl, which every verb passes on."),
};

function fill(ctx: RuleContext, text: string | undefined, attribute: string): string | undefined {
  return (text && ctx.stamp(ctx.expand(text, { attribute }), attribute)) || undefined;
}

export function accessOf(ctx: RuleContext<typeof accessAttributes>): Destination {
  const { cluster, context, server, user, kubeconfig } = ctx.attrs;
  return {
    cluster: fill(ctx, cluster, "cluster"),
    context: fill(ctx, context, "context"),
    server: fill(ctx, server, "server"),
    user: fill(ctx, user, "user"),
    kubeconfig:
      typeof kubeconfig === "object" ? ctx.singleFile(kubeconfig, "kubeconfig") : fill(ctx, kubeconfig, "kubeconfig"),
  };
}

export function destinationOf(ctx: RuleContext<typeof destinationAttributes>): Destination {
  return {
    ...accessOf(ctx),
    namespace: fill(ctx, ctx.attrs.namespace, "namespace"),
    protected: ctx.attrs.protected,
    serverSide: ctx.attrs.server_side,
    kubectlArgs: ctx.attrs.args.flatMap((arg) => fill(ctx, arg, "args") ?? []),
  };
}

export function kubeconfigFiles({ kubeconfig }: Destination): Artifact[] {
  return typeof kubeconfig === "object" ? [kubeconfig] : [];
}
