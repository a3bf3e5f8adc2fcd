// configMapGenerator and secretGenerator.
import { isUtf8 } from "node:buffer";
import { posix } from "node:path";
import { BkError, SourceFile } from "../../base/diagnostic.ts";
import { didYouMean } from "../../base/suggest.ts";
import { type Edit, Mapping, Scalar } from "../../yaml/nodes.ts";
import type { Generator, GeneratorOptions } from "../config/fields.ts";
import type { Folder } from "../folder.ts";
import { bare, errorAt, made, mapAt, setField } from "../objects/edit.ts";
import { Resource } from "../objects/resource.ts";

interface Pair {
  readonly key: string;
  readonly content: Buffer;
  readonly history: Edit;
}

const BEHAVIORS = ["create", "merge", "replace"];
const BASE64_WIDTH = 70;
/** kustomize silently stops reading an env file at a line this long. */
const LONGEST_ENV_LINE = 65536;

/** A mark in a file that is not YAML. It shows no text, since the file may hold secrets. */
class DataFile extends SourceFile {
  override place(offset: number) {
    return { ...super.place(offset), column: undefined, source: undefined };
  }
}

const markIn = (file: DataFile, offset: number): Edit => ({ how: "file", at: new Scalar("", true).at(file, offset) });

/** Quotes are part of a value here, and a name with no `=` has an empty one. */
function envPairs(path: Scalar, how: string, folder: Folder): Pair[] {
  const [text, name] = folder.text(path);
  const file = new DataFile(name, text);
  return Array.from(text.matchAll(/[^\n]+/g)).flatMap(({ 0: line, index }) => {
    if (Buffer.byteLength(line) >= LONGEST_ENV_LINE) {
      const fix = "put this value in a file of its own, under files";
      throw new BkError("kustomize drops a line of 64 KiB, and all after it", { place: file.place(index), fix });
    }
    const [, key, value = ""] = /^[\s\x85]*([^\s\x85#=][^=]*)(?:=(.*))?$/s.exec(line.replace(/\r$/, "")) ?? [];
    return key ? [{ key, content: Buffer.from(value), history: { how, at: path, earlier: markIn(file, index) } }] : [];
  });
}

function literalPair(at: Scalar, how: string): Pair {
  const [, key, value] = /^([^=]+)=(.*)$/s.exec(at.text) ?? [];
  if (key === undefined) throw errorAt(at, "a literal must be KEY=VALUE");
  return { key, content: Buffer.from(value!.replace(/^(["'])(.*)\1$/s, "$2")), history: { how, at } };
}

function filePair(at: Scalar, how: string, folder: Folder): Pair {
  const [, key, path] = /^(?:([^=]+)=)?([^=]+)$/.exec(at.text) ?? [];
  if (path === undefined) throw errorAt(at, "a file must be PATH or KEY=PATH, with no other = in it");
  const { buffer, byteOffset, length } = folder.bytes(new Scalar(path, true).from(at));
  const earlier = markIn(new DataFile(folder.describe(folder.resolve(path)), ""), 0);
  return {
    key: key ?? posix.basename(path),
    content: Buffer.from(buffer, byteOffset, length),
    history: { how, at, earlier },
  };
}

function wrappedBase64(content: Buffer): string {
  const text = content.toString("base64");
  return text.length < BASE64_WIDTH ? text : text.replace(new RegExp(`.{1,${BASE64_WIDTH}}`, "g"), "$&\n");
}

export function generateConfigData(
  kind: "ConfigMap" | "Secret",
  generator: Generator,
  folder: Folder,
  shared?: GeneratorOptions,
): Resource {
  const { name, namespace, behavior, options, at } = generator;
  const isSecret = kind === "Secret";
  const how = isSecret ? "secretGenerator" : "configMapGenerator";
  if (!name) throw errorAt(at, `this ${kind} needs a name`);
  const root = made(new Mapping(), { how, at });
  const put = (map: Mapping, key: string, text: string, source = at) =>
    setField(map, key, made(bare(text, "str"), { how, at: source }));
  put(root, "apiVersion", "v1");
  put(root, "kind", kind);
  const metadata = mapAt(root, "metadata");
  put(metadata, "name", name.text, name);
  if (namespace) put(metadata, "namespace", namespace.text, namespace);
  for (const key of ["labels", "annotations"] as const) {
    for (const [label, value] of new Map([...(shared?.[key] ?? []), ...options[key]]))
      put(mapAt(metadata, key), label, value.text, value);
  }
  if (isSecret) {
    put(root, "type", generator.type?.text ?? "Opaque", generator.type);
    mapAt(root, "data");
  }
  const immutable = [options, shared].find((source) => source?.immutable);
  if (immutable) setField(root, "immutable", made(bare("true", "bool"), { how, at: immutable.at }));

  const pairs = [
    ...[...generator.envs, ...(generator.env ? [generator.env] : [])].flatMap((path) => envPairs(path, how, folder)),
    ...generator.literals.map((literal) => literalPair(literal, how)),
    ...generator.files.map((file) => filePair(file, how, folder)),
  ];
  const keys = new Set<string>();
  for (const { key, content, history } of pairs) {
    if (keys.has(key))
      throw errorAt(history.at, `${kind}/${name.text} is given the key "${key}" twice`, "remove one of them");
    keys.add(key);
    const isText = !isSecret && isUtf8(content);
    const value = bare(isText ? content.toString() : wrappedBase64(content), "str");
    if (value.text.includes("\n")) value.style = "literal";
    value.history = history;
    setField(mapAt(root, isText || isSecret ? "data" : "binaryData"), key, value);
  }

  if (behavior && !BEHAVIORS.includes(behavior.text)) {
    const message = `there is no behavior "${behavior.text}", so it counts as create`;
    folder.build.warn({ message, place: behavior.place, fix: didYouMean(behavior.text, BEHAVIORS) });
  }
  const resource = new Resource(root, folder.build.schemas);
  resource.note().needsHash = !options.disableNameSuffixHash && !shared?.disableNameSuffixHash;
  resource.note().behavior = behavior?.text ?? "";
  return resource;
}
