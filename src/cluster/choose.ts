import { BkError } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";

/** What a target, or the command line, says about the cluster that it means. */
export interface Wish {
  readonly context?: string;
  readonly cluster?: string;
  readonly server?: string;
  readonly user?: string;
}

export interface Context {
  readonly name: string;
  readonly cluster: string;
  readonly user?: string;
  readonly namespace?: string;
}

/** The names in the merged kubeconfig files. The current context is left out on purpose: it decides nothing. */
export interface Choices {
  /** Server addresses, by cluster name. */
  readonly clusters: ReadonlyMap<string, string>;
  readonly contexts: readonly Context[];
  readonly users: readonly string[];
}

export interface Choice {
  /** Absent where a cluster and a user were paired without one. */
  readonly context?: string;
  readonly cluster: string;
  readonly server: string;
  readonly user?: string;
  readonly namespace?: string;
}

/** One spelling for an address: the scheme's default port, a final slash and the host's case make no difference. */
export function normalAddress(address: string): string {
  const full = address.includes("://") ? address : `https://${address}`;
  if (!URL.canParse(full)) return address;
  const { origin, pathname } = new URL(full);
  return origin + pathname.replace(/\/+$/, "");
}

function refusal(message: string, contexts: readonly Context[], { clusters }: Choices, fix: string): BkError {
  const rows = contexts.map(({ name, cluster, user, namespace }) => {
    const facts = [`cluster ${cluster} at ${clusters.get(cluster) ?? "no address"}`, user && `user ${user}`];
    return `context ${name}: ${[...facts, namespace && `namespace ${namespace}`].filter(Boolean).join(", ")}`;
  });
  return new BkError(message, { notes: rows.length > 0 ? rows : ["the kubeconfig has no contexts"], fix });
}

/** The contexts that a name stands for. People mix up clusters and contexts, so each serves if the other is absent. */
function named(name: string, meant: "context" | "cluster", { contexts, clusters }: Choices): Context[] {
  const context = contexts.find((candidate) => candidate.name === name);
  if (context && (meant === "context" || !clusters.has(name))) return [context];
  return contexts.filter(({ cluster }) => cluster === name);
}

function candidatesFor(wish: Wish, choices: Choices): { candidates: Context[]; clusters: string[]; asked: string } {
  const meant = wish.context !== undefined ? "context" : "cluster";
  const name = wish[meant];
  const isKnown = name !== undefined && (choices.clusters.has(name) || named(name, meant, choices).length > 0);
  if (name !== undefined && (isKnown || meant === "context" || wish.server === undefined)) {
    const candidates = named(name, meant, choices);
    const bare = choices.clusters.has(name) ? [name] : [];
    return { candidates, clusters: candidates[0] ? [candidates[0].cluster] : bare, asked: `${meant} "${name}"` };
  }
  const address = normalAddress(wish.server!);
  const clusters = [...choices.clusters].filter(([, server]) => normalAddress(server) === address).map(([key]) => key);
  const candidates = choices.contexts.filter(({ cluster }) => clusters.includes(cluster));
  return { candidates, clusters, asked: `server ${wish.server}` };
}

function pick(wish: Wish, choices: Choices): Omit<Choice, "server"> {
  const { user } = wish;
  const { candidates, clusters, asked } = candidatesFor(wish, choices);
  const ofUser = candidates.filter((candidate) => candidate.user === user);
  const left = user !== undefined && ofUser.length > 0 ? ofUser : candidates;
  const meanings = new Set(left.map((each) => JSON.stringify([each.cluster, user ?? each.user, each.namespace])));
  if (meanings.size > 1) {
    const fix = 'choose one: set "context" on the target, or pass -- --context NAME';
    throw refusal(`${left.length} contexts match the ${asked}`, left, choices, fix);
  }
  const [found] = left;
  if (found)
    return { context: found.name, cluster: found.cluster, user: user ?? found.user, namespace: found.namespace };
  if (clusters.length === 1 && user !== undefined) return { cluster: clusters[0]!, user };
  const names = [...choices.contexts.map(({ name }) => name), ...choices.clusters.keys()];
  const fix =
    didYouMean(wish.context ?? wish.cluster ?? "", names) ??
    "add a context for it to your kubeconfig, or choose one with -- --context NAME";
  throw refusal(`no context matches the ${asked}`, choices.contexts, choices, fix);
}

/** Whatever else the wish says must agree. A `cluster` that the kubeconfig lacks is only the team's name for it. */
function checkAgreement(wish: Wish, choice: Choice, choices: Choices): void {
  const way = choice.context === undefined ? `cluster "${choice.cluster}"` : `context "${choice.context}"`;
  const { cluster = choice.cluster } = wish;
  const clusterAddress = choices.clusters.get(named(cluster, "cluster", choices)[0]?.cluster ?? cluster);
  const expectations = [
    ["server", wish.server, `the server ${wish.server}`],
    ["cluster", clusterAddress, `the cluster "${cluster}" at ${clusterAddress}`],
  ] as const;
  for (const [name, address, expected] of expectations) {
    if (address === undefined || normalAddress(address) === normalAddress(choice.server)) continue;
    throw new BkError(`the ${way} leads to ${choice.server}, not to ${expected}`, {
      fix: `correct one of them; to go elsewhere on purpose, pass --${name} too`,
    });
  }
}

/** Finds the one way to the cluster that is meant, or throws an error that lists the choices. */
export function chooseContext(wish: Wish, choices: Choices): Choice {
  if ((wish.context ?? wish.cluster ?? wish.server) === undefined) {
    const fix = 'set "context", "cluster" or "server" on the target, or pass -- --context NAME';
    throw refusal("no cluster is named, and bk never assumes the current context", choices.contexts, choices, fix);
  }
  const picked = pick(wish, choices);
  const server = choices.clusters.get(picked.cluster);
  if (!server) {
    throw new BkError(`the kubeconfig has no server for the cluster "${picked.cluster}"`, {
      fix: "add one with kubectl config set-cluster",
    });
  }
  if (wish.user !== undefined && !choices.users.includes(wish.user)) {
    throw new BkError(`the kubeconfig has no user "${wish.user}"`, {
      notes: [`its users are: ${choices.users.join(", ") || "none"}`],
      fix: didYouMean(wish.user, choices.users) ?? 'correct "user" on the target, or pass -- --user NAME',
    });
  }
  const choice = { ...picked, server };
  checkAgreement(wish, choice, choices);
  return choice;
}
