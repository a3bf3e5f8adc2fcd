import { JsonnetObject, Link, Shape } from "./object.ts";
import { NO_FRAME, type Value } from "./values.ts";

// Most of what real programs import, by size, is JSON: CRDs and dashboards. V8's own parser reads that several times
// faster than ours, and leaves no syntax tree behind. Where it could disagree with Jsonnet, ours does the work.

/** Half a surrogate pair is an error in Jsonnet, and a key that ends in a backslash would be miscounted. */
const DOUBTFUL = /\\u[dD][89a-fA-F]|\\\\"\s*:/;
const KEY_END = /(?<!\\)"\s*:/g;
/** Nothing can stop V8's parser when memory runs short. */
const LONGEST = 32 << 20;

/** The value of a file, if it is JSON that means the same in Jsonnet. It has no laziness, so evaluations can share it. */
export function importJson(text: string): Value | undefined {
  let parsed: unknown;
  try {
    if (text.length > LONGEST || DOUBTFUL.test(text)) return undefined;
    parsed = JSON.parse(text);
  } catch {
    return undefined;
  }

  const shapes = new Map<string, Shape>();
  let keys = 0;
  let overflows = false;
  function convert(json: unknown): Value {
    if (typeof json === "number") overflows ||= !Number.isFinite(json);
    if (typeof json !== "object" || json === null) return json as Value;
    if (Array.isArray(json)) return json.map(convert);
    const names = Object.keys(json);
    const signature = JSON.stringify(names);
    if (!shapes.has(signature)) shapes.set(signature, Shape.plain(names));
    keys += names.length;
    return new JsonnetObject(new Link(shapes.get(signature)!, NO_FRAME, Object.values(json).map(convert), undefined));
  }
  const value = convert(parsed);

  // JSON.parse drops a repeated key, which Jsonnet refuses.
  for (KEY_END.lastIndex = 0; KEY_END.test(text); ) keys--;
  return keys === 0 && !overflows ? value : undefined;
}
