import type { SourceFile } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import type { Assertion, Binding, Clause, Expression, ObjectNode, Variable } from "./ast.ts";
import { staticError } from "./errors.ts";

/** The depth of `std`, which is in no frame. */
export const STD_DEPTH = -1;

/** An object's frame holds `self` and its place among the layers, before its locals. Slot 0 is always the parent. */
export const SELF_SLOT = 1;
export const LINK_SLOT = 2;

/**
 * What becomes one array at run time. An expression runs at most once in a frame, so a `local` takes slots in the
 * frame around it. Only an object's frame, which all its fields share, does not grow.
 */
interface FrameScope {
  readonly level: number;
  readonly isObject: boolean;
  size: number;
  /** Counts uses, to tell which fields depend on the object. */
  uses: number;
}

interface Slot {
  readonly frame: FrameScope;
  readonly index: number;
  readonly shadows: Slot | undefined;
}

/** Gives each variable its address and makes the checks that need no evaluation. Returns the file's frame size. */
export function resolve(source: SourceFile, body: Expression): number {
  const resolver = new Resolver(source);
  resolver.expression(body);
  return resolver.frame.size;
}

class Resolver {
  frame: FrameScope = { level: 0, isObject: false, size: 1, uses: 0 };
  private readonly variables = new Map<string, Slot | undefined>();
  private readonly objects: FrameScope[] = [];

  constructor(private readonly source: SourceFile) {}

  expression(node: Expression | undefined): void {
    switch (node?.type) {
      case "variable":
        return this.variable(node);
      case "object":
        return this.clauses(node.clauses, 0, () => this.object(node));
      case "index":
        this.expression(node.object);
        return this.expression(node.index);
      case "call":
        this.expression(node.callee);
        for (const { value } of node.args) this.expression(value);
        return;
      case "binary": {
        // By a loop, since a chain of `+` may be thousands long.
        let left: Expression = node;
        for (; left.type === "binary"; left = left.left) this.expression(left.right);
        return this.expression(left);
      }
      case "array":
        for (const item of node.items) this.expression(item);
        return;
      case "function": {
        const outer = this.enter(false);
        this.declare(node.parameters);
        for (const { fallback } of node.parameters) this.expression(fallback);
        this.expression(node.body);
        this.forget(node.parameters);
        node.frameSize = this.leave(outer);
        return;
      }
      case "local": {
        const outer = this.frame.isObject ? this.enter(false) : undefined;
        this.bind(node.bindings);
        this.expression(node.body);
        this.forget(node.bindings);
        if (outer) node.frameSize = this.leave(outer);
        return;
      }
      case "if":
        this.expression(node.condition);
        this.expression(node.whenTrue);
        return this.expression(node.whenFalse);
      case "self":
      case "$":
      case "super":
      case "inSuper": {
        const object = this.objects.at(node.type === "$" ? 0 : -1);
        if (!object)
          throw staticError(this.source, node.start, `${node.type.replace("inS", "s")} is used outside of an object`);
        object.uses++;
        node.depth = this.frame.level - object.level;
        return this.expression("index" in node ? node.index : undefined);
      }
      case "comprehension":
        return this.clauses(node.clauses, 0, () => this.expression(node.item));
      case "slice":
        for (const part of [node.object, ...node.bounds]) this.expression(part);
        return;
      case "unary":
        return this.expression(node.operand);
      case "assert":
        this.assertion(node.assertion);
        return this.expression(node.body);
      case "error":
        return this.expression(node.message);
    }
  }

  private enter(isObject: boolean): FrameScope {
    const outer = this.frame;
    this.frame = { level: outer.level + 1, isObject, size: isObject ? LINK_SLOT + 1 : 1, uses: 0 };
    return outer;
  }

  private leave(outer: FrameScope): number {
    const { size } = this.frame;
    this.frame = outer;
    return size;
  }

  private declare(names: readonly { name: string; start: number }[]): void {
    const { frame } = this;
    const first = frame.size;
    for (const { name, start } of names) {
      const shadows = this.variables.get(name);
      if (shadows?.frame === frame && shadows.index >= first) {
        throw staticError(this.source, start, `${name} is declared twice`, "rename one of them");
      }
      this.variables.set(name, { frame, index: frame.size++, shadows });
    }
  }

  private forget(names: readonly { name: string }[]): void {
    for (const { name } of names) this.variables.set(name, this.variables.get(name)!.shadows);
  }

  private bind(bindings: readonly Binding[]): void {
    this.declare(bindings);
    for (const binding of bindings) {
      binding.slot = this.variables.get(binding.name)!.index;
      this.expression(binding.value);
    }
  }

  private variable(node: Variable): void {
    const slot = this.variables.get(node.name);
    if (slot) {
      slot.frame.uses++;
      node.depth = this.frame.level - slot.frame.level;
      node.slot = slot.index;
    } else if (node.name === "std") node.depth = STD_DEPTH;
    else {
      const known = ["std", ...[...this.variables].filter(([, each]) => each).map(([name]) => name)];
      const fix = didYouMean(node.name, known) ?? "declare it with local, or write self. before a field's name";
      throw staticError(this.source, node.start, `Unknown variable: ${node.name}`, fix);
    }
  }

  private assertion({ condition, message }: Assertion): void {
    this.expression(condition);
    this.expression(message);
  }

  private clauses(clauses: readonly Clause[], index: number, body: () => void): void {
    const clause = clauses[index];
    if (!clause) return body();
    this.expression(clause.value);
    if (clause.variable === undefined) return this.clauses(clauses, index + 1, body);
    const names = [{ name: clause.variable, start: 0 }];
    const outer = this.enter(false);
    this.declare(names);
    this.clauses(clauses, index + 1, body);
    this.forget(names);
    clause.frameSize = this.leave(outer);
  }

  private object({ fields, locals, assertions }: ObjectNode): void {
    const names = fields.length > 1 ? new Set<string>() : undefined;
    for (const { name, start } of fields) {
      if (typeof name !== "string") this.expression(name);
      else if (names?.size === names?.add(name).size && names) {
        throw staticError(this.source, start, `Duplicate field: ${name}`, "remove one of them");
      }
    }
    const outer = this.enter(true);
    const { frame } = this;
    this.objects.push(frame);
    this.bind(locals);
    for (const assertion of assertions) this.assertion(assertion);
    for (const field of fields) {
      const before = frame.uses;
      this.expression(field.value);
      field.usesSelf = frame.uses > before;
    }
    this.forget(locals);
    this.objects.pop();
    this.leave(outer);
  }
}
