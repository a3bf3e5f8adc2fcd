import { BkError, UsageError } from "../../base/diagnostic.ts";
import { formatPackage } from "../../workspace/label.ts";
import { parsePattern } from "../../workspace/pattern.ts";
import { OutputName } from "../attributes.ts";
import type { Loader } from "../loader.ts";
import { edgesOf, kindOf, labelsIn, type Node, placeOfEdge } from "../node.ts";
import type { Query } from "./parse.ts";

type Nodes = ReadonlySet<Node>;

function compile(pattern: string): RegExp {
  try {
    return new RegExp(pattern);
  } catch (error) {
    throw new UsageError((error as Error).message, { fix: "kind, attr and filter take regular expressions" });
  }
}

/** An attribute's value as `attr()` matches it, in Bazel's spelling. */
export function spell(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(spell).join(", ")}]`;
  if (value instanceof Map) return `{${Array.from(value, (entry) => entry.map(spell).join("=")).join(", ")}}`;
  if (typeof value === "boolean") return String(Number(value));
  if (value?.constructor === Object) return spell(new Map(Object.entries(value)));
  return value instanceof OutputName ? value.name : String(value ?? "");
}

function attributeOf(node: Node, name: string): unknown {
  if (name === "visibility") return node.visibility.length > 0 ? node.visibility : ["//visibility:private"];
  return node.type === "rule" && Object.hasOwn(node.attrs, name) ? (node.attrs[name] ?? "") : undefined;
}

/** Breadth first, so each node is reached by a shortest path. Gives each node with the one it was reached from. */
function explore(
  start: Nodes,
  neighbours: (node: Node) => readonly Node[],
  depth = Infinity,
): Map<Node, Node | undefined> {
  const reached = new Map<Node, Node | undefined>(Array.from(start, (node) => [node, undefined]));
  for (let level = 0, frontier = [...start]; level < depth && frontier.length > 0; level++) {
    frontier = frontier.flatMap((from) => neighbours(from).filter((to) => !reached.has(to) && reached.set(to, from)));
  }
  return reached;
}

/** Answers queries from loading alone: nothing is analysed, so cycles and visibility are no obstacle. */
export class QueryEngine {
  constructor(
    private readonly loader: Loader,
    /** If given, what fails to load is reported here and left out. */
    private readonly onError?: (error: BkError) => void,
  ) {}

  readonly dependencies = (node: Node): Node[] =>
    edgesOf(node).flatMap((edge) => {
      try {
        return [this.loader.node(edge.label)];
      } catch (error) {
        if (!(error instanceof BkError)) throw error;
        const located = error.within({ place: placeOfEdge(node, edge) });
        if (!this.onError) throw located;
        this.onError(located);
        return [];
      }
    });

  evaluate(query: Query, variables: ReadonlyMap<string, Nodes> = new Map()): Nodes {
    const inner = (part: Query) => this.evaluate(part, variables);
    switch (query.type) {
      case "word":
        return this.word(query.text, variables);
      case "set":
        return new Set(query.words.flatMap((text) => [...this.word(text, variables)]));
      case "let":
        return this.evaluate(query.body, new Map([...variables, [query.name, inner(query.value)]]));
      case "operation": {
        const [left, right] = [inner(query.left), inner(query.right)];
        if (query.operator === "union") return new Set([...left, ...right]);
        return new Set([...left].filter((node) => right.has(node) === (query.operator === "intersect")));
      }
      case "call":
        return new Set(this.call(query, query.sets.map(inner)));
    }
  }

  private word(text: string, variables: ReadonlyMap<string, Nodes>): Nodes {
    if (!text.startsWith("$"))
      return new Set(this.loader.match(parsePattern(text, this.loader.workspace.workingFolder), this.onError));
    const value = variables.get(text.slice(1));
    if (!value) throw new UsageError(`${text} is not defined`, { fix: `write: let ${text.slice(1)} = ... in ...` });
    return value;
  }

  private call({ name, words, depth }: Query & { type: "call" }, [first, second]: Nodes[]): Iterable<Node> {
    const nodes = [...first!];
    const matching = (textOf: (node: Node) => string | undefined) => {
      const pattern = compile(words.at(-1)!);
      return nodes.filter((node) => textOf(node) !== undefined && pattern.test(textOf(node)!));
    };
    switch (name) {
      case "deps":
        return explore(first!, this.dependencies, depth).keys();
      case "rdeps":
      case "allpaths":
        return this.dependents(first!, second!, depth);
      case "somepath": {
        const reached = explore(first!, this.dependencies);
        const path: Node[] = [];
        for (let node = [...reached.keys()].find((each) => second!.has(each)); node; node = reached.get(node))
          path.push(node);
        return path;
      }
      case "kind":
        return matching((node) => (node.type === "rule" ? `${kindOf(node)} rule` : kindOf(node)));
      case "filter":
        return matching(({ label }) => String(label));
      case "attr":
        return matching((node) =>
          attributeOf(node, words[0]!) === undefined ? undefined : spell(attributeOf(node, words[0]!)),
        );
      case "labels":
        return nodes.flatMap((node) => labelsIn(attributeOf(node, words[0]!)).map((label) => this.loader.node(label)));
      case "siblings": {
        const packages = new Map(nodes.map(({ label }) => [formatPackage(label.pkg), label.pkg]));
        return [...packages.values()].flatMap((pkg) => [...this.loader.package(pkg).nodes.values()]);
      }
      case "tests": {
        const members = (node: Node) => (kindOf(node) === "test_suite" ? this.dependencies(node) : []);
        return [...explore(first!, members).keys()].filter((node) => node.type === "rule" && node.rule.isTest);
      }
    }
  }

  private dependents(universe: Nodes, targets: Nodes, depth?: number): Iterable<Node> {
    const users = new Map<Node, Node[]>(Array.from(explore(universe, this.dependencies).keys(), (node) => [node, []]));
    for (const node of users.keys())
      for (const dependency of this.dependencies(node)) users.get(dependency)!.push(node);
    return explore(new Set([...targets].filter((node) => users.has(node))), (node) => users.get(node)!, depth).keys();
  }
}
