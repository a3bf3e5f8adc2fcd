// Drone pipelines: one for each event that starts a run, and one for each approval, which a promotion resumes.
import { BkError } from "../../base/diagnostic.ts";
import { approvalsOf, type Definition } from "../model.ts";
import { type CiOptions, commandFor, ifAny, resumeWith, secretsFor, writeConfig } from "./ci.ts";

export interface DroneOptions extends CiOptions {
  readonly image: string;
  /** A folder of the runner's machine. Drone hands nothing else from a build to its promotion. */
  readonly stateFolder: string;
}

interface Start {
  readonly name: string;
  readonly trigger: object;
  readonly words?: readonly string[];
  readonly after?: string;
  /** A line of comment on what is left to do in Drone itself. */
  readonly todo?: string;
}

const slugOf = (text: string) => text.replace(/[^\w]+/g, "-").replace(/^-|-$/g, "");

/** Drone keeps exclusions apart, where GitHub writes them with a `!`. */
function conditionOf(globs: readonly string[], prefix = "") {
  const include = globs.flatMap((glob) => (glob.startsWith("!") ? [] : prefix + glob));
  const exclude = globs.flatMap((glob) => (glob.startsWith("!") ? prefix + glob.slice(1) : []));
  return exclude.length > 0 ? { include, exclude } : ifAny(include);
}

function startsOf(definition: Definition, all: readonly Definition[], followers: readonly Definition[] = []): Start[] {
  const { push, cron, manual, webhook, after } = definition.samples[0]!.triggers;
  const slug = slugOf(definition.label);
  const starts: Start[] = [];
  if (push && (push.branches.length > 0 || push.tags.length === 0)) {
    // Drone itself cannot look at paths.
    const words = push.paths.length > 0 ? ["--changed_since", '"$DRONE_COMMIT_BEFORE"'] : [];
    starts.push({ name: `${slug}-push`, trigger: { event: ["push"], branch: conditionOf(push.branches) }, words });
  }
  if (push?.tags.length)
    starts.push({ name: `${slug}-tag`, trigger: { event: ["tag"], ref: conditionOf(push.tags, "refs/tags/") } });
  for (const [i, schedule] of cron.entries()) {
    const name = `${slug}-cron-${i + 1}`;
    // Drone's schedules start with the second.
    starts.push({
      name,
      trigger: { event: ["cron"], cron: [name] },
      todo: `drone cron add OWNER/REPO ${name} "0 ${schedule}"`,
    });
  }
  if (manual || webhook.length > 0) starts.push({ name: `${slug}-custom`, trigger: { event: ["custom"] } });

  for (const label of after) {
    const upstream = all.find((other) => other.label === label);
    if (!upstream)
      throw new BkError(`${definition.label} runs after ${label}, which is not in this file`, {
        fix: `add it to "pipelines"`,
      });
    if ([definition, ...followers].includes(upstream))
      throw new BkError(`${definition.label} and ${label} run after each other`);
    const earlier = startsOf(upstream, all, [...followers, definition]);
    if (approvalsOf(upstream.samples).length > 0 || earlier.some(({ words }) => words?.length)) {
      throw new BkError(`Drone cannot tell when ${label} has finished, since it has approvals or paths`, {
        fix: `end ${label} with a task that has "pipeline: ${definition.label}"`,
      });
    }
    starts.push(...earlier.map(({ name, trigger }) => ({ name: `${slug}-after-${name}`, trigger, after: name })));
  }
  return starts;
}

function promotionsOf({ label, samples }: Definition): Start[] {
  return approvalsOf(samples).map((approval) => {
    const name = `${slugOf(label)}-${slugOf(approval)}`;
    return {
      name: `${name}-approval`,
      trigger: { event: ["promote"], target: [name] },
      words: resumeWith(approval),
      todo: `drone build promote OWNER/REPO BUILD ${name}`,
    };
  });
}

function documentOf(definition: Definition, { name, trigger, words = [], after }: Start, options: DroneOptions) {
  const hasApprovals = approvalsOf(definition.samples).length > 0;
  const state = hasApprovals
    ? ["--state", `"/bk-state/$DRONE_REPO/${slugOf(definition.label)}/$DRONE_COMMIT_SHA"`]
    : [];
  const step = {
    name: "bk",
    image: options.image,
    environment: ifAny(
      Object.fromEntries(secretsFor(definition, options).map((secret) => [secret, { from_secret: secret }])),
    ),
    volumes: hasApprovals ? [{ name: "state", path: "/bk-state" }] : undefined,
    // Drone fills in ${NAME} before it reads the file, and $$ stops it.
    commands: [...options.setup, commandFor(definition, options, [...state, ...words], hasApprovals)].map((command) =>
      command.replace(/\$(?=[${])/g, () => "$$"),
    ),
  };
  return {
    kind: "pipeline",
    type: "docker",
    name,
    trigger,
    depends_on: after && [after],
    concurrency: definition.samples[0]!.lock && { limit: 1 },
    steps: [step],
    volumes: hasApprovals ? [{ name: "state", host: { path: options.stateFolder } }] : undefined,
  };
}

export function dronePipelines(definitions: readonly Definition[], options: DroneOptions): string {
  const starts = definitions.flatMap((definition) =>
    [...startsOf(definition, definitions), ...promotionsOf(definition)].map((start) => ({ definition, start })),
  );
  const notes = starts.flatMap(({ start }) => (start.todo ? `${start.name} needs: ${start.todo}` : []));
  return writeConfig(
    starts.map(({ definition, start }) => documentOf(definition, start, options)),
    options,
    notes,
  );
}
