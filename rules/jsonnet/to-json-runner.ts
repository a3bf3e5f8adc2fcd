import path from "node:path";
import { BkError } from "../../src/base/diagnostic.ts";
import { staysInside } from "../../src/base/files.ts";
import { didYouMean } from "../../src/base/suggest.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import { render } from "../../src/jsonnet/render.ts";
import { actionOptions } from "./action-options.ts";
import type { ProgramArgs } from "./program.ts";

export interface ToJsonArgs {
  readonly program: ProgramArgs;
  /** Where the fields of the result go, if they are files. */
  readonly folder?: string;
  /** The declared outputs, unless the whole folder is one. */
  readonly files?: readonly string[];
}

export default function toJson({ program, folder, files }: ToJsonArgs, io: ActionIO): void {
  const { source, through, isStream, trailingNewline } = program;
  const mode = folder !== undefined ? "multi" : isStream ? "stream" : "single";
  const outputs = render({ file: source, through }, actionOptions(program, io), { mode, trailingNewline });
  if (folder === undefined) return io.write(files![0]!, outputs.get("")!.join(""));

  const place = { file: source };
  const absent = new Set(files);
  for (const [name, text] of outputs) {
    if (!staysInside(name))
      throw new BkError(`the field ${JSON.stringify(name)} names a file outside ${folder}`, { place });
    const file = path.posix.join(folder, name);
    if (!files || absent.delete(file)) io.write(file, text.join(""));
    else
      io.warn({
        message: `the field ${JSON.stringify(name)} is left out, since outs does not list it`,
        place,
        fix: "list it, or use out_dir",
      });
  }
  for (const file of absent) {
    const name = path.posix.relative(folder, file);
    throw new BkError(`outs lists ${file}, but the result has no field "${name}"`, {
      place,
      fix: didYouMean(name, outputs.keys()),
    });
  }
}
