import type { ActionIO } from "../../src/exec/runner.ts";

/** Makes one file, from text or as a copy of an input. */
export type WriteArgs = { readonly output: string; readonly executable?: boolean } & (
  | { readonly text: string }
  | { readonly copyOf: string }
);

export default function write(args: WriteArgs, io: ActionIO): void {
  io.write(args.output, "text" in args ? args.text : io.inputs.read(args.copyOf), { executable: args.executable });
}
