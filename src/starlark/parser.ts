import { BkError, type SourceFile } from "../base/diagnostic.ts";
import { limit, limitExceeded } from "../base/limits.ts";
import { type Token, tokenize } from "./lexer.ts";
import { normalInt } from "./numbers.ts";
import type { Argument, Clause, Expression, FunctionSyntax, Name, Parameter, Statement } from "./syntax.ts";

const LEVELS = ["or", "and", "not", "== != < > <= >= in", "|", "^", "&", "<< >>", "+ -", "* / // %"];
const PRECEDENCE = new Map(LEVELS.flatMap((level, i) => level.split(" ").map((operator) => [operator, i] as const)));
const [NOT, COMPARISON] = [2, 3];
const AUGMENTED = /^(?:[-+*/%&|^]|\/\/|<<|>>)=$/;
const ENDS_LIST = new Set([")", "]", "}", "=", ":", ";", "in", "newline", "end"]);

export function parse(file: SourceFile): Statement[] {
  return new Parser(file).file();
}

class Parser {
  private readonly tokens: Token[];
  private position = 0;
  private depth = 0;
  private readonly deepest = limit("NESTING");

  constructor(private readonly source: SourceFile) {
    this.tokens = tokenize(source);
  }

  file(): Statement[] {
    const statements: Statement[] = [];
    while (this.next.kind !== "end") this.statement(statements);
    return statements;
  }

  private get next(): Token {
    return this.tokens[this.position]!;
  }

  /** Where the last token taken ends. */
  private get end(): number {
    return this.tokens[this.position - 1]!.end;
  }

  private accept(kind: string): Token | undefined {
    return this.next.kind === kind ? this.tokens[this.position++] : undefined;
  }

  private expect(kind: string, expected = `"${kind}"`): Token {
    const token = this.accept(kind);
    if (token) return token;
    throw this.unexpected(expected);
  }

  private fail(message: string, offset: number, fix?: string): BkError {
    return new BkError(`syntax error: ${message}`, { place: this.source.place(offset), fix });
  }

  private unexpected(expected: string): BkError {
    const { kind, text, start } = this.next;
    if (kind === "end" && text) return this.fail(`this "${text}" is never closed`, start, "add its closing bracket");
    const spoken: Record<string, string> = {
      end: "the end of the file",
      newline: "the end of the line",
      string: "a string",
      indent: "an indented line",
      outdent: "the end of the block",
    };
    const fix = expected.startsWith('","')
      ? "is a comma or a closing bracket missing before this?"
      : `write ${expected} here`;
    return this.fail(`expected ${expected}, but found ${spoken[kind] ?? `"${text}"`}`, start, fix);
  }

  /** Counts one more level of the tree, which later passes walk by recursion. */
  private descend(): void {
    if (++this.depth > this.deepest) throw limitExceeded("NESTING", this.source.place(this.next.start));
  }

  /** Items with commas between, and perhaps after, up to a closing token. */
  private separated<T>(closer: string, item: () => T, items: T[] = []): T[] {
    while (!this.accept(closer)) {
      if (items.length > 0) {
        this.expect(",", `"," or "${closer}"`);
        if (this.accept(closer)) break;
      }
      items.push(item());
    }
    return items;
  }

  private statement(into: Statement[]): void {
    const { kind, start } = this.next;
    if (kind === "if") into.push(this.conditional());
    else if (this.accept("def")) {
      const target = this.name();
      this.expect("(");
      const parameters = this.parameters(")");
      const body = this.block();
      const span = { start, end: this.end };
      into.push({ type: "def", ...span, target, function: { ...span, name: target.name, parameters, body } });
    } else if (this.accept("for")) {
      const target = this.loopTarget();
      const iterable = this.expressions();
      into.push({ type: "for", start, target, iterable, body: this.block(), end: this.end });
    } else this.simpleLine(into);
  }

  private conditional(): Statement {
    const { start } = this.tokens[this.position++]!;
    this.descend();
    const condition = this.test();
    const body = this.block();
    const otherwise = this.next.kind === "elif" ? [this.conditional()] : this.accept("else") ? this.block() : [];
    this.depth--;
    return { type: "if", start, end: this.end, condition, body, otherwise };
  }

  private block(): Statement[] {
    const statements: Statement[] = [];
    this.expect(":");
    this.descend();
    if (!this.accept("newline")) this.simpleLine(statements);
    else {
      this.expect("indent", "an indented block");
      while (!this.accept("outdent")) this.statement(statements);
    }
    this.depth--;
    return statements;
  }

  private simpleLine(into: Statement[]): void {
    do into.push(this.simpleStatement());
    while (this.accept(";") && this.next.kind !== "newline");
    this.expect("newline", "the end of the line");
  }

  private simpleStatement(): Statement {
    const { kind, start, end } = this.next;
    if (kind === "break" || kind === "continue" || kind === "pass") {
      this.position++;
      return { type: kind, start, end };
    }
    if (this.accept("load")) return this.load(start);
    if (this.accept("return")) {
      return {
        type: "return",
        start,
        value: ENDS_LIST.has(this.next.kind) ? undefined : this.expressions(),
        end: this.end,
      };
    }
    const target = this.expressions();
    const { kind: symbol } = this.next;
    if (symbol !== "=" && !AUGMENTED.test(symbol)) return { type: "expression", start, end: this.end, value: target };
    this.position++;
    return {
      type: "assign",
      start,
      target,
      operator: symbol.slice(0, -1) || undefined,
      value: this.expressions(),
      end: this.end,
    };
  }

  private load(start: number): Statement {
    this.expect("(");
    const module = this.expect("string", "the file to load, as a string").text;
    this.expect(",", "a symbol to load");
    const symbols = this.separated(")", () => {
      const alias = this.accept("name");
      if (alias) this.expect("=");
      const exported = this.expect("string", "a symbol, as a string");
      return { local: toName(alias ?? exported), exported: exported.text };
    });
    if (symbols.length === 0) throw this.fail("load needs a symbol", start);
    return { type: "load", start, end: this.end, module, symbols };
  }

  private name(): Name {
    return toName(this.expect("name", "a name"));
  }

  private parameters(closer: string): Parameter[] {
    return this.separated(closer, (): Parameter => {
      if (this.accept("**")) return { kind: "**", name: this.name() };
      if (this.accept("*")) return { kind: "*", name: this.next.kind === "name" ? this.name() : undefined };
      return { kind: "plain", name: this.name(), fallback: this.accept("=") && this.test() };
    });
  }

  private loopTarget(): Expression {
    const target = this.expressions(() => this.unary());
    this.expect("in");
    return target;
  }

  /** One expression, or a tuple without brackets. */
  private expressions(item = () => this.test()): Expression {
    const first = item();
    if (this.next.kind !== ",") return first;
    const items = [first];
    while (this.accept(",") && !ENDS_LIST.has(this.next.kind)) items.push(item());
    return { type: "tuple", start: first.start, end: this.end, items };
  }

  private test(): Expression {
    const { start } = this.next;
    this.descend();
    let result: Expression;
    if (this.accept("lambda")) {
      const parameters = this.parameters(":");
      const value = this.test();
      const span = { start, end: this.end };
      const body: Statement[] = [{ type: "return", ...span, value }];
      result = {
        type: "lambda",
        ...span,
        function: { ...span, name: "lambda", parameters, body } satisfies FunctionSyntax,
      };
    } else {
      result = this.binary(0);
      if (this.accept("if")) {
        const condition = this.binary(0);
        this.expect("else");
        result = { type: "conditional", start, condition, whenTrue: result, whenFalse: this.test(), end: this.end };
      }
    }
    this.depth--;
    return result;
  }

  private binary(lowest: number): Expression {
    const { start } = this.next;
    const outer = this.depth;
    let left: Expression;
    if (lowest <= NOT && this.accept("not")) {
      this.descend();
      left = { type: "unary", start, operator: "not", operand: this.binary(NOT), end: this.end };
    } else left = this.unary();
    for (let compared = false; ; ) {
      const { kind, start: at } = this.next;
      const level = kind === "not" ? COMPARISON : PRECEDENCE.get(kind);
      if (level === undefined || level < lowest) break;
      if (level === COMPARISON && compared)
        throw this.fail("comparisons cannot be chained", at, 'join them with "and"');
      compared = level === COMPARISON;
      this.position++;
      if (kind === "not") this.expect("in");
      this.descend();
      left = {
        type: "binary",
        start,
        at,
        operator: kind === "not" ? "not in" : kind,
        left,
        right: this.binary(level + 1),
        end: this.end,
      };
    }
    this.depth = outer;
    return left;
  }

  private unary(): Expression {
    const { kind, start } = this.next;
    const outer = this.depth;
    let result: Expression;
    if (kind === "-" || kind === "+" || kind === "~") {
      this.position++;
      this.descend();
      result = { type: "unary", start, operator: kind, operand: this.unary(), end: this.end };
    } else {
      for (result = this.operand(); ; this.descend()) {
        if (this.accept(".")) result = { type: "dot", start, object: result, name: this.name().name, end: this.end };
        else if (this.accept("[")) result = this.subscript(result);
        else if (this.accept("("))
          result = {
            type: "call",
            start,
            callee: result,
            args: this.separated(")", () => this.argument()),
            end: this.end,
          };
        else break;
      }
    }
    this.depth = outer;
    return result;
  }

  private argument(): Argument {
    const { kind, start, text } = this.next;
    const isNamed = kind === "name" && this.tokens[this.position + 1]!.kind === "=";
    const isSpread = kind === "*" || kind === "**";
    this.position += isNamed ? 2 : Number(isSpread);
    return {
      start,
      kind: isNamed ? "named" : isSpread ? kind : "positional",
      name: isNamed ? text : undefined,
      value: this.test(),
      end: this.end,
    };
  }

  private subscript(object: Expression): Expression {
    const { start } = object;
    const bounds = [this.next.kind === ":" ? undefined : this.expressions()];
    while (bounds.length < 3 && this.accept(":"))
      bounds.push(this.next.kind === ":" || this.next.kind === "]" ? undefined : this.test());
    const { end } = this.expect("]");
    return bounds.length === 1
      ? { type: "index", start, end, object, index: bounds[0]! }
      : { type: "slice", start, end, object, bounds };
  }

  private operand(): Expression {
    const token = this.tokens[this.position++]!;
    const { start, end, text } = token;
    switch (token.kind) {
      case "name":
        return toName(token);
      case "string":
        return { type: "literal", start, end, value: text };
      case "int":
        return { type: "literal", start, end, value: normalInt(BigInt(text)) };
      case "float":
        if (!Number.isFinite(Number(text))) throw this.fail("this number is too large for a float", start);
        return { type: "float", start, end, value: Number(text) };
      case "(": {
        if (this.accept(")")) return { type: "tuple", start, end: this.end, items: [] };
        const inner = this.expressions();
        this.expect(")", '"," or ")"');
        return inner;
      }
      case "[": {
        const first = this.next.kind === "]" ? [] : [this.test()];
        if (this.next.kind === "for")
          return { type: "comprehension", start, value: first[0]!, clauses: this.clauses("]"), end: this.end };
        return { type: "list", start, items: this.separated("]", () => this.test(), first), end: this.end };
      }
      case "{": {
        const first = this.next.kind === "}" ? [] : [this.entry()];
        if (this.next.kind !== "for")
          return { type: "dict", start, entries: this.separated("}", () => this.entry(), first), end: this.end };
        const [key, value] = first[0]!;
        return { type: "comprehension", start, key, value, clauses: this.clauses("}"), end: this.end };
      }
      default:
        this.position--;
        throw this.unexpected("an expression");
    }
  }

  private entry(): [Expression, Expression] {
    const key = this.test();
    this.expect(":");
    return [key, this.test()];
  }

  private clauses(closer: string): Clause[] {
    const clauses: Clause[] = [];
    for (; !this.accept(closer); this.descend()) {
      if (this.accept("for")) clauses.push({ type: "for", target: this.loopTarget(), iterable: this.binary(0) });
      else if (this.accept("if")) clauses.push({ type: "if", condition: this.binary(0) });
      else throw this.unexpected(`"for", "if" or "${closer}"`);
    }
    return clauses;
  }
}

function toName({ text, start, end }: Token): Name {
  return { type: "name", name: text, start, end, depth: -1, slot: -1 };
}
