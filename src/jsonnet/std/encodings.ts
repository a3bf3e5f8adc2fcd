import { createHash } from "node:crypto";
import { BkError } from "../../base/diagnostic.ts";
import type { Data } from "../../yaml/data.ts";
import { toData } from "../../yaml/nodes.ts";
import { readYaml } from "../../yaml/read.ts";
import { spread } from "../budget.ts";
import { toValue } from "../data.ts";
import { failure } from "../errors.ts";
import { asArray } from "../operators.ts";
import { force, type Lazy } from "../values.ts";
import { define, type Library } from "./define.ts";

function toBytes(items: readonly Lazy[]): Buffer {
  const values = items.map(force);
  if (values.every((value) => typeof value === "number" && value === (value & 0xff)))
    return Buffer.from(values as number[]);
  throw failure("Bytes must be integers from 0 to 255");
}

function decodeBase64(text: string): Buffer {
  if (text.length % 4 === 0 && /^[A-Za-z\d+/\r\n]*={0,2}$/.test(text)) return Buffer.from(text, "base64");
  throw failure("Not a base64 encoded string");
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw failure(`failed to parse JSON: ${(error as Error).message}`);
  }
}

export function parseYamlDocuments(text: string, version: "1.1" | "1.2"): Data[] {
  try {
    return readYaml(text, "the text", { allowsDuplicateKeys: true }).map((document) => toData(document, version, true));
  } catch (error) {
    if (!(error instanceof BkError)) throw error;
    throw failure(`failed to parse YAML: line ${error.diagnostic.place?.line}: ${error.message}`, error.diagnostic.fix);
  }
}

const hash = (algorithm: string) => define("s: string", (text) => createHash(algorithm).update(text).digest("hex"));

export const encodings: Library = {
  base64: define("input: any", (input) => {
    if (typeof input !== "string") return toBytes(asArray(input)).toString("base64");
    if (/[^\x00-\xff]/.test(input))
      throw failure("base64 encountered a code point above 255", "use std.base64(std.encodeUTF8(text))");
    return Buffer.from(input).toString("base64");
  }),
  base64Decode: define("str: string", (text) => decodeBase64(text).toString()),
  base64DecodeBytes: define("str: string", (text) => spread(decodeBase64(text))),
  encodeUTF8: define("str: string", (text) => spread(Buffer.from(text))),
  decodeUTF8: define("arr: array", (bytes) => toBytes(bytes).toString()),
  md5: hash("md5"),
  sha1: hash("sha1"),
  sha256: hash("sha256"),
  sha512: hash("sha512"),
  sha3: hash("sha3-512"),
  parseJson: define("str: string", (text) => toValue(parseJson(text))),
  parseYaml: define("str: string", (text) => {
    const documents = parseYamlDocuments(text, "1.1");
    if (!/^---\s*$/m.test(text)) return toValue(documents[0]);
    // As go-jsonnet cuts a stream at its markers, comments before the first are a document, and nothing after the last is not.
    const leading = /^(?:[ \t]*(?:#.*)?\r?\n)+?---\s*$/.test(/^[\s\S]*?^---/m.exec(text)![0]) ? [null] : [];
    return toValue([
      ...leading,
      ...(/(^|\n)---[ \t\r]*\n?$/.test(text) && documents.length > 1 ? documents.slice(0, -1) : documents),
    ]);
  }),
};
