// Says where the fields of a finished build came from, out of the history that every node keeps.
import type { Place, SourceFile } from "../base/diagnostic.ts";
import { type Edit, field, type Node, Scalar, Sequence, walk } from "../yaml/nodes.ts";
import { EmbeddedSource } from "../yaml/read.ts";
import { historyOf, isEmpty } from "./objects/edit.ts";
import { readDocuments } from "./objects/read.ts";

export type FieldPath = readonly (string | number)[];

/** One place that set a field. */
export interface Origin {
  /**
   * `source` for the value as its file has it, `patch`, `file` for a generator's file, `hash`, `name reference`, `helm`
   * for a chart's output, which cannot be followed further; or the field that did it, such as `namePrefix`.
   */
  readonly how: string;
  readonly place: Place;
  /** For a `source` or a `patch` in a file of its own: where the value is in it. Documents count from 0, empty ones too. */
  readonly position?: { readonly document: number; readonly path: FieldPath };
  /** For a value that was taken from another field, by a replacement, a var or a reference: that field's origins. */
  readonly copiedFrom?: readonly Origin[];
}

export interface TracedField {
  readonly path: FieldPath;
  readonly origins: readonly Origin[];
}

/** The objects are counted from 0, in the order of the output. Origins come last first. */
export class Trace {
  private readonly positions = new Map<SourceFile, Map<number, Origin["position"]>>();

  constructor(private readonly roots: readonly Node[]) {}

  /** Undefined if there is no such field. For a map or a list, it tells what made it, not what filled it. */
  field(object: number, path: FieldPath): Origin[] | undefined {
    let node = this.roots[object];
    for (const step of path) node = node instanceof Sequence ? node.items[Number(step)] : field(node, String(step));
    return node && this.origins(historyOf(node));
  }

  /** Every single value of an object, and every empty map or list. */
  fields(object: number): TracedField[] {
    const traced: TracedField[] = [];
    const root = this.roots[object];
    if (!root) return traced;
    walk(root, (node, path) => {
      if (node instanceof Scalar || isEmpty(node))
        traced.push({ path: [...path], origins: this.origins(historyOf(node)) });
    });
    return traced;
  }

  private origins(last: Edit | undefined): Origin[] {
    const origins: Origin[] = [];
    for (let edit = last; edit; edit = edit.earlier) {
      const { how = "source", at, copied } = edit;
      const isContent = (how === "source" || how === "patch") && !copied;
      const place = isContent && !(at instanceof Scalar) ? at.keyPlace : at.place;
      if (!place) break;
      const position = isContent ? this.position(at) : undefined;
      origins.push({ how, place, ...(position && { position }), ...(copied && { copiedFrom: this.origins(copied) }) });
    }
    return origins;
  }

  /** The nodes have been changed and moved since they were read, so the file is read again. */
  private position({ source, offset }: Node): Origin["position"] {
    if (!source || source instanceof EmbeddedSource) return undefined;
    if (!this.positions.has(source)) {
      const byOffset = new Map<number, Origin["position"]>();
      readDocuments(source.text, source.name).forEach((root, document) => {
        walk(root, (node, path) => {
          if (!byOffset.has(node.offset)) byOffset.set(node.offset, { document, path: [...path] });
        });
      });
      this.positions.set(source, byOffset);
    }
    return this.positions.get(source)!.get(offset);
  }
}
