import { BkError } from "../base/diagnostic.ts";
import { type ProcessOptions, runProcess } from "../base/process.ts";

export interface Outcome {
  readonly ok: boolean;
  readonly stdout: string;
  /** What kubectl said on stderr, shortened: errors if it failed, and warnings either way. */
  readonly complaints: readonly string[];
}

export type CallOptions = Pick<ProcessOptions, "input" | "signal" | "onOutput">;

/** kubectl, already pointed at one cluster. */
export interface Kubectl {
  run(args: readonly string[], options?: CallOptions): Promise<Outcome>;
}

const LONGEST_COMPLAINT = 600;

/** kubectl's stderr without its log lines, and without the patches and excerpts that it quotes, which may hold a Secret. */
export function complaintsIn(stderr: string): string[] {
  const lines = stderr
    .replace(/error when (?:applying patch|creating patch with|serializing)[\s\S]*?\nfor: "STDIN": /g, "")
    .replace(/error (?:when \w+|validating|parsing) "?STDIN"?: (?:error validating data: )?/g, "")
    .replace(/, error found in #\d+ byte of [\s\S]*?, bigger context [\s\S]*?\|\.\.\./g, "")
    .replace(/; if you choose to ignore these errors.*/g, "")
    .split("\n")
    .filter((line) => line.trim() !== "" && !/^[EW]\d{4} [\d:.]+ /.test(line))
    .map((line) => line.replace(/^error: /i, ""))
    .map((line) => (line.length > LONGEST_COMPLAINT ? `${line.slice(0, LONGEST_COMPLAINT)}...` : line));
  return [...new Set(lines)];
}

export function kubectlAt(program: string, flags: readonly string[], env: ProcessOptions["env"]): Kubectl {
  return {
    async run(args, options) {
      const { exitCode, stdout, stderr } = await runProcess(program, [...flags, ...args], { ...options, env });
      return { ok: exitCode === 0, stdout: stdout.toString(), complaints: complaintsIn(stderr) };
    },
  };
}

const ADVICE: readonly [RegExp, string][] = [
  [/forbidden: User /, 'ask for that permission, or act as another "user"'],
  [/must be logged in|provide credentials|Unauthorized/, "log in to the cluster again"],
  [/connection .*refused|Unable to connect|no such host|i\/o timeout/, "check the address, and your network or VPN"],
  [/Apply failed with \d+ conflict/, "to take those fields over, pass -- --force-conflicts"],
  [/field is immutable/, "rename the object, or make it anew with TARGET.replace -- --force"],
  [/namespaces ".*" not found/, "create the namespace, or add a Namespace to the target"],
  [/\(AlreadyExists\)/, "TARGET.apply creates or updates"],
];

export function kubectlFailure(message: string, complaints: readonly string[]): BkError {
  const [, fix] = ADVICE.find(([sign]) => complaints.some((line) => sign.test(line))) ?? [];
  return new BkError(message, { notes: complaints, fix });
}

/** The stdout of a call that has to succeed. `purpose` goes on from "cannot ". */
export async function outputOf(
  kubectl: Kubectl,
  purpose: string,
  args: readonly string[],
  options?: CallOptions,
): Promise<string> {
  const { ok, stdout, complaints } = await kubectl.run(args, options);
  if (ok) return stdout;
  throw kubectlFailure(`cannot ${purpose}`, complaints);
}
