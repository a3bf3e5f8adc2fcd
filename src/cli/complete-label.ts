import { BkError } from "../base/diagnostic.ts";
import type { Session } from "../session/session.ts";
import { settle } from "../workspace/deferred.ts";
import { formatPackage, ROOT_PACKAGE } from "../workspace/label.ts";
import { parsePattern } from "../workspace/pattern.ts";

/** What a half-typed label could become: packages up to the colon, then targets, then their verbs. */
export async function completeLabel(session: Session, word: string): Promise<string[]> {
  const { loader, analyzer } = await session.graph();
  const colon = word.indexOf(":");
  return settle(() => {
    if (colon === -1) {
      // One level at a time, as a shell does with folders.
      const spellings = loader.tree.packagesUnder(ROOT_PACKAGE).map((pkg) => `${formatPackage(pkg)}:`);
      const upToSlash = (text: string) => text.slice(0, text.indexOf("/", Math.max(word.length, 2)) + 1 || undefined);
      return [...new Set([...spellings.map(upToSlash), `${word.slice(0, word.lastIndexOf("/") + 1) || "//"}...`])];
    }
    const prefix = word.slice(0, colon + 1);
    return loader.match(parsePattern(`${prefix}all`, session.workspace.workingFolder)).flatMap((node) => {
      const label = prefix + node.label.name;
      if (!word.startsWith(label)) return [label];
      try {
        const verbs = [...loader.verbs.values()].filter((verb) => verb.of(analyzer.analyze(node)));
        return [label, ...verbs.map(({ name }) => `${label}.${name}`)];
      } catch (error) {
        if (error instanceof BkError) return [label];
        throw error;
      }
    });
  });
}
