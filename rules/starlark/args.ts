import { BkError } from "../../src/base/diagnostic.ts";
import { shellQuote } from "../../src/base/text.ts";
import type { Arguments } from "../../src/starlark/builtin.ts";
import { Callable, str, typeOf, type Value } from "../../src/starlark/values.ts";
import type { Word } from "../core/command.ts";
import { membersOf } from "./depset.ts";
import { FileValue } from "./files.ts";
import { ApiValue, expect, type Getters, itemsOf, lacking } from "./object.ts";

/** Past this many characters, arguments go to their parameter file, if they have one. */
const LONGEST_COMMAND_LINE = 32_000;
const EACH =
  "arg_name_or_values, values?, *, map_each?, format_each?, omit_if_empty?, uniquify?, expand_directories?, allow_closure?";

const FILE_FORMATS: Readonly<Record<string, (words: readonly string[]) => readonly string[]>> = {
  shell: (words) => words.map(shellQuote),
  multiline: (words) => words,
};

const spell = (value: Value) => (value instanceof FileValue ? value.artifact.path : str(value));
const isFolder = (value: Value): value is FileValue => value instanceof FileValue && Boolean(value.artifact.directory);

/** The text before and after the one `%s` of a format. */
function splitFormat(format: string): [prefix: string, suffix: string] {
  const [, prefix, suffix] = /^((?:[^%]|%%)*)%s((?:[^%]|%%)*)$/.exec(format) ?? [];
  if (prefix !== undefined) return [prefix.replaceAll("%%", "%"), suffix!.replaceAll("%%", "%")];
  throw new BkError(`the format ${JSON.stringify(format)} must have exactly one %s`, {
    fix: "write %% for a percent sign",
  });
}

const formatted = (format: string, text: string) => splitFormat(format).join(text);

/** The files in a generated folder are known only when the action runs, too late for most uses. */
function textOnly(words: readonly Word[], use: string): string[] {
  if (words.every((word) => typeof word === "string")) return [...words];
  throw lacking(`expansion of a directory ${use}`, "pass expand_directories = False");
}

/** Splits `(name, value)` from `(value)`. */
function nameAndValue(args: Arguments): [name: string[], value: Value] {
  const second = args.optional(1);
  return second === undefined ? [[], args.value(0)] : [[args.string(0)], second];
}

/** The words for a list, as `add_all` and `add_joined` both make them. */
function wordsFor(values: Value, args: Arguments): Word[] {
  const mapEach = args.value("map_each");
  const [prefix, suffix] = splitFormat(args.string("format_each", "%s"));
  const words = membersOf(values, "the values").flatMap((value): Word[] => {
    if (isFolder(value) && args.bool("expand_directories", true)) {
      const word = { folder: value.artifact.path, prefix, suffix };
      return mapEach === null ? [word] : textOnly([word], "for map_each");
    }
    if (mapEach === null) return [prefix + spell(value) + suffix];
    const mapped = expect(mapEach, Callable, '"map_each"', "a function").call(args.thread, [value], new Map());
    return (typeof mapped === "string" ? [mapped] : itemsOf(mapped, "the result of map_each")).map((text) => {
      if (typeof text === "string") return prefix + text + suffix;
      throw new BkError(`map_each must give strings, not a ${typeOf(text)}`);
    });
  });
  return args.bool("uniquify", false)
    ? [...new Map(words.map((word) => [JSON.stringify(word), word])).values()]
    : words;
}

/** `ctx.actions.args()`: a command line being put together. */
export class ArgsValue extends ApiValue {
  readonly type = "Args";
  private readonly words: Word[] = [];
  private paramFile: { format: string; isAlways: boolean } | undefined;
  private fileFormat = "shell";

  /** The content of its parameter file. */
  text(): string {
    return FILE_FORMATS[this.fileFormat]!(textOnly(this.words, "into a file"))
      .map((line) => `${line}\n`)
      .join("");
  }

  /** Its words on a command line. `store` keeps a parameter file, and says where. */
  spill(store: (text: string) => string): readonly Word[] {
    const { paramFile, words } = this;
    const isSpilt = paramFile && (paramFile.isAlways || words.join(" ").length > LONGEST_COMMAND_LINE);
    return isSpilt ? [formatted(paramFile.format, store(this.text()))] : words;
  }

  protected getters(): Getters {
    const chained = (change: (args: Arguments) => void) => (args: Arguments) => {
      if (this.isFrozen) throw new BkError("these Args are frozen, as is all that a rule returns");
      change.call(this, args);
      return this;
    };
    return this.methods({
      add: ["arg_name_or_value, value?, *, format?", chained(this.add)],
      add_all: [`${EACH}, before_each?, terminate_with?`, chained(this.addAll)],
      add_joined: [`${EACH}, join_with, format_joined?`, chained(this.addJoined)],
      use_param_file: ["param_file_arg, *, use_always?", chained(this.useParamFile)],
      set_param_file_format: ["format", chained(this.setFileFormat)],
    });
  }

  private useParamFile(args: Arguments): void {
    splitFormat(args.string(0));
    this.paramFile = { format: args.string(0), isAlways: args.bool(1, false) };
  }

  private setFileFormat(args: Arguments): void {
    this.fileFormat = args.string(0);
    if (Object.hasOwn(FILE_FORMATS, this.fileFormat)) return;
    throw lacking(`parameter files in the format "${this.fileFormat}"`, 'use "shell" or "multiline"');
  }

  private append(words: readonly Word[]): void {
    for (const word of words) this.words.push(word);
  }

  private add(args: Arguments): void {
    const [name, value] = nameAndValue(args);
    if (["list", "tuple", "depset"].includes(typeOf(value))) {
      throw new BkError(`add() takes one value, not a ${typeOf(value)}`, { fix: "use add_all() or add_joined()" });
    }
    this.append([...name, formatted(args.string("format", "%s"), spell(value))]);
  }

  private addAll(args: Arguments): void {
    const [name, values] = nameAndValue(args);
    const words = wordsFor(values, args);
    if (words.length === 0 && args.bool("omit_if_empty", true)) return;
    const [before = [], last = []] = ["before_each", "terminate_with"].map((key) =>
      args.value(key) === null ? [] : [args.string(key)],
    );
    this.append([
      ...name,
      ...words.flatMap((word): Word[] => (typeof word === "string" ? [...before, word] : [{ ...word, before }])),
      ...last,
    ]);
  }

  private addJoined(args: Arguments): void {
    const [name, values] = nameAndValue(args);
    const words = textOnly(wordsFor(values, args), "in add_joined");
    if (words.length === 0 && args.bool("omit_if_empty", true)) return;
    this.append([...name, formatted(args.string("format_joined", "%s"), words.join(args.string("join_with")))]);
  }
}
