import path from "node:path";
import { BkError } from "../../src/base/diagnostic.ts";
import { splitWords } from "../../src/base/text.ts";
import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import { filesOf, type RuleContext } from "../../src/graph/rule.ts";
import { evaluationFlags, parseJsonnetFlags, type Settings, settingsOf } from "../../src/jsonnet/command-line.ts";
import type { Code, Variable } from "../../src/jsonnet/options.ts";
import { combine, type Importable, importableOf, libraryAttributes, ownImportable } from "./library.ts";

/** What every rule that evaluates Jsonnet takes. */
export const programAttributes = {
  ...libraryAttributes,
  ext_strs: attr.stringDict('External variables. A value of the form "$(name)" is that --define.', {
    aliases: ["vars"],
  }),
  ext_code: attr.stringDict("External variables, as Jsonnet code.", { aliases: ["code_vars"] }),
  ext_str_envs: attr.stringList(
    "Environment variables to pass as external variables. Their values are part of the key.",
  ),
  ext_code_envs: attr.stringList("The same, as Jsonnet code."),
  ext_str_files: attr.labelList("Files whose text becomes the external variables in ext_str_file_vars."),
  ext_str_file_vars: attr.stringList("A name for each of ext_str_files."),
  ext_code_files: attr.labelList("Jsonnet files whose values become the external variables in ext_code_file_vars."),
  ext_code_file_vars: attr.stringList("A name for each of ext_code_files."),
  ext_code_libraries: attr.labelKeyedDict("Libraries whose first file becomes the named external variable."),
  tla_strs: attr.stringDict('Top-level arguments. A value of the form "$(name)" is that --define.'),
  tla_code: attr.stringDict("Top-level arguments, as Jsonnet code."),
  tla_str_envs: attr.stringList("Environment variables to pass as top-level arguments."),
  tla_code_envs: attr.stringList("The same, as Jsonnet code."),
  tla_str_files: attr.labelKeyedDict("Files whose text becomes the named top-level argument."),
  tla_code_files: attr.labelKeyedDict("Jsonnet files whose values become the named top-level argument."),
  tla_code_libraries: attr.labelKeyedDict("Libraries whose first file becomes the named top-level argument."),
  stamp_keys: attr.stringList("The variables and arguments whose values take stamps, such as {BUILD_USER}."),
  extra_args: attr.stringList("Flags of the jsonnet command, such as --string or --max-stack."),
};

type Context = RuleContext<typeof programAttributes>;
type Named = readonly [name: string, variable: Variable];

/** The arguments of an action that evaluates Jsonnet. */
export interface ProgramArgs {
  readonly source: string;
  readonly through?: Code;
  readonly searchPaths: readonly string[];
  readonly settings: Settings;
  readonly isStream: boolean;
  readonly trailingNewline: boolean;
}

function environmentValue(ctx: Context, name: string): string | undefined {
  const set = ctx.actionEnv();
  return name !== "PATH" && Object.hasOwn(set, name) ? set[name] : ctx.env(name);
}

function inlineVariables(ctx: Context, prefix: "ext" | "tla"): Named[] {
  const fromDict = (attribute: `${typeof prefix}_${"strs" | "code"}`) =>
    Array.from(ctx.attrs[attribute], ([name, written]) => {
      const value = /^\$\([^()]*\)$/.test(written) ? ctx.expand(written, { attribute }) : written;
      return [name, ctx.attrs.stamp_keys.includes(name) ? ctx.stamp(value, attribute) : value] as const;
    });
  const fromEnvironment = (attribute: `${typeof prefix}_${"str" | "code"}_envs`) =>
    ctx.attrs[attribute].map((name) => {
      const value = environmentValue(ctx, name);
      if (value !== undefined) return [name, value] as const;
      throw ctx.error(`the environment variable ${name} is not set`, {
        attribute,
        fix: `set it, or pass --action_env ${name}=...`,
      });
    });
  const code = [...fromDict(`${prefix}_code`), ...fromEnvironment(`${prefix}_code_envs`)];
  return [
    ...fromDict(`${prefix}_strs`),
    ...fromEnvironment(`${prefix}_str_envs`),
    ...code.map(([name, text]): Named => [name, { code: text }]),
  ];
}

/** Variables that come from files, which `needed` gathers. */
function fileVariables(ctx: Context, needed: Importable[]): { external: Named[]; topLevel: Named[] } {
  const variable = (attribute: string, { path: file }: Artifact) =>
    attribute.includes("_str_") ? { stringFile: file } : { codeFile: file };
  function paired(kind: "str" | "code"): Named[] {
    const attribute = `ext_${kind}_files` as const;
    const [files, names] = [filesOf(ctx.attrs[attribute]), ctx.attrs[`ext_${kind}_file_vars`]];
    if (files.length !== names.length) {
      throw ctx.error(`${attribute} has ${files.length} files, but ext_${kind}_file_vars has ${names.length} names`, {
        attribute,
      });
    }
    needed.push({ files, searchPaths: [] });
    return names.map((name, i) => [name, variable(attribute, files[i]!)]);
  }
  const keyed = (attribute: `${"ext" | "tla"}_code_libraries` | `tla_${"str" | "code"}_files`) =>
    Array.from(ctx.attrs[attribute], ([target, name]): Named => {
      needed.push(importableOf(target));
      return [name, variable(attribute, target.files[0] ?? ctx.singleFile(target, attribute))];
    });
  return {
    external: [...paired("str"), ...paired("code"), ...keyed("ext_code_libraries")],
    topLevel: [...keyed("tla_str_files"), ...keyed("tla_code_files"), ...keyed("tla_code_libraries")],
  };
}

function readExtraArgs(ctx: Context) {
  try {
    const { flags, args, rest } = parseJsonnetFlags(ctx.attrs.extra_args.flatMap(splitWords), evaluationFlags);
    const [stray] = [...args, ...rest];
    if (stray !== undefined) throw new BkError(`"${stray}" is not a flag`);
    return { flags, settings: settingsOf(flags, (name) => environmentValue(ctx, name)) };
  } catch (error) {
    if (!(error instanceof BkError)) throw error;
    const fix = 'it takes the flags of "bk jsonnet" that do not name outputs';
    throw ctx.error(`in extra_args: ${error.message}`, { attribute: "extra_args", fix });
  }
}

/** The action's arguments and inputs for evaluating `source` as the target's attributes say. */
export function programOf(ctx: Context, source: Artifact): { program: ProgramArgs; inputs: readonly Artifact[] } {
  const { attrs } = ctx;
  const dicts = [attrs.ext_strs, attrs.ext_code, attrs.tla_strs, attrs.tla_code];
  const unused = attrs.stamp_keys.find((key) => !dicts.some((dict) => dict.has(key)));
  if (unused !== undefined) {
    throw ctx.error(`stamp_keys names "${unused}", which is no variable or argument of this target`, {
      attribute: "stamp_keys",
      fix: "list keys of ext_strs, ext_code, tla_strs or tla_code",
    });
  }
  const parts = [ownImportable(ctx, [source]), ...attrs.deps.map(importableOf)];
  const { external, topLevel } = fileVariables(ctx, parts);
  const { files, searchPaths } = combine(parts);
  const extra = attrs.extra_args.length > 0 ? readExtraArgs(ctx) : undefined;
  const settings: Settings = {
    ...extra?.settings,
    externalVariables: {
      ...extra?.settings.externalVariables,
      ...Object.fromEntries([...inlineVariables(ctx, "ext"), ...external]),
    },
    topLevelArguments: {
      ...extra?.settings.topLevelArguments,
      ...Object.fromEntries([...inlineVariables(ctx, "tla"), ...topLevel]),
    },
  };
  const program = {
    source: source.path,
    searchPaths: [...searchPaths, ...(extra?.flags.jpath ?? []).map((folder) => path.posix.normalize(folder))],
    settings,
    isStream: extra?.flags.yaml_stream ?? false,
    trailingNewline: extra?.flags.trailing_newline ?? true,
  };
  return { program, inputs: files };
}
