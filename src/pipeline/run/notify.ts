import { BkError } from "../../base/diagnostic.ts";
import { formatDuration } from "../../base/duration.ts";
import { send, shownUrl } from "../../base/http.ts";
import { interrupted } from "../../base/interrupt.ts";
import { type Event, renderMessage } from "../message.ts";
import type { EventName, Notification, Task } from "../model.ts";
import { failureOf } from "./attempts.ts";
import type { Run } from "./run.ts";

const PATIENCE_MS = 30_000;

function mapText<T>(value: T, change: (text: string) => string): T {
  return JSON.parse(JSON.stringify(value), (_, item) => (typeof item === "string" ? change(item) : item));
}

/** Slack reads `<!channel>` as markup, which a branch's name must not become. */
const escapeForSlack = (text: string) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

async function post(address: string, headers: Readonly<Record<string, string>>, payload: object): Promise<void> {
  if (!URL.canParse(address)) throw new BkError("its address is not a URL");
  const url = new URL(address);
  const named = Object.entries({ "content-type": "application/json", ...headers }).map(([name, value]) => [
    name.toLowerCase(),
    value,
  ]);
  const request = { url, method: "POST", headers: Object.fromEntries(named), body: JSON.stringify(payload) };
  const reply = await send({ ...request, attempts: 3, silenceMs: PATIENCE_MS }).catch((error) => {
    // The path of a webhook is its password.
    throw new BkError(failureOf(error, interrupted).replaceAll(shownUrl(url), url.origin));
  });
  if (!reply.ok) throw new BkError(`${url.origin} answered ${reply.status}`);
}

async function deliver(run: Run, { channel, message: template, values }: Notification, event: Event): Promise<void> {
  const hidden = (text: string) => run.around.masker.hide(text);
  const message = hidden(renderMessage(template, channel.type === "slack" ? mapText(event, escapeForSlack) : event));
  switch (channel.type) {
    case "console":
      return run.around.terminal.info(message);
    case "slack":
      return post(run.resolve(channel.url), {}, { text: message });
    case "webhook":
      return post(run.resolve(channel.url), run.resolveAll(values), { ...event, message });
    case "command": {
      const about = {
        BK_EVENT: event.event,
        BK_TASK: event.task,
        BK_STAGE: event.stage,
        BK_STATUS: event.status,
        BK_ERROR: event.error,
      };
      const env = { ...run.variables(), ...about, BK_MESSAGE: message, ...run.resolveAll(values) };
      const patience = AbortSignal.timeout(PATIENCE_MS);
      const launch = run.output(event.task).launcher(AbortSignal.any([interrupted, patience]));
      const exitCode = await launch(["/bin/sh", "-ec", channel.command], { cwd: run.around.root, env }).catch(
        (error) => {
          throw patience.aborted ? new BkError(`it took over ${formatDuration(PATIENCE_MS)}`) : error;
        },
      );
      if (exitCode !== 0) throw new BkError(`it exited with ${exitCode}`);
    }
  }
}

/** Tells of an event of a task, or of the run. The pipeline hears of every retry. Nothing here fails a run. */
export async function notify(run: Run, name: EventName, task?: Task, { error = "", attempt = 1 } = {}): Promise<void> {
  const { pipeline, record, around } = run;
  const listeners = [...(task?.notifications ?? []), ...(!task || name === "retry" ? pipeline.notifications : [])];
  const { status, duration_ms = 0 } = task ? record.task(task.id) : record.state;
  const results = pipeline.tasks.map(({ id, results: names }) => [
    id,
    { ...Object.fromEntries(names.map((key) => [key, ""])), ...record.task(id).results },
  ]);
  const event: Event = {
    event: name,
    pipeline: pipeline.label,
    run: record.state.run,
    task: task?.id ?? "",
    stage: task?.stage ?? "",
    status,
    attempt,
    error,
    duration: formatDuration(duration_ms),
    ...record.state.context,
    results: Object.fromEntries(results.filter((_, i) => pipeline.tasks[i]!.results.length > 0)),
  };
  for (const notification of listeners.filter(({ on }) => on.includes(name))) {
    await deliver(
      run,
      notification,
      mapText(event, (text) => around.masker.hide(text)),
    ).catch((failure) => {
      const message = `the ${notification.channel.type} notification of "${name}" failed: ${failureOf(failure, interrupted)}`;
      around.terminal.warn({ message: around.masker.hide(message) });
    });
  }
}
