import { BkError } from "../base/diagnostic.ts";
import { renderTemplate } from "../base/template.ts";
import type { Context, EventName } from "./model.ts";

/** What a notification's message can use, and what a webhook is sent. */
export interface Event extends Context {
  readonly event: EventName;
  readonly pipeline: string;
  readonly run: number;
  /** Empty for the pipeline as a whole. */
  readonly task: string;
  readonly stage: string;
  readonly status: string;
  readonly attempt: number;
  readonly error: string;
  readonly duration: string;
  /** By task, then by name. */
  readonly results: Readonly<Record<string, Readonly<Record<string, string>>>>;
}

const SUBJECT = "{{pipeline}} #{{run}}{{#if task}} {{task}}{{/if}}";
const USUAL: Readonly<Record<EventName, string>> = {
  start: `${SUBJECT} started`,
  retry: `${SUBJECT} starts try {{attempt}}: {{error}}`,
  fail: `${SUBJECT} failed: {{error}}`,
  end: `${SUBJECT} ended after {{duration}}: {{status}}`,
};

export function renderMessage(message: string | undefined, event: Event): string {
  try {
    return renderTemplate({ file: "message", text: message ?? USUAL[event.event] }, event);
  } catch (error) {
    // Its place is in the message alone, which is no file.
    throw error instanceof BkError ? new BkError(error.message, { fix: error.diagnostic.fix }) : error;
  }
}
