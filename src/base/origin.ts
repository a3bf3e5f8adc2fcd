import { formatPlace, type Place } from "./diagnostic.ts";
import type { Terminal } from "./terminal.ts";

export type FieldPath = readonly (string | number)[];

/** One place that had a hand in a value. A value's origins come last first. */
export interface Origin {
  readonly place: Place;
  /** What it did, such as `patch` or `overridden`. */
  readonly how: string;
  /** It only passed the value on, or lost to a later one: a one-line answer names another. */
  readonly isMinor?: boolean;
}

/** The origins, each with its source line. */
export function formatOrigins(origins: readonly Origin[], paint: Terminal["paint"]): string {
  const describe = ({ place, how }: Origin) => {
    const source = place.source?.trim();
    // A long line is cut to begin where the value does.
    const shown =
      source && source.length > 120 ? `...${place.source!.slice((place.column ?? 1) - 1).slice(0, 120)}` : source;
    return `  ${paint("cyan", formatPlace(place), "stdout")}  ${how}\n${shown ? `    ${paint("dim", shown, "stdout")}\n` : ""}`;
  };
  return origins.map(describe).join("");
}

export function mainOrigin(origins: readonly Origin[]): Origin | undefined {
  return origins.find(({ isMinor }) => !isMinor) ?? origins[0];
}
