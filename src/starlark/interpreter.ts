import { BkError, type SourceFile } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import { bind, type Signature } from "./builtin.ts";
import { extend } from "./collection-methods.ts";
import { getMember } from "./members.ts";
import { binary, getIndex, lengthOf, setIndex, slice, unary } from "./operators.ts";
import { parse } from "./parser.ts";
import { type Dialect, resolve } from "./resolver.ts";
import type { Call, Comprehension, Expression, FunctionSyntax, Load, Name, Statement } from "./syntax.ts";
import type { Frame, Thread } from "./thread.ts";
import {
  Callable,
  Dict,
  elementsOf,
  Float,
  freeze,
  Instance,
  isTrue,
  type Keywords,
  List,
  Range,
  repr,
  Tuple,
  typeOf,
  type Value,
} from "./values.ts";

export type Exports = ReadonlyMap<string, Value>;

/** Values by name, which need not exist until they are asked for. */
export interface Names {
  has(name: string): boolean;
  get(name: string): Value | undefined;
  keys(): Iterable<string>;
}

export interface Environment extends Dialect {
  readonly predeclared: Names;
  /** Gives the exports of the file that a `load` names. */
  load(module: string): Names;
  /** Sees each call that the file's own text makes, and may handle it in the callee's place. */
  intercept?(callee: Callable, keywords: Keywords): boolean;
  /** May give a global a value in place of one that failed to compute. */
  recover?(error: unknown, name: string): Value | undefined;
}

interface Scope {
  readonly slots: (Value | undefined)[];
  readonly parent?: Scope;
}

/** How a statement ended, when not by reaching its end. */
type Jump = "break" | "continue" | { readonly returned: Value };

/** Runs a file, and gives its public globals, frozen. */
export function executeFile(file: SourceFile, environment: Environment, thread: Thread): Exports {
  const statements = parse(file);
  const exported = resolve(file, statements, environment);
  const globals: Scope = { slots: [] };
  thread.run(() => new Activation(thread, { file, at: 0 }, environment).run(statements, globals));
  freeze(globals.slots.map((value) => value ?? null));
  return new Map(Array.from(exported, ([name, slot]) => [name, globals.slots[slot]!]));
}

class StarlarkFunction extends Callable {
  readonly type = "function";
  readonly name: string;
  private readonly signature: Signature;

  constructor(
    private readonly syntax: FunctionSyntax,
    /** One for each plain parameter. */
    private readonly fallbacks: readonly (Value | undefined)[],
    private readonly scope: Scope,
    private readonly file: SourceFile,
    private readonly environment: Environment,
  ) {
    super();
    const { parameters, name } = syntax;
    const star = parameters.findIndex(({ kind }) => kind !== "plain");
    this.name = name;
    this.signature = {
      names: parameters.filter(({ kind }) => kind === "plain").map((parameter) => parameter.name!.name),
      positional: star === -1 ? parameters.length : star,
      positionalOnly: 0,
      isOptional: fallbacks.map((fallback) => fallback !== undefined),
      takesRest: parameters.some((parameter) => parameter.kind === "*" && parameter.name),
      takesKeywords: parameters.at(-1)?.kind === "**",
    };
  }

  repr(): string {
    return `<function ${this.name}>`;
  }

  override parts(): Value[] {
    const held = [...this.fallbacks];
    for (let scope: Scope | undefined = this.scope; scope?.parent; scope = scope.parent) held.push(...scope.slots);
    return held.map((value) => value ?? null);
  }

  call(thread: Thread, args: readonly Value[], given: Keywords): Value {
    if (thread.frames.some((frame) => frame.function === this.syntax)) {
      throw new BkError(`${this.name}() is called from within itself, and Starlark has no recursion`, {
        fix: "use a for loop",
      });
    }
    const { values, rest, keywords } = bind(this.name, this.signature, args, given);
    const scope: Scope = { slots: [], parent: this.scope };
    let plain = -1;
    for (const { kind, name } of this.syntax.parameters) {
      if (kind === "plain")
        scope.slots[name!.slot] = values[++plain] === undefined ? this.fallbacks[plain] : values[plain];
      else if (name) scope.slots[name.slot] = kind === "*" ? new Tuple(rest) : new Dict(keywords);
    }
    const frame = { file: this.file, function: this.syntax, at: this.syntax.start };
    return new Activation(thread, frame, this.environment).run(this.syntax.body, scope);
  }
}

/** Runs the statements of one frame. Before each step that can fail, it notes in the frame where that step is. */
class Activation {
  constructor(
    private readonly thread: Thread,
    private readonly frame: Frame,
    private readonly environment: Environment,
  ) {}

  run(body: readonly Statement[], scope: Scope): Value {
    this.thread.frames.push(this.frame);
    const jump = this.block(body, scope);
    this.thread.frames.pop();
    return typeof jump === "object" ? jump.returned : null;
  }

  private block(statements: readonly Statement[], scope: Scope): Jump | undefined {
    for (const statement of statements) {
      const jump = this.statement(statement, scope);
      if (jump) return jump;
    }
    return undefined;
  }

  private statement(node: Statement, scope: Scope): Jump | undefined {
    switch (node.type) {
      case "expression":
        this.evaluate(node.value, scope);
        break;
      case "assign":
        if (node.operator) this.augment(node.target, node.operator, node.value, scope);
        else this.assign(node.target, this.valueFor(node.target, node.value, scope), scope);
        break;
      case "def":
        scope.slots[node.target.slot] = this.function(node.function, scope);
        break;
      case "load":
        this.load(node, scope);
        break;
      case "if":
        return this.block(isTrue(this.evaluate(node.condition, scope)) ? node.body : node.otherwise, scope);
      case "for":
        return this.loop(node.iterable, scope, (item) => {
          this.assign(node.target, item, scope);
          return this.block(node.body, scope);
        });
      case "return":
        return { returned: node.value ? this.evaluate(node.value, scope) : null };
      case "break":
      case "continue":
        return node.type;
    }
    return undefined;
  }

  private loop(source: Expression, scope: Scope, body: (item: Value) => Jump | undefined): Jump | undefined {
    const iterable = this.evaluate(source, scope);
    this.frame.at = source.start;
    const items = iterable instanceof Range ? iterable : elementsOf(iterable);
    const guarded = iterable instanceof List || iterable instanceof Dict ? iterable : { loops: 0 };
    guarded.loops++;
    try {
      for (let i = 0; i < items.length; i++) {
        this.thread.spend(1);
        const jump = body(items.at(i)!);
        if (jump && jump !== "continue") return jump === "break" ? undefined : jump;
      }
      return undefined;
    } finally {
      guarded.loops--;
    }
  }

  private load({ module, symbols, start }: Load, scope: Scope): void {
    this.frame.at = start;
    const exports = this.environment.load(module);
    for (const { local, exported } of symbols) {
      this.frame.at = local.start;
      const fix = () =>
        didYouMean(exported, exports.keys()) ?? `it has ${[...exports.keys()].join(", ") || "nothing public"}`;
      if (!exports.has(exported)) throw new BkError(`${module} has no symbol "${exported}"`, { fix: fix() });
      scope.slots[local.slot] = exports.get(exported);
    }
  }

  private valueFor(target: Expression, source: Expression, scope: Scope): Value {
    try {
      return this.evaluate(source, scope);
    } catch (error) {
      const standIn =
        !scope.parent && target.type === "name" ? this.environment.recover?.(error, target.name) : undefined;
      if (standIn === undefined) throw error;
      this.thread.frames.length = 1;
      return standIn;
    }
  }

  private assign(target: Expression, value: Value, scope: Scope): void {
    if (target.type === "name") {
      if (!scope.parent && value instanceof Instance) value.assignedTo?.(target.name);
      scope.slots[target.slot] = value;
    } else if (target.type === "index") {
      const [object, index] = [this.evaluate(target.object, scope), this.evaluate(target.index, scope)];
      this.frame.at = target.start;
      setIndex(object, index, value);
    } else {
      this.frame.at = target.start;
      if (target.type !== "list" && target.type !== "tuple") throw new BkError("a field cannot be assigned to");
      const items = [...elementsOf(value)];
      if (items.length !== target.items.length) {
        throw new BkError(`there are ${items.length} values to unpack into ${target.items.length} variables`);
      }
      for (const [i, inner] of target.items.entries()) this.assign(inner, items[i]!, scope);
    }
  }

  private augment(target: Expression, operator: string, source: Expression, scope: Scope): void {
    const combine = (old: Value): Value => {
      const operand = this.evaluate(source, scope);
      this.frame.at = target.start;
      if (operator === "+" && old instanceof List && operand instanceof List) extend(old, operand.items);
      else if (operator === "|" && old instanceof Dict && operand instanceof Dict)
        for (const [key, value] of operand.entries()) old.set(key, value);
      else return this.charged(binary(operator, old, operand));
      return old;
    };
    if (target.type !== "index") return this.assign(target, combine(this.evaluate(target, scope)), scope);
    const [object, index] = [this.evaluate(target.object, scope), this.evaluate(target.index, scope)];
    this.frame.at = target.start;
    setIndex(object, index, combine(getIndex(object, index)));
  }

  /** Making a long value takes time and memory, so it costs steps too. */
  private charged(value: Value): Value {
    if (!(value instanceof Range)) this.thread.spend((lengthOf(value) ?? 0) >> (typeof value === "string" ? 10 : 2));
    return value;
  }

  private function(syntax: FunctionSyntax, scope: Scope): Value {
    const plain = syntax.parameters.filter(({ kind }) => kind === "plain");
    const fallbacks = plain.map(({ fallback }) => fallback && this.evaluate(fallback, scope));
    return new StarlarkFunction(syntax, fallbacks, scope, this.frame.file, this.environment);
  }

  private lookUp({ name, depth, slot, start }: Name, scope: Scope): Value {
    if (depth === -1) return this.environment.predeclared.get(name)!;
    let holder = scope;
    for (let i = 0; i < depth; i++) holder = holder.parent!;
    const value = holder.slots[slot];
    if (value !== undefined) return value;
    this.frame.at = start;
    throw new BkError(`"${name}" is used before it has a value`);
  }

  private evaluate(node: Expression, scope: Scope): Value {
    this.thread.spend(1);
    switch (node.type) {
      case "literal":
        return node.value;
      case "float":
        return new Float(node.value);
      case "name":
        return this.lookUp(node, scope);
      case "call":
        return this.charged(this.call(node, scope));
      case "list":
        return new List(node.items.map((item) => this.evaluate(item, scope)));
      case "tuple":
        return new Tuple(node.items.map((item) => this.evaluate(item, scope)));
      case "dict":
        return this.dict(node.entries, scope);
      case "comprehension":
        return this.comprehension(node, scope);
      case "lambda":
        return this.function(node.function, scope);
      case "conditional":
        return this.evaluate(isTrue(this.evaluate(node.condition, scope)) ? node.whenTrue : node.whenFalse, scope);
      case "unary": {
        const operand = this.evaluate(node.operand, scope);
        this.frame.at = node.start;
        return unary(node.operator, operand);
      }
      case "binary": {
        const left = this.evaluate(node.left, scope);
        if (node.operator === "and" || node.operator === "or") {
          return isTrue(left) === (node.operator === "or") ? left : this.evaluate(node.right, scope);
        }
        const right = this.evaluate(node.right, scope);
        this.frame.at = node.at;
        return this.charged(binary(node.operator, left, right));
      }
      case "dot": {
        const object = this.evaluate(node.object, scope);
        this.frame.at = node.end - node.name.length;
        return getMember(object, node.name);
      }
      case "index": {
        const [object, index] = [this.evaluate(node.object, scope), this.evaluate(node.index, scope)];
        this.frame.at = node.index.start;
        return getIndex(object, index);
      }
      case "slice": {
        const object = this.evaluate(node.object, scope);
        const bounds = node.bounds.map((bound) => (bound ? this.evaluate(bound, scope) : null));
        this.frame.at = node.start;
        return this.charged(slice(object, bounds));
      }
    }
  }

  private dict(entries: readonly [Expression, Expression][], scope: Scope): Dict {
    const dict = new Dict();
    for (const [keyNode, valueNode] of entries) {
      const [key, value] = [this.evaluate(keyNode, scope), this.evaluate(valueNode, scope)];
      this.frame.at = keyNode.start;
      if (dict.get(key) !== undefined)
        throw new BkError(`the key ${repr(key)} is given twice`, { fix: "remove one of them" });
      dict.set(key, value);
    }
    return dict;
  }

  private comprehension({ key, value, clauses }: Comprehension, outer: Scope): Value {
    const scope: Scope = { slots: [], parent: outer };
    const [list, dict] = [new List([]), new Dict()];
    const proceed = (index: number): undefined => {
      const clause = clauses[index];
      if (clause?.type === "for") {
        this.loop(clause.iterable, index === 0 ? outer : scope, (item) => {
          this.assign(clause.target, item, scope);
          return proceed(index + 1);
        });
      } else if (clause) {
        if (isTrue(this.evaluate(clause.condition, scope))) proceed(index + 1);
      } else if (key) dict.set(this.evaluate(key, scope), this.evaluate(value, scope));
      else list.items.push(this.evaluate(value, scope));
    };
    proceed(0);
    return key ? dict : list;
  }

  private call(node: Call, scope: Scope): Value {
    const callee = this.evaluate(node.callee, scope);
    let args: Value[] = [];
    const keywords = new Map<string, Value>();
    for (const { kind, name, value: source, start } of node.args) {
      const value = this.evaluate(source, scope);
      this.frame.at = start;
      if (kind === "positional") args.push(value);
      else if (kind === "named") keywords.set(name!, value);
      else if (callee instanceof Callable && callee.ignoresSpread?.(value)) continue;
      else if (kind === "*") args = args.concat(elementsOf(value));
      else spreadKeywords(value, keywords);
    }
    this.frame.at = node.start;
    this.frame.call = node;
    if (!(callee instanceof Callable)) throw new BkError(`a ${typeOf(callee)} cannot be called`);
    return this.environment.intercept?.(callee, keywords) ? null : callee.call(this.thread, args, keywords);
  }
}

function spreadKeywords(dict: Value, into: Map<string, Value>): void {
  if (!(dict instanceof Dict)) throw new BkError(`** needs a dict, not a ${typeOf(dict)}`);
  for (const [key, value] of dict.entries()) {
    if (typeof key !== "string") throw new BkError(`** needs keys that are strings, not a ${typeOf(key)}`);
    if (into.has(key)) throw new BkError(`the argument "${key}" is given twice`);
    into.set(key, value);
  }
}
