import { isUtf8 } from "node:buffer";
import { BkError, type Place, placeAt } from "../../src/base/diagnostic.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import { type ImageVariable, isLabel, undeclaredImageFix } from "../../src/manifest/images.ts";
import { type Delimiters, PlaceholderFiller } from "../../src/manifest/placeholders.ts";

export interface PlaceholderStep extends Delimiters {
  readonly variables: readonly (readonly [key: string, value: string])[];
  readonly imports: readonly (readonly [name: string, file: string])[];
}

/** The first place in an action's inputs that has this text. Its line is not shown: any of them may become a Secret. */
export function locateInInputs({ inputs }: ActionIO, text: string): Place | undefined {
  for (const file of inputs.paths()) {
    const content = inputs.read(file);
    if (!content.includes(text) || !isUtf8(content)) continue;
    const whole = content.toString();
    return { ...placeAt(file, whole, whole.indexOf(text)), source: undefined };
  }
  return undefined;
}

/** Fills in the placeholders of one action, and knows afterwards what was used and what was left. */
export class Placeholders {
  private readonly filler: PlaceholderFiller;

  constructor(
    private readonly step: PlaceholderStep,
    private readonly io: ActionIO,
    private readonly images: ReadonlyMap<string, ImageVariable> = new Map(),
  ) {
    const values = new Map<string, string>();
    for (const [key, value] of [
      ...Array.from(images, ([name, { value }]) => [name, value] as const),
      ...step.variables,
    ]) {
      values.set(key, value).set(`variables.${key}`, value);
    }
    this.filler = new PlaceholderFiller(step, values);
    // An import is a template too, but cannot import.
    const imported = step.imports.map(([name, file]) => [name, this.fill(io.inputs.text(file))] as const);
    for (const [name, text] of imported) values.set(`imports.${name}`, text);
  }

  fill(text: string): string {
    return this.filler.fill(text);
  }

  usedImages(): Set<string> {
    return new Set(
      [...this.filler.used].flatMap((key) => this.images.get(key.replace(/^variables\./, ""))?.name ?? []),
    );
  }

  refuseUndeclaredImages(): void {
    const [label, placeholder] = [...this.filler.unknown].find(([name]) => isLabel(name)) ?? [];
    if (!label || !placeholder) return;
    throw new BkError(`${label} is not among the target's images`, {
      place: locateInInputs(this.io, placeholder),
      fix: undeclaredImageFix(label, this.images.keys()),
    });
  }

  /** `otherwise` says what to do about a placeholder that is right as it is. */
  warnOfNearMisses(otherwise = ""): void {
    const { start, end } = this.step;
    for (const { placeholder, meant } of this.filler.nearMisses()) {
      this.io.warn({
        message: `${placeholder} is not among the substitutions of ${this.io.owner}, so it stays`,
        place: locateInInputs(this.io, placeholder),
        fix: `${meant ? `did you mean ${start}${meant}${end}?` : "declare it."} ${otherwise}`.trim(),
      });
    }
  }
}
