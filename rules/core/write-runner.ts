import type { ActionIO } from "../../src/exec/runner.ts";

type Substitutions = readonly (readonly [text: string, replacement: string])[];

/** Makes one file, from text or as a copy of an input. */
export type WriteArgs = { readonly output: string; readonly executable?: boolean } & (
  | { readonly text: string }
  | { readonly copyOf: string; readonly substitutions?: Substitutions }
);

/** Replaces each text in turn. It works on bytes, so that the rest stays as it is in any encoding. */
function substitute(content: Buffer, substitutions: Substitutions = []): Buffer {
  if (substitutions.length === 0) return content;
  const bytes = (text: string) => Buffer.from(text).toString("latin1");
  const replace = (text: string, [from, to]: Substitutions[number]) => text.split(bytes(from)).join(bytes(to));
  return Buffer.from(substitutions.reduce(replace, content.toString("latin1")), "latin1");
}

export default function write(args: WriteArgs, io: ActionIO): void {
  const content = "text" in args ? args.text : substitute(io.inputs.read(args.copyOf), args.substitutions);
  io.write(args.output, content, { executable: args.executable });
}
