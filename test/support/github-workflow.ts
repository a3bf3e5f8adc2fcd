import { createRequire } from "node:module";
import path from "node:path";
import { build } from "esbuild";
import { checkout, temporaryFolder } from "./workspace.ts";

/** The package imports JSON in a way that only bundlers take. */
async function bundleParser() {
  const outfile = path.join(temporaryFolder(), "parser.cjs");
  const entryPoints = ["@actions/workflow-parser"];
  await build({ absWorkingDir: checkout, entryPoints, outfile, bundle: true, platform: "node" });
  return createRequire(import.meta.url)(outfile);
}

let parser = null;

/** What GitHub's own parser has against a workflow: its schema, expressions, schedules and `needs`. */
export async function workflowErrors(content) {
  parser ??= await bundleParser();
  const { context, value } = parser.parseWorkflow(
    { name: "workflow.yml", content },
    new parser.NoOperationTraceWriter(),
  );
  if (value) await parser.convertWorkflowTemplate(context, value);
  return context.errors.getErrors().map(({ message }) => message);
}
