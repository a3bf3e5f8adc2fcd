// What one evaluation may spend. A step is about the work of a call; whatever can repeat without end counts its steps.
import { limit, limitExceeded } from "../base/limits.ts";
import { MemoryWatch } from "../base/memory.ts";

/** Steps are drawn in batches, so that the hot paths only count down a small integer. */
const BATCH = 1 << 16;

const budget = { inBatch: 0, inReserve: 0, memory: new MemoryWatch() };

function drawBatch(): void {
  const left = budget.inReserve + budget.inBatch;
  if (left < 0) throw limitExceeded("JSONNET_STEPS");
  budget.inBatch = Math.min(left, BATCH);
  budget.inReserve = left - budget.inBatch;
  budget.memory.check();
}

export function spend(steps: number): void {
  budget.inBatch -= steps;
  if (budget.inBatch < 0) drawBatch();
}

/** Comes before an array is made in one go: V8 aborts on one that is too long. */
export function reserve(length: number): void {
  if (length > BATCH && length > limit("JSONNET_LENGTH")) throw limitExceeded("JSONNET_LENGTH");
  spend(length >> 5);
}

export function checkStringLength(length: number): void {
  if (length > 1 << 20 && length > limit("JSONNET_STRING")) throw limitExceeded("JSONNET_STRING");
}

/** The elements of a string or of bytes. */
export function spread<T>(items: ArrayLike<T> & Iterable<T>): T[] {
  reserve(items.length);
  return [...items];
}

export function withBudget<T>(work: () => T): T {
  const outer = { ...budget };
  const steps = limit("JSONNET_STEPS");
  const inBatch = Math.min(steps, BATCH);
  Object.assign(budget, { inBatch, inReserve: steps - inBatch, memory: new MemoryWatch() });
  try {
    return work();
  } finally {
    Object.assign(budget, outer);
  }
}
