import { BkError } from "../../src/base/diagnostic.ts";
import { plural } from "../../src/base/text.ts";
import type { Artifact } from "../../src/exec/action.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import { findObjects } from "../../src/manifest/read.ts";
import { type Checks, formatFinding, type Subject, validate } from "../../src/validate/validate.ts";
import { OUTPUT_FOLDER } from "../../src/workspace/sources.ts";
import { readYaml } from "../../src/yaml/read.ts";
import { actionOptions } from "../jsonnet/action-options.ts";

export interface Source {
  readonly file: Artifact;
  readonly cluster?: string;
}

export interface ValidateArgs extends Omit<Checks, "definitions"> {
  readonly sources: readonly Source[];
  readonly definitions: readonly Source[];
  readonly policies: readonly string[];
  readonly searchPaths: readonly string[];
}

function read(sources: readonly Source[], { inputs }: ActionIO): Subject[] {
  return sources.flatMap(({ file, cluster }) =>
    inputs.pathsOf(file).flatMap((path) => {
      const documents = readYaml(inputs.text(path), file.generated ? `${OUTPUT_FOLDER}/${path}` : path);
      return findObjects(documents).map((located) => ({ ...located, cluster }));
    }),
  );
}

export default async function runChecks(args: ValidateArgs, io: ActionIO): Promise<void> {
  const subjects = read(args.sources, io);
  if (subjects.length === 0) throw new BkError(`${io.owner} has no objects to check`, { fix: "check its srcs" });
  const definitions = read(args.definitions, io).map(({ object }) => object);
  const { findings, uncheckedKinds } = validate(subjects, { ...args, definitions });
  for (const policy of args.policies) {
    const { checkPolicy } = await import("../../src/validate/policy.ts");
    findings.push(...checkPolicy(policy, subjects, actionOptions({ searchPaths: args.searchPaths, settings: {} }, io)));
  }
  const checked = plural(subjects.length, "object");
  if (findings.length > 0) {
    throw new BkError(`${plural(findings.length, "problem")} in ${checked}`, { notes: findings.map(formatFinding) });
  }
  if (uncheckedKinds.length > 0) {
    io.warn({
      message: `${io.owner} has no schema for ${uncheckedKinds.join(", ")}`,
      fix: "add their CRDs to crds, or the kinds to skip_kinds",
    });
  }
  io.print(`checked ${checked}\n`);
}
