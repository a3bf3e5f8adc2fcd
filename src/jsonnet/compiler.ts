import type { SourceFile } from "../base/diagnostic.ts";
import type {
  Assertion,
  Binary,
  Call,
  Clause,
  Expression,
  Field,
  FunctionNode,
  Index,
  Local,
  ObjectNode,
  Span,
  Variable,
} from "./ast.ts";
import { spend } from "./budget.ts";
import { failure, traced } from "./errors.ts";
import { host } from "./host.ts";
import { toText } from "./manifest.ts";
import { findLink, JsonnetObject, Link, type Member, Shape } from "./object.ts";
import { add, asArray, asBoolean, asString, BINARY, index, slice, UNARY } from "./operators.ts";
import { LINK_SLOT, SELF_SLOT, STD_DEPTH } from "./resolver.ts";
import { stdMember, stdObject } from "./std/index.ts";
import {
  type Code,
  calls,
  type Frame,
  Func,
  force,
  invoke,
  type Lazy,
  type Routine,
  Thunk,
  typeOf,
  type Value,
  wrongType,
} from "./values.ts";

/** Gives an expression's value without evaluating it, unless that is as cheap as putting it off. */
export type Deferred = (frame: Frame) => Lazy;

export function outer(frame: Frame, depth: number): Frame {
  let found = frame;
  for (let i = 0; i < depth; i++) found = found[0] as Frame;
  return found;
}

function slotReader({ depth, slot }: Variable): Deferred {
  if (depth === 0) return (frame) => frame[slot] as Lazy;
  if (depth === 1) return (frame) => (frame[0] as Frame)[slot] as Lazy;
  return (frame) => outer(frame, depth)[slot] as Lazy;
}

function innerFrame(parent: Frame, size: number): Frame {
  const frame: Frame = new Array(size);
  frame[0] = parent;
  return frame;
}

/**
 * Turns one file's expressions into closures, so no source text ever becomes JavaScript. Fields and function bodies are
 * compiled when first run: most of a large library never is.
 */
export class Compiler {
  constructor(readonly source: SourceFile) {}

  /** `isTail`: the value is a function's result, so a `tailstrict` call there can reuse the caller's stack. */
  compile(node: Expression, isTail = false): Code {
    switch (node.type) {
      case "literal": {
        const { value } = node;
        return () => value;
      }
      case "variable":
        return this.variable(node);
      case "self":
      case "$": {
        const { depth } = node;
        return (frame) => outer(frame, depth)[SELF_SLOT] as Value;
      }
      case "index":
        return this.index(node);
      case "call":
        return this.call(node, isTail);
      case "binary":
        return this.binary(node);
      case "object":
        return this.object(node);
      case "local":
        return this.local(node, isTail);
      case "function":
        return this.function(node);
      case "array": {
        const items = node.items.map((item) => this.deferred(item));
        return (frame) => items.map((item) => item(frame));
      }
      case "comprehension": {
        const [each, item] = [this.clauses(node.clauses), this.deferred(node.item)];
        return (frame) => {
          const items: Lazy[] = [];
          each(frame, (inner) => items.push(item(inner)));
          return items;
        };
      }
      case "if": {
        const [condition, whenTrue] = [this.condition(node.condition), this.compile(node.whenTrue, isTail)];
        const whenFalse = node.whenFalse ? this.compile(node.whenFalse, isTail) : () => null;
        return (frame) => (condition(frame) ? whenTrue(frame) : whenFalse(frame));
      }
      case "assert": {
        const [check, body] = [this.assertion(node.assertion, "Assertion failed"), this.compile(node.body, isTail)];
        return (frame) => {
          check(frame);
          return body(frame);
        };
      }
      default:
        return this.located(node, this.fallible(node));
    }
  }

  /** The rarer expressions, which can afford a wrapper to note where they failed. */
  private fallible(
    node: Extract<Expression, { type: "super" | "inSuper" | "slice" | "unary" | "error" | "import" }>,
  ): Code {
    switch (node.type) {
      case "super":
      case "inSuper": {
        const name = this.compile(node.index);
        return (frame) => {
          const own = outer(frame, node.depth);
          const [link, field] = [own[LINK_SLOT] as Link, asString(name(frame))];
          return node.type === "super"
            ? (own[SELF_SLOT] as JsonnetObject).inherited(link, field)
            : findLink(link.below, field) !== undefined;
        };
      }
      case "slice": {
        const [target, from, to, step] = [node.object, ...node.bounds].map((part) => part && this.compile(part));
        return (frame) => slice(target!(frame), from?.(frame) ?? null, to?.(frame) ?? null, step?.(frame) ?? null);
      }
      case "unary": {
        const [operate, operand] = [UNARY[node.operator]!, this.compile(node.operand)];
        return (frame) => operate(operand(frame));
      }
      case "error": {
        const message = this.compile(node.message);
        return (frame) => {
          throw failure(toText(message(frame)));
        };
      }
      case "import":
        return () => host.current.import(node, this.source.name);
    }
  }

  private located<T>(span: Span, code: (frame: Frame) => T): (frame: Frame) => T {
    return (frame) => {
      try {
        return code(frame);
      } catch (error) {
        throw traced(error, this.source, span);
      }
    };
  }

  private lazily(node: Expression): { run: Code } {
    const body: { run: Code } = {
      run: (frame: Frame) => {
        body.run = this.compile(node);
        return body.run(frame);
      },
    };
    return body;
  }

  deferred(node: Expression, code = this.compile(node)): Deferred {
    if (node.type === "variable" && node.depth !== STD_DEPTH) return slotReader(node);
    return node.type === "literal" || node.type === "function" || node.type === "self"
      ? code
      : (frame) => new Thunk(code, frame);
  }

  private condition(node: Expression): (frame: Frame) => boolean {
    const code = this.compile(node);
    return (frame) => {
      const value = code(frame);
      if (typeof value === "boolean") return value;
      throw traced(wrongType(value, "boolean"), this.source, node);
    };
  }

  private variable(node: Variable): Code {
    const { depth, slot } = node;
    if (depth === STD_DEPTH) {
      const std = stdObject(this.source.name);
      return () => std;
    }
    if (depth === 0) return (frame) => force(frame[slot] as Lazy);
    if (depth === 1) return (frame) => force((frame[0] as Frame)[slot] as Lazy);
    return (frame) => force(outer(frame, depth)[slot] as Lazy);
  }

  private index(node: Index): Code {
    const name = node.index.type === "literal" ? node.index.value : undefined;
    const known =
      typeof name === "string" &&
      node.object.type === "variable" &&
      node.object.depth === STD_DEPTH &&
      stdMember(name, this.source.name);
    if (known) return () => known;
    const [object, key] = [this.compile(node.object), this.compile(node.index)];
    return (frame) => {
      const target = object(frame);
      const field = name ?? key(frame);
      try {
        return target instanceof JsonnetObject && typeof field === "string" ? target.get(field) : index(target, field);
      } catch (error) {
        throw traced(error, this.source, node);
      }
    };
  }

  /** A whole left-leaning chain at once, so that its length takes no stack. */
  private binary(node: Binary): Code {
    if (node.operator === "&&" || node.operator === "||") {
      const operands: ((frame: Frame) => boolean)[] = [];
      let left: Expression = node;
      for (; left.type === "binary" && left.operator === node.operator; left = left.left)
        operands.push(this.condition(left.right));
      operands.push(this.condition(left));
      const decisive = node.operator === "||";
      return (frame) => {
        for (let i = operands.length - 1; i >= 0; i--) if (operands[i]!(frame) === decisive) return decisive;
        return !decisive;
      };
    }
    const steps: { span: Span; operate: (a: Value, b: Value) => Value; right: Code }[] = [];
    let left: Expression = node;
    for (; left.type === "binary" && left.operator in BINARY; left = left.left) {
      steps.push({ span: left, operate: BINARY[left.operator]!, right: this.compile(left.right) });
    }
    const first = this.compile(left);
    return (frame) => {
      let result = first(frame);
      for (let i = steps.length - 1; i >= 0; i--) {
        const step = steps[i]!;
        const operand = step.right(frame);
        try {
          result = step.operate(result, operand);
        } catch (error) {
          throw traced(error, this.source, step.span);
        }
      }
      return result;
    };
  }

  private local({ bindings, body, frameSize }: Local, isTail: boolean): Code {
    const slots = bindings.map(({ slot }) => slot);
    const values = bindings.map(({ value }): Deferred => {
      const code = this.compile(value);
      // A variable of the same `local` may not have been given its slot's value yet.
      return value.type === "variable" ? (frame) => new Thunk(code, frame) : this.deferred(value, code);
    });
    const rest = this.compile(body, isTail);
    return (around) => {
      const frame = frameSize > 0 ? innerFrame(around, frameSize) : around;
      for (let i = 0; i < slots.length; i++) frame[slots[i]!] = values[i]!(frame);
      return rest(frame);
    };
  }

  private function({ parameters, body, frameSize }: FunctionNode): Code {
    const routine: Routine = {
      parameters: parameters.map(({ name }) => name),
      fallbacks: parameters.map(({ fallback }) => fallback && this.compile(fallback)),
      frameSize,
      isStrict: false,
      body: (frame) => {
        routine.body = this.compile(body, true);
        return routine.body(frame);
      },
    };
    return (frame) => new Func(routine, frame);
  }

  private call(node: Call, isTail: boolean): Code {
    const { args, tailStrict } = node;
    const callee = this.compile(node.callee);
    const names = args.map(({ name }) => name);
    const strict = args.map(({ value }) => this.compile(value));
    const deferred = tailStrict ? strict : args.map(({ value }, i) => this.deferred(value, strict[i]));
    const positionalCount = names.some((name) => name !== undefined) ? -1 : args.length;
    const isTailCall = isTail && tailStrict;
    const site = { source: this.source, offset: node.start };
    return (frame) => {
      const target = callee(frame);
      try {
        if (!(target instanceof Func)) throw failure(`Only functions can be called, got ${typeOf(target)}`);
        const { routine } = target;
        const given = routine.isStrict ? strict : deferred;
        let inner: Frame;
        if (routine.parameters.length === positionalCount) {
          inner = target.newFrame();
          for (let i = 0; i < positionalCount; i++) inner[i + 1] = given[i]!(frame);
        } else
          inner = target.bind(
            given.map((argument) => argument(frame)),
            names,
          );
        host.callSite = site;
        if (tailStrict) for (let i = 1; i <= routine.parameters.length; i++) force(inner[i] as Lazy);
        if (!isTailCall) return invoke(routine, inner);
        calls.pendingRoutine = routine;
        calls.pendingFrame = inner;
        // Only `invoke` sees this: nothing lies between it and a tail position.
        return undefined as never;
      } catch (error) {
        throw traced(error, this.source, node);
      }
    };
  }

  private assertion({ condition, message, ...span }: Assertion, fallback: string): Code {
    const [holds, describe] = [this.compile(condition), message && this.compile(message)];
    return this.located(span, (frame) => {
      if (asBoolean(holds(frame))) return null;
      throw failure(describe ? toText(describe(frame)) : fallback);
    });
  }

  /** Runs `visit` with the frame of each pass through a comprehension's clauses. */
  private clauses([clause, ...others]: readonly Clause[]): (frame: Frame, visit: (frame: Frame) => void) => void {
    if (!clause) return (frame, visit) => visit(frame);
    const rest = this.clauses(others);
    if (clause.variable === undefined) {
      const condition = this.condition(clause.value);
      return (frame, visit) => condition(frame) && rest(frame, visit);
    }
    const source = this.compile(clause.value);
    const items = this.located(clause.value, (frame) => asArray(source(frame)));
    const step = this.located(clause.value, () => spend(1));
    return (frame, visit) => {
      for (const item of items(frame)) {
        step(frame);
        const inner = innerFrame(frame, clause.frameSize);
        inner[1] = item;
        rest(inner, visit);
      }
    };
  }

  member({ visibility, usesSelf, adds, value, start }: Field, position: number): Member {
    const join = adds ? this.joining(start, value.end) : undefined;
    const body = value.type === "literal" ? { run: this.compile(value) } : this.lazily(value);
    return { index: position, visibility, usesSelf, add: join, scope: undefined, body };
  }

  private joining(start: number, end: number): Member["add"] {
    return (inherited, own) => {
      try {
        return add(inherited, own);
      } catch (error) {
        throw traced(error, this.source, { start, end });
      }
    };
  }

  private object({ fields, clauses, ...node }: ObjectNode): Code {
    const locals = node.locals.map(({ value }) => this.compile(value));
    const assertions = node.assertions.map((assertion) => this.assertion(assertion, "Object assertion failed."));
    const templates = fields.map((field, i) => this.member(field, i));
    const instantiate = (shape: Shape, frame: Frame) =>
      new JsonnetObject(new Link(shape, frame, new Array(shape.members.size), undefined));
    if (fields.every(({ name }) => typeof name === "string")) {
      const shape = new Shape(
        new Map(fields.map(({ name }, i) => [name as string, templates[i]!])),
        locals,
        assertions,
      );
      return (frame) => instantiate(shape, frame);
    }

    const each = this.clauses(clauses);
    const names = fields.map(({ name }) => (typeof name === "string" ? () => name : this.compile(name)));
    return this.located(node, (frame) => {
      const members = new Map<string, Member>();
      each(frame, (inner) => {
        for (let i = 0; i < names.length; i++) {
          const name = names[i]!(inner);
          if (name === null) continue;
          if (typeof name !== "string") throw failure(`Field name must be string, got ${typeOf(name)}`);
          if (members.has(name)) throw failure(`Duplicate field name: ${JSON.stringify(name)}`);
          const { visibility, usesSelf, add: join, body } = templates[i]!;
          members.set(name, {
            index: members.size,
            visibility,
            usesSelf,
            add: join,
            scope: inner === frame ? undefined : inner,
            body,
          });
        }
      });
      return instantiate(new Shape(members, locals, assertions), frame);
    });
  }
}
