import path from "node:path";
import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import { defineRule, type RuleContext } from "../../src/graph/rule.ts";
import { programAttributes, programOf } from "./program.ts";
import type { TestArgs } from "./test-runner.ts";
import type { ToJsonArgs } from "./to-json-runner.ts";

const sharedAttributes = {
  src: attr.label("The Jsonnet file to evaluate.", { mandatory: true }),
  yaml_stream: attr.bool("Give an array's elements as a stream of YAML documents."),
  ...programAttributes,
};

function evaluationOf(ctx: RuleContext<typeof sharedAttributes>) {
  const { program, inputs } = programOf(ctx, ctx.singleFile(ctx.attrs.src, "src"));
  return { program: { ...program, isStream: program.isStream || ctx.attrs.yaml_stream }, inputs };
}

/** The deepest folder that holds all the files. */
function commonFolder(files: readonly Artifact[]): string {
  let folder = path.posix.dirname(files[0]!.path);
  while (folder !== "." && !files.every((file) => file.path.startsWith(`${folder}/`)))
    folder = path.posix.dirname(folder);
  return folder;
}

export const jsonnetToJson = defineRule({
  name: "jsonnet_to_json",
  doc: "Evaluates a Jsonnet file, to one output or to a file for each field of its result.",
  attrs: {
    ...sharedAttributes,
    outs: attr.outputList(
      "The files to make. With several, the result's fields name them, from the folder that they share.",
    ),
    multiple_outputs: attr.bool("Take the result's fields as files even though outs has only one."),
    out_dir: attr.string("A folder to fill with a file for each field, in place of outs."),
  },

  analyze(ctx) {
    const { outs, out_dir, multiple_outputs } = ctx.attrs;
    if (out_dir ? outs.length > 0 || multiple_outputs : outs.length === 0) {
      throw ctx.error('jsonnet_to_json needs either "outs" or "out_dir"', {
        fix: `for example: outs = ["${ctx.label.name}.json"]`,
      });
    }
    const outputs = out_dir ? [ctx.declareDirectory(out_dir)] : outs;
    const folder = out_dir ? outputs[0]!.path : outs.length > 1 || multiple_outputs ? commonFolder(outs) : undefined;
    const { program, inputs } = evaluationOf(ctx);
    if (folder !== undefined && program.isStream)
      throw ctx.error("a YAML stream is one file, but this target makes several");
    const args: ToJsonArgs = { program, folder, files: out_dir ? undefined : outs.map((out) => out.path) };
    ctx.addAction({ kind: "jsonnet", args, inputs, outputs });
    return { files: outputs };
  },
});

export const jsonnetToJsonTest = defineRule({
  name: "jsonnet_to_json_test",
  doc: "Evaluates a Jsonnet file, and checks its output or its error.",
  isTest: true,
  attrs: {
    ...sharedAttributes,
    golden: attr.label("What the jsonnet command would print, errors included."),
    error: attr.int("The exit code to expect: 1 for a failure.", { fallback: 0 }),
    regex: attr.bool("The golden is a regular expression, matched without regard to case."),
    canonicalize_golden: attr.bool("Evaluate the golden as Jsonnet first, so that its layout does not matter.", {
      fallback: true,
    }),
    output_file_contents: attr.bool("Show the whole output when the test fails, where no diff shows it.", {
      fallback: true,
    }),
  },

  analyze(ctx) {
    const { error, regex, canonicalize_golden, output_file_contents } = ctx.attrs;
    if (error !== 0 && error !== 1) throw ctx.error("Jsonnet exits with 0 or 1", { attribute: "error" });
    if (regex && !ctx.attrs.golden) throw ctx.error('"regex" needs a "golden"', { attribute: "regex" });
    const { program, inputs } = evaluationOf(ctx);
    const golden = ctx.attrs.golden && ctx.singleFile(ctx.attrs.golden, "golden");
    const args: TestArgs = {
      program,
      golden: golden?.path,
      mustFail: error === 1,
      isPattern: regex,
      evaluatesGolden: canonicalize_golden && error === 0 && !program.isStream,
      showsOutput: output_file_contents,
    };
    return { files: [], test: { kind: "jsonnet_test", args, inputs: golden ? [...inputs, golden] : inputs } };
  },
});
