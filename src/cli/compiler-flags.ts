import { setFlagsFromString } from "node:v8";

/**
 * For a command that runs an engine once. That is over before the optimising compiler pays for itself, and with its
 * usual zeal it would take half of the CPU time. Call it late: Node loads its own modules more slowly afterwards.
 */
export function optimiseSparingly(): void {
  setFlagsFromString("--no-turbo-inlining");
  setFlagsFromString("--interrupt-budget=1000000");
}
