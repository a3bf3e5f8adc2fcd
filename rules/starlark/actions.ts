import path from "node:path";
import { BkError } from "../../src/base/diagnostic.ts";
import type { ActionSpec, Artifact } from "../../src/exec/action.ts";
import { outputPath } from "../../src/exec/output-tree.ts";
import type { RuleContext } from "../../src/graph/rule.ts";
import type { Arguments } from "../../src/starlark/builtin.ts";
import { typeOf, type Value } from "../../src/starlark/values.ts";
import { packageFolder } from "../../src/workspace/label.ts";
import { type CommandArgs, commandBasics, type Word } from "../core/command.ts";
import type { WriteArgs } from "../core/write-runner.ts";
import { ArgsValue } from "./args.ts";
import { Depset, membersOf } from "./depset.ts";
import { artifactOf, artifactsOf, FilesToRun, FileValue } from "./files.ts";
import { ApiValue, apiFunction, type Getters, itemsOf, stringPairs } from "./object.ts";

const COMMAND =
  "inputs?, tools?, arguments?, env?, use_default_shell_env?, execution_requirements?, mnemonic?, progress_message?";
const LACKED_FOR_COMMANDS = ["input_manifests", "exec_group", "shadowed_action", "resource_set", "toolchain"];

interface Request extends ActionSpec {
  readonly tags?: readonly string[];
}

/** `ctx.actions`. It holds the actions back until the rule has said which of their outputs is its program. */
export class Actions extends ApiValue {
  readonly type = "ctx.actions";
  protected override readonly lacked = ["declare_symlink", "do_nothing", "template_dict", "map_directory"];
  private readonly requests: Request[] = [];
  private readonly producers = new Map<Artifact, Request>();
  private isClosed = false;

  constructor(
    private readonly ctx: RuleContext,
    /** What must lie beside each program of the rule's attributes. */
    private readonly runfilesOfTools: ReadonlyMap<string, readonly Artifact[]>,
  ) {
    super();
  }

  makes(file: Artifact): boolean {
    return this.producers.has(file);
  }

  write(
    output: Artifact,
    content: { text: string } | { copyOf: Artifact; substitutions?: [string, string][] },
    executable?: boolean,
  ): void {
    const source = "copyOf" in content ? content.copyOf : undefined;
    const folder = [output, source].find((file) => file?.directory);
    if (folder) throw new BkError(`${folder.path} is a directory, not a file`, { fix: "use ctx.actions.run_shell" });
    const from = "copyOf" in content ? { ...content, copyOf: content.copyOf.path } : content;
    const args: WriteArgs = { ...from, output: output.path, executable };
    this.add({ kind: "write", args, inputs: source ? [source] : [], outputs: [output] });
  }

  /** Hands the actions to the graph. In Bazel every output may be run, so rules seldom mark their program. */
  close(program: Artifact | undefined): void {
    this.isClosed = true;
    this.refuseCycles();
    for (const { tags, ...spec } of this.requests) {
      const mark =
        program &&
        spec.outputs.includes(program) &&
        (spec.kind === "write" ? { executable: true } : { program: program.path });
      this.ctx.addAction({ ...spec, args: { ...spec.args, ...mark } }, tags);
    }
  }

  protected getters(): Getters {
    const method =
      (name: string, signature: string, body: (args: Arguments) => Value | void, lacked?: string[]) => () =>
        apiFunction(
          `ctx.actions.${name}`,
          signature,
          (args) => {
            if (this.isClosed)
              throw new BkError(`the analysis of ${this.ctx.label} is over, so its ctx can do no more`);
            return body(args) ?? null;
          },
          lacked,
        );
    const output = (args: Arguments) => artifactOf(args.value("output"), '"output"');
    const isExecutable = (args: Arguments) => args.bool("is_executable", false);
    return {
      args: method("args", "", () => new ArgsValue()),
      declare_file: method("declare_file", "filename, *, sibling?", (args) => this.declare(args, false)),
      declare_directory: method("declare_directory", "filename, *, sibling?", (args) => this.declare(args, true)),
      write: method("write", "output, content, is_executable?", (args) => {
        const content = args.value("content");
        this.write(
          output(args),
          { text: content instanceof ArgsValue ? content.text() : args.string("content") },
          isExecutable(args),
        );
      }),
      expand_template: method(
        "expand_template",
        "*, template, output, substitutions?, is_executable?",
        (args) => {
          const substitutions = stringPairs(args.value("substitutions"), '"substitutions"');
          if (substitutions.some(([key]) => key === "")) throw new BkError("a substitution has an empty key");
          this.write(
            output(args),
            { copyOf: artifactOf(args.value("template"), '"template"'), substitutions },
            isExecutable(args),
          );
        },
        ["computed_substitutions"],
      ),
      // bk-bin/ holds no links, so this one is a copy.
      symlink: method(
        "symlink",
        "*, output, target_file?, is_executable?",
        (args) => {
          this.write(
            output(args),
            { copyOf: artifactOf(args.value("target_file"), '"target_file"') },
            isExecutable(args),
          );
        },
        ["target_path"],
      ),
      run: method("run", `*, outputs, executable, ${COMMAND}`, (args) => this.run(args), [
        ...LACKED_FOR_COMMANDS,
        "unused_inputs_list",
      ]),
      run_shell: method(
        "run_shell",
        `*, outputs, command, ${COMMAND}`,
        (args) => this.command(args, args.string("command")),
        LACKED_FOR_COMMANDS,
      ),
    };
  }

  private declare(args: Arguments, isDirectory: boolean): FileValue {
    const { ctx } = this;
    let name = args.string(0);
    if (args.value("sibling") !== null) {
      const folder = path.posix.dirname(outputPath(artifactOf(args.value("sibling"), '"sibling"').path));
      name = path.posix.relative(`/${packageFolder(ctx.label.pkg)}`, `/${folder}/${name}`);
    }
    name = path.posix.normalize(name);
    const file = isDirectory ? ctx.declareDirectory(name) : ctx.declareFile(name);
    if (Boolean(file.directory) !== isDirectory)
      throw new BkError(`${file.path} is declared both as a file and as a directory`);
    return new FileValue(file, ctx);
  }

  private toolFiles(tool: Value, what: string): readonly Artifact[] {
    if (tool instanceof FilesToRun) return tool.all;
    if (tool instanceof Depset) return tool.toArray().flatMap((member) => this.toolFiles(member, what));
    const file = artifactOf(tool, what);
    return [file, ...(this.runfilesOfTools.get(file.path) ?? [])];
  }

  private run(args: Arguments): void {
    const given = args.value("executable");
    // Through the shell, which finds a program on PATH and runs a script that has no #! line.
    if (typeof given === "string") return this.command(args, 'exec -- "$@"', [given]);
    const program = artifactOf(given instanceof FilesToRun ? given.executable : given, '"executable"');
    this.command(args, 'chmod +x "$1" && exec "$@"', [`./${program.path}`], this.toolFiles(given, '"executable"'));
  }

  private command(
    args: Arguments,
    script: string,
    head: readonly string[] = [],
    programFiles: readonly Artifact[] = [],
  ): void {
    const outputs = [...new Set(artifactsOf(args.value("outputs"), '"outputs"'))];
    const [first] = outputs;
    if (!first) throw new BkError("an action must have at least one output");
    const declared = artifactsOf(args.value("inputs"), '"inputs"');
    const tools = membersOf(args.value("tools"), '"tools"').flatMap((tool) =>
      this.toolFiles(tool, 'each item of "tools"'),
    );

    const files: Record<string, string> = {};
    const storeParameters = (text: string) => {
      const file = `${first.path}-${Object.keys(files).length}.params`;
      files[file] = text;
      return file;
    };
    const words = itemsOf(args.value("arguments"), '"arguments"').flatMap((item): readonly Word[] => {
      if (item instanceof ArgsValue) return item.spill(storeParameters);
      if (typeof item === "string") return [item];
      throw new BkError(`"arguments" takes strings and Args, not a ${typeOf(item)}`, {
        fix: item instanceof FileValue ? "use its .path" : undefined,
      });
    });

    const tags = stringPairs(args.value("execution_requirements"), '"execution_requirements"').map(([key]) => key);
    const basics = commandBasics(this.ctx, tags);
    const inherited = args.bool("use_default_shell_env", false) ? basics.env : { PATH: basics.env.PATH! };
    const inputs = [...declared, ...tools, ...programFiles];
    const command: CommandArgs = {
      ...basics,
      env: { ...inherited, ...Object.fromEntries(stringPairs(args.value("env"), '"env"')) },
      argv: [...head, ...words],
      script,
      outputs,
      files,
      withRunfiles: [...this.runfilesOfTools.keys()].filter((tool) => inputs.some((input) => input.path === tool)),
      purpose: this.purpose(args, declared[0], first),
    };
    this.add({ kind: "command", args: command, inputs, outputs, tags });
  }

  private purpose(args: Arguments, input: Artifact | undefined, output: Artifact): string | undefined {
    const fields: Record<string, string> = {
      label: String(this.ctx.label),
      input: input?.path ?? "",
      output: output.path,
    };
    const message = args
      .string("progress_message", "")
      .replace(/%\{(label|input|output)\}/g, (_, name) => fields[name]!);
    return [args.string("mnemonic", ""), message].filter(Boolean).join(": ") || undefined;
  }

  private add(request: Request): void {
    for (const output of request.outputs) {
      if (this.producers.has(output)) throw new BkError(`two actions of ${this.ctx.label} make ${output.path}`);
      if (!output.generated || this.ctx.ownerOf(output) !== this.ctx.label) {
        throw new BkError(`${output.path} is not an output of ${this.ctx.label}`, {
          fix: "make one with ctx.actions.declare_file",
        });
      }
      this.producers.set(output, request);
    }
    this.requests.push(request);
  }

  private refuseCycles(): void {
    const waiting = new Set(this.requests);
    const isBlocked = ({ inputs }: Request) => inputs.some((input) => waiting.has(this.producers.get(input)!));
    for (let before = Infinity; waiting.size < before; ) {
      before = waiting.size;
      for (const request of waiting) if (!isBlocked(request)) waiting.delete(request);
    }
    if (waiting.size === 0) return;
    const stuck = [...waiting].map(({ outputs }) => outputs[0]!.path);
    throw new BkError(`actions of ${this.ctx.label} need their own outputs: ${stuck.join(", ")}`, {
      fix: "take the output out of the inputs",
    });
  }
}
