import { BkError } from "../base/diagnostic.ts";
import type { FieldPath } from "../base/origin.ts";
import { nearest } from "../base/suggest.ts";
import { type Data, digString, formatPath } from "../yaml/data.ts";

export function valueAt(data: Data | undefined, path: FieldPath): Data | undefined {
  return path.reduce(
    (inner: Data | undefined, step) =>
      inner instanceof Map ? inner.get(String(step)) : Array.isArray(inner) ? inner[Number(step)] : undefined,
    data,
  );
}

/** The ways to name each part of a value. A list's item goes by its index, or by its name. */
function stepsOf(data: Data | undefined): [spelling: string, step: string | number][] {
  if (data instanceof Map) return Array.from(data.keys(), (key) => [key, key]);
  if (!Array.isArray(data)) return [];
  return data.flatMap((item, i) =>
    [digString(item, "name") ?? [], String(i)].flat().map((spelling): [string, number] => [spelling, i]),
  );
}

/** Reads `spec.containers[web].env[0]` against a value. Keys may hold dots, so the longest that is there wins. */
export function resolveField(data: Data, text: string, subject: string): FieldPath {
  const path: (string | number)[] = [];
  for (let rest = text.replace(/^\./, ""); rest !== ""; ) {
    const steps = stepsOf(valueAt(data, path));
    const [found] = steps
      .flatMap(([name, step]) =>
        [name, `[${name}]`, `[${JSON.stringify(name)}]`, `['${name}']`, `[name=${name}]`].map((written) => ({
          written,
          step,
        })),
      )
      .filter(
        ({ written }) => written !== "" && rest.startsWith(written) && /^($|[.[])/.test(rest.slice(written.length)),
      )
      .sort((a, b) => b.written.length - a.written.length);
    if (!found) {
      const wanted = /^\[?["']?([^.[\]"']*)/.exec(rest)![1]!;
      const names = steps.map(([name]) => name);
      const near = nearest(wanted, names);
      throw new BkError(`${subject} has no field "${wanted}"${path.length > 0 ? ` in ${formatPath(path)}` : ""}`, {
        fix:
          near.length > 0
            ? `did you mean ${near.join(" or ")}?`
            : names.length > 0
              ? `it has ${names.slice(0, 20).join(", ")}`
              : "that is a single value",
      });
    }
    path.push(found.step);
    rest = rest.slice(found.written.length).replace(/^\./, "");
  }
  return path;
}
