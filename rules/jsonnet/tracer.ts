import path from "node:path";
import type { ActionIO } from "../../src/exec/runner.ts";
import { withTrace } from "../../src/jsonnet/trace.ts";
import type { Lead, Question } from "../../src/why/tracer.ts";
import { actionOptions } from "./action-options.ts";
import type { ToJsonArgs } from "./to-json-runner.ts";

export default function trace(
  { program, folder }: ToJsonArgs,
  io: ActionIO,
  { output, positions }: Question,
): Lead[][] {
  const { source, through, isStream, settings } = program;
  return withTrace({ file: source, through }, actionOptions(program, io), (originsOf) =>
    positions.map((position) => {
      const outer = folder !== undefined ? [path.posix.relative(folder, output)] : isStream ? [position.document] : [];
      // Text that the program wrote itself has no fields to follow.
      const origins = settings.stringOutput
        ? originsOf(outer).map((origin) => ({ ...origin, how: "part of this text" }))
        : originsOf([...outer, ...position.path]);
      return origins.filter(({ place }) => place.file !== through?.name);
    }),
  );
}
