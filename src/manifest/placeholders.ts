import { nearest } from "../base/suggest.ts";
import { escapeRegExp } from "../base/text.ts";

/** What stands before and after a name that is to be replaced, such as `{{` and `}}`. */
export interface Delimiters {
  readonly start: string;
  readonly end: string;
}

/** Replaces declared names between delimiters, in one pass. Others, such as `{{ $labels.pod }}`, stay. */
export class PlaceholderFiller {
  readonly used = new Set<string>();
  /** Each placeholder that stayed, as written, by the name in it. */
  readonly unknown = new Map<string, string>();
  private readonly pattern: RegExp;

  constructor(
    { start, end }: Delimiters,
    private readonly values: ReadonlyMap<string, string>,
  ) {
    const opening = escapeRegExp(start);
    this.pattern = new RegExp(
      `${opening}(?!${start.length > 1 ? escapeRegExp(start[0]!) : "$"})((?:(?!${opening}).){1,500}?)${escapeRegExp(end)}`,
      "g",
    );
  }

  readonly fill = (text: string): string =>
    text.replace(this.pattern, (placeholder, inside: string) => {
      const name = inside.trim();
      const value = this.values.get(name);
      if (value === undefined) this.unknown.set(name, placeholder);
      else this.used.add(name);
      return value ?? placeholder;
    });

  /** The placeholders that stayed though they seem meant for us, each with the declared name that it is close to, if any. */
  nearMisses(): { placeholder: string; meant?: string }[] {
    return [...this.unknown].flatMap(([name, placeholder]) => {
      const [meant] = /^[\w/@][\w./:@-]*$/.test(name) ? nearest(name, this.values.keys(), 1) : [];
      return meant !== undefined || /^(imports|variables)\./.test(name) ? [{ placeholder, meant }] : [];
    });
  }
}
