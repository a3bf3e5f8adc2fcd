import { UsageError } from "../../base/diagnostic.ts";
import type { Remote } from "../../git/remote.ts";
import type { Options, ServerKind } from "../options.ts";
import type { GitServer } from "./server.ts";

type Environment = Readonly<Record<string, string | undefined>>;
type Connector = (options: Options, remote: Remote, env: Environment) => Promise<GitServer>;

function required(value: string | undefined, what: string, fix: string): string {
  if (value?.trim()) return value.trim();
  throw new UsageError(`bk needs ${what} to open pull requests`, {
    fix: `${fix}; or pass --git_server none to push branches alone`,
  });
}

function token(value: string | undefined, server: string, variable: string): string {
  const text = required(value, `a ${server} token`, `set ${variable}`);
  if (/^[\x20-\x7e]+$/.test(text)) return text;
  throw new UsageError(`the ${server} token has a line break or another character that no token has`);
}

/** A host or a URL as a URL, with no `/` at its end. */
function addressOf(text: string): string {
  const address = (text.includes("://") ? text : `https://${text}`).replace(/\/+$/, "");
  if (URL.canParse(address) && /^https?:\/\/[^@?#]+$/.test(address)) return address;
  throw new UsageError(`${address.replace(/\/\/.*@/, "//")} is not the address of a git server`, {
    fix: "give a host, or an https:// URL with no user or query",
  });
}

/** The server that holds the repository, for when nothing else names one. */
function webAddress({ url, host }: Remote): string | undefined {
  return /^https?:/.test(url) ? new URL(url).origin : host;
}

const CONNECTORS: Record<Exclude<ServerKind, "none">, Connector> = {
  async github(options, remote, env) {
    const enterprise = options.github_enterprise_host && addressOf(options.github_enterprise_host);
    const url = enterprise ? enterprise.replace(/(\/api\/v3)?$/, "/api/v3") : env.GITHUB_API_URL;
    const [owner, name] = (remote.project ?? env.GITHUB_REPOSITORY)?.split("/").slice(-2) ?? [];
    return (await import("./github.ts")).github(
      addressOf(url || "https://api.github.com"),
      required(options.github_repo_owner ?? owner, "the repository's owner", "pass --github_repo_owner"),
      required(options.github_repo ?? name, "the repository's name", "pass --github_repo"),
      token(options.github_access_token || env.GITHUB_TOKEN || env.GH_TOKEN, "GitHub", "GITHUB_TOKEN"),
    );
  },

  async gitlab(options, remote, env) {
    return (await import("./gitlab.ts")).gitlab(
      addressOf(options.gitlab_host || env.CI_SERVER_URL || webAddress(remote) || "gitlab.com"),
      required(
        options.gitlab_repo ?? remote.project ?? env.CI_PROJECT_PATH,
        "the project's path",
        "pass --gitlab_repo",
      ),
      token(options.gitlab_access_token || env.GITLAB_TOKEN, "GitLab", "GITLAB_TOKEN"),
    );
  },

  async gitea(options, remote, env) {
    const project = remote.project?.split("/").slice(-2).join("/");
    return (await import("./gitea.ts")).gitea(
      addressOf(required(options.gitea_host ?? webAddress(remote), "the server's address", "pass --gitea_host")),
      required(options.gitea_repo ?? project, "the repository's name", "pass --gitea_repo OWNER/NAME"),
      token(options.gitea_access_token || env.GITEA_TOKEN || env.FORGEJO_TOKEN, "Gitea", "GITEA_TOKEN"),
    );
  },

  async bitbucket(options, _, env) {
    const { bitbucket, BITBUCKET_ENDPOINT } = await import("./bitbucket.ts");
    const fix = "pass --bitbucket_api_pr_endpoint https://HOST/rest/api/1.0/projects/KEY/repos/NAME/pull-requests";
    const endpoint = addressOf(required(options.bitbucket_api_pr_endpoint, "Bitbucket's address", fix));
    if (!BITBUCKET_ENDPOINT.test(endpoint))
      throw new UsageError(`${endpoint} is not a repository's pull requests`, { fix });
    const user = options.bitbucket_user || env.BITBUCKET_USER || undefined;
    const password = options.bitbucket_password || env.BITBUCKET_PASSWORD;
    const secret = user
      ? required(password, "a Bitbucket password", "set BITBUCKET_PASSWORD")
      : token(password, "Bitbucket", "BITBUCKET_PASSWORD");
    return bitbucket(endpoint, user, secret);
  },
};

function guessKind(options: Options, { host }: Remote, env: Environment): ServerKind {
  const kinds = Object.keys(CONNECTORS) as ServerKind[];
  const isConfigured = (kind: string) => Object.keys(options).some((name) => name.startsWith(`${kind}_`));
  const inCi =
    env.GITEA_ACTIONS || env.FORGEJO_ACTIONS ? "gitea" : env.GITHUB_REPOSITORY ? "github" : env.GITLAB_CI && "gitlab";
  const kind = kinds.find(isConfigured) ?? kinds.find((name) => host === `${name}.com`) ?? inCi;
  return required(kind, "to know the kind of git server", `pass --git_server ${kinds.join("|")}`) as ServerKind;
}

/** Checks that the server can do all that is asked, without speaking to it. Undefined for `--git_server none`. */
export async function connect(
  options: Options,
  remote: Remote,
  env: Environment = process.env,
): Promise<GitServer | undefined> {
  const kind = options.git_server ?? guessKind(options, remote, env);
  const server = kind === "none" ? undefined : await CONNECTORS[kind](options, remote, env);
  const {
    gitops_pr_label: labels,
    gitops_pr_reviewer: reviewers,
    gitops_pr_draft: draft,
    gitops_pr_auto_merge: merge,
  } = options;
  const refusals = [
    !server &&
      (labels || reviewers || draft || merge) &&
      "--git_server none opens no pull request to label, review or merge",
    server && labels && !server.addLabels && `${kind} has no labels for --gitops_pr_label`,
    draft && merge && "a draft cannot be merged: drop --gitops_pr_draft or --gitops_pr_auto_merge",
    kind === "gitlab" &&
      merge === "rebase" &&
      "on GitLab, rebasing is a setting of the project: use --gitops_pr_auto_merge merge",
  ];
  const refusal = refusals.find(Boolean);
  if (refusal) throw new UsageError(refusal);
  return server;
}
