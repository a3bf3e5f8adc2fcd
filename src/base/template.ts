import Handlebars from "handlebars";
import { BkError, type Place } from "./diagnostic.ts";
import { isRecord } from "./json.ts";
import { didYouMean } from "./suggest.ts";

export interface Template {
  readonly file: string;
  readonly text: string;
}

const engine = Handlebars.create();
engine.unregisterHelper("log");

/** Handlebars is strict about a name that is printed, but not about one that is handed to a helper. */
function registerHelper<Args extends unknown[]>(name: string, helper: (...args: Args) => unknown): void {
  engine.registerHelper(name, (...all: unknown[]) => {
    const args = all.slice(0, -1);
    if (args.length === helper.length && !args.includes(undefined)) return helper(...(args as Args));
    const { loc } = all.at(-1) as { loc: unknown };
    throw new Handlebars.Exception(`"${name}" takes ${helper.length} defined values`, { loc } as hbs.AST.Node);
  });
}

registerHelper("json", (value: unknown) => JSON.stringify(value));
registerHelper("base64", (text: unknown) => Buffer.from(String(text)).toString("base64"));
registerHelper("indent", (width: unknown, text: unknown) =>
  String(text).replace(/^(?=.)/gm, " ".repeat(Number(width))),
);
registerHelper("eq", (a: unknown, b: unknown) => a === b);

function namesIn(value: unknown): string[] {
  if (Array.isArray(value)) return value.flatMap(namesIn);
  return isRecord(value) ? Object.entries(value).flatMap(([key, inner]) => [key, ...namesIn(inner)]) : [];
}

function locate(error: unknown, { file, text }: Template, values: unknown): unknown {
  if (error instanceof BkError || !(error instanceof Error)) return error;
  const { lineNumber, column } = error as { lineNumber?: number; column?: number };
  const line = lineNumber ?? (Number(/ on line (\d+)/.exec(error.message)?.[1]) || undefined);
  const source = line === undefined ? undefined : text.split("\n")[line - 1];
  const place: Place = { file, line, column: column === undefined ? undefined : column + 1, source };
  const [, unknownName] = /^"(.*)" not defined in /.exec(error.message) ?? [];
  if (unknownName === undefined) {
    const reason = error.message
      .split("\n")
      .at(-1)!
      .replace(/ - \d+:\d+$/, "");
    return new BkError(`bad template: ${reason}`, { place, fix: "write \\{{ for braces that should stay" });
  }
  return new BkError(`the template uses "${unknownName}", which has no value`, {
    place,
    fix: didYouMean(unknownName, namesIn(values)) ?? "give it a value, or write \\{{ for braces that should stay",
  });
}

function compile(template: Template, values: unknown): Handlebars.TemplateDelegate {
  const render = engine.compile(template.text, { strict: true, noEscape: true });
  return (context, options) => {
    try {
      return render(context, options);
    } catch (error) {
      throw locate(error, template, values);
    }
  };
}

/** Fills in a Handlebars template, strict about unknown names and with nothing escaped. */
export function renderTemplate(template: Template, values: object, partials?: ReadonlyMap<string, Template>): string {
  const compiled = Array.from(partials ?? [], ([name, partial]) => [name, compile(partial, values)]);
  return compile(template, values)(values, { partials: Object.fromEntries(compiled) });
}
