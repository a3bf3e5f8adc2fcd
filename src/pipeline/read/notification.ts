import { renderMessage } from "../message.ts";
import { EVENTS, type EventName, type Notification } from "../model.ts";
import type { Field } from "./field.ts";
import { readValue, readValues } from "./parts.ts";
import type { Scope } from "./scope.ts";

const CHANNELS = ["console", "slack", "webhook", "command"] as const;

/** Stands for a map whose keys only a run knows. */
function withAnyKey<T>(value: T): Record<string, T> {
  const getOwnPropertyDescriptor = () => ({ value, configurable: true });
  return new Proxy(
    {},
    { has: () => true, get: (_, key) => (key === "toHTML" ? undefined : value), getOwnPropertyDescriptor },
  );
}

/** Fills the message in once with empty values and once with full ones, to go down both sides of its `#if`s. */
function checkMessage(field: Field, event: EventName, scope: Scope): string {
  const message = field.filled();
  for (const text of ["", "text"]) {
    const args = scope.args ? Object.fromEntries(scope.args.map(({ name }) => [name, text])) : withAnyKey(text);
    const context = {
      ref_type: "",
      ref: text,
      branch: text,
      tag: text,
      commit_sha: text,
      pull_request_id: text,
    } as const;
    const run = {
      pipeline: text,
      run: 1,
      task: text,
      stage: text,
      status: text,
      attempt: 1,
      error: text,
      duration: text,
    };
    field.checking(() =>
      renderMessage(message, { ...context, ...run, event, args, results: withAnyKey(withAnyKey(text)) }),
    );
  }
  return message;
}

function readChannel(type: (typeof CHANNELS)[number], field: Field, scope: Scope): Notification["channel"] {
  if (type === "command") return { type, command: field.filled() };
  if (type === "console") {
    if (field.boolean()) return { type };
    throw field.error('"console" can only be true', { fix: "remove the notification" });
  }
  if (!field.isMap) field.matching(/^https?:\/\/\S+$/, "an http or https address, or {from_variable: NAME}");
  return { type, url: readValue(field, scope) };
}

function readNotification(item: Field, scope: Scope): Notification {
  const [type, second] = CHANNELS.filter((channel) => item.get(channel));
  const extra = type === "webhook" ? (["headers"] as const) : type === "command" ? (["environment"] as const) : [];
  const given = item.fields("this notification", ["on", "message", ...CHANNELS, ...extra]);
  if (!type || second) throw item.error(`a notification needs exactly one of ${CHANNELS.join(", ")}`);
  const on = item
    .need("on", "a notification")
    .some()
    .map((event) => event.choice(EVENTS));
  return {
    on,
    message: given.message && checkMessage(given.message, on[0]!, scope),
    channel: readChannel(type, item.need(type, "this notification"), scope),
    values: given.headers ? readValues(given.headers, scope, /^[\w-]+$/) : readValues(given.environment, scope),
  };
}

export function readNotifications(field: Field | undefined, scope: Scope): Notification[] {
  return field?.list().map((item) => readNotification(item, scope)) ?? [];
}
