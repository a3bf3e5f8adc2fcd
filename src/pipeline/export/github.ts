// A GitHub Actions workflow: one job that starts the run, and one for each approval, which resumes it from an artifact.
import { BkError } from "../../base/diagnostic.ts";
import { type Argument, approvalsOf, argVariable, type Definition, type Pipeline } from "../model.ts";
import { type CiOptions, commandFor, ifAny, resumeWith, secretsFor, writeConfig } from "./ci.ts";

export interface GithubOptions extends CiOptions {
  readonly runsOn: readonly string[];
  readonly permissions: Readonly<Record<string, string>>;
  /** The GitHub environment for an approval, where it is not the approval's own name. */
  readonly environments: ReadonlyMap<string, string>;
}

const STATE = '"$RUNNER_TEMP/bk-state"';
const RESULT = '"$RUNNER_TEMP/bk-result.json"';
const ARTIFACT = { name: "bk-state", path: "${{ runner.temp }}/bk-state" };
const UPSTREAM = "github.event.workflow_run";

const expression = (text: string) => `\${{ ${text} }}`;
const quoted = (text: string) => `'${text.replaceAll("'", "''")}'`;
/** Keeps a user's text from being read as an expression. */
const literal = (text: string) => text.replaceAll("${{", expression("'${{'"));

function inputFor({ description, fallback, choices }: Argument) {
  return {
    description,
    required: fallback === undefined,
    default: fallback,
    type: choices ? "choice" : "string",
    options: choices,
  };
}

function eventsOf({ triggers: { push, cron, manual, webhook, after }, args = [] }: Pipeline) {
  return {
    push: push && {
      branches: ifAny(push.branches) ?? (push.tags.length > 0 ? undefined : ["**"]),
      tags: ifAny(push.tags),
      paths: ifAny(push.paths),
    },
    schedule: ifAny(cron.map((schedule) => ({ cron: schedule }))),
    workflow_dispatch: manual
      ? { inputs: ifAny(Object.fromEntries(args.map((arg) => [arg.name, inputFor(arg)]))) }
      : undefined,
    repository_dispatch: ifAny(webhook) && { types: webhook },
    // GitHub reads these names as globs.
    workflow_run: ifAny(after) && {
      workflows: after.map((label) => label.replace(/[*?+[\]!]/g, "\\$&")),
      types: ["completed"],
    },
  };
}

/** Values reach bk as variables: GitHub would paste an expression into a script as it is. */
function argsEnvironment({ triggers, args = [] }: Pipeline): Record<string, string> {
  const sources = ["inputs", ...(triggers.webhook.length > 0 ? ["github.event.client_payload"] : [])];
  return Object.fromEntries(
    args.map(({ name }) => [argVariable(name), expression(sources.map((source) => `${source}.${name}`).join(" || "))]),
  );
}

function secretFor(name: string): [string, string] {
  if (/^(?!GITHUB_(?!TOKEN$))[A-Z_]\w*$/i.test(name)) return [name, expression(`secrets.${name}`)];
  throw new BkError(`GitHub cannot have a secret named ${name}`, {
    fix: "use letters, digits and _, and no GITHUB_ in front",
  });
}

class Workflow {
  private readonly pipeline: Pipeline;
  private readonly approvals: readonly string[];
  private readonly isAfter: boolean;

  constructor(
    private readonly definition: Definition,
    private readonly options: GithubOptions,
  ) {
    this.pipeline = definition.samples[0]!;
    this.approvals = approvalsOf(definition.samples);
    this.isAfter = this.pipeline.triggers.after.length > 0;
  }

  document() {
    const { label, lock } = this.pipeline;
    const ids = [
      "start",
      ...this.approvals.map((id, i) => `approval-${i + 1}-${id.replace(/[^\w-]+/g, "-").slice(0, 60)}`),
    ];
    return {
      name: label,
      on: eventsOf(this.pipeline),
      permissions: this.options.permissions,
      concurrency: lock && { group: literal(lock), "cancel-in-progress": false },
      jobs: Object.fromEntries(ids.map((id, i) => [id, i === 0 ? this.start() : this.resume(ids.slice(0, i))])),
    };
  }

  private start() {
    // A fork's pull request must not get this workflow's secrets by way of the one before.
    const isSound = `${UPSTREAM}.conclusion == 'success' && ${UPSTREAM}.head_repository.full_name == github.repository`;
    const env = {
      ...argsEnvironment(this.pipeline),
      ...(this.isAfter && { AFTER_BRANCH: expression(`${UPSTREAM}.head_branch`) }),
    };
    const words = this.isAfter ? ['${AFTER_BRANCH:+--branch "$AFTER_BRANCH"}'] : [];
    return {
      if: this.isAfter ? `github.event_name != 'workflow_run' || (${isSound})` : undefined,
      ...this.job(0, words, env),
    };
  }

  private resume(earlier: readonly string[]) {
    const approval = this.approvals[earlier.length - 1]!;
    // A job that was skipped has no outputs, so this is what the last one to run left waiting.
    const waiting = [...earlier.toReversed().map((id) => `needs.${id}.outputs.waiting`), "'[]'"].join(" || ");
    return {
      name: literal(approval),
      needs: earlier,
      if: expression(`!cancelled() && contains(fromJSON(${waiting}), ${quoted(approval)})`),
      environment: literal(this.options.environments.get(approval) ?? approval.replace(/[^\w.-]+/g, "-")),
      ...this.job(earlier.length, resumeWith(approval), {}),
    };
  }

  private job(position: number, words: readonly string[], env: Record<string, string>) {
    const { definition, options } = this;
    const mayWait = position < this.approvals.length;
    const secrets = Object.fromEntries(secretsFor(definition, options).map(secretFor));
    const command = commandFor(
      definition,
      options,
      ["--state", STATE, ...words, ...(mayWait ? ["--json", `>${RESULT}`] : [])],
      mayWait,
    );
    const report = `node -p '"waiting=" + JSON.stringify(require(process.argv[1]).waiting)' ${RESULT} >>"$GITHUB_OUTPUT"`;
    const steps = [
      {
        uses: "actions/checkout@v4",
        with: { "persist-credentials": false, ref: this.isAfter ? expression(`${UPSTREAM}.head_sha`) : undefined },
      },
      { uses: "actions/setup-node@v4", with: { "node-version": "22" } },
      options.setup.length > 0 && {
        name: "Set up",
        env: ifAny(Object.fromEntries(options.secrets.map(secretFor))),
        run: options.setup.join("\n"),
      },
      position > 0 && { uses: "actions/download-artifact@v4", with: ARTIFACT },
      { name: "Run the pipeline", env: ifAny({ ...secrets, ...env }), run: literal(command) },
      mayWait && {
        name: "Note what awaits approval",
        id: "result",
        if: expression("!cancelled()"),
        run: `[ ! -s ${RESULT} ] || ${report}`,
      },
      { uses: "actions/upload-artifact@v4", if: "always()", with: { ...ARTIFACT, overwrite: true } },
    ];
    return {
      "runs-on": options.runsOn.length === 1 ? options.runsOn[0] : options.runsOn,
      outputs: mayWait ? { waiting: expression("steps.result.outputs.waiting") } : undefined,
      steps: steps.filter(Boolean),
    };
  }
}

export function githubWorkflow(definition: Definition, options: GithubOptions): string {
  return writeConfig([new Workflow(definition, options).document()], options);
}
