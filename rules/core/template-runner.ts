import type { Json } from "../../src/base/json.ts";
import { readJson } from "../../src/base/read-json.ts";
import { renderTemplate } from "../../src/base/template.ts";
import type { ActionIO } from "../../src/exec/runner.ts";

export interface TemplateArgs {
  readonly source: string;
  readonly output: string;
  readonly values: Readonly<Record<string, Json>>;
  readonly data: readonly (readonly [name: string, file: string])[];
  readonly partials: readonly (readonly [name: string, file: string])[];
  readonly executable: boolean;
}

export default function fillIn(
  { source, output, values, data, partials, executable }: TemplateArgs,
  io: ActionIO,
): void {
  const open = (file: string) => ({ file, text: io.inputs.text(file) });
  const fromFiles = data.map(([name, file]) => {
    const { text } = open(file);
    return [name, file.endsWith(".json") ? readJson(text, file).value : text];
  });
  const named = new Map(partials.map(([name, file]) => [name, open(file)]));
  io.write(output, renderTemplate(open(source), { ...values, ...Object.fromEntries(fromFiles) }, named), {
    executable,
  });
}
