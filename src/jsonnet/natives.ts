import { goRegExp, goReplace } from "../base/go-regexp.ts";
import { sha256 } from "../base/hash.ts";
import { fromJson } from "../yaml/data.ts";
import { wideGoStyle } from "../yaml/go-style.ts";
import { writeYaml } from "../yaml/write.ts";
import { parseJson, parseYamlDocuments } from "./std/encodings.ts";

/** A function for `std.native`. It takes and gives JSON values, and fails by throwing. */
export interface NativeFunction {
  readonly parameters: readonly string[];
  call(...args: unknown[]): unknown;
}

function onStrings(parameters: string[], implementation: (...args: string[]) => unknown): NativeFunction {
  return {
    parameters,
    call(...args) {
      const wrong = args.findIndex((argument) => typeof argument !== "string");
      if (wrong !== -1) throw new Error(`${parameters[wrong]} must be a string`);
      return implementation(...(args as string[]));
    },
  };
}

/** Lays JSON out afresh by its tokens, which keeps the order of keys and the digits of numbers. */
function indentJson(json: unknown, width: unknown): string {
  if (typeof json !== "string" || typeof width !== "number") throw new Error("it takes a string and a number");
  parseJson(json);
  let depth = 0;
  const margin = (change: number) => {
    depth += change;
    return `\n${" ".repeat(width * depth)}`;
  };
  const layOut = (token: string) =>
    token === ":"
      ? ": "
      : token === ","
        ? `,${margin(0)}`
        : token === "{" || token === "["
          ? token + margin(1)
          : token === "}" || token === "]"
            ? margin(-1) + token
            : token[0] === '"'
              ? token
              : token.replace(/\s/g, "");
  return `${json.replace(/"(?:[^"\\]|\\.)*"|\{\s*\}|\[\s*\]|[{}[\],:]|\s+/g, layOut)}\n`;
}

/** The native functions that Tanka and kubecfg offer. */
export const standardNatives: Readonly<Record<string, NativeFunction>> = {
  parseJson: onStrings(["json"], parseJson),
  parseYaml: onStrings(["yaml"], (text) => parseYamlDocuments(text, "1.2")),
  manifestJsonFromJson: { parameters: ["json", "indent"], call: indentJson },
  manifestYamlFromJson: onStrings(["json"], (json) => writeYaml([fromJson(parseJson(json))], wideGoStyle)),
  escapeStringRegex: onStrings(["str"], (text) => text.replace(/[\\.+*?()|[\]{}^$]/g, "\\$&")),
  regexMatch: onStrings(["regex", "string"], (pattern, text) => goRegExp(pattern).test(text)),
  regexSubst: onStrings(["regex", "src", "repl"], goReplace),
  sha256: onStrings(["str"], sha256),
};
