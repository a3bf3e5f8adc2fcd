import { BkError } from "../base/diagnostic.ts";
import { type ProcessResult, runProcess } from "../base/process.ts";

interface Options {
  readonly input?: string | Uint8Array;
  readonly env?: Readonly<Record<string, string>>;
}

/** A hook or a CI system may have pointed these at the source repository. */
const LOCATION_VARIABLES =
  /^GIT_(DIR|WORK_TREE|INDEX_FILE|OBJECT_DIRECTORY|ALTERNATE_OBJECT_DIRECTORIES|COMMON_DIR|PREFIX)$/;

/** Hides the password or token in any URL. */
export function withoutCredentials(text: string): string {
  return text.replace(/(\w+:\/\/)[^/\s]*@/g, "$1");
}

/** Real git, in one folder. Callers put `--` or `--end-of-options` before anything that a user wrote. */
export class Git {
  constructor(
    readonly folder: string,
    /** Settings for every command. They travel in the environment, where other users cannot list them. */
    private readonly config: Readonly<Record<string, string | readonly string[]>> = {},
    private readonly env: Options["env"] = {},
  ) {}

  attempt(args: readonly string[], { input, env }: Options = {}): Promise<ProcessResult> {
    const inherited = Object.entries(process.env).filter(([name]) => !LOCATION_VARIABLES.test(name));
    const first = Number(process.env.GIT_CONFIG_COUNT ?? 0);
    const pairs = Object.entries(this.config).flatMap(([key, values]) => [values].flat().map((value) => [key, value]));
    const settings = pairs.flatMap(([key, value], i) => [
      [`GIT_CONFIG_KEY_${first + i}`, key],
      [`GIT_CONFIG_VALUE_${first + i}`, value],
      ["GIT_CONFIG_COUNT", String(first + i + 1)],
    ]);
    return runProcess("git", args, {
      cwd: this.folder,
      input,
      env: {
        ...Object.fromEntries([...inherited, ...settings]),
        GIT_TERMINAL_PROMPT: "0",
        LC_ALL: "C",
        ...this.env,
        ...env,
      },
      fixIfMissing: "install git",
    });
  }

  async bytes(args: readonly string[], options?: Options): Promise<Buffer> {
    const result = await this.attempt(args, options);
    if (result.exitCode === 0) return result.stdout;
    throw new BkError(`git ${args[0]} failed`, { notes: [withoutCredentials(result.stderr.trimEnd())] });
  }

  /** What the command prints, without the final newline. */
  async run(args: readonly string[], options?: Options): Promise<string> {
    return (await this.bytes(args, options)).toString().trimEnd();
  }

  /** Like `run`, for a question that may have no answer. */
  async ask(args: readonly string[]): Promise<string | undefined> {
    const { exitCode, stdout } = await this.attempt(args);
    return exitCode === 0 ? stdout.toString().trimEnd() : undefined;
  }
}

/** Puts the files of one commit of a remote repository in an empty folder, byte for byte. */
export async function checkOutCommit(url: string, commit: string, folder: string): Promise<void> {
  const git = new Git(folder, { "core.autocrlf": "false", "core.eol": "lf", "advice.detachedHead": "false" });
  await git.run(["init", "--quiet", "--template="]);
  const shallow = await git.attempt(["fetch", "--quiet", "--depth=1", "--", url, commit]);
  // Some servers hand out only what a ref points at.
  if (shallow.exitCode !== 0)
    await git.run(["fetch", "--quiet", "--tags", "--", url, "+refs/heads/*:refs/remotes/origin/*"]);
  const found = await git.ask(["rev-parse", "--verify", "--end-of-options", `${commit}^{commit}`]);
  if (!found) throw new BkError(`${withoutCredentials(url)} has no commit ${commit}`);
  await git.run(["checkout", "--quiet", found]);
}
