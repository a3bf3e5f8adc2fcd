import { placeAt, UsageError } from "../../base/diagnostic.ts";
import { limit } from "../../base/limits.ts";
import { didYouMean } from "../../base/suggest.ts";

export type Query =
  | { readonly type: "word"; readonly text: string }
  | { readonly type: "set"; readonly words: readonly string[] }
  | { readonly type: "operation"; readonly operator: Operator; readonly left: Query; readonly right: Query }
  | { readonly type: "let"; readonly name: string; readonly value: Query; readonly body: Query }
  | {
      readonly type: "call";
      readonly name: FunctionName;
      readonly words: readonly string[];
      readonly sets: readonly Query[];
      readonly depth?: number;
    };

type Operator = "union" | "intersect" | "except";

const OPERATORS = new Map<string, Operator>(
  Object.entries({
    "+": "union",
    union: "union",
    "^": "intersect",
    intersect: "intersect",
    "-": "except",
    except: "except",
  } as const),
);

/** What each function takes: words, then sets of targets, then perhaps a depth. */
const FUNCTIONS = {
  allpaths: ["FROM", "TO"],
  attr: ["name", "pattern", "TARGETS"],
  deps: ["TARGETS", "[depth]"],
  filter: ["pattern", "TARGETS"],
  kind: ["pattern", "TARGETS"],
  labels: ["attribute", "TARGETS"],
  rdeps: ["UNIVERSE", "TARGETS", "[depth]"],
  siblings: ["TARGETS"],
  somepath: ["FROM", "TO"],
  tests: ["TARGETS"],
} as const;

export type FunctionName = keyof typeof FUNCTIONS;

interface Token {
  readonly text: string;
  readonly kind: "symbol" | "bare" | "quoted";
  readonly offset: number;
}

function tokenize(text: string): Token[] {
  return Array.from(text.matchAll(/"([^"]*)"|'([^']*)'|([^\s(),+^="'-][^\s(),+^="']*)|\S/g), (match) => {
    const [whole, double, single, bare] = match;
    const quoted = double ?? single;
    return {
      text: quoted ?? whole,
      kind: quoted !== undefined ? "quoted" : bare ? "bare" : "symbol",
      offset: match.index,
    };
  });
}

/** Parses Bazel's query language. All operators have one precedence, and group from the left. */
export function parseQuery(text: string): Query {
  const tokens = tokenize(text);
  let position = 0;
  let budget = limit("NESTING");

  function fail(message: string, fix?: string): UsageError {
    return new UsageError(message, { place: placeAt("query", text, tokens[position]?.offset ?? text.length), fix });
  }
  const isAt = (symbol: string, ahead = 0) =>
    tokens[position + ahead]?.text === symbol && tokens[position + ahead]?.kind !== "quoted";
  function expect(symbol: string, fix?: string): void {
    if (!isAt(symbol)) throw fail(`expected "${symbol}"`, fix);
    position++;
  }
  function word(fix?: string): string {
    const token = tokens[position];
    if (!token || token.kind === "symbol") throw fail("expected a pattern or a word", fix);
    position++;
    return token.text;
  }

  function call(name: string): Query {
    if (!Object.hasOwn(FUNCTIONS, name)) {
      const known = ["set", ...Object.keys(FUNCTIONS)];
      throw fail(`there is no function ${name}`, didYouMean(name, known) ?? `there are ${known.join(", ")}`);
    }
    const parameters: readonly string[] = FUNCTIONS[name as FunctionName];
    const usage = `write ${name}(${parameters.join(", ")})`;
    const [words, sets]: [string[], Query[]] = [[], []];
    let depth: number | undefined;
    position += 2;
    for (const [i, parameter] of parameters.entries()) {
      if (parameter === "[depth]" && isAt(")")) break;
      if (i > 0) expect(",", usage);
      if (/^[A-Z]/.test(parameter)) sets.push(expression());
      else if (parameter !== "[depth]") words.push(word(usage));
      else if (/^\d+$/.test(tokens[position]?.text ?? "")) depth = Number(word());
      else throw fail("expected a depth, as a number", usage);
    }
    expect(")", usage);
    return { type: "call", name: name as FunctionName, words, sets, depth };
  }

  function primary(): Query {
    if (budget-- === 0)
      throw fail("this query has too many parts", "list many targets with set(...), or raise BK_MAX_NESTING");
    if (isAt("(")) {
      position++;
      const inner = expression();
      expect(")");
      return inner;
    }
    if (isAt("let")) {
      position++;
      const name = word();
      expect("=");
      const value = expression();
      expect("in");
      return { type: "let", name, value, body: expression() };
    }
    if (tokens[position]?.kind !== "bare" || !isAt("(", 1)) return { type: "word", text: word() };
    if (!isAt("set")) return call(tokens[position]!.text);
    const words: string[] = [];
    for (position += 2; !isAt(")"); ) words.push(word("write set(//a //b)"));
    position++;
    return { type: "set", words };
  }

  function expression(): Query {
    let left = primary();
    for (;;) {
      const operator = OPERATORS.get(tokens[position]?.text ?? "");
      if (!operator || tokens[position]!.kind === "quoted") return left;
      position++;
      left = { type: "operation", operator, left, right: primary() };
    }
  }

  const query = expression();
  if (position < tokens.length) throw fail(`unexpected "${tokens[position]!.text}"`, "join two sets with +, - or ^");
  return query;
}
