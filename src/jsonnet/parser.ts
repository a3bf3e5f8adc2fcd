import type { BkError, SourceFile } from "../base/diagnostic.ts";
import { limit, limitExceeded } from "../base/limits.ts";
import { MemoryWatch } from "../base/memory.ts";
import type {
  Argument,
  Assertion,
  Binding,
  Clause,
  Expression,
  Field,
  Import,
  ObjectNode,
  Parameter,
  Visibility,
} from "./ast.ts";
import { Lexer } from "./lexer.ts";

const LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< > <= >= in", "<< >>", "+ -", "* / %"];
const PRECEDENCE = new Map(LEVELS.flatMap((level, i) => level.split(" ").map((operator) => [operator, i] as const)));
const VISIBILITIES = new Map<string, Visibility>(
  Object.entries({ ":": "inherited", "::": "hidden", ":::": "visible" } as const),
);

export function parse(source: SourceFile): Expression {
  return new Parser(source).file();
}

class Parser extends Lexer {
  private readonly memory = new MemoryWatch();
  private room = limit("NESTING");

  file(): Expression {
    const body = this.expression();
    if (this.kind !== "end") throw this.unexpected("the end of the file");
    return body;
  }

  private accept(kind: string): boolean {
    if (this.kind !== kind) return false;
    this.advance();
    return true;
  }

  private expect(kind: string, expected?: string): void {
    if (!this.accept(kind)) throw this.unexpected(expected ?? `"${kind}"`);
  }

  private unexpected(expected: string): BkError {
    const found =
      this.kind === "end"
        ? "the end of the file"
        : JSON.stringify(this.text.slice(this.start, Math.min(this.end, this.start + 30)));
    const fix = expected.startsWith('","')
      ? "is a comma or a closing bracket missing before this?"
      : `write ${expected} here`;
    return this.fail(`expected ${expected}, but found ${found}`, this.start, fix);
  }

  /** Takes the comma between two items, and says whether another follows before `closer`. */
  private continues(closer: string): boolean {
    if (!this.accept(",") && this.kind !== closer && this.kind !== "for") throw this.unexpected(`"," or "${closer}"`);
    return this.kind !== closer && this.kind !== "for";
  }

  private list<T>(closer: string, item: () => T): T[] {
    const items: T[] = [];
    if (this.kind !== closer) {
      do items.push(item());
      while (this.continues(closer));
    }
    return items;
  }

  private name(): string {
    const { value } = this;
    this.expect("name", "a name");
    return value;
  }

  private literal(value: null | boolean | number | string): Expression {
    const { start, end } = this;
    this.advance();
    return { type: "literal", start, end, value };
  }

  private nameAsString(): Expression {
    if (this.kind !== "name") throw this.unexpected("a field's name");
    return this.literal(this.value);
  }

  private expression(lowest = 0): Expression {
    const { start } = this;
    let left = this.unary();
    for (
      let level = PRECEDENCE.get(this.kind);
      level !== undefined && level >= lowest;
      level = PRECEDENCE.get(this.kind)
    ) {
      const operator = this.kind;
      this.advance();
      if (operator === "in" && this.kind === "super" && !/^\s*[.[]/.test(this.text.slice(this.end, this.end + 80))) {
        this.advance();
        left = { type: "inSuper", start, end: this.previousEnd, index: left, depth: 0 };
      } else {
        const right = this.expression(level + 1);
        left = { type: "binary", start, end: this.previousEnd, operator, left, right };
      }
    }
    return left;
  }

  private unary(): Expression {
    const { kind, start } = this;
    if (this.room-- === 0) throw limitExceeded("NESTING", this.source.place(start));
    this.memory.tick(this.source.name);
    let result: Expression;
    if (kind === "-" || kind === "+" || kind === "!" || kind === "~") {
      this.advance();
      const operand = this.unary();
      result = { type: "unary", start, end: this.previousEnd, operator: kind, operand };
    } else result = this.suffixes(this.operand(), start);
    this.room++;
    return result;
  }

  private suffixes(operand: Expression, start: number): Expression {
    for (let left = operand; ; ) {
      if (this.accept(".")) {
        const index = this.nameAsString();
        left = { type: "index", start, end: index.end, object: left, index };
      } else if (this.accept("(")) {
        const args = this.args();
        const tailStrict = this.accept("tailstrict");
        left = { type: "call", start, end: this.previousEnd, callee: left, args, tailStrict };
      } else if (this.accept("[")) left = this.subscript(left, start);
      else if (this.kind === "{") {
        const right = this.object();
        left = { type: "binary", start, end: right.end, operator: "+", left, right };
      } else return left;
    }
  }

  private args(): Argument[] {
    let hasNamed = false;
    const args = this.list(")", () => {
      const name = this.kind === "name" && this.isBeforeEquals() ? this.name() : undefined;
      if (name !== undefined) this.expect("=");
      else if (hasNamed) throw this.fail("a positional argument cannot follow a named one");
      hasNamed ||= name !== undefined;
      return { name, value: this.expression() };
    });
    this.expect(")");
    return args;
  }

  private subscript(object: Expression, start: number): Expression {
    const bounds: (Expression | undefined)[] = [];
    const bound = () =>
      this.kind === ":" || this.kind === "::" || (this.kind === "]" && bounds.length > 0)
        ? undefined
        : this.expression();
    bounds.push(bound());
    if (this.accept("::")) bounds.push(undefined, bound());
    else while (bounds.length < 3 && this.accept(":")) bounds.push(bound());
    this.expect("]");
    const end = this.previousEnd;
    return bounds.length === 1
      ? { type: "index", start, end, object, index: bounds[0]! }
      : { type: "slice", start, end, object, bounds };
  }

  private operand(): Expression {
    const { kind, start, end, value } = this;
    switch (kind) {
      case "string":
      case "block":
        return this.literal(value);
      case "name":
        this.advance();
        return { type: "variable", start, end, name: value, depth: 0, slot: 0 };
      case "{":
        return this.object();
      case "[":
        return this.array();
      case "number":
        if (!Number.isFinite(Number(value))) throw this.fail("this number is too large");
        return this.literal(Number(value));
      case "true":
      case "false":
        return this.literal(kind === "true");
      case "null":
        return this.literal(null);
      case "self":
      case "$":
        this.advance();
        return { type: kind, start, end, depth: 0 };
      case "local":
        return this.local();
      case "import":
      case "importstr":
      case "importbin":
        return this.import(kind);
      default:
        return this.construct();
    }
  }

  private construct(): Expression {
    const { start } = this;
    if (this.accept("(")) {
      const inner = this.expression();
      this.expect(")");
      return inner;
    }
    if (this.accept("if")) {
      const condition = this.expression();
      this.expect("then");
      const whenTrue = this.expression();
      // A chain of `else if` is as flat as it looks.
      this.room++;
      const whenFalse = this.accept("else") ? this.expression() : undefined;
      this.room--;
      return { type: "if", start, end: this.previousEnd, condition, whenTrue, whenFalse };
    }
    if (this.accept("function")) return this.function(start, this.parameters());
    if (this.accept("error")) return { type: "error", start, message: this.expression(), end: this.previousEnd };
    if (this.kind === "assert") {
      const assertion = this.assertion();
      this.expect(";");
      return { type: "assert", start, assertion, body: this.expression(), end: this.previousEnd };
    }
    this.expect("super", "an expression");
    const isBracketed = this.accept("[");
    if (!isBracketed) this.expect(".", '"." or "[" after super');
    const index = isBracketed ? this.expression() : this.nameAsString();
    if (isBracketed) this.expect("]");
    return { type: "super", start, end: this.previousEnd, index, depth: 0 };
  }

  private import(kind: Import["kind"]): Expression {
    const { start } = this;
    this.advance();
    const isBlock = this.kind === "block";
    const path = this.expression();
    if (isBlock || path.type !== "literal" || typeof path.value !== "string") {
      throw this.fail(
        "an import's path must be a plain string",
        path.start,
        "to work on what is imported, put the import in parentheses",
      );
    }
    return { type: "import", start, end: this.previousEnd, kind, path: path.value };
  }

  private local(): Expression {
    const { start } = this;
    this.advance();
    const bindings = [this.binding()];
    while (this.accept(",")) bindings.push(this.binding());
    this.expect(";", '"," or ";"');
    this.room++;
    const body = this.expression();
    this.room--;
    return { type: "local", start, end: this.previousEnd, bindings, body, frameSize: 0 };
  }

  private binding(): Binding {
    const { start } = this;
    const name = this.name();
    const parameters = this.kind === "(" ? this.parameters() : undefined;
    this.expect("=");
    return { name, value: parameters ? this.function(start, parameters) : this.expression(), start, slot: 0 };
  }

  private parameters(): Parameter[] {
    this.expect("(");
    const parameters = this.list(")", () => ({
      start: this.start,
      name: this.name(),
      fallback: this.accept("=") ? this.expression() : undefined,
    }));
    this.expect(")");
    return parameters;
  }

  private function(start: number, parameters: Parameter[]): Expression {
    const body = this.expression();
    return { type: "function", start, end: this.previousEnd, parameters, body, frameSize: 0 };
  }

  private assertion(): Assertion {
    const { start } = this;
    this.advance();
    return {
      start,
      condition: this.expression(),
      message: this.accept(":") ? this.expression() : undefined,
      end: this.previousEnd,
    };
  }

  private clauses(): Clause[] {
    const clauses: Clause[] = [];
    while (this.kind === "for" || (this.kind === "if" && clauses.length > 0)) {
      const isLoop = this.kind === "for";
      this.advance();
      const variable = isLoop ? this.name() : undefined;
      if (isLoop) this.expect("in");
      clauses.push({ variable, value: this.expression(), frameSize: 0 });
    }
    return clauses;
  }

  private array(): Expression {
    const { start } = this;
    this.advance();
    const items = this.list("]", () => this.expression());
    const clauses = items.length === 1 && this.kind === "for" ? this.clauses() : undefined;
    this.expect("]", '"," or "]"');
    const end = this.previousEnd;
    return clauses
      ? { type: "comprehension", start, end, item: items[0]!, clauses }
      : { type: "array", start, end, items };
  }

  private object(): ObjectNode {
    const { start } = this;
    const [fields, locals, assertions]: [Field[], Binding[], Assertion[]] = [[], [], []];
    this.advance();
    for (let more = this.kind !== "}"; more; more = this.continues("}")) {
      if (this.accept("local")) locals.push(this.binding());
      else if (this.kind === "assert") assertions.push(this.assertion());
      else fields.push(this.field());
    }
    const clauses = this.clauses();
    if (clauses.length > 0) {
      const [field] = fields;
      if (
        fields.length !== 1 ||
        assertions.length > 0 ||
        typeof field!.name === "string" ||
        field!.visibility !== "inherited"
      ) {
        throw this.fail("an object comprehension must have one [name]: value field, and no assertions", start);
      }
    }
    this.expect("}");
    return { type: "object", start, end: this.previousEnd, fields, locals, assertions, clauses };
  }

  private field(): Field {
    const { kind, start } = this;
    let name: string | Expression = this.value;
    if (kind !== "name" && kind !== "string" && kind !== "block" && kind !== "[") {
      throw /^[a-z]+$/.test(kind) && kind !== "end" && kind !== "number"
        ? this.fail(`${kind} is a keyword`, start, `write '${kind}' in quotes`)
        : this.unexpected("a field");
    }
    this.advance();
    if (kind === "[") {
      name = this.expression();
      this.expect("]");
    }
    const parameters = this.kind === "(" ? this.parameters() : undefined;
    const adds = this.kind[0] === "+" && !parameters;
    const visibility = VISIBILITIES.get(adds ? this.kind.slice(1) : this.kind);
    if (!visibility) throw this.unexpected('":"');
    this.advance();
    return {
      name,
      visibility,
      adds,
      value: parameters ? this.function(start, parameters) : this.expression(),
      start,
      usesSelf: false,
    };
  }
}
