// BK_DIFFERENTIAL_SEED picks other cases, and BK_DIFFERENTIAL_SCALE multiplies their number.
import { expect, test } from "vitest";
import { compare } from "./differential/compare.ts";
import { overlayCase } from "./differential/overlays.ts";
import { Random } from "./differential/random.ts";
import { scalarCase } from "./differential/scalars.ts";

const seed = Number(process.env.BK_DIFFERENTIAL_SEED ?? 1);
const scale = Number(process.env.BK_DIFFERENTIAL_SCALE ?? 1);

test.for([
  ["YAML in every spelling", scalarCase, 200, 50],
  ["stacks of overlays", overlayCase, 50, 10],
])("kubectl agrees on %s", { timeout: 180_000 * scale }, async ([, generate, count, batchSize]) => {
  const cases = Array.from({ length: count * scale }, (_, i) => {
    const tag = `case${i}`;
    return { tag, files: generate(new Random(seed * 1_000_003 + i * 7919), tag) };
  });
  const { differences, built } = await compare(cases, batchSize);
  expect(differences.slice(0, 3)).toEqual([]);
  expect(built).toBeGreaterThan(cases.length / 2);
});
