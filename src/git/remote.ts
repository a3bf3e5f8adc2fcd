import path from "node:path";
import { BkError, UsageError } from "../base/diagnostic.ts";
import { pause } from "../base/http.ts";
import type { ProcessResult } from "../base/process.ts";
import { Git, withoutCredentials } from "./git.ts";

export interface Login {
  readonly user: string;
  readonly password: string;
}

/** Another repository. */
export interface Remote {
  /** With no password in it, since git hands the address to other programs on their command lines. */
  readonly url: string;
  /** Absent for a repository on this machine. */
  readonly host?: string;
  /** `owner/name`, for one on a server. */
  readonly project?: string;
  /** What the address itself held. */
  readonly login?: Login;
}

const ATTEMPTS = 4;
const HELPER = `!f() { test "$1" = get && printf 'username=%s\\npassword=%s\\n' "$BK_GIT_USER" "$BK_GIT_PASSWORD"; }; f`;

const projectOf = (location: string) => location.replace(/^\/+|(\.git)?\/*$/g, "");
const decode = (text: string) => new URLSearchParams(`v=${text.replace(/[+&]/g, encodeURIComponent)}`).get("v")!;

/** Reads a URL, `user@host:path`, or a path that starts in `folder`. */
export function parseRemote(address: string, folder: string): Remote {
  if (/^[\w+.-]+:\/\//.test(address) && URL.canParse(address)) {
    const url = new URL(address);
    if (url.protocol === "file:") return { url: address };
    const server = { host: url.hostname, project: projectOf(url.pathname) };
    if (!/^https?:$/.test(url.protocol)) return { ...server, url: address };
    const login =
      url.username || url.password ? { user: decode(url.username), password: decode(url.password) } : undefined;
    return { ...server, url: url.origin + url.pathname, login };
  }
  if (/^-|^[\w+.-]+:(:|\/\/)|^$/.test(address)) {
    throw new UsageError(`"${address.replace(/\/\/.*@/, "//")}" is not the address of a git repository`, {
      fix: "give an https:// or ssh:// URL, user@host:path, or a folder",
    });
  }
  const [, host, location] = /^(?:[^@/]+@)?([^:/]+):(.*)$/.exec(address) ?? [];
  return host ? { url: address, host, project: projectOf(location!) } : { url: path.resolve(folder, address) };
}

/** Git in a bare repository whose `origin` is the remote. `spare` is tried if git's own helpers have no login. */
export function gitWithOrigin(folder: string, { url, login: given }: Remote, spare?: Login): Git {
  const config = { "remote.origin.url": url, "gc.auto": "0", "maintenance.auto": "false" };
  const login = /^https?:/.test(url) ? (given ?? spare) : undefined;
  if (!login) return new Git(folder, config, { GIT_DIR: folder });
  // An empty entry sets the user's own helpers aside. A lone name in an address may be a token, or just a name.
  const helpers = given?.password ? ["", HELPER] : [HELPER];
  return new Git(
    folder,
    { ...config, [`credential.${new URL(url).origin}.helper`]: helpers },
    { GIT_DIR: folder, BK_GIT_USER: login.user, BK_GIT_PASSWORD: login.password || (spare?.password ?? "") },
  );
}

/** Runs a command that reads from the remote. Git does not tell a passing fault from another, so each is retried. */
export async function readRemote({ url, host }: Remote, command: () => Promise<ProcessResult>): Promise<string> {
  for (let attempt = 1; ; attempt++) {
    const { exitCode, stdout, stderr } = await command();
    if (exitCode === 0) return stdout.toString();
    if (!host || attempt === ATTEMPTS) {
      throw new BkError(`cannot read the git repository ${withoutCredentials(url)}`, {
        notes: [withoutCredentials(stderr.trimEnd())],
        fix: "check its address, and that git can log in there",
      });
    }
    await pause(attempt);
  }
}
