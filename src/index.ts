// What the package exports. Nothing here prints or exits: failures are `BkError`s, and messages go to a callback.
import path from "node:path";
import { BkError, type Diagnostic, type Place } from "./base/diagnostic.ts";
import type { Terminal } from "./base/terminal.ts";
import { compareText } from "./base/text.ts";
import { outputPath } from "./exec/output-tree.ts";
import { edgesOf, kindOf, type Node } from "./graph/node.ts";
import { selectNodes } from "./graph/plan.ts";
import { QueryEngine } from "./graph/query/evaluate.ts";
import { parseQuery } from "./graph/query/parse.ts";
import { Session } from "./session/session.ts";
import { settle } from "./workspace/deferred.ts";

export * as jsonnet from "./jsonnet/index.ts";
export { diskFiles } from "./kustomize/disk.ts";
export { type Files, type KustomizeOptions, type KustomizeResult, kustomize } from "./kustomize/index.ts";
export { BkError, type Diagnostic, type Place };

export interface Options {
  /** A folder of the workspace, where relative patterns start. By default, the current one. */
  readonly cwd?: string;
  readonly define?: Readonly<Record<string, string>>;
  readonly jobs?: number;
  onWarning?(warning: Diagnostic): void;
}

export interface TargetInfo {
  readonly label: string;
  /** A rule's name, `source file`, `generated file` or `verb`. */
  readonly kind: string;
  readonly place: Place;
  /** Labels. */
  readonly deps: readonly string[];
}

export interface BuildResult {
  /** Each target's files, as absolute paths. */
  readonly outputs: ReadonlyMap<string, readonly string[]>;
  readonly actions: { readonly executed: number; readonly cached: number };
}

function open({ cwd = ".", define = {}, jobs, onWarning }: Options, errors: Diagnostic[] = []): Promise<Session> {
  const terminal: Terminal = {
    out() {},
    info() {},
    status() {},
    warn: (warning) => onWarning?.(warning),
    error: (error) => void errors.push(error),
    paint: (_, text) => text,
    interactive: false,
    confirm: async () => false,
  };
  return Session.open(cwd, { define: Object.entries(define).map(([key, value]) => `${key}=${value}`), jobs }, terminal);
}

function describe(nodes: Iterable<Node>): TargetInfo[] {
  const infos = Array.from(nodes, (node) => ({
    label: String(node.label),
    kind: kindOf(node),
    place: node.place,
    deps: [...new Set(edgesOf(node).map(({ label }) => String(label)))],
  }));
  return infos.sort((a, b) => compareText(a.label, b.label));
}

/** Runs the BUILD files that the patterns need, and gives the targets that `bk build` would take. */
export async function load(patterns: readonly string[], options: Options = {}): Promise<TargetInfo[]> {
  const { loader } = await (await open(options)).graph();
  return settle(() => describe(selectNodes(loader, patterns)));
}

/** As `bk query`. */
export async function query(expression: string, options: Options = {}): Promise<TargetInfo[]> {
  const { loader } = await (await open(options)).graph();
  return settle(() => describe(new QueryEngine(loader).evaluate(parseQuery(expression))));
}

/** As `bk build`. It throws the first error. */
export async function build(patterns: readonly string[], options: Options = {}): Promise<BuildResult> {
  const errors: Diagnostic[] = [];
  const session = await open(options, errors);
  const plan = await session.plan({ patterns }, false);
  errors.push(...plan.errors);
  const execution = errors.length === 0 ? await session.execute(plan.actions, { spared: plan.spared }) : undefined;
  if (errors[0]) throw new BkError(errors[0].message, errors[0]);
  const { workspace } = session;
  const outputs = plan.targets.map(({ label, files }) => {
    const paths = files.map((file) =>
      file.generated ? path.join(workspace.outputFolder, outputPath(file.path)) : workspace.locate(file.path),
    );
    return [label, paths] as const;
  });
  return { outputs: new Map(outputs), actions: { executed: execution!.executed, cached: execution!.cached } };
}
