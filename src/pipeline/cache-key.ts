import { createHash } from "node:crypto";
import { BkError } from "../base/diagnostic.ts";
import { sha256 } from "../base/hash.ts";

/** What a key may ask of its task. */
export interface KeySources {
  file(path: string): Promise<Buffer>;
  env(name: string): string;
}

const GO_ARCH: Readonly<Record<string, string>> = { x64: "amd64", ia32: "386" };
const today = () => new Date().toISOString().slice(0, 10).split("-");

/** The functions of Agola's key templates. Those with two parameters take one argument in the template. */
const FUNCTIONS = new Map<string, (sources: KeySources, argument: string) => string | Promise<string>>([
  [
    "md5sum",
    async (sources, path) =>
      createHash("md5")
        .update(await sources.file(path))
        .digest("hex"),
  ],
  ["sha256sum", async (sources, path) => sha256(await sources.file(path))],
  ["env", (sources, name) => sources.env(name)],
  ["os", () => process.platform],
  ["arch", () => GO_ARCH[process.arch] ?? process.arch],
  ["unixtime", () => `${Date.now()}000000`],
  ["year", () => today()[0]!],
  ["month", () => today()[1]!],
  ["day", () => today()[2]!],
]);

/** Checks a template such as `deps-{{ md5sum "go.sum" }}`, and gives the function that fills it in. */
export function compileKey(template: string): (sources: KeySources) => Promise<string> {
  const parts = template.split(/(\{\{.*?\}\})/s).map((part) => {
    if (!part.includes("{{")) return () => part;
    const [, name = "", quoted] = /^\{\{\s*(\w+)(?:\s+("[^"\\]+"|`[^`]+`))?\s*\}\}$/.exec(part) ?? [];
    const call = FUNCTIONS.get(name);
    if (call && (call.length === 2) === (quoted !== undefined)) {
      return (sources: KeySources) => call(sources, quoted?.slice(1, -1) ?? "");
    }
    const forms = Array.from(FUNCTIONS, ([known, { length }]) => (length === 2 ? `${known} "..."` : known));
    throw new BkError(`a cache key cannot hold ${part}`, { fix: `between {{ and }} write one of ${forms.join(", ")}` });
  });
  return async (sources) => (await Promise.all(parts.map((part) => part(sources)))).join("");
}
