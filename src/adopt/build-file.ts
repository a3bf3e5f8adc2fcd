import path from "node:path";
import { compareText } from "../base/text.ts";

/** A file or a target that a new target needs, by workspace-relative path. */
export type Reference = { readonly file: string } | { readonly folder: string; readonly name: string };

export type AttributeValue =
  string | Reference | readonly (string | Reference)[] | { readonly glob: readonly string[] };

export interface NewTarget {
  readonly folder: string;
  readonly rule: string;
  readonly name: string;
  readonly attributes: Readonly<Record<string, AttributeValue | undefined>>;
  /** Why it does not build as it stands. It is then tagged manual. */
  readonly obstacle?: string;
}

export const parentOf = (file: string) => path.posix.dirname(file).replace(/^\.$/, "");

function list(items: readonly string[], indent: string): string {
  return items.length < 2
    ? `[${items.join("")}]`
    : `[\n${items.map((item) => `${indent}    ${item},\n`).join("")}${indent}]`;
}

/** BUILD files for the targets, by folder, laid out as buildifier would. `packages` are the folders that have one already. */
export function renderBuildFiles(targets: readonly NewTarget[], packages: readonly string[]): Map<string, string> {
  // The root is always a package, for the files that lie in no other.
  const folders = new Set(["", ...packages, ...targets.map(({ folder }) => folder)]);
  const packageOf = (file: string): string =>
    folders.has(parentOf(file)) ? parentOf(file) : packageOf(parentOf(file));
  const exported = new Map<string, Set<string>>();

  function label(reference: string | Reference, from: string): string {
    if (typeof reference === "string") return reference;
    if ("name" in reference) {
      const { folder, name } = reference;
      return folder === from
        ? `:${name}`
        : path.posix.basename(folder) === name
          ? `//${folder}`
          : `//${folder}:${name}`;
    }
    const owner = packageOf(reference.file);
    const name = owner ? reference.file.slice(owner.length + 1) : reference.file;
    if (owner === from) return name;
    exported.set(owner, (exported.get(owner) ?? new Set<string>()).add(JSON.stringify(name)));
    return `//${owner}:${name}`;
  }

  function renderValue(value: AttributeValue, from: string): string {
    if (typeof value === "object" && "glob" in value)
      return `glob(${list(
        value.glob.map((each) => JSON.stringify(each)),
        "    ",
      )})`;
    if (typeof value === "string" || !("length" in value)) return JSON.stringify(label(value, from));
    const texts = [...new Set(value.map((item) => label(item, from)))];
    texts.sort((a, b) => Number(a.startsWith("//")) - Number(b.startsWith("//")) || compareText(a, b));
    return list(
      texts.map((text) => JSON.stringify(text)),
      "    ",
    );
  }

  function renderTarget({ folder, rule, name, attributes, obstacle }: NewTarget): string {
    const all = Object.entries({ name, ...attributes, tags: obstacle ? ["manual"] : undefined });
    const lines = all.flatMap(([key, value]) =>
      value === undefined || (Array.isArray(value) && value.length === 0)
        ? []
        : `    ${key} = ${renderValue(value, folder)},\n`,
    );
    return `${obstacle ? `# Manual, since ${obstacle.replace(/\s+/g, " ").slice(0, 300)}\n` : ""}${rule}(\n${lines.join("")})\n`;
  }

  const blocks = new Map<string, string[]>();
  for (const target of targets) blocks.set(target.folder, [...(blocks.get(target.folder) ?? []), renderTarget(target)]);
  return new Map(
    [...new Set([...blocks.keys(), ...exported.keys()])].sort(compareText).map((folder) => {
      const names = [...(exported.get(folder) ?? [])].sort(compareText);
      const header = [
        'package(default_visibility = ["//visibility:public"])\n',
        ...(names.length > 0 ? [`exports_files(${list(names, "")})\n`] : []),
      ];
      return [folder, [...header, ...(blocks.get(folder) ?? [])].join("\n")];
    }),
  );
}
