import path from "node:path";
import { BkError, type Place, SourceFile, StackExhausted } from "../base/diagnostic.ts";
import { limit } from "../base/limits.ts";
import { didYouMean } from "../base/suggest.ts";
import type { Import } from "./ast.ts";
import { spread, withBudget } from "./budget.ts";
import k8sLibrary from "./bundled/k8s.libsonnet?raw";
import { Compiler } from "./compiler.ts";
import { toPlain, toValue } from "./data.ts";
import { decodeProgram } from "./decode.ts";
import { Failure, failure, finish, toFailure } from "./errors.ts";
import { type Host, host } from "./host.ts";
import { importJson } from "./json-import.ts";
import { standardNatives } from "./natives.ts";
import type { Code, ImportedFile, Options, Program, Variable } from "./options.ts";
import { parse } from "./parser.ts";
import { resolve } from "./resolver.ts";
import {
  calls,
  type Frame,
  Func,
  force,
  invoke,
  type Lazy,
  later,
  NO_FRAME,
  type Thunk,
  type Value,
  wrongType,
} from "./values.ts";

const BUNDLED = new Map([["bk/k8s.libsonnet", k8sLibrary]]);

/** Stands in for the usual compiler, and for every shortcut around it. */
type CompilerFactory = (source: SourceFile) => Compiler;

function compile(name: string, text: string, compilerFor?: CompilerFactory): () => Value {
  const json = name.endsWith(".json") && !compilerFor ? importJson(text) : undefined;
  if (json !== undefined) return () => json;
  const source = new SourceFile(name, text);
  const body = parse(source);
  const frameSize = resolve(source, body);
  const code = (compilerFor?.(source) ?? new Compiler(source)).compile(body);
  return () => code(new Array(frameSize));
}

const MOST_CACHED_BYTES = 32 << 20;

/** Compiled files, for all evaluations on this thread. They hold no lazy values, so nothing leaks from one to the next. */
const compiled = { files: new Map<string, () => Value>(), bytes: 0 };

function compileFile(file: ImportedFile, compilerFor?: CompilerFactory): () => Value {
  const { path: name, digest, read } = compilerFor ? { ...file, digest: undefined } : file;
  const key = `${digest} ${name}`;
  const known = digest === undefined ? undefined : compiled.files.get(key);
  if (known) return known;
  const content = read();
  const fresh = compile(name, typeof content === "string" ? content : decodeProgram(content, name), compilerFor);
  if (digest === undefined) return fresh;
  if (compiled.bytes > MOST_CACHED_BYTES) Object.assign(compiled, { files: new Map(), bytes: 0 });
  compiled.files.set(key, fresh);
  compiled.bytes += content.length;
  return fresh;
}

function load(kind: Import["kind"], file: ImportedFile, compilerFor?: CompilerFactory): Value {
  if (kind === "import") return compileFile(file, compilerFor)();
  const bytes = Buffer.from(file.read());
  return kind === "importstr" ? bytes.toString() : spread(bytes);
}

/** One run of a program. */
class Evaluation implements Host {
  private readonly sites = new Map<Import, Thunk>();
  private readonly files = new Map<string, Thunk>();
  private readonly externals: ReadonlyMap<string, Lazy>;

  constructor(
    private readonly options: Options,
    private readonly compilerFor?: CompilerFactory,
  ) {
    this.externals = this.variables(options.externalVariables, "extvar");
  }

  run(program: Program): Value {
    const evaluateCode = ({ code, name = "<cmdline>" }: Code) => compile(name, code, this.compilerFor)();
    const value =
      "code" in program ? evaluateCode(program) : this.importPath("import", program.file, undefined).force();
    const args = this.variables(this.options.topLevelArguments, "top-level-arg");
    const result =
      value instanceof Func ? invoke(value.routine, value.bind([...args.values()], [...args.keys()])) : value;
    if (!program.through) return result;
    const filter = evaluateCode(program.through);
    if (filter instanceof Func) return filter.call(result);
    throw wrongType(filter, "function");
  }

  import(node: Import, from: string): Value {
    let thunk = this.sites.get(node);
    if (!thunk) {
      thunk = this.importPath(node.kind, node.path, from.startsWith("<") ? "" : path.posix.dirname(from));
      this.sites.set(node, thunk);
    }
    return thunk.force();
  }

  externalVariable(name: string): Value {
    const value = this.externals.get(name);
    if (value !== undefined) return force(value);
    throw failure(
      `Undefined external variable: ${name}`,
      didYouMean(name, this.externals.keys()) ?? "set it with ext_strs, or --ext-str",
    );
  }

  nativeFunction(name: string): Value {
    const native = [this.options.nativeFunctions ?? {}, standardNatives].find((table) => Object.hasOwn(table, name))?.[
      name
    ];
    if (!native) return null;
    const { parameters } = native;
    const body = (frame: Frame) => {
      const args = parameters.map((_, i) => toPlain(force(frame[i + 1] as Lazy)));
      try {
        return toValue(native.call(...args));
      } catch (error) {
        throw error instanceof Failure ? error : failure(`${name}: ${error instanceof Error ? error.message : error}`);
      }
    };
    return new Func(
      {
        parameters,
        fallbacks: parameters.map(() => undefined),
        frameSize: parameters.length + 1,
        isStrict: true,
        body,
      },
      NO_FRAME,
    );
  }

  trace(message: string, place: Place): void {
    this.options.onTrace?.(message, place);
  }

  private importPath(kind: Import["kind"], wanted: string, folder: string | undefined): Thunk {
    const bundled = BUNDLED.get(wanted);
    const { importer } = this.options;
    if (bundled === undefined && !importer) throw new BkError(`cannot import ${wanted}: no importer was given`);
    const file =
      bundled === undefined ? importer!(wanted, folder) : { path: wanted, digest: "bundled", read: () => bundled };
    const key = `${kind} ${file.path}`;
    if (!this.files.has(key))
      this.files.set(
        key,
        later(() => load(kind, file, this.compilerFor)),
      );
    return this.files.get(key)!;
  }

  private variables(given: Readonly<Record<string, Variable>> | undefined, role: string): Map<string, Lazy> {
    const toLazy = (name: string, variable: Variable): Lazy => {
      if (typeof variable === "string") return variable;
      if ("code" in variable) return later(() => compile(`<${role}:${name}>`, variable.code)());
      const [kind, file] =
        "codeFile" in variable
          ? (["import", variable.codeFile] as const)
          : (["importstr", variable.stringFile] as const);
      return later(() => this.importPath(kind, file, "").force());
    };
    return new Map(Object.entries(given ?? {}).map(([name, variable]) => [name, toLazy(name, variable)]));
  }
}

const MOST_TRACE_FRAMES = 20;

/** Evaluates a program and hands its value to `use`, which runs while the value can still be forced. */
export function withValue<T>(
  program: Program,
  options: Options,
  use: (value: Value) => T,
  compilerFor?: CompilerFactory,
): T {
  // A native function or an importer may start an evaluation of its own.
  const [outerHost, outerRoom] = [host.current, calls.room];
  const evaluation = new Evaluation(options, compilerFor);
  host.current = evaluation;
  calls.room = options.maxStack ?? limit("JSONNET_DEPTH");
  try {
    return withBudget(() => use(evaluation.run(program)));
  } catch (error) {
    const failed = toFailure(error);
    const finished = finish(failed, options.maxTrace ?? MOST_TRACE_FRAMES).within({
      place: { file: "file" in program ? program.file : (program.name ?? "<cmdline>") },
    });
    throw failed.reason instanceof StackExhausted
      ? new StackExhausted(finished.message, finished.diagnostic)
      : finished;
  } finally {
    [host.current, calls.room] = [outerHost, outerRoom];
  }
}
