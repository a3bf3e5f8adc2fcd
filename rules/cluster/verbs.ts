import { describeFlags, type Flags, parseFlags } from "../../src/base/flags.ts";
import { type Runnable, uniqueFiles, type Verb } from "../../src/graph/rule.ts";
import { Manifests, type Unit } from "../k8s/provider.ts";
import { pushInputs } from "../oci/providers.ts";
import { kubeconfigFiles } from "./destination.ts";
import { applyFlags, changingFlags, pruneFlags, readingFlags, serverSideFlags, writingFlags } from "./flags.ts";
import type { VerbName } from "./run-verb.ts";

interface Definition {
  readonly doc: string;
  readonly flags: Flags;
  readonly example: string;
  readonly effect: "pushes and changes" | "changes" | "none";
}

const DEFINITIONS: Readonly<Record<VerbName, Definition>> = {
  apply: {
    doc: "Pushes the images, then creates or updates the objects in the cluster.",
    flags: applyFlags,
    example: "--prune --wait --timeout 10m",
    effect: "pushes and changes",
  },
  create: {
    doc: "Pushes the images, then creates the objects. It fails on one that exists.",
    flags: writingFlags,
    example: "--wait",
    effect: "pushes and changes",
  },
  replace: {
    doc: "Pushes the images, then replaces the objects whole. It fails on one that does not exist.",
    flags: writingFlags,
    example: "--force",
    effect: "pushes and changes",
  },
  delete: {
    doc: "Deletes the objects, in the reverse of the order in which they are applied.",
    flags: { ...changingFlags, ...pruneFlags },
    example: "--timeout 2m",
    effect: "changes",
  },
  diff: {
    doc: "Shows what .apply would change, with Secrets masked. Exits with 0 for nothing, 1 for something, 2 for trouble.",
    flags: { ...readingFlags, ...pruneFlags, ...serverSideFlags },
    example: "--prune",
    effect: "none",
  },
  describe: {
    doc: "Describes the objects as the cluster has them. Exits with 1 if one is missing.",
    flags: readingFlags,
    example: "--selector app=web",
    effect: "none",
  },
  expose: {
    doc: "Creates a Service for each Deployment, ReplicaSet, ReplicationController and Pod that has none of its name.",
    flags: changingFlags,
    example: "--type LoadBalancer --port 80",
    effect: "changes",
  },
};

function help(label: string, name: VerbName): string {
  const { doc, flags, example } = DEFINITIONS[name];
  return [
    `Usage: bk run ${label}.${name} [-- FLAGS]\n`,
    `${doc}\n`,
    `Flags:\n${describeFlags(flags)}`,
    `Other flags go to kubectl ${name === "diff" ? "apply --dry-run=server" : name}.\n`,
    `Example:\n  bk run ${label}.${name} -- ${example}\n`,
  ].join("\n");
}

export const verbNames = Object.keys(DEFINITIONS) as VerbName[];

export function clusterRunnable(name: VerbName, label: string, units: readonly Unit[]): Runnable {
  const { flags: known, effect } = DEFINITIONS[name];
  return {
    inputs: uniqueFiles(
      units.flatMap(({ file, destination }) => [file, ...kubeconfigFiles(destination)]),
      effect === "pushes and changes" ? pushInputs(units.flatMap(({ pushes }) => pushes)) : [],
    ),
    isQuestion: effect === "none",
    async run(context) {
      // A second `--` must not carry --context or --prune past bk, straight to kubectl.
      const words = context.args.filter((word) => word !== "--");
      const { flags, args } = parseFlags(words, known, { keepUnknown: true });
      if (flags.help) {
        context.terminal.out(help(label, name));
        return 0;
      }
      const { runVerb } = await import("./run-verb.ts");
      return runVerb({ name, label, units, flags, passedOn: args, context });
    },
  };
}

export const verbs = verbNames.map(
  (name): Verb => ({
    name,
    doc: DEFINITIONS[name].doc,
    of(target) {
      const units = target.get(Manifests);
      return units && clusterRunnable(name, String(target.label), units);
    },
  }),
);
