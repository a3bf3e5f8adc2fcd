import path from "node:path";
import { UsageError } from "../../base/diagnostic.ts";
import { plural } from "../../base/text.ts";
import { install } from "../../vendor/install.ts";
import { defineCommand, Exit } from "../command.ts";

export default defineCommand({
  usage: "[FOLDER]",
  description:
    "Fills a jsonnet-bundler project's vendor/ from its jsonnetfile.lock.json, with git, and checks the lock's sums.\n" +
    "What is already right is left alone.",
  examples: ["bk vendor", "bk vendor monitoring"],
  flags: {},

  async run({ args, rest }, terminal) {
    const [project = ".", ...others] = [...args, ...rest];
    if (others.length > 0) throw new UsageError("bk vendor takes one folder");
    const { fetched, total } = await install(path.resolve(project), terminal);
    terminal.info(`vendor/ has ${plural(total, "dependency", "dependencies")} (${fetched} fetched)`);
    return Exit.ok;
  },
});
