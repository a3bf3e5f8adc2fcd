import path from "node:path";
import { BkError } from "../../src/base/diagnostic.ts";
import type { Artifact } from "../../src/exec/action.ts";
import { outputPath } from "../../src/exec/output-tree.ts";
import type { RuleContext } from "../../src/graph/rule.ts";
import type { Arguments } from "../../src/starlark/builtin.ts";
import { packageFolder } from "../../src/workspace/label.ts";
import type { WriteArgs } from "../core/write-runner.ts";
import { ArgsValue } from "./args.ts";
import { commandRequest, type Request, type ToolRunfiles } from "./commands.ts";
import { artifactOf, FileValue } from "./files.ts";
import { ApiValue, type Getters, stringPairs } from "./object.ts";

const COMMAND =
  "inputs?, tools?, arguments?, env?, use_default_shell_env?, execution_requirements?, mnemonic?, progress_message?";
const NOT_FOR_COMMANDS = ["input_manifests", "exec_group", "shadowed_action", "resource_set", "toolchain"];

const fileIn = (args: Arguments, name: string) => artifactOf(args.value(name), `"${name}"`);

/** `ctx.actions`. It holds the actions back until the rule has said which of their outputs is its program. */
export class Actions extends ApiValue {
  readonly type = "ctx.actions";
  protected override readonly lacked = ["declare_symlink", "do_nothing", "template_dict", "map_directory"];
  private readonly requests: Request[] = [];
  private readonly producers = new Map<Artifact, Request>();

  constructor(
    private readonly ctx: RuleContext,
    private readonly toolRunfiles: ToolRunfiles,
  ) {
    super();
  }

  makes(file: Artifact): boolean {
    return this.producers.has(file);
  }

  writeText(output: Artifact, text: string, executable?: boolean): void {
    this.addWrite({ output: output.path, text, executable }, [], output);
  }

  /** Hands the actions to the graph. In Bazel every output may be run, so rules seldom mark their program. */
  close(program: Artifact | undefined): void {
    this.isFrozen = true;
    this.refuseCycles();
    for (const { tags, ...spec } of this.requests) {
      const mark = spec.kind === "write" ? { executable: true } : { program: program?.path };
      const makesProgram = program && spec.outputs.includes(program);
      this.ctx.addAction(makesProgram ? { ...spec, args: { ...spec.args, ...mark } } : spec, tags);
    }
  }

  protected getters(): Getters {
    const run = (args: Arguments) => this.add(commandRequest(args, this.ctx, this.toolRunfiles));
    return this.methods({
      args: ["", () => new ArgsValue()],
      declare_file: ["filename, *, sibling?", (args) => this.declare(args, false)],
      declare_directory: ["filename, *, sibling?", (args) => this.declare(args, true)],
      write: ["output, content, is_executable?", (args) => this.write(args)],
      expand_template: [
        "*, template, output, substitutions?, is_executable?",
        (args) => this.copy(args, "template"),
        ["computed_substitutions"],
      ],
      // bk-bin/ holds no links, so this one is a copy.
      symlink: ["*, output, target_file?, is_executable?", (args) => this.copy(args, "target_file"), ["target_path"]],
      run: [`*, outputs, executable, ${COMMAND}`, run, [...NOT_FOR_COMMANDS, "unused_inputs_list"]],
      run_shell: [`*, outputs, command, ${COMMAND}`, run, NOT_FOR_COMMANDS],
    });
  }

  private checkOpen(): void {
    if (this.isFrozen) throw new BkError(`the analysis of ${this.ctx.label} is over, so its ctx can do no more`);
  }

  private declare(args: Arguments, isDirectory: boolean): FileValue {
    const { ctx } = this;
    this.checkOpen();
    let name = path.posix.normalize(args.string("filename"));
    if (args.value("sibling") !== null) {
      const folder = path.posix.dirname(outputPath(fileIn(args, "sibling").path));
      name = path.posix.relative(`/${packageFolder(ctx.label.pkg)}`, `/${folder}/${name}`);
    }
    const file = isDirectory ? ctx.declareDirectory(name) : ctx.declareFile(name);
    if (Boolean(file.directory) === isDirectory) return new FileValue(file, ctx);
    throw new BkError(`${file.path} is declared both as a file and as a directory`);
  }

  private write(args: Arguments): void {
    const content = args.value("content");
    const text = content instanceof ArgsValue ? content.text() : args.string("content");
    this.writeText(fileIn(args, "output"), text, args.bool("is_executable", false));
  }

  private copy(args: Arguments, from: string): void {
    const [source, output] = [fileIn(args, from), fileIn(args, "output")];
    const substitutions = stringPairs(args.value("substitutions"), '"substitutions"');
    if (substitutions.some(([key]) => key === "")) throw new BkError("a substitution has an empty key");
    const executable = args.bool("is_executable", false);
    this.addWrite({ output: output.path, copyOf: source.path, substitutions, executable }, [source], output);
  }

  private addWrite(args: WriteArgs, inputs: readonly Artifact[], output: Artifact): void {
    const folder = [output, ...inputs].find((file) => file.directory);
    if (folder) throw new BkError(`${folder.path} is a directory, not a file`, { fix: "use ctx.actions.run_shell" });
    this.add({ kind: "write", args, inputs, outputs: [output] });
  }

  private add(request: Request): void {
    const { label } = this.ctx;
    this.checkOpen();
    for (const output of request.outputs) {
      if (this.producers.has(output)) throw new BkError(`two actions of ${label} make ${output.path}`);
      if (this.ctx.nameOf(output) === undefined) {
        const fix = "make one with ctx.actions.declare_file";
        throw new BkError(`${output.path} is not an output of ${label}`, { fix });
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
