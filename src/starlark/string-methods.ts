import { BkError } from "../base/diagnostic.ts";
import type { Arguments, Methods } from "./builtin.ts";
import { format } from "./format.ts";
import { clampIndex } from "./operators.ts";
import { checkSize, List, repr, Tuple, typeOf, type Value } from "./values.ts";

type Method = Methods<string>[string];

const WHITESPACE = " \t\n\v\f\r\x1c\x1d\x1e\x1f\x85";

/** The part of a string between a method's optional start and end, and where it starts. */
function window(self: string, args: Arguments): [text: string, offset: number] {
  const start = clampIndex(args.int(1, 0), self.length);
  return [self.slice(start, clampIndex(args.int(2, self.length), self.length)), start];
}

function searcher(search: "indexOf" | "lastIndexOf", mustFind: boolean): Method {
  return [
    "sub, start?, end?, /",
    (self, args) => {
      const [text, offset] = window(self, args);
      const index = text[search](args.string(0));
      if (index === -1 && mustFind) throw new BkError(`${repr(args.value(0))} is not in the string`);
      return index === -1 ? -1 : index + offset;
    },
  ];
}

function affixTest(test: "startsWith" | "endsWith"): Method {
  return [
    "sub, start?, end?, /",
    (self, args) => {
      const [text] = window(self, args);
      return (args.value(0) instanceof Tuple ? args.strings(0) : [args.string(0)]).some((affix) => text[test](affix));
    },
  ];
}

function stripper(left: boolean, right: boolean): Method {
  return [
    "chars?, /",
    (self, args) => {
      const unwanted = args.string(0, WHITESPACE);
      let [start, end] = [0, self.length];
      while (left && start < end && unwanted.includes(self[start]!)) start++;
      while (right && start < end && unwanted.includes(self[end - 1]!)) end--;
      return self.slice(start, end);
    },
  ];
}

function separator(args: Arguments): string {
  const text = args.string(0);
  if (text === "") throw new BkError("the separator cannot be empty");
  return text;
}

function partitioner(search: "indexOf" | "lastIndexOf"): Method {
  return [
    "sep, /",
    (self, args) => {
      const mark = separator(args);
      const index = self[search](mark);
      if (index === -1) return new Tuple(search === "indexOf" ? [self, "", ""] : ["", "", self]);
      return new Tuple([self.slice(0, index), mark, self.slice(index + mark.length)]);
    },
  ];
}

function split(text: string, mark: string, most: number): string[] {
  const parts = text.split(mark);
  return most < 0 || parts.length <= most + 1 ? parts : [...parts.slice(0, most), parts.slice(most).join(mark)];
}

const reversed = (text: string) => text.split("").reverse().join("");
const lower = (text: string) => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
const upper = (text: string) => text.replace(/[a-z]+/g, (letters) => letters.toUpperCase());
const capitalize = (text: string) => upper(text.slice(0, 1)) + lower(text.slice(1));
const title = (text: string) => text.replace(/[A-Za-z]+/g, capitalize);
const matcher = (pattern: RegExp): Method => ["", (self) => pattern.test(self)];

function replace(self: string, args: Arguments): Value {
  const [old, fresh, count] = [args.string(0), args.string(1), args.int(2, -1)];
  const parts = split(self, old, -1);
  if (old === "") parts.splice(0, 0, "");
  if (old === "") parts.push("");
  checkSize(self.length + parts.length * fresh.length);
  const kept = count < 0 ? parts.length : count + 1;
  return [parts.slice(0, kept).join(fresh), ...parts.slice(kept)].join(old);
}

function join(self: string, args: Arguments): Value {
  const parts = args.elements(0).map((part) => {
    if (typeof part === "string") return part;
    throw new BkError(`join() needs strings, but one element is a ${typeOf(part)}`, { fix: "convert it with str()" });
  });
  checkSize(parts.reduce((size, part) => size + part.length + self.length, 0));
  return parts.join(self);
}

function splitLines(self: string, args: Arguments): Value {
  if (typeof args.value(0, false) !== "boolean") throw args.wrongType(0, "a bool");
  const lines = self.match(/[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+/g) ?? [];
  return new List(args.bool(0, false) ? [...lines] : lines.map((line) => line.replace(/[\r\n]+$/, "")));
}

export const stringMethods: Methods<string> = {
  capitalize: ["", capitalize],
  count: [
    "sub, start?, end?, /",
    (self, args) => {
      const [[text], sub] = [window(self, args), args.string(0)];
      return sub === "" ? text.length + 1 : text.split(sub).length - 1;
    },
  ],
  elems: ["", (self) => new List(self.split(""))],
  endswith: affixTest("endsWith"),
  find: searcher("indexOf", false),
  format: ["*args, **kwargs", (self, { rest, keywords }) => format(self, rest, keywords)],
  index: searcher("indexOf", true),
  isalnum: matcher(/^[A-Za-z\d]+$/),
  isalpha: matcher(/^[A-Za-z]+$/),
  isdigit: matcher(/^\d+$/),
  islower: ["", (self) => self === lower(self) && self !== upper(self)],
  isspace: matcher(/^[ \t\n\v\f\r]+$/),
  istitle: ["", (self) => self === title(self) && self !== lower(self)],
  isupper: ["", (self) => self === upper(self) && self !== lower(self)],
  join: ["elements, /", join],
  lower: ["", lower],
  lstrip: stripper(true, false),
  partition: partitioner("indexOf"),
  removeprefix: [
    "prefix, /",
    (self, args) => (self.startsWith(args.string(0)) ? self.slice(args.string(0).length) : self),
  ],
  removesuffix: [
    "suffix, /",
    (self, args) => (self.endsWith(args.string(0)) ? self.slice(0, self.length - args.string(0).length) : self),
  ],
  replace: ["old, new, count?, /", replace],
  rfind: searcher("lastIndexOf", false),
  rindex: searcher("lastIndexOf", true),
  rpartition: partitioner("lastIndexOf"),
  rsplit: [
    "sep, maxsplit?",
    (self, args) =>
      new List(
        split(reversed(self), reversed(separator(args)), args.int(1, -1))
          .map(reversed)
          .reverse(),
      ),
  ],
  rstrip: stripper(false, true),
  split: ["sep, maxsplit?", (self, args) => new List(split(self, separator(args), args.int(1, -1)))],
  splitlines: ["keepends?, /", splitLines],
  startswith: affixTest("startsWith"),
  strip: stripper(true, true),
  title: ["", title],
  upper: ["", upper],
};
