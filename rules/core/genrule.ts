import path from "node:path";
import { BkError } from "../../src/base/diagnostic.ts";
import { shellQuote } from "../../src/base/text.ts";
import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import { defineRule, filesOf, type RuleContext, runfilesOf } from "../../src/graph/rule.ts";
import { type CommandArgs, commandBasics, runAmongRunfiles } from "./command.ts";
import { statusText } from "./status.ts";

// A plain sh may lack pipefail, and would leave on being asked for it.
const PRELUDE = "set -eu; (set -o pipefail) 2>/dev/null && set -o pipefail; ";

/** An opening quote, and a variable for one path right after it. */
const QUOTED_PATH = /(?<=^|[\s=<>(])(["'])(\$[@<]|\$\((?:@D?|<|RULEDIR|(?:location|execpath|rootpath) [^)]*)\))/g;

/** A path as one word for the shell, that no program takes for an option. */
const quote = (file: string) => shellQuote(file.startsWith("-") ? `./${file}` : file);
const words = (files: readonly Artifact[]) => files.map((file) => quote(file.path)).join(" ");

function only(files: readonly Artifact[], variable: string, noun: string, instead: string): string {
  if (files.length === 1) return words(files);
  throw new BkError(`${variable} needs exactly one ${noun}, but there are ${files.length}`, {
    fix: `use ${instead}, or $(location NAME)`,
  });
}

function statusFiles(ctx: RuleContext, cmd: string): Record<string, string> {
  return {
    "bazel-out/stable-status.txt": statusText(ctx, "stable"),
    "bazel-out/volatile-status.txt": statusText(ctx, "volatile", cmd.includes("BUILD_TIMESTAMP")),
  };
}

export const genrule = defineRule({
  name: "genrule",
  doc: "Makes files with a shell command, which runs in a fresh folder that holds only its inputs.",
  attrs: {
    srcs: attr.labelList("The inputs, which $(SRCS) and $< name."),
    tools: attr.labelList("Programs that the command runs, with their runfiles.", { aliases: ["exec_tools"] }),
    outs: attr.outputList("The files that it makes, which $(OUTS) and $@ name."),
    out_dirs: attr.stringList("Folders that it fills, for when the files' names are not known beforehand."),
    cmd: attr.string("The bash command, with $(location), $(RULEDIR), $(@D) and defines expanded.", {
      mandatory: true,
      aliases: ["cmd_bash"],
    }),
    executable: attr.bool("Its one output is a program, for bk run and for other rules' tools."),
    local: attr.bool("Run it on this machine, outside the sandbox."),
    message: attr.string("A line to print when it runs."),
    stamp: attr.bool("Give it the stamps, in bazel-out/stable-status.txt and bazel-out/volatile-status.txt."),
    output_to_bindir: attr.bool("Outputs are always in bk-bin, as this asks of Bazel."),
    toolchains: attr.unsupported("list the programs in tools, or pass values with --define"),
  },

  analyze(ctx) {
    const { srcs, tools, outs, out_dirs, cmd, local, message, stamp } = ctx.attrs;
    const outputs = [...outs, ...out_dirs.map((name) => ctx.declareDirectory(name))];
    if (outputs.length === 0) throw ctx.error("a genrule must make something", { fix: 'add outs = ["NAME"]' });
    if (ctx.attrs.executable && (outs.length !== 1 || out_dirs.length > 0)) {
      throw ctx.error("an executable genrule must have exactly one output", { attribute: "executable" });
    }
    const sources = filesOf(srcs);
    const packageFolder = ctx.label.sibling(".").path || ".";
    const expand = (text: string) =>
      ctx.expand(text, {
        attribute: "cmd",
        quote,
        variables: {
          SRCS: () => words(sources),
          OUTS: () => words(outputs),
          "<": () => only(sources, "$<", "input", "$(SRCS)"),
          "@": () => only(outputs, "$@", "output", "$(OUTS)"),
          "@D": () => quote(outputs.length === 1 ? path.posix.dirname(outputs[0]!.path) : packageFolder),
          RULEDIR: () => quote(packageFolder),
        },
      });
    // A path with a space comes quoted, so the quote that its author put around it moves behind it.
    const command = expand(
      cmd.replace(QUOTED_PATH, (whole, mark, variable) => (expand(variable).startsWith("'") ? variable + mark : whole)),
    );
    const executable = ctx.attrs.executable ? outs[0] : undefined;
    const announce = message === undefined ? "" : `printf '%s\\n' ${shellQuote(message)}; `;
    const finish = executable ? `\nchmod +x ${quote(executable.path)}` : "";
    ctx.addAction({
      kind: "command",
      args: {
        ...commandBasics(ctx, local ? ["local"] : []),
        argv: [],
        script: `${PRELUDE}${announce}${executable ? `(${command}\n)` : command}${finish}`,
        outputs,
        withRunfiles: tools.flatMap((tool) => tool.executable?.path ?? []),
        files: stamp ? statusFiles(ctx, cmd) : undefined,
      } satisfies CommandArgs,
      inputs: [...sources, ...runfilesOf(tools)],
      outputs,
      sharing: local ? "private" : undefined,
    });
    return { files: outputs, executable, runnable: executable && runAmongRunfiles(executable, []) };
  },
});
