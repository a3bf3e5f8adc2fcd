import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { sha256 } from "../base/hash.ts";
import { readSealed, writeSealed } from "../base/sealed.ts";
import type { Action, Artifact } from "../exec/action.ts";
import type { Notice } from "../graph/loader.ts";
import type { Plan } from "../graph/plan.ts";
import { settle } from "../workspace/deferred.ts";
import type { Observation } from "../workspace/sources.ts";
import type { Workspace } from "../workspace/workspace.ts";

interface Saved {
  readonly observations: readonly Observation[];
  readonly notices: readonly Notice[];
  /** Many actions share the inputs of a large library, so each is kept once and referred to by number. */
  readonly inputs: readonly Artifact[];
  readonly actions: readonly (Omit<Action, "inputs"> & { inputs: readonly number[] })[];
  readonly rest: Omit<Plan, "actions">;
}

/** The plan for one command line, kept for as long as everything that loading and analysis looked at stands. */
export class PlanCache {
  private readonly file: string;

  constructor(
    private readonly workspace: Workspace,
    request: unknown,
  ) {
    const { workingFolder, settings, defines, actionEnv, stateFolder } = workspace;
    const key = sha256(JSON.stringify([request, workingFolder, settings, [...defines], [...actionEnv]]));
    this.file = path.join(stateFolder, "plans", key.slice(0, 32));
  }

  async load(): Promise<({ plan: Plan } & Pick<Saved, "notices" | "observations">) | undefined> {
    const saved = readSealed<Saved>(this.file);
    if (!saved || !(await this.stillHolds(saved))) return undefined;
    const actions = saved.actions.map((action) =>
      Object.assign(action, { inputs: action.inputs.map((i) => saved.inputs[i]!) }),
    );
    return { plan: { ...saved.rest, actions }, notices: saved.notices, observations: saved.observations };
  }

  save({ actions, ...rest }: Plan, notices: readonly Notice[]): void {
    const inputs: Artifact[] = [];
    const numbers = new Map<Artifact, number>();
    const numberOf = (input: Artifact) => {
      if (!numbers.has(input)) numbers.set(input, inputs.push(input) - 1);
      return numbers.get(input)!;
    };
    const numbered = actions.map((action) => ({ ...action, inputs: action.inputs.map(numberOf) }));
    const observations = this.workspace.sources.observations();
    writeSealed(this.file, { observations, notices, inputs, actions: numbered, rest } satisfies Saved);
  }

  private async stillHolds({ observations }: Saved): Promise<boolean> {
    try {
      return await settle(() => this.workspace.sources.stillHold(observations));
    } catch (error) {
      // Planning afresh meets the same error, and knows its place.
      if (error instanceof BkError) return false;
      throw error;
    }
  }
}
