import { parseFlags } from "../../src/base/flags.ts";
import { didYouMean } from "../../src/base/suggest.ts";
import { attr } from "../../src/graph/attributes.ts";
import { type Analysis, defineRule, type RuleContext, type Target } from "../../src/graph/rule.ts";
import type { CiOptions } from "../../src/pipeline/export/ci.ts";
import { pipelineFlags } from "../../src/pipeline/flags.ts";
import { approvalsOf, type Definition } from "../../src/pipeline/model.ts";
import { Deferred } from "../../src/workspace/deferred.ts";
import type { WriteArgs } from "../core/write-runner.ts";
import { PipelineDefinition } from "./targets.ts";

const github = new Deferred(() => import("../../src/pipeline/export/github.ts"));
const drone = new Deferred(() => import("../../src/pipeline/export/drone.ts"));

const ciAttributes = {
  setup: attr.stringList("Shell commands that each job runs first: install bk, write a kubeconfig.", {
    fallback: ["npm ci"],
  }),
  bk: attr.string("The shell command that starts bk.", { fallback: "node_modules/.bin/bk" }),
  secrets: attr.stringList("Secrets for setup and the tasks, besides each from_variable."),
  args: attr.stringList("Flags for the pipeline, such as --host."),
};

function ciOptions(ctx: RuleContext<typeof ciAttributes>): CiOptions {
  const { setup, bk, secrets, args } = ctx.attrs;
  parseFlags(args, pipelineFlags);
  return { owner: String(ctx.label), setup, bk, secrets, args };
}

function triggered(ctx: RuleContext, target: Target, attribute: string): Definition {
  const definition = ctx.require(target, PipelineDefinition, attribute);
  const [first, ...others] = definition.samples.map(({ triggers, args, lock }) =>
    JSON.stringify([triggers, args, lock]),
  );
  if (others.some((other) => other !== first)) {
    throw ctx.error(`the triggers or the lock of ${definition.label} depend on ctx, so they cannot be exported`, {
      attribute,
    });
  }
  const { push, manual, cron, webhook, after } = definition.samples[0]!.triggers;
  if (push || manual || cron.length + webhook.length + after.length > 0) return definition;
  throw ctx.error(`${definition.label} has no triggers, so nothing would start it`, {
    attribute,
    fix: 'give it "triggers: {manual: true}"',
  });
}

function written(ctx: RuleContext, text: string): Analysis {
  const out = ctx.declareFile(`${ctx.label.name}.yml`);
  ctx.addAction({ kind: "write", args: { output: out.path, text } satisfies WriteArgs, inputs: [], outputs: [out] });
  return { files: [out] };
}

export const githubWorkflow = defineRule({
  name: "github_workflow",
  doc: "Writes NAME.yml, a GitHub Actions workflow that runs a pipeline on its triggers. Keep the checked-in copy current with a golden_test.",
  attrs: {
    pipeline: attr.label("The pipeline.", { mandatory: true }),
    ...ciAttributes,
    runs_on: attr.stringList("The labels of the runner.", { fallback: ["ubuntu-latest"] }),
    permissions: attr.stringDict("What GITHUB_TOKEN may do.", { fallback: new Map([["contents", "read"]]) }),
    environments: attr.stringDict("The GitHub environment for an approval. By default it has the approval's name."),
  },

  analyze(ctx) {
    const { pipeline, runs_on: runsOn, permissions, environments } = ctx.attrs;
    const definition = triggered(ctx, pipeline, "pipeline");
    const approvals = approvalsOf(definition.samples);
    const unknown = [...environments.keys()].find((name) => !approvals.includes(name));
    if (unknown !== undefined) {
      throw ctx.error(`${definition.label} has no approval "${unknown}"`, {
        attribute: "environments",
        fix: didYouMean(unknown, approvals),
      });
    }
    if (runsOn.length === 0) throw ctx.error('"runs_on" is empty', { attribute: "runs_on" });
    const options = { ...ciOptions(ctx), runsOn, environments, permissions: Object.fromEntries(permissions) };
    return written(ctx, github.get().githubWorkflow(definition, options));
  },
});

export const dronePipeline = defineRule({
  name: "drone_pipeline",
  doc: "Writes NAME.yml, a .drone.yml that runs pipelines on their triggers. Keep the checked-in copy current with a golden_test.",
  attrs: {
    pipelines: attr.labelList("The pipelines, since Drone reads one file for a repository.", { mandatory: true }),
    ...ciAttributes,
    image: attr.string("The image in which bk runs.", { fallback: "node:22" }),
    state_folder: attr.string("Where on the runner a run waits for its approval.", { fallback: "/var/lib/bk" }),
  },

  analyze(ctx) {
    const { pipelines, image, state_folder: stateFolder } = ctx.attrs;
    if (pipelines.length === 0) throw ctx.error('"pipelines" is empty', { attribute: "pipelines" });
    const definitions = pipelines.map((target) => triggered(ctx, target, "pipelines"));
    return written(ctx, drone.get().dronePipelines(definitions, { ...ciOptions(ctx), image, stateFolder }));
  },
});
