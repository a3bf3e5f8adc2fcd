import { BkError, UsageError } from "../../base/diagnostic.ts";
import { flag } from "../../base/flags.ts";
import { redirected, type Terminal } from "../../base/terminal.ts";
import { type Catalogue, defineCommand, Exit } from "../command.ts";

// Each script hands bk the line up to the cursor. Bash breaks words at a colon, so it takes only what follows one.
const SCRIPTS: Readonly<Record<string, string>> = {
  bash: `_bk() {
  local line=\${COMP_LINE:0:COMP_POINT} typed= IFS=$'\\n'
  [[ \${line##* } == *:* && $COMP_WORDBREAKS == *:* ]] && typed=\${line##* } && typed=\${typed%:*}:
  mapfile -t COMPREPLY < <("$1" completion --line "$line" 2>/dev/null)
  COMPREPLY=("\${COMPREPLY[@]#"$typed"}")
  [[ \${COMPREPLY[0]} == *[/:] ]] && compopt -o nospace
}
complete -o default -F _bk bk ./bk
`,
  zsh: `_bk() {
  local -a found=(\${(f)"$($words[1] completion --line "\${words[1,CURRENT]}" 2>/dev/null)"})
  compadd -S '' -- \${(M)found:#*[/:]}
  compadd -- \${found:#*[/:]}
  (( $#found )) || _files
}
compdef _bk bk
`,
  fish: `complete -c bk -a '(bk completion --line (commandline -cp) 2>/dev/null)'
`,
};

async function candidates(words: readonly string[], catalogue: Catalogue, terminal: Terminal): Promise<string[]> {
  const [name = "", word] = [words[1], words.at(-1)!];
  if (words.length <= 2) return [...catalogue.keys()];
  if (name === "help") return [...catalogue.keys(), ...(await import("../reference.ts")).callables.keys()];
  if (word.startsWith("-"))
    return Object.keys((await catalogue.get(name)?.load())?.default.flags ?? {}).map((each) => `--${each}`);
  if (!/^\/|:/.test(word) && !(word === "" && ["build", "test", "run", "why"].includes(name))) return [];
  const [{ Session }, { completeLabel }] = await Promise.all([
    import("../../session/session.ts"),
    import("../complete-label.ts"),
  ]);
  try {
    return await completeLabel(await Session.open(".", {}, redirected(terminal, { info() {}, warn() {} })), word);
  } catch (error) {
    if (error instanceof BkError) return [];
    throw error;
  }
}

export default defineCommand({
  usage: "bash|zsh|fish",
  description: "Prints a script that makes a shell complete bk's commands, flags, labels and verbs.",
  examples: ['eval "$(bk completion bash)"', "bk completion fish | source"],
  flags: { line: flag.string("TEXT", "Print the completions of a command line, as the scripts ask for") },

  async run({ flags, args }, terminal, catalogue) {
    if (flags.line !== undefined) {
      const words = flags.line.trimStart().split(/\s+/);
      const found = (await candidates(words, catalogue, terminal)).filter((each) => each.startsWith(words.at(-1)!));
      terminal.out(found.map((each) => `${each}\n`).join(""));
    } else if (args.length === 1 && Object.hasOwn(SCRIPTS, args[0]!)) terminal.out(SCRIPTS[args[0]!]!);
    else throw new UsageError("bk completion takes bash, zsh or fish");
    return Exit.ok;
  },
});
