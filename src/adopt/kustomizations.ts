import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { diskFiles } from "../kustomize/disk.ts";
import { type Files, kustomize } from "../kustomize/index.ts";
import { field, type Node, Scalar, walk } from "../yaml/nodes.ts";
import { readYaml } from "../yaml/read.ts";
import { type NewTarget, parentOf } from "./build-file.ts";
import type { Survey } from "./survey.ts";

const NAMES = ["kustomization.yaml", "kustomization.yml", "Kustomization"];
const PATH_LISTS =
  /^(resources|bases|components|crds|configurations|generators|transformers|validators|patchesStrategicMerge|patches)$/;

interface Kustomization {
  readonly file: string;
  readonly isComponent: boolean;
  readonly sources: Set<string>;
  /** The folders of the kustomizations that it names. */
  readonly bases: Set<string>;
}

/** The paths that a kustomization spells out. Those that only the files it names spell out turn up when it is built. */
function namedPaths(root: Node): string[] {
  const paths: string[] = [];
  walk(root, (node, steps) => {
    const key = String(steps.findLast((step) => typeof step === "string"));
    if (!(node instanceof Scalar) || node.text.includes("\n")) return;
    if ((steps.length === 2 && PATH_LISTS.test(key)) || /^(path|env|envs)$/.test(key)) paths.push(node.text);
    else if (key === "files") paths.push(node.text.slice(node.text.indexOf("=") + 1));
  });
  return paths;
}

function read(survey: Survey, file: string, folders: ReadonlySet<string>): Kustomization {
  let root: Node | undefined;
  try {
    [root] = readYaml(survey.text(file), file);
  } catch (error) {
    // Building it gives the same error, which then goes into the BUILD file.
    if (!(error instanceof BkError)) throw error;
  }
  const paths = (root ? namedPaths(root) : []).map((each) =>
    path.posix.join(parentOf(file) || ".", each, ".").replace(/^\.$|\/$/, ""),
  );
  const kind = field(root, "kind");
  return {
    file,
    isComponent: kind instanceof Scalar && kind.text === "Component",
    sources: new Set(paths.filter((each) => survey.kind(each) === "file")),
    bases: new Set(paths.filter((each) => folders.has(each))),
  };
}

/** Builds a kustomization to learn what it reads, and whether it builds at all. */
async function tryBuilding(survey: Survey, folder: string, loadRestrictor: "rootOnly" | "none") {
  const disk = diskFiles(survey.root);
  const reads: string[] = [];
  const files: Files = {
    kind: (file) => disk.kind(file),
    describe: (file) => path.relative(survey.root, file),
    read(file) {
      const content = disk.read(file);
      const relative = path.relative(survey.root, file);
      if (!survey.kind(relative)) throw new BkError(`${relative} is outside the workspace`);
      reads.push(relative);
      return content;
    },
  };
  try {
    await kustomize(path.join(survey.root, folder), { files, loadRestrictor });
    return { reads, loadRestrictor };
  } catch (error) {
    if (!(error instanceof BkError)) throw error;
    return { reads, loadRestrictor, problem: error.message };
  }
}

/** A target for each folder with a kustomization. */
export async function adoptKustomizations(survey: Survey): Promise<NewTarget[]> {
  const files = survey.named(...NAMES);
  const folders = new Set(files.map(parentOf));
  const all = new Map(files.map((file) => [parentOf(file), read(survey, file, folders)]));

  function reach(folder: string, seen = new Set<string>()): Set<string> {
    if (!seen.has(folder)) for (const base of seen.add(folder) && all.get(folder)!.bases) reach(base, seen);
    return seen;
  }

  const targets: NewTarget[] = [];
  // Bases first, so that what a base reads is declared on it, and not on each of its overlays.
  for (const folder of [...all.keys()].sort((a, b) => reach(a).size - reach(b).size)) {
    const { file, sources, bases, isComponent } = all.get(folder)!;
    const strict = await tryBuilding(survey, folder, "rootOnly");
    const lenient = strict.problem === undefined ? strict : await tryBuilding(survey, folder, "none");
    const trial = lenient.problem === undefined ? lenient : strict;
    const declared = new Set([...reach(folder)].flatMap((each) => [all.get(each)!.file, ...all.get(each)!.sources]));
    for (const each of trial.reads) if (!declared.has(each)) sources.add(each);
    const deps = [...bases]
      .filter((base) => !reach(base).has(folder))
      .map((base) => ({ folder: base, name: survey.targetName(base) }));
    targets.push({
      folder,
      rule: "kustomize",
      name: survey.targetName(folder),
      attributes: {
        srcs: Array.from(sources, (source) => ({ file: source })),
        kustomization: { file },
        load_restrictor: trial.loadRestrictor === "none" ? "LoadRestrictionsNone" : undefined,
        deps,
      },
      obstacle:
        trial.problem &&
        (isComponent
          ? "a component is built only as part of an overlay"
          : `it does not build by itself: ${trial.problem}`),
    });
  }
  return targets;
}
