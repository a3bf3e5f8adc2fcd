import type { ActionIO } from "../../src/exec/runner.ts";
import { candidatesFor } from "../../src/jsonnet/importers.ts";
import type { Importer, Options } from "../../src/jsonnet/options.ts";
import { formatTrace } from "../../src/jsonnet/render.ts";
import type { ProgramArgs } from "./program.ts";

const TANKA_LIBRARY = { path: "tk", read: () => "{ env: std.extVar('tanka.dev/environment') }" };

/** The engine's options inside an action, where only the declared inputs can be imported. */
export function actionOptions(
  { searchPaths, settings }: Pick<ProgramArgs, "searchPaths" | "settings">,
  io: ActionIO,
): Options & { importer: Importer } {
  const { inputs } = io;
  return {
    ...settings,
    importer(wanted, folder) {
      const candidates = candidatesFor(wanted, folder, searchPaths);
      const path = candidates.find((candidate) => inputs.has(candidate));
      if (path === undefined && wanted === "tk") return TANKA_LIBRARY;
      if (path === undefined) throw io.missing({ candidates, fileAttribute: "data", targetAttribute: "deps" });
      return { path, digest: inputs.entry(path).digest, read: () => inputs.read(path) };
    },
    onTrace: (message, place) => io.print(`${formatTrace(message, place)}\n`),
  };
}
