// RFC 6902 patches, with the liberties of the Go library that kustomize uses: `replace` adds a key that is missing, an
// index may count from the end, and a value that is left out is null. Nodes keep their history, which rules out a library.
import { didYouMean } from "../../base/suggest.ts";
import { clone, field, Mapping, type Node, Scalar, Sequence, toData } from "../../yaml/nodes.ts";
import { errorAt, expectMap, historyOf, markAsCopy, markAsPatch, record, stringsOf } from "../objects/edit.ts";
import { describeId } from "../objects/identity.ts";
import { dataOf, goJson, nodesFor } from "../objects/json-form.ts";
import { INTERNAL, type Resource } from "../objects/resource.ts";

const OPERATIONS = ["add", "remove", "replace", "move", "copy", "test"];

/** Annotations that a JSON patch cannot change. */
const isProtected = (key: string) =>
  key.startsWith(INTERNAL) || /^config\.(?:kubernetes\.io\/(?:path|index)|k8s\.io\/id)$/.test(key);

/** The operations of a patch, read as YAML 1.1. One that starts with `[` must be JSON. */
export function readOperations(list: Sequence): Mapping[] {
  const { text } = list.source!;
  try {
    if (text.startsWith("[")) JSON.parse(text);
  } catch {
    throw errorAt(
      list,
      "a patch that starts with [ must be strict JSON",
      'quote its keys and strings, or write "- op: ..."',
    );
  }
  return list.items.map((item) => expectMap(nodesFor(toData(item, "1.1", true), item, "yaml"), "an operation"));
}

class Application {
  constructor(
    private readonly resource: Resource,
    private readonly operation: Mapping,
  ) {}

  private fail(member: string, problem: string, fix?: string): never {
    const at = field(this.operation, member) ?? this.operation;
    throw errorAt(at, `cannot patch ${describeId(this.resource.id)}: ${problem}`, fix);
  }

  private text(member: string): string {
    const node = field(this.operation, member);
    return node instanceof Scalar && node.tag === "str"
      ? node.text
      : this.fail(member, `the operation needs "${member}"`);
  }

  private steps(member: string): string[] {
    const [, ...steps] = this.text(member).split("/");
    return steps.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
  }

  /** An index into a list, with `extra` places after its end. */
  private index({ items }: Sequence, step: string, member: string, extra = 0): number {
    const size = items.length + extra;
    const index = step === "-" && extra ? -1 : /^[-+]?\d+$/.test(step) ? Number(step) : Number.NaN;
    if (index >= -size && index < size) return index < 0 ? index + size : index;
    return this.fail(member, `${this.text(member)} asks for item ${step} of a list of ${items.length}`);
  }

  private get(parent: Mapping | Sequence, step: string, member: string): Node | undefined {
    return parent instanceof Mapping ? parent.entries.get(step) : parent.items[this.index(parent, step, member)];
  }

  private missing(parent: Node, step: string, member: string): never {
    const fix = parent instanceof Mapping ? didYouMean(step, parent.entries.keys()) : undefined;
    return this.fail(member, `there is no "${step}" on the way to ${this.text(member)}`, fix);
  }

  /** The collection that holds what a member's path names, and the last step of that path. */
  private locate(member: string): [Mapping | Sequence, string] {
    const steps = this.steps(member);
    const last = steps.pop() ?? this.fail(member, `"${member}" must start with /`);
    let parent: Mapping | Sequence = this.resource.root;
    for (const step of steps) {
      const child: Node = this.get(parent, step, member) ?? this.missing(parent, step, member);
      if (child instanceof Scalar) this.fail(member, `"${step}" is not a map or a list, in ${this.text(member)}`);
      parent = child;
    }
    return [parent, last];
  }

  private set(value: Node, inserts: boolean): void {
    const [parent, step] = this.locate("path");
    const old = inserts && parent instanceof Sequence ? undefined : this.get(parent, step, "path");
    if (old) record(value, value.history!, historyOf(old));
    if (parent instanceof Mapping) parent.entries.set(step, value);
    else parent.items.splice(this.index(parent, step, "path", Number(inserts)), Number(!inserts), value);
  }

  private remove(member: string): Node {
    const [parent, step] = this.locate(member);
    const node = this.get(parent, step, member) ?? this.missing(parent, step, member);
    if (parent instanceof Mapping) parent.entries.delete(step);
    else parent.items.splice(this.index(parent, step, member), 1);
    return node;
  }

  private nothing(): Node {
    return new Scalar("null", false).from(this.operation);
  }

  private value(): Node {
    const value = clone(field(this.operation, "value") ?? this.nothing());
    markAsPatch(value);
    return value;
  }

  private carried(value: Node): Node {
    this.resource.checkCopyable(this.steps("from"), this.operation);
    markAsCopy(value, { how: "patch", at: this.operation });
    return value;
  }

  run(): void {
    const name = this.text("op");
    if (!OPERATIONS.includes(name)) this.fail("op", `there is no operation "${name}"`, didYouMean(name, OPERATIONS));
    const isWhole = this.text("path") === "";
    if (name === "replace" && isWhole) this.resource.root = expectMap(this.value(), "an object");
    else if (name === "add" || name === "replace") this.set(this.value(), name === "add");
    else if (name === "remove") this.remove("path");
    else if (name === "move") this.set(this.carried(this.remove("from")), true);
    else if (name === "copy")
      this.set(this.carried(clone(this.get(...this.locate("from"), "from") ?? this.nothing())), true);
    else {
      const found = isWhole ? this.resource.root : this.get(...this.locate("path"), "path");
      if (goJson(dataOf(found ?? this.nothing())) === goJson(dataOf(this.value()))) return;
      this.fail("value", `${this.text("path")} does not have the value that the patch tests for`);
    }
  }
}

export function applyOperations(resource: Resource, operations: readonly Mapping[]): void {
  const kept = [...stringsOf(resource.annotations)].filter(([key]) => isProtected(key));
  resource.root = nodesFor(dataOf(resource.root), resource.root, "yaml") as Mapping;
  for (const operation of operations) new Application(resource, operation).run();
  resource.setAnnotations(new Map([...stringsOf(resource.annotations), ...kept]));
}
