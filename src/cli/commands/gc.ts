import { UsageError } from "../../base/diagnostic.ts";
import { flag } from "../../base/flags.ts";
import { limit } from "../../base/limits.ts";
import { collectGarbage } from "../../exec/collect-garbage.ts";
import { openCacheFolder } from "../../workspace/cache-folder.ts";
import { defineCommand, Exit } from "../command.ts";

function readSize(text: string): number {
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?)\s*([KMGT]?)i?B?$/i.exec(text) ?? [];
  if (amount === undefined) throw new UsageError(`--max_size must be a size such as 500M or 2G, not "${text}"`);
  return Number(amount) * 1024 ** (unit ? "KMGT".indexOf(unit.toUpperCase()) + 1 : 0);
}

const inMiB = (bytes: number) => `${(bytes / 2 ** 20).toFixed(1)} MiB`;

export default defineCommand({
  usage: "[--max_size SIZE]",
  description:
    "Shrinks the cache, removing first what was used longest ago. Builds do this too, at most once an hour.\n" +
    "Pinned downloads stay; bk clean --expunge removes those.",
  examples: ["bk gc", "bk gc --max_size 500M"],
  flags: { max_size: flag.string("SIZE", "How much to keep; by default BK_MAX_CACHE_BYTES, or 10G") },

  async run({ flags, args, rest }, terminal) {
    if (args.length + rest.length > 0) throw new UsageError("bk gc takes no arguments");
    const { freed, kept } = collectGarbage(
      openCacheFolder(),
      flags.max_size === undefined ? limit("CACHE_BYTES") : readSize(flags.max_size),
    );
    terminal.out(`Freed ${inMiB(freed)}; the cache now holds ${inMiB(kept)}\n`);
    return Exit.ok;
  },
});
