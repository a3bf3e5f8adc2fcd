import { createRequire } from "node:module";
import { BkError, type Place } from "./diagnostic.ts";
import { limit, limitExceeded } from "./limits.ts";

/** Node cannot recover from a full heap, so the last part is kept free. */
const USABLE_SHARE = 0.75;
const YOUNG_GENERATION_BYTES = 48 * 2 ** 20;

const TICKS_PER_CHECK = 1 << 16;

/** Watches how far the heap grows from the first check on. It costs nothing until then, so small programs never pay. */
export class MemoryWatch {
  private least = Infinity;
  private ticks = 0;

  /** For a parser to call on each token or value of a file. */
  tick(file: string): void {
    if (++this.ticks % TICKS_PER_CHECK === 0) this.check({ file });
  }

  check(place?: Place): void {
    const v8: typeof import("node:v8") = createRequire(import.meta.url)("node:v8");
    const { used_heap_size: used, heap_size_limit: most } = v8.getHeapStatistics();
    this.least = Math.min(this.least, used);
    if (used - this.least > limit("MEMORY_MB") * 2 ** 20) throw limitExceeded("MEMORY_MB", place);
    if (used < (most - YOUNG_GENERATION_BYTES) * USABLE_SHARE) return;
    throw new BkError(`bk has nearly filled Node's heap of ${Math.round(most / 2 ** 20)} MiB`, {
      place,
      fix: "if that is intended, enlarge it with NODE_OPTIONS=--max-old-space-size=MIB",
    });
  }
}
