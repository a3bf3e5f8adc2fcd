import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { readIfPresent, writeAtomically } from "../base/files.ts";
import { sha256 } from "../base/hash.ts";
import { type Choice, type Choices, type Context, chooseContext, normalAddress, type Wish } from "./choose.ts";
import { type Kubectl, kubectlAt, outputOf } from "./kubectl.ts";

export interface Access extends Wish {
  /** Files to read in place of $KUBECONFIG, separated as there. */
  readonly kubeconfig?: string;
  /** With no user and no context, act as the user named $USER, if there is one. */
  readonly prefersOwnUser?: boolean;
}

/** The machine that bk runs on. */
export interface Host {
  /** Where kubectl is. */
  readonly program: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  /** Where to keep the kubeconfig that stands for the pod's service account. It holds no secret. */
  readonly folder: string;
  /** kubectl's own flags, such as `--as`, for every call. */
  readonly globalFlags: readonly string[];
}

export interface Connection extends Choice {
  readonly kubectl: Kubectl;
}

/** The name of the context, cluster and user that stand for the service account of the pod that bk runs in. */
const IN_CLUSTER = "in-cluster";
const SERVICE_ACCOUNT_FOLDER = "/var/run/secrets/kubernetes.io/serviceaccount";
const OWN_CLUSTER = /^https:\/\/kubernetes\.default(\.svc(\.cluster\.local)?)?$/;

interface KubeconfigView {
  readonly clusters?: readonly { name: string; cluster?: { server?: string } }[] | null;
  readonly contexts?: readonly { name: string; context?: Partial<Omit<Context, "name">> }[] | null;
  readonly users?: readonly { name: string }[] | null;
}

function serviceAccountConfig({ env, folder }: Host): { file: string; server: string } | undefined {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = "443" } = env;
  const inAccount = (name: string) => path.resolve(env.BK_SERVICE_ACCOUNT_DIR || SERVICE_ACCOUNT_FOLDER, name);
  if (!host || !fs.existsSync(inAccount("token"))) return undefined;
  const server = `https://${host.includes(":") ? `[${host}]` : host}:${port}`;
  const name = IN_CLUSTER;
  const namespace = readIfPresent(inAccount("namespace"))?.toString().trim();
  const text = JSON.stringify({
    apiVersion: "v1",
    kind: "Config",
    clusters: [{ name, cluster: { server, "certificate-authority": inAccount("ca.crt") } }],
    users: [{ name, user: { tokenFile: inAccount("token") } }],
    contexts: [{ name, context: { cluster: name, user: name, namespace } }],
  });
  const file = path.join(folder, `kubeconfig-${sha256(text).slice(0, 16)}`);
  writeAtomically(file, text);
  return { file, server };
}

/** kubectl passes over a file that is not there, which for one that was asked for by name would hide a mistake. */
function namedFiles(kubeconfig: string, home: string): string[] {
  return kubeconfig.split(path.delimiter).map((name) => {
    const file = path.resolve(name.replace(/^~(?=\/)/, () => home));
    if (fs.existsSync(file)) return file;
    throw new BkError(`the kubeconfig ${name} does not exist`, {
      fix: 'correct "kubeconfig" on the target, or pass -- --kubeconfig FILE',
    });
  });
}

async function readChoices(kubectl: Kubectl): Promise<Choices> {
  const view = await outputOf(kubectl, "read the kubeconfig", ["config", "view", "--output=json"]);
  const { clusters, contexts, users }: KubeconfigView = JSON.parse(view);
  return {
    clusters: new Map((clusters ?? []).map(({ name, cluster }) => [name, cluster?.server ?? ""])),
    contexts: (contexts ?? []).map(({ name, context }) => ({
      name,
      cluster: context?.cluster ?? "",
      user: context?.user || undefined,
      namespace: context?.namespace || undefined,
    })),
    users: (users ?? []).map(({ name }) => name),
  };
}

/** Chooses a context and points kubectl at it. Nothing is sent to any server yet. */
export async function connect(access: Access, host: Host): Promise<Connection> {
  const { program, globalFlags } = host;
  const home = host.env.HOME ?? os.homedir();
  const account = access.kubeconfig === undefined ? serviceAccountConfig(host) : undefined;
  const files =
    access.kubeconfig === undefined
      ? [host.env.KUBECONFIG || path.join(home, ".kube", "config"), ...(account ? [account.file] : [])]
      : namedFiles(access.kubeconfig, home);
  // A kuberc may add flags to any command, and so change what bk has said that it will do.
  const env = { ...host.env, KUBECONFIG: files.join(path.delimiter), KUBERC: "off" };
  const choices = await readChoices(kubectlAt(program, [], env));

  const wish = { ...access };
  if (account && wish.server && OWN_CLUSTER.test(normalAddress(wish.server))) wish.server = account.server;
  // To name a file that holds one context is to name that context.
  if (access.kubeconfig !== undefined && choices.contexts.length === 1 && !(wish.cluster ?? wish.server)) {
    wish.context ??= choices.contexts[0]!.name;
  }
  if (access.prefersOwnUser && !wish.context) wish.user ??= choices.users.find((name) => name === host.env.USER);
  const choice = chooseContext(wish, choices);
  const flags = (["context", "cluster", "user"] as const).flatMap((name) =>
    choice[name] === undefined ? [] : `--${name}=${choice[name]}`,
  );
  return { ...choice, kubectl: kubectlAt(program, [...flags, ...globalFlags], env) };
}
