import { BkError } from "../../src/base/diagnostic.ts";
import type { FileTree } from "../../src/exec/file-tree.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import { assembleImage, assembleIndex, type Named, type Pairs, type Recipe } from "../../src/oci/assemble.ts";
import type { OciImage } from "../../src/oci/image.ts";
import type { Layer } from "../../src/oci/layer.ts";
import type { Family } from "../../src/oci/model.ts";
import type { OrFile } from "./inline-or-file.ts";
import { type ImageOutputs, LAYER_BLOB, LAYER_FACTS, loadImage, localBlob, storeImage } from "./stored-image.ts";

interface NamedLayout {
  readonly layout: string;
  readonly name: string;
}

type MayBeFiles = "entrypoint" | "cmd" | "ports" | "volumes" | "env" | "labels" | "annotations" | "created";

type RecipeArgs = Omit<Recipe, "base" | "layers" | MayBeFiles> & {
  readonly [Name in MayBeFiles]?: OrFile<NonNullable<Recipe[Name]>>;
} & { readonly base?: NamedLayout; readonly layers: readonly string[] };

export interface ImageArgs {
  readonly outputs: ImageOutputs;
  readonly from:
    | { readonly recipe: RecipeArgs }
    | { readonly images: readonly NamedLayout[]; readonly annotations?: OrFile<Pairs> }
    | { readonly layout: string; readonly family: Family };
}

function open(files: FileTree, { layout, name }: NamedLayout): Named {
  return { image: loadImage(files, layout), name };
}

function readList(files: FileTree, value: OrFile<readonly string[]> | undefined, separator: RegExp) {
  return value && "file" in value ? files.text(value.file).split(separator).filter(Boolean) : value;
}

function readPairs(files: FileTree, value: OrFile<Pairs> = []): Pairs {
  if (!("file" in value)) return value;
  return files
    .text(value.file)
    .split("\n")
    .flatMap((line, i) => {
      const equals = line.indexOf("=");
      if (equals > 0) return [[line.slice(0, equals), line.slice(equals + 1)] as const];
      if (line.trim() === "") return [];
      throw new BkError("expected name=value", { place: { file: value.file, line: i + 1 } });
    });
}

function readRecipe(files: FileTree, { base, layers, created, ...args }: RecipeArgs): Recipe {
  return {
    ...args,
    base: base && open(files, base),
    layers: layers.map((folder) => ({
      ...(JSON.parse(files.text(`${folder}/${LAYER_FACTS}`)) as Layer),
      blob: localBlob(files, `${folder}/${LAYER_BLOB}`),
    })),
    entrypoint: readList(files, args.entrypoint, /\n/),
    cmd: readList(files, args.cmd, /\n/),
    ports: readList(files, args.ports, /[,\n]/),
    volumes: readList(files, args.volumes, /[,\n]/),
    env: readPairs(files, args.env),
    labels: readPairs(files, args.labels),
    annotations: readPairs(files, args.annotations),
    created: typeof created === "object" ? files.text(created.file).trim() : created,
  };
}

function make(files: FileTree, from: ImageArgs["from"]): OciImage {
  if ("recipe" in from) return assembleImage(readRecipe(files, from.recipe));
  if ("family" in from) return loadImage(files, from.layout).inFamily(from.family);
  const members = from.images.map((image) => open(files, image));
  return assembleIndex(members, readPairs(files, from.annotations));
}

/** Makes an image, an index or a conversion, from layers and images that exist. */
export default function assemble({ outputs, from }: ImageArgs, io: ActionIO): void {
  storeImage(io, outputs, make(io.inputs, from));
}
