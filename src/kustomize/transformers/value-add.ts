// The built-in ValueAddTransformer, which puts a value, by default its folder's name, into fields.
import { posix } from "node:path";
import { integer, list, located, optional, type Struct, struct, text } from "../config/decode.ts";
import { selector } from "../config/fields.ts";
import type { Folder } from "../folder.ts";
import { bare, errorAt, expectScalar, setText } from "../objects/edit.ts";
import { findOne, splitPath } from "../objects/paths.ts";
import type { ResourceSet } from "../objects/resource-set.ts";
import { select } from "../objects/selector.ts";
import { moveToNamespace } from "./metadata.ts";

const targets = list(struct({ selector: optional(selector), fieldPath: text, filePathPosition: integer }));
export const valueAddFields = { value: text, targets, targetFilePath: located };

/** `position` counts a path's parts from 1. */
function withPart(path: string, position: number, part: string): string {
  const parts = path === "" ? [] : path === "/" ? [""] : path.split("/");
  const at = Math.min(position - 1, parts.length);
  parts.splice(parts[0] === "" && at < parts.length ? at + 1 : at, 0, part);
  return (parts[0] === "" ? "/" : "") + posix.join(...parts).replace(/(?<=.)\/$/, "");
}

export function addValue(resources: ResourceSet, config: Struct<typeof valueAddFields>, folder: Folder): void {
  const value = config.value.trim() || posix.basename(folder.path);
  const dialect = { coerces: true, allowsUnknown: true, warn: folder.build.warn };
  const listed =
    config.targetFilePath && struct({ targets })(folder.settings(config.targetFilePath), "this file", dialect);
  const all = [...config.targets, ...(listed?.targets ?? [])];
  if (all.length === 0) throw errorAt(config.at, "this transformer has no targets");
  for (const { selector: chosen, fieldPath, filePathPosition, at } of all) {
    if (!fieldPath || filePathPosition < 0) throw errorAt(at, "a target needs a fieldPath, and no negative position");
    const cause = { how: "ValueAddTransformer", at };
    for (const resource of chosen ? select(resources, chosen) : resources.all) {
      if (fieldPath === "metadata/namespace") moveToNamespace(resource, value, cause, { fieldSpecs: [] });
      else {
        const found = findOne(resource.root, splitPath(fieldPath, "/"), { cause, create: () => bare("", undefined) });
        const node = found && expectScalar(found, fieldPath);
        if (node)
          setText(node, filePathPosition ? withPart(node.text, filePathPosition, value) : value, undefined, cause);
      }
      resources.changed(resource);
    }
  }
}
