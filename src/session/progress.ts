import type { Terminal } from "../base/terminal.ts";
import type { Action } from "../exec/action.ts";
import type { Listener, Outcome } from "../exec/executor.ts";
import type { Profile } from "./profile.ts";

const REDRAW_MS = 80;

/** Shows a build as it runs: one line of progress on a terminal, and whatever the actions have to say. */
export class Progress implements Listener {
  private readonly running = new Set<Action>();
  private done = 0;
  private lastDrawn = 0;
  private redraw: NodeJS.Timeout | undefined;

  constructor(
    private readonly terminal: Terminal,
    private readonly total: number,
    private readonly explain: boolean,
    private readonly profile?: Profile,
  ) {}

  started(action: Action, why: () => string): void {
    if (this.explain) this.terminal.info(`${action.owner} (${action.kind}) runs: ${why()}`);
    this.running.add(action);
    this.draw();
  }

  finished(action: Action, outcome: Outcome): void {
    this.done++;
    if (outcome.seconds) this.profile?.add(action.owner, action.kind, performance.now() - outcome.seconds * 1000);
    if (this.running.delete(action)) this.draw();
    if (outcome.status === "failed") return;
    const { warnings = [], log } = outcome.result;
    for (const warning of warnings) this.terminal.warn({ ...warning, place: warning.place ?? action.place });
    if (log && outcome.status === "executed" && !action.isTest)
      this.terminal.info(`${action.owner}:\n${log.trimEnd()}`);
  }

  close(): void {
    clearTimeout(this.redraw);
    this.terminal.status("");
  }

  private draw(): void {
    const wait = this.lastDrawn + REDRAW_MS - Date.now();
    if (wait > 0) {
      this.redraw ??= setTimeout(() => {
        this.redraw = undefined;
        this.draw();
      }, wait);
      return;
    }
    this.lastDrawn = Date.now();
    const owners = new Set(Array.from(this.running, ({ owner }) => owner));
    this.terminal.status(`[${this.done}/${this.total}] ${[...owners].slice(0, 4).join(", ")}`);
  }
}
