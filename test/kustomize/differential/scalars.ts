// YAML in every spelling: each case is one object with a few awkward values, taken along one of the ways through a build.
import type { Random } from "./random.ts";

export const LOOKALIKES =
  `0 1 -1 +1 007 0644 089 0o17 0x1F 0b101 -0b11 1_000 1e3 1E+3 1.10 1. .5 -.5 1e-7 0.00001 1000000
  1234567.5 1e20 1e21 1e400 -0 -0.0 9007199254740993 9223372036854775807 9223372036854775808 18446744073709551616
  -9223372036854775809 1:30 190:20:30.15 1.2.3 _1 1_ 0x true False TRUE tRUE yes No on OFF y N ~ null Null NULL
  2001-12-14 2001-1-2 2001-02-30 2001-12-14T21:59:43.10-05:00 2001-12-14t21:59:43Z << = 100m 1Gi a:b a#b -a ?a :a ---a
  ...a`.split(/\s+/);

const PIECES = [
  ..."   \n\n\t:#-'\"\\,[]{}&*!|>%@`?<=$é中😀\u00a0\u200b\ufeff",
  ": ",
  " #",
  "- ",
  "\n  ",
  "\n\n",
  " \n",
];
const ESCAPED_PIECES = [..."\r\0\x1b\x85\u2028\u2029"];

function anyText(random: Random, pieces: string[]) {
  const word = () =>
    "loremipsumdolorsitametconsecteturadipiscingelit".slice(0, 1 + random.below(random.pick(4, 12, 47)));
  const percent = random.pick(0, 5, 20, 70);
  const piece = () => (random.chance(percent) ? random.pick(...pieces) : word() + random.pick(" ", " ", " ", "  ", ""));
  // kustomize fails on its own printing of lines that start with a tab, where bk does not.
  const text = random
    .times(1, random.pick(3, 8, 40), piece)
    .join("")
    .replace(/^\t+/, "");
  return random.chance(80) ? text.trimEnd() : text;
}

const doubleQuoted = (text: string) =>
  JSON.stringify(text).replace(
    /[\x85\u2028\u2029\ufeff]/g,
    (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

/** A scalar as someone might write it, in a collection indented by `indent`. */
function scalar(random: Random, indent: number, inFlow: boolean) {
  const margin = " ".repeat(indent + 2);
  const lines = (pieces: string[]) => anyText(random, pieces).replaceAll("\ufeff", "").replaceAll("\n", `\n${margin}`);
  switch (random.below(inFlow ? 7 : 9)) {
    case 0:
    case 1:
      return random.pick("", ...LOOKALIKES.filter((text) => !inFlow || !/^[?:]/.test(text)));
    case 2:
      return `${random.pick("!!str ", "!own ", "")}${random.pick('"$"', "'$'", "$").replace("$", random.pick(...LOOKALIKES.slice(0, 50)))}`;
    case 3:
    case 4:
      return doubleQuoted(anyText(random, random.chance(30) ? [...PIECES, ...ESCAPED_PIECES] : PIECES));
    case 5:
      return `'${lines(PIECES).replaceAll("'", "''")}'`;
    case 6:
      return `a${lines([..."\n\n -'\"\\é😀*&!%"])}`.trimEnd();
    default: {
      const hint = random.pick("", "", "2");
      const body = `${hint && random.pick("", " ", `\n${margin}`)}a${lines([...PIECES, "\n", "\n", "\n"])}`;
      return `${random.pick("|", ">")}${random.pick("", "-", "+")}${hint}${random.pick("", " # note")}\n${margin}${body}${random.pick("", "\n")}`;
    }
  }
}

function keys(random: Random) {
  const key = () =>
    random.pick(
      () =>
        random.times(1, 3, () => random.pick("a", "B", "_", "-", ".", "/", "é", "0", "1", "9", "10", "007")).join(""),
      () => random.pick(...LOOKALIKES.filter((text) => text !== "<<")),
      () => anyText(random, PIECES).slice(0, 200).toWellFormed(),
      () => random.pick("name", "value", "__proto__", "constructor"),
    )();
  // Go's order goes round in circles on keys such as 9, 10 and 1a, and kubectl then prints them in any order.
  const isOrdered = (text: string) => !/\d\p{L}|\d{19}/u.test(text);
  return [...new Set(["key", ...random.times(0, 4, key).filter(isOrdered)].reverse())].map((text) =>
    /^(?:[a-z_]+|on|OFF|N)$/.test(text) && !/true|null/.test(text) ? text : doubleQuoted(text),
  );
}

function flow(random: Random, indent: number, depth: number) {
  const item = () => (depth > 0 && random.chance(30) ? flow(random, indent, depth - 1) : scalar(random, indent, true));
  const comma = random.pick(", ", " ,", ",\n", ", # note\n   ");
  if (random.chance(50)) return `[${random.times(0, 3, () => item() || "~").join(comma)}]`;
  return `{${keys(random)
    .map((key) => `${key}: ${item()}`)
    .join(comma)}}`;
}

/** What follows a `key:` or a `-` that is indented by `indent`. */
function value(random: Random, indent: number, depth: number) {
  if (depth === 0 || random.chance(40)) return ` ${scalar(random, indent, false)}\n`;
  if (random.chance(25)) return ` ${flow(random, indent, 1)}\n`;
  const inner = indent + random.pick(1, 2, 2, 4);
  const leads = random.chance(50) ? random.times(1, 3, () => "-") : keys(random).map((key) => `${key}:`);
  return `\n${leads.map((lead) => " ".repeat(inner) + lead + value(random, inner, depth - 1)).join("")}`;
}

export function scalarCase(random: Random, tag: string) {
  const header = `apiVersion: example.com/v1\nkind: Widget\nmetadata:\n  name: ${tag}\n`;
  const annotations = random.chance(30) ? `  annotations:\n    note:${value(random, 4, 0)}` : "";
  const object = `${header}${annotations}spec:\n  single:${value(random, 2, 0)}  nested:${value(random, 2, 3)}`;
  const jsonPatch = `patches:\n- path: patch.yaml\n  target: {name: ${tag}}\n`;
  const [settings, files] = random.pick(
    () => ["", {}],
    () => ["", {}],
    () => [jsonPatch, { "patch.yaml": `- op: add\n  path: /spec/added\n  value:${value(random, 2, 1)}` }],
    () => [
      "patches:\n- path: patch.yaml\n",
      { "patch.yaml": `${header}spec:\n  single:${value(random, 2, 0)}  added:${value(random, 2, 2)}` },
    ],
    () => [
      `configMapGenerator:\n- name: ${tag}\n  files: [text]\n  literals: [${doubleQuoted(`key=${anyText(random, PIECES)}`)}]\n`,
      { text: anyText(random, [...PIECES, "\r\n"]) },
    ],
    () => [
      "",
      {
        "object.yaml": `---\n# a list\n---\napiVersion: v1\nkind: List\nitems:\n-${`\n${object}`.replace(/\n(?=.)/g, "\n  ")}`,
      },
    ],
  )();
  return { "kustomization.yaml": `resources:\n- object.yaml\n${settings}`, "object.yaml": object, ...files };
}
