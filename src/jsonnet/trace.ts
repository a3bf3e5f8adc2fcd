// Says where each part of a program's value was written. It runs the program with a compiler that remembers which
// expression each closure came from, then walks back from a value through whatever only passed it on. Evaluation has
// no effects, so a step can be taken again to see which way it went.
import type { SourceFile } from "../base/diagnostic.ts";
import type { FieldPath, Origin } from "../base/origin.ts";
import type { Expression, Field, Local } from "./ast.ts";
import { Compiler, type Deferred, outer } from "./compiler.ts";
import { withValue } from "./evaluation.ts";
import { JsonnetObject, type Link, type Member } from "./object.ts";
import type { Options, Program } from "./options.ts";
import { LINK_SLOT, SELF_SLOT, STD_DEPTH } from "./resolver.ts";
import {
  type Code,
  type Frame,
  type Func,
  force,
  isArray,
  type Lazy,
  type Routine,
  Thunk,
  type Value,
} from "./values.ts";

interface Written<Syntax = Expression> {
  readonly syntax: Syntax;
  readonly compiler: TracingCompiler;
}

const expressions = new WeakMap<Code, Written>();
const bodies = new WeakMap<Routine, Written>();
const fields = new WeakMap<Member["body"], Written<Field>>();

class TracingCompiler extends Compiler {
  override compile(node: Expression, isTail = false): Code {
    const plain = super.compile(node, isTail);
    const code: Code = (frame) => {
      const value = plain(frame);
      if (node.type === "function") bodies.set((value as Func).routine, { syntax: node.body, compiler: this });
      return value;
    };
    expressions.set(code, { syntax: node, compiler: this });
    return code;
  }

  /** Even a literal becomes a thunk, so that it keeps its place. */
  override deferred(node: Expression, code = this.compile(node)): Deferred {
    return (frame) => new Thunk(code, frame);
  }

  override member(field: Field, position: number): Member {
    const member = super.member(field, position);
    fields.set(member.body, { syntax: field, compiler: this });
    return member;
  }

  /** The frame in which the body of a `local` runs. */
  enter({ bindings, frameSize }: Local, around: Frame): Frame {
    const frame = frameSize > 0 ? [around] : around;
    for (const { slot, value } of bindings) frame[slot] ??= this.deferred(value)(frame);
    return frame;
  }

  origin(offset: number, how: string, isMinor = false): Origin {
    return { place: this.source.place(offset), how, isMinor };
  }
}

const MOST_STEPS = 200;

/** One walk back from a value. Each method adds the places that it passes. */
class Walk {
  readonly origins: Origin[] = [];
  private steps = 0;

  /** Says whether the field or element was written in Jsonnet, not made by a built-in. */
  part(container: Value, key: Value, below?: Link): boolean {
    if (isArray(container) && typeof key === "number") return this.lazy(container[key] ?? null, "element");
    if (!(container instanceof JsonnetObject) || typeof key !== "string") return false;
    const definitions = container.definitions(key, below);
    let isOverridden = false;
    for (const { member, frame } of definitions) {
      const written = fields.get(member.body);
      if (!written) return member !== definitions[0]!.member;
      const { syntax, compiler } = written;
      if (isOverridden) this.origins.push(compiler.origin(syntax.start, "overridden", true));
      else
        this.expression(
          { syntax: syntax.value, compiler },
          frame,
          member.add ? "adds to the field" : "field",
          syntax.start,
        );
      isOverridden ||= !member.add;
    }
    return definitions.length > 0;
  }

  private lazy(lazy: Lazy, how: string): boolean {
    const written = lazy instanceof Thunk && expressions.get(lazy.code);
    if (written) this.expression(written, (lazy as Thunk).frame, how);
    return Boolean(written);
  }

  private expression({ syntax, compiler }: Written, frame: Frame, how: string, start = syntax.start): void {
    const index = this.origins.push(compiler.origin(start, how)) - 1;
    this.follow(syntax, compiler, frame);
    const hasSource = this.origins.slice(index + 1).some(({ isMinor }) => !isMinor);
    this.origins[index] = { ...this.origins[index]!, isMinor: hasSource };
  }

  private follow(node: Expression, compiler: TracingCompiler, frame: Frame): void {
    if (this.steps++ > MOST_STEPS) return;
    const evaluate = (part: Expression) => compiler.compile(part)(frame);
    const branch = (part: Expression | undefined, inner = frame) => {
      const isElsewhere = part && compiler.source.place(part.start).line !== this.origins.at(-1)!.place.line;
      if (isElsewhere) this.expression({ syntax: part, compiler }, inner, "value");
      else if (part) this.follow(part, compiler, inner);
    };
    switch (node.type) {
      case "variable":
        if (node.depth !== STD_DEPTH) this.lazy(outer(frame, node.depth)[node.slot] as Lazy, `gives ${node.name}`);
        return;
      case "index":
        this.part(evaluate(node.object), evaluate(node.index));
        return;
      case "super": {
        const own = outer(frame, node.depth);
        this.part(own[SELF_SLOT] as Value, evaluate(node.index), own[LINK_SLOT] as Link);
        return;
      }
      case "if":
        return branch(evaluate(node.condition) ? node.whenTrue : node.whenFalse);
      case "local":
        return branch(node.body, compiler.enter(node, frame));
      case "assert":
        return branch(node.body);
      case "call": {
        const callee = evaluate(node.callee) as Func;
        const body = bodies.get(callee.routine);
        const args = node.args.map(({ value }) => compiler.deferred(value)(frame));
        if (body)
          this.expression(
            body,
            callee.bind(
              args,
              node.args.map(({ name }) => name),
            ),
            "function's result",
          );
      }
    }
  }
}

/** The origins of the value at a path. Inside what a built-in made, they are those of the nearest value that was written. */
function originsAt(root: Value, path: FieldPath): Origin[] {
  const containers = [root];
  for (const step of path.slice(0, -1)) {
    const container = containers.at(-1)!;
    containers.push(
      isArray(container) ? force(container[step as number]!) : (container as JsonnetObject).get(String(step)),
    );
  }
  for (let depth = path.length - 1; depth >= 0; depth--) {
    const walk = new Walk();
    if (!walk.part(containers[depth]!, path[depth]!)) continue;
    if (depth === path.length - 1) return walk.origins;
    return walk.origins.map((origin) =>
      origin.isMinor ? origin : { ...origin, how: "part of this value, which a built-in made" },
    );
  }
  return [];
}

/** Evaluates a program, and lets `use` ask about paths that are in its output. */
export function withTrace<T>(
  program: Program,
  options: Options,
  use: (originsOf: (path: FieldPath) => Origin[]) => T,
): T {
  Thunk.keepsFrames = true;
  try {
    const compilerFor = (source: SourceFile) => new TracingCompiler(source);
    return withValue(
      program,
      { ...options, onTrace: undefined },
      (root) => use((path) => originsAt(root, path)),
      compilerFor,
    );
  } finally {
    Thunk.keepsFrames = false;
  }
}
