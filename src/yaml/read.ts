import { BkError, type Place, SourceFile } from "../base/diagnostic.ts";
import { type Node, placeIn, Scalar, walk } from "./nodes.ts";
import { Parser, type ReadOptions } from "./parser.ts";

const UNUSUAL = /[^\n\t\x20-\x7e\xa0-\u2027\u202a-\ufffd]/;
const FORBIDDEN = /[^\n\t\x20-\x7e\xa0-\ufffd]/;

/** YAML inside a string of another document, such as an inline patch. Its places are those in the outer file. */
export class EmbeddedSource extends SourceFile {
  constructor(
    private readonly holder: Scalar,
    text: string,
  ) {
    super(holder.source?.name ?? "", text);
  }

  override place(offset: number): Place {
    const inner = super.place(offset);
    const { source, offset: header, text } = this.holder;
    if (!source) return inner;
    // Only a `|` block keeps its lines, so only there can a position in the string be found in the file.
    const start = text.indexOf(this.text);
    if (source.text[header] !== "|" || start < 0) return placeIn(source, header);
    let line = header;
    const lines = text.slice(0, start).split("\n").length - 1 + inner.line!;
    for (let i = 0; i < lines; i++) line = source.text.indexOf("\n", line) + 1;
    const indent = source.place(line).source!.indexOf(inner.source!);
    return placeIn(source, indent < 0 ? header : line + indent + inner.column! - 1);
  }
}

/** Outside quotes and blocks, Go takes these for line ends and YAML 1.2 for letters. */
function refuseBareSeparator(node: Node): void {
  if (!(node instanceof Scalar) || node.style !== "plain" || !/[\u2028\u2029]/.test(node.text)) return;
  throw new BkError("not valid YAML: this value holds an invisible line separator, U+2028 or U+2029", {
    place: node.place,
    fix: "remove it, or put the value in quotes",
  });
}

/**
 * The documents of a YAML or JSON text, which is a file's or that of a string in another document. An empty one is a
 * null scalar. It takes what kubectl takes, which is more than YAML 1.2 allows: quoted text and brackets may go on at
 * any indentation.
 */
export function readYaml(text: string, origin: string | Scalar, options: ReadOptions = {}): Node[] {
  const isUnusual = UNUSUAL.test(text);
  const clean = (isUnusual ? text.replace(/\r\n?|\x85/g, "\n") : text).replace(/^\ufeff/, "");
  const source = typeof origin === "string" ? new SourceFile(origin, clean) : new EmbeddedSource(origin, clean);
  const offset = isUnusual ? clean.search(FORBIDDEN) : -1;
  if (offset >= 0) {
    const code = clean.charCodeAt(offset).toString(16).toUpperCase().padStart(4, "0");
    throw new BkError(`not valid YAML: the control character U+${code} is not allowed`, {
      place: { ...placeIn(source, offset), source: undefined },
      fix: `remove it, or write it as \\u${code} in double quotes`,
    });
  }
  const documents = new Parser(source, options).documents();
  if (isUnusual && /[\u2028\u2029]/.test(clean)) for (const document of documents) walk(document, refuseBareSeparator);
  return documents;
}
