import type { Terminal } from "../base/terminal.ts";
import { evaluate, fileImporter } from "../jsonnet/index.ts";
import type { Request } from "../jsonnet/standalone.ts";
import { withTrace } from "../jsonnet/trace.ts";
import { explainValue, type OriginsOf } from "../why/explain.ts";
import { resolveField } from "../why/fields.ts";
import { type Data, fromJson, toJsonText } from "../yaml/data.ts";

/** What `bk jsonnet --trace` prints. */
export function traceJsonnet(
  { program, settings, searchPaths }: Request,
  field: string,
  terminal: Terminal,
): Promise<string> {
  const options = { ...settings, importer: fileImporter(searchPaths) };
  const data = fromJson(JSON.parse(evaluate(program, options)));
  const originsOf: OriginsOf = (paths) => withTrace(program, options, (originsAt) => paths.map(originsAt));
  const write = (part: Data) => evaluate({ code: toJsonText(part) });
  return explainValue(data, resolveField(data, field, "the result"), write, originsOf, terminal.paint.bind(terminal));
}
