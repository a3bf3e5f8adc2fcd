import type { ActionIO } from "../../src/exec/runner.ts";
import type { Lead, Question } from "../../src/why/tracer.ts";
import { readYaml } from "../../src/yaml/read.ts";
import type { JoinArgs } from "./join-runner.ts";

export default function trace({ files }: JoinArgs, io: ActionIO, { positions }: Question): Lead[][] {
  const sources = files.flatMap((file) =>
    readYaml(io.inputs.text(file), file).map((_, document) => ({ file, document })),
  );
  return positions.map(({ document: joined, path }) => {
    const { file, document } = sources[joined]!;
    return [{ place: { file }, how: "joined", position: { document, path } }];
  });
}
