import fs from "node:fs";
import path from "node:path";
import { UsageError } from "../../base/diagnostic.ts";
import { removeTree } from "../../base/files.ts";
import { flag } from "../../base/flags.ts";
import { Session } from "../../session/session.ts";
import { defineCommand, Exit } from "../command.ts";

export default defineCommand({
  usage: "[--expunge]",
  description:
    "Removes bk-bin/ and what bk remembers of this checkout. The next build restores outputs from the cache.",
  examples: ["bk clean", "bk clean --expunge"],
  flags: { expunge: flag.boolean("Empty the cache too, which all your checkouts share") },

  async run({ flags, args, rest }, terminal) {
    if (args.length + rest.length > 0) throw new UsageError("bk clean takes no targets");
    const session = await Session.open(".", {}, terminal);
    const { outputFolder, stateFolder, cacheFolder } = session.workspace;
    const empty = (folder: string, except: string) => {
      for (const name of fs.readdirSync(folder)) if (name !== except) removeTree(path.join(folder, name));
    };
    await session.exclusively(async () => {
      removeTree(outputFolder);
      empty(stateFolder, "lock");
      if (flags.expunge) empty(cacheFolder, "workspaces");
    });
    return Exit.ok;
  },
});
