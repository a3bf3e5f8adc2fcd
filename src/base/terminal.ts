import type { Diagnostic } from "./diagnostic.ts";

export type Style = "bold" | "dim" | "red" | "green" | "yellow" | "blue" | "magenta" | "cyan";

/** How code below the CLI talks to the user. Only the CLI implements it. */
export interface Terminal {
  /** A result, written to stdout exactly as given. */
  out(data: string | Uint8Array): void;
  /** A line of progress, on stderr. */
  info(line: string): void;
  warn(diagnostic: Diagnostic): void;
  error(diagnostic: Diagnostic): void;
  /** Shows one line that each call replaces and `""` removes. Does nothing unless stderr is a terminal. */
  status(line: string): void;
  /** Colours text bound for that stream, where colour is wanted. */
  paint(style: Style, text: string, stream?: "stdout" | "stderr"): string;
  /** Whether a person is there to answer `confirm`. */
  readonly interactive: boolean;
  /** Asks a yes-or-no question. With nobody there, the answer is no. */
  confirm(question: string): Promise<boolean>;
}

/** A terminal that does some things its own way, and leaves the rest to another. */
export function redirected(terminal: Terminal, overrides: Partial<Terminal>): Terminal {
  return new Proxy(terminal, {
    get(target, name: keyof Terminal) {
      const member = overrides[name] ?? target[name];
      return typeof member === "function" ? member.bind(target) : member;
    },
  });
}
