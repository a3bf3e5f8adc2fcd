import type { Artifact } from "../../src/exec/action.ts";
import { attr, type Given, type LabelReader, read } from "../../src/graph/attributes.ts";
import type { RuleContext, Target } from "../../src/graph/rule.ts";
import { Label } from "../../src/workspace/label.ts";

// rules_oci takes many values either written in the BUILD file, or as the label of a file that a rule may make.

export type OrFile<T> = T | { readonly file: string };

function orLabel<T>(inline: (given: Given, label: LabelReader) => T) {
  return (given: Given, label: LabelReader): T | Label =>
    typeof given === "string" || given instanceof Label ? read.label(given, label) : inline(given, label);
}

export const listOrFile = (doc: string) =>
  attr.custom("list of strings, or label", doc, orLabel(read.list(read.string)));

export const dictOrFile = (doc: string) =>
  attr.custom(
    "dict of strings, or label",
    `${doc} Values take stamps. A file has one name=value a line.`,
    orLabel(read.dict(read.string, read.string)),
  );

/** Turns such attributes into an action's arguments, and gathers the files among them. */
export class InlineValues {
  readonly files: Artifact[] = [];

  constructor(private readonly ctx: Pick<RuleContext, "singleFile" | "stamp" | "error">) {}

  text(attribute: string, value: string | Target | undefined): OrFile<string> | undefined {
    return typeof value === "string" ? this.ctx.stamp(value, attribute) : value && this.file(attribute, value);
  }

  list(attribute: string, value: readonly string[] | Target | undefined): OrFile<readonly string[]> | undefined {
    return value && "label" in value ? this.file(attribute, value) : value;
  }

  dict(attribute: string, value: ReadonlyMap<string, string> | Target | undefined) {
    if (value === undefined || "label" in value) return value && this.file(attribute, value);
    return [...value].map(([name, text]) => {
      if (/^[^=]+$/.test(name)) return [name, this.ctx.stamp(text, attribute)] as const;
      throw this.ctx.error(`"${name}" cannot be a name in "${attribute}": it is empty or has "="`, { attribute });
    });
  }

  private file(attribute: string, target: Target): { file: string } {
    const file = this.ctx.singleFile(target, attribute);
    if (file.directory) throw this.ctx.error(`"${attribute}" needs a file, not a folder`, { attribute });
    this.files.push(file);
    return { file: file.path };
  }
}
