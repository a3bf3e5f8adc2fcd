import { BkError, type SourceFile } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import type { Call, Expression, FunctionSyntax, Name, Span, Statement } from "./syntax.ts";

export interface Dialect {
  /** A BUILD file: no functions or spread arguments, and a global may be assigned again. */
  readonly isBuildFile?: boolean;
  readonly predeclared: { has(name: string): boolean; keys(): Iterable<string> };
}

/** Slots by name. */
type Scope = Map<string, number>;

/** Binds every name to its variable and makes the checks that need no running. Gives the globals that are exported. */
export function resolve(file: SourceFile, statements: readonly Statement[], dialect: Dialect): Scope {
  return new Resolver(file, dialect).module(statements);
}

function namesBoundBy(target: Expression): Name[] {
  if (target.type === "name") return [target];
  return target.type === "list" || target.type === "tuple" ? target.items.flatMap(namesBoundBy) : [];
}

function namesBoundIn(statement: Statement): Name[] {
  switch (statement.type) {
    case "assign":
    case "def":
      return namesBoundBy(statement.target);
    case "for":
      return [...namesBoundBy(statement.target), ...statement.body.flatMap(namesBoundIn)];
    case "if":
      return [...statement.body, ...statement.otherwise].flatMap(namesBoundIn);
    case "load":
      return statement.symbols.map(({ local }) => local);
    default:
      return [];
  }
}

function scopeOf(names: readonly Name[]): Scope {
  return new Map([...new Set(names.map(({ name }) => name))].map((name, slot) => [name, slot]));
}

class Resolver {
  /** Innermost first. */
  private readonly scopes: Scope[] = [];

  constructor(
    private readonly file: SourceFile,
    private readonly dialect: Dialect,
  ) {}

  module(statements: readonly Statement[]): Scope {
    const bound = statements.flatMap(namesBoundIn);
    const globals = scopeOf(bound);
    this.scopes.push(globals);
    for (const statement of statements) {
      if (statement.type === "if" || statement.type === "for") {
        const instead = statement.type === "if" ? "a conditional expression" : "a list comprehension";
        throw this.fail(
          `"${statement.type}" statements are allowed only inside functions`,
          statement,
          `use ${instead}, or a macro in a .bzl file`,
        );
      }
      if (statement.type === "return") throw this.fail('"return" is outside a function', statement);
      this.statement(statement, false);
    }
    if (!this.dialect.isBuildFile) this.refuseRepeats(bound, (name) => `the global "${name}" cannot be assigned again`);
    const loaded = statements.flatMap((statement) => (statement.type === "load" ? namesBoundIn(statement) : []));
    return new Map(
      [...globals].filter(([name]) => !name.startsWith("_") && !loaded.some((symbol) => symbol.name === name)),
    );
  }

  private fail(message: string, { start }: Span, fix?: string): BkError {
    return new BkError(message, { place: this.file.place(start), fix });
  }

  private refuseRepeats(items: readonly (Span & { name?: string })[], describe: (name: string) => string): void {
    const seen = new Set<string>();
    for (const item of items) {
      if (item.name === undefined) continue;
      if (seen.has(item.name)) throw this.fail(describe(item.name), item, "remove or rename one of them");
      seen.add(item.name);
    }
  }

  private statement(statement: Statement, inLoop: boolean): void {
    const block = (body: readonly Statement[], loops = inLoop) => {
      for (const inner of body) this.statement(inner, loops);
    };
    switch (statement.type) {
      case "expression":
      case "return":
        return this.expression(statement.value);
      case "assign":
        this.expression(statement.value);
        return this.target(statement.target, statement.operator === undefined);
      case "def":
        this.function(statement.function);
        return this.use(statement.target);
      case "if":
        this.expression(statement.condition);
        return block([...statement.body, ...statement.otherwise]);
      case "for":
        this.expression(statement.iterable);
        this.target(statement.target, true);
        return block(statement.body, true);
      case "load":
        if (this.scopes.length > 1) throw this.fail("load is allowed only at the top of a file", statement);
        for (const { local, exported } of statement.symbols) {
          if (exported.startsWith("_"))
            throw this.fail(`"${exported}" is private to its file`, local, "rename it without the underscore");
          this.use(local);
        }
        return;
      default:
        if (statement.type !== "pass" && !inLoop) throw this.fail(`"${statement.type}" is outside a loop`, statement);
    }
  }

  private target(target: Expression, mayUnpack: boolean): void {
    if (target.type === "name" || target.type === "index" || target.type === "dot") return this.expression(target);
    if (!mayUnpack || (target.type !== "list" && target.type !== "tuple"))
      throw this.fail("this cannot be assigned to", target);
    for (const item of target.items) this.target(item, true);
  }

  private use(name: Name): void {
    name.depth = this.scopes.findIndex((scope) => scope.has(name.name));
    name.slot = this.scopes[name.depth]?.get(name.name) ?? -1;
    if (name.depth >= 0 || this.dialect.predeclared.has(name.name)) return;
    const known = [...this.scopes, this.dialect.predeclared].flatMap((scope) => [...scope.keys()]);
    throw this.fail(
      `"${name.name}" is not defined`,
      name,
      didYouMean(name.name, known) ?? "define it, or load it from a .bzl file",
    );
  }

  private function(syntax: FunctionSyntax): void {
    if (this.dialect.isBuildFile)
      throw this.fail("a BUILD file cannot define functions", syntax, "move it to a .bzl file, and load it");
    const seen = { fallback: false, star: false, starStar: false };
    syntax.parameters.forEach(({ kind, name, fallback }, i) => {
      const isMisplaced =
        seen.starStar || (kind === "*" && seen.star) || (kind === "plain" && !fallback && seen.fallback && !seen.star);
      if (isMisplaced || (!name && syntax.parameters[i + 1]?.kind !== "plain")) {
        throw this.fail(
          "this parameter is out of order",
          name ?? syntax,
          "the order is: required, optional, *args, keyword-only, **kwargs",
        );
      }
      seen.fallback ||= fallback !== undefined;
      seen.star ||= kind === "*";
      seen.starStar ||= kind === "**";
      this.expression(fallback);
    });
    const parameters = syntax.parameters.flatMap(({ name }) => name ?? []);
    this.refuseRepeats(parameters, (name) => `the parameter "${name}" is given twice`);
    this.scopes.unshift(scopeOf([...parameters, ...syntax.body.flatMap(namesBoundIn)]));
    for (const name of parameters) this.use(name);
    for (const statement of syntax.body) this.statement(statement, false);
    this.scopes.shift();
  }

  private call({ callee, args }: Call): void {
    const ORDER = ["positional", "named", "*", "**"];
    this.expression(callee);
    args.forEach((argument, i) => {
      const [rank, before] = [ORDER.indexOf(argument.kind), ORDER.indexOf(args[i - 1]?.kind ?? "positional")];
      if (rank < before || (rank === before && rank > 1)) {
        throw this.fail(
          "this argument is out of order",
          argument,
          "the order is: positional, name = value, *args, **kwargs",
        );
      }
      this.expression(argument.value);
    });
    this.refuseRepeats(args, (name) => `the argument "${name}" is given twice`);
  }

  private expression(node: Expression | undefined): void {
    const all = (nodes: readonly (Expression | undefined)[]) => {
      for (const child of nodes) this.expression(child);
    };
    switch (node?.type) {
      case "name":
        return this.use(node);
      case "call":
        return this.call(node);
      case "lambda":
        return this.function(node.function);
      case "list":
      case "tuple":
        return all(node.items);
      case "dict":
        return all(node.entries.flat());
      case "unary":
        return this.expression(node.operand);
      case "binary":
        return all([node.left, node.right]);
      case "conditional":
        return all([node.condition, node.whenTrue, node.whenFalse]);
      case "dot":
        return this.expression(node.object);
      case "index":
        return all([node.object, node.index]);
      case "slice":
        return all([node.object, ...node.bounds]);
      case "comprehension": {
        const loops = node.clauses.filter((clause) => clause.type === "for");
        // The first iterable is outside the comprehension's scope.
        this.expression(loops[0]!.iterable);
        this.scopes.unshift(scopeOf(loops.flatMap(({ target }) => namesBoundBy(target))));
        for (const clause of node.clauses) {
          if (clause.type === "for") this.target(clause.target, true);
          if (clause !== loops[0]) this.expression(clause.type === "for" ? clause.iterable : clause.condition);
        }
        all([node.key, node.value]);
        this.scopes.shift();
      }
    }
  }
}
