import { StringDecoder } from "node:string_decoder";

const MASK = "***";
/** A line of a secret is hidden by itself too, unless it is as short as a brace. */
const SHORTEST_LINE = 8;
/** Output that never ends its line, such as a progress bar, is shown in pieces of this size. */
const LONGEST_LINE = 64 << 10;

/** Hides secrets in text, and in output that comes in chunks. */
export class Masker {
  private readonly secrets = new Set<string>();

  add(secret: string): void {
    const lines = secret.split("\n").map((line) => line.trim());
    const forms = [secret.trim(), JSON.stringify(secret.trim()).slice(1, -1)];
    for (const form of [...forms, ...lines.filter(({ length }) => length >= SHORTEST_LINE)])
      if (form) this.secrets.add(form);
  }

  hide(text: string): string {
    let [shown, end] = ["", 0];
    for (const [from, to] of this.rangesIn(text)) {
      shown += text.slice(end, from) + MASK;
      end = to;
    }
    return shown + text.slice(end);
  }

  /** Turns one stream's chunks into masked lines. It holds back whatever may be the start of a secret. */
  lines(onLines: (lines: readonly string[]) => void): { write(chunk: Buffer): void; end(): void } {
    const decoder = new StringDecoder();
    let [held, unfinished] = ["", ""];
    const release = (length: number) => {
      const lines = (unfinished + this.hide(held.slice(0, length))).split("\n");
      held = held.slice(length);
      unfinished = lines.at(-1)!.length > LONGEST_LINE ? "" : lines.pop()!;
      if (lines.length > 0) onLines(lines.map((line) => line.replace(/\r$/, "")));
    };
    return {
      write: (chunk) => {
        held += decoder.write(chunk);
        release(this.settledLength(held));
      },
      end: () => {
        held += decoder.end();
        release(held.length);
        if (unfinished) onLines([unfinished]);
      },
    };
  }

  /** Where secrets are, in order. Two that overlap make one range. */
  private rangesIn(text: string): [number, number][] {
    const found: [number, number][] = [];
    for (const secret of this.secrets) {
      for (let at = text.indexOf(secret); at !== -1; at = text.indexOf(secret, at + 1))
        found.push([at, at + secret.length]);
    }
    const merged: [number, number][] = [];
    for (const [from, to] of found.sort(([a], [b]) => a - b)) {
      const last = merged.at(-1);
      if (last && from < last[1]) last[1] = Math.max(last[1], to);
      else merged.push([from, to]);
    }
    return merged;
  }

  /** How much of the text can be masked now, whatever comes next. */
  private settledLength(text: string): number {
    let length = text.length;
    for (const secret of this.secrets) {
      for (let at = Math.max(0, text.length - secret.length + 1); at < length; at++) {
        if (text[at] === secret[0] && secret.startsWith(text.slice(at))) length = at;
      }
    }
    return this.rangesIn(text).find(([from, to]) => from < length && length < to)?.[0] ?? length;
  }
}
