import { BkError } from "../../src/base/diagnostic.ts";
import { didYouMean } from "../../src/base/suggest.ts";
import { Dict, keyOf, List, repr, typeOf, type Value } from "../../src/starlark/values.ts";
import { ApiValue, apiFunction, expect, type Getters, itemsOf } from "./object.ts";

const ORDERS = ["default", "postorder", "preorder", "topological"];

/** A struct that holds a list has no key, and so is the same only as itself. */
function identityOf(value: Value): Value {
  try {
    return keyOf(value);
  } catch (error) {
    if (error instanceof BkError) return value;
    throw error;
  }
}

/** A set that shares the sets it is made of, so that handing everything up a long chain of targets stays cheap. */
export class Depset extends ApiValue {
  readonly type = "depset";
  /** Undefined for an empty one. */
  readonly elementType: string | undefined;
  private readonly transitive: readonly Depset[];

  constructor(
    private readonly direct: readonly Value[],
    transitive: readonly Depset[] = [],
    readonly order = "default",
  ) {
    super();
    this.transitive = transitive.filter((inner) => inner.isTrue());
    const [first, other] = new Set([...direct.map(typeOf), ...this.transitive.map((inner) => inner.elementType)]);
    if (other) throw new BkError(`a depset cannot hold both a ${first} and a ${other}`);
    this.elementType = first;
  }

  toArray(): Value[] {
    const isReversed = this.order === "topological";
    const inOrder = <T>(items: readonly T[]) => (isReversed ? items.toReversed() : items);
    const found = new Map<Value, Value>();
    const seen = new Set<Depset>();
    // A stack of its own, since depsets nest as deeply as targets do.
    const pending: (Depset | readonly Value[])[] = [this];
    for (let next = pending.pop(); next; next = pending.pop()) {
      if (!(next instanceof Depset)) for (const value of next) found.set(identityOf(value), value);
      else if (!seen.has(next)) {
        seen.add(next);
        const [own, inner] = [inOrder(next.direct), inOrder(next.transitive)];
        for (const step of (this.order === "preorder" ? [own, ...inner] : [...inner, own]).reverse())
          pending.push(step);
      }
    }
    return [...inOrder([...found.values()])];
  }

  override parts(): Value[] {
    return [...this.direct, ...this.transitive];
  }

  override isTrue(): boolean {
    return this.elementType !== undefined;
  }

  override repr(): string {
    return `depset(${repr(new List(this.toArray()))}${this.order === "default" ? "" : `, order = "${this.order}"`})`;
  }

  override combine(operator: string, _left: Value, right: Value): undefined {
    if (operator !== "+" && operator !== "|" && !(operator.endsWith("in") && right === this)) return undefined;
    throw new BkError(`a depset has no ${operator} operator`, { fix: "use depset(transitive = [...]), or .to_list()" });
  }

  protected getters(): Getters {
    return this.methods({ to_list: ["", () => new List(this.toArray())] });
  }
}

/** The elements of a depset, a list or a tuple. */
export function membersOf(value: Value, what: string): readonly Value[] {
  return value instanceof Depset ? value.toArray() : itemsOf(value, what);
}

export const depset = apiFunction("depset", "direct?, order?, *, transitive?", (args) => {
  const order = args.string("order", "default");
  if (!ORDERS.includes(order)) {
    throw new BkError(`a depset has no order "${order}"`, {
      fix: didYouMean(order, ORDERS) ?? `use ${ORDERS.join(", ")}`,
    });
  }
  const direct = itemsOf(args.value("direct"), '"direct"');
  const mutable = direct.find((item) => (item instanceof List || item instanceof Dict) && !item.isFrozen);
  if (mutable) throw new BkError(`a depset cannot hold a ${typeOf(mutable)}, which can change`);
  const transitive = itemsOf(args.value("transitive"), '"transitive"').map((inner) =>
    expect(inner, Depset, 'each item of "transitive"', "a depset"),
  );
  const clash = transitive.find(
    (inner) => inner.isTrue() && ![inner.order, order].includes("default") && inner.order !== order,
  );
  if (clash) throw new BkError(`a depset in ${order} order cannot take in one in ${clash.order} order`);
  return new Depset([...direct], transitive, order);
});
