import type { Place } from "../base/diagnostic.ts";
import type { FieldPath, Origin } from "../base/origin.ts";
import type { ActionIO } from "../exec/runner.ts";
import type { Data } from "../yaml/data.ts";

/** A value in a YAML or JSON file. Documents count from 0. */
export interface Position {
  readonly document: number;
  readonly path: FieldPath;
}

/** An origin inside one action. Where its file is generated, the search goes on from `position`, or else from its place. */
export interface Lead extends Origin {
  readonly position?: Position;
}

export interface Question {
  /** One of the action's outputs, its documents, and the values in it to account for. */
  readonly output: string;
  readonly documents: readonly Data[];
  readonly positions: readonly Position[];
  /** Where the BUILD file gives the first of these attributes that it has. */
  placeOf(...attributes: string[]): Place;
}

/** Runs an action again, with tracing on. Gives each position's leads, last first; undefined if it cannot tell. */
export type Tracer<Args> = (
  args: Args,
  io: ActionIO,
  question: Question,
) => Lead[][] | undefined | Promise<Lead[][] | undefined>;

export type Tracers = Readonly<Record<string, () => Promise<{ default: Tracer<never> }>>>;
