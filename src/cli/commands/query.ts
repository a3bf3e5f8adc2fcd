import { type BkError, formatPlace } from "../../base/diagnostic.ts";
import { flag } from "../../base/flags.ts";
import { compareText } from "../../base/text.ts";
import { kindOf, type Node } from "../../graph/node.ts";
import { QueryEngine } from "../../graph/query/evaluate.ts";
import { parseQuery } from "../../graph/query/parse.ts";
import { workspaceFlags } from "../../session/flags.ts";
import { Session } from "../../session/session.ts";
import { settle } from "../../workspace/deferred.ts";
import { formatPackage } from "../../workspace/label.ts";
import { defineCommand, Exit } from "../command.ts";

type Edges = (node: Node) => Node[];

const kindAndLabel = (node: Node) => `${kindOf(node)}${node.type === "rule" ? " rule" : ""} ${node.label}`;
const quoted = ({ label }: Node) => JSON.stringify(String(label));

/** `edges` gives a node's dependencies among the results. */
const FORMATS = {
  label: (nodes: Node[]) => nodes.map(({ label }) => String(label)),
  label_kind: (nodes: Node[]) => nodes.map(kindAndLabel),
  location: (nodes: Node[]) => nodes.map((node) => `${formatPlace(node.place)}: ${kindAndLabel(node)}`),
  package: (nodes: Node[]) => [...new Set(nodes.map(({ label }) => formatPackage(label.pkg).replace(/^\/\//, "")))],
  graph: (nodes: Node[], edges: Edges) => [
    "digraph targets {",
    ...nodes.flatMap((node) => [`  ${quoted(node)}`, ...edges(node).map((to) => `  ${quoted(node)} -> ${quoted(to)}`)]),
    "}",
  ],
  mermaid(nodes: Node[], edges: Edges) {
    const ids = new Map(nodes.map((node, i) => [node, `n${i}`]));
    const text = ({ label }: Node) => String(label).replace(/["#<>&`]/g, (character) => `#${character.charCodeAt(0)};`);
    return [
      "graph LR",
      ...nodes.map((node) => `  ${ids.get(node)}["${text(node)}"]`),
      ...nodes.flatMap((node) => edges(node).map((to) => `  ${ids.get(node)} --> ${ids.get(to)}`)),
    ];
  },
  json(nodes: Node[], edges: Edges) {
    const describe = (node: Node) => ({
      label: String(node.label),
      kind: kindOf(node),
      location: formatPlace(node.place),
      deps: edges(node).map(({ label }) => String(label)),
    });
    return [JSON.stringify(nodes.map(describe), null, 2)];
  },
};

export default defineCommand({
  usage: "EXPRESSION [flags]",
  description:
    "Prints the targets that an expression selects, sorted. It takes patterns, + - ^, let, set, deps, rdeps, somepath,\n" +
    "allpaths, kind, attr, filter, labels, siblings and tests, as Bazel's query does. Nothing is built.",
  examples: ["bk query 'kind(k8s_object, //...)'", "bk query 'rdeps(//..., //lib)' --output mermaid"],
  flags: {
    ...workspaceFlags,
    output: flag.choice(Object.keys(FORMATS) as (keyof typeof FORMATS)[], "How to print them", { fallback: "label" }),
    keep_going: flag.boolean("Leave out what fails to load, and exit with 1", { short: "k" }),
    implicit_deps: flag.boolean("For Bazel's scripts: bk has no implicit dependencies, so both settings agree"),
  },

  async run({ flags, args, rest }, terminal) {
    const query = parseQuery([...args, ...rest].join(" "));
    const { loader } = await (await Session.open(".", { ...flags, command: "query" }, terminal)).graph();
    const errors = new Map<string, BkError>();
    const engine = new QueryEngine(
      loader,
      flags.keep_going ? (error) => errors.set(JSON.stringify(error.diagnostic), error) : undefined,
    );
    const lines = await settle(() => {
      const found = engine.evaluate(query);
      const nodes = [...found].sort((a, b) => compareText(String(a.label), String(b.label)));
      return FORMATS[flags.output](nodes, (node) =>
        [...new Set(engine.dependencies(node))].filter((to) => found.has(to)),
      );
    });
    for (const { diagnostic } of errors.values()) terminal.error(diagnostic);
    terminal.out(lines.map((line) => `${line}\n`).join(""));
    return errors.size > 0 ? Exit.failed : Exit.ok;
  },
});
