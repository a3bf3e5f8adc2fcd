import { BkError } from "../base/diagnostic.ts";
import type { Arguments, Methods } from "./builtin.ts";
import { checkedIndex, clampIndex, missingKey } from "./operators.ts";
import { checkSize, type Dict, elementsOf, equals, List, repr, Tuple, type Value } from "./values.ts";

/** A method that changes its receiver. One that gives nothing back gives `None`. */
function changing<Self extends List | Dict>(
  signature: string,
  body: (self: Self, args: Arguments) => Value | void,
): Methods<Self>[string] {
  return [
    signature,
    (self, args) => {
      self.checkMutable();
      return body(self, args) ?? null;
    },
  ];
}

export function extend(list: List, more: readonly Value[]): void {
  list.checkMutable();
  checkSize(list.items.length + more.length);
  for (const item of more === list.items ? [...more] : more) list.items.push(item);
}

function indexOf({ items }: List, wanted: Value, start = 0, end = items.length): number {
  const index = items.findIndex((item, i) => i >= start && i < end && equals(item, wanted));
  if (index === -1) throw new BkError(`${repr(wanted)} is not in the list`);
  return index;
}

export const listMethods: Methods<List> = {
  append: changing("item, /", (self, args) => extend(self, [args.value(0)])),
  clear: changing("", (self) => void self.items.splice(0)),
  extend: changing("items, /", (self, args) => extend(self, args.elements(0))),
  index: [
    "x, start?, end?, /",
    (self, args) => {
      const { length } = self.items;
      return indexOf(self, args.value(0), clampIndex(args.int(1, 0), length), clampIndex(args.int(2, length), length));
    },
  ],
  insert: changing(
    "index, item, /",
    ({ items }, args) => void items.splice(clampIndex(args.int(0), items.length), 0, args.value(1)),
  ),
  pop: changing("i?, /", ({ items }, args) => items.splice(checkedIndex(args.int(0, -1), items.length), 1)[0]),
  remove: changing("x, /", (self, args) => void self.items.splice(indexOf(self, args.value(0)), 1)),
};

export const dictMethods: Methods<Dict> = {
  clear: changing("", (self) => {
    for (const [key] of self.entries()) self.delete(key);
  }),
  get: [
    "key, /, default?",
    (self, args) => {
      const found = self.get(args.value(0));
      return found === undefined ? args.value(1) : found;
    },
  ],
  items: ["", (self) => new List(self.entries().map((entry) => new Tuple(entry)))],
  keys: ["", (self) => new List([...elementsOf(self)])],
  pop: changing("key, /, default?", (self, args) => {
    const [found, fallback] = [self.get(args.value(0)), args.optional(1)];
    if (found === undefined && fallback === undefined) throw missingKey(self, args.value(0));
    self.delete(args.value(0));
    return found === undefined ? fallback : found;
  }),
  popitem: changing("", (self) => {
    const [first] = self.entries();
    if (!first) throw new BkError("popitem() needs a dict that is not empty");
    self.delete(first[0]);
    return new Tuple(first);
  }),
  setdefault: changing("key, /, default?", (self, args) => {
    if (self.get(args.value(0)) === undefined) self.set(args.value(0), args.value(1));
    return self.get(args.value(0));
  }),
  update: changing("pairs?, /, **kwargs", (self, args) => {
    for (const [key, value] of args.entries(0)) self.set(key, value);
  }),
  values: ["", (self) => new List(self.entries().map(([, value]) => value))],
};
