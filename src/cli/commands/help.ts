import { UsageError } from "../../base/diagnostic.ts";
import { flag } from "../../base/flags.ts";
import { didYouMean } from "../../base/suggest.ts";
import { type Catalogue, type Command, defineCommand, describeCommand, describeCommands, Exit } from "../command.ts";

async function loadAll(catalogue: Catalogue): Promise<Map<string, Command>> {
  return new Map(
    await Promise.all(Array.from(catalogue, async ([name, { load }]) => [name, (await load()).default] as const)),
  );
}

async function explain(topic: string | undefined, catalogue: Catalogue): Promise<string> {
  if (topic === undefined) return describeCommands(catalogue);
  const entry = catalogue.get(topic);
  const command = entry && describeCommand(topic, (await entry.load()).default);
  const { callables, describeCallable } = await import("../reference.ts");
  if (topic === "rules") return Array.from(callables.values(), ({ name, doc }) => `${name}\n    ${doc}\n`).join("");
  // `kustomize` is both.
  const found = [command, callables.has(topic) && describeCallable(callables.get(topic)!)].filter(Boolean);
  if (found.length > 0) return found.join("\nThe rule ");
  throw new UsageError(`there is no command or rule called ${topic}`, {
    fix:
      didYouMean(topic, [...catalogue.keys(), ...callables.keys()]) ??
      '"bk help" lists the commands, and "bk help rules" the rules',
  });
}

export default defineCommand({
  usage: "[COMMAND | RULE | rules]",
  description: "Explains a command or a rule.",
  examples: ["bk help build", "bk help k8s_object"],
  flags: { markdown: flag.choice(["commands", "rules", "settings"], "Print a whole page of the reference") },

  async run({ flags, args }, terminal, catalogue) {
    if (args.length > (flags.markdown ? 0 : 1)) throw new UsageError("bk help explains one thing at a time");
    if (!flags.markdown) terminal.out(await explain(args[0], catalogue));
    else {
      const { commandsPage, rulesPage, settingsPage } = await import("../reference.ts");
      const pages = {
        commands: async () => commandsPage(await loadAll(catalogue)),
        rules: rulesPage,
        settings: settingsPage,
      };
      terminal.out(`${(await pages[flags.markdown]()).trimEnd()}\n`);
    }
    return Exit.ok;
  },
});
