import { findNodeAtLocation, type Node, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser";
import { BkError, type Place, placeAt } from "./diagnostic.ts";
import type { Json } from "./json.ts";
import { limit, limitExceeded } from "./limits.ts";

export interface JsonFile {
  /** Undefined for a file with nothing in it. */
  readonly value: Json | undefined;
  /** Where the value at a path is written, or its key; failing that, the nearest value around it. */
  placeOf(path: readonly string[], part?: "key"): Place;
}

/** Parses JSON that a person wrote: comments and trailing commas are allowed, and errors have a place. */
export function readJson(text: string, file: string): JsonFile {
  const at = (offset: number) => placeAt(file, text, offset);
  const deepest = limit("NESTING");

  function toValue(node: Node, depth: number): Json {
    if (depth > deepest) throw limitExceeded("NESTING", at(node.offset));
    if (node.type === "array") return node.children!.map((child) => toValue(child, depth + 1));
    if (node.type !== "object") return node.value;
    const entries = new Map<string, Json>();
    for (const [key, value] of node.children!.map((property) => property.children as [Node, Node])) {
      if (entries.has(key.value)) {
        throw new BkError(`the key "${key.value}" is given twice`, {
          place: at(key.offset),
          fix: "remove one of them",
        });
      }
      entries.set(key.value, toValue(value, depth + 1));
    }
    return Object.fromEntries(entries);
  }

  const errors: ParseError[] = [];
  let root: Node | undefined;
  try {
    root = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  } catch (error) {
    throw error instanceof RangeError ? limitExceeded("NESTING", { file }) : error;
  }
  if (errors[0]) {
    const problem = printParseErrorCode(errors[0].error).replace(/(?<=.)[A-Z]/g, " $&");
    throw new BkError(`not valid JSON: ${problem.toLowerCase()}`, { place: at(errors[0].offset) });
  }
  return {
    value: root && toValue(root, 0),
    placeOf(path, part) {
      let node = root;
      for (const step of path)
        node = (node && findNodeAtLocation(node, [node.type === "array" ? Number(step) : step])) ?? node;
      return at((part === "key" ? node?.parent : node)?.offset ?? 0);
    },
  };
}
