import { addressOf, h, report, svg } from "./dom.ts";

const [WIDTH, HEIGHT, GAP_X, GAP_Y] = [224, 42, 44, 10];
const MOST_ROWS = 8;
const REACH = 2;

const users = report.targets.map((): number[] => []);
for (const [i, { deps }] of report.targets.entries()) for (const dependency of deps) users[dependency]!.push(i);

/** The targets one step away, two steps away, and so on. */
function rings(centre: number, neighbours: (index: number) => readonly number[]): number[][] {
  const seen = new Set([centre]);
  const found = [[centre]];
  while (found.length <= REACH)
    found.push(
      found
        .at(-1)!
        .flatMap(neighbours)
        .filter((each) => !seen.has(each) && seen.add(each)),
    );
  return found.slice(1).filter((ring) => ring.length > 0);
}

const shorten = (text: string) => (text.length > 28 ? `…${text.slice(-27)}` : text);

/** A target between what it needs and what needs it. The whole graph of a large workspace would show nothing. */
export function neighbourhood(centre: number): HTMLElement {
  const columns = [
    ...rings(centre, (i) => report.targets[i]!.deps).reverse(),
    [centre],
    ...rings(centre, (i) => users[i]!),
  ];
  const rows = Math.min(MOST_ROWS, Math.max(...columns.map(({ length }) => length)));
  const corners = new Map<number, { x: number; y: number }>();
  const notes = columns.flatMap((column, i) => {
    const [shown, x] = [column.slice(0, MOST_ROWS), i * (WIDTH + GAP_X) + 1];
    for (const [row, index] of shown.entries())
      corners.set(index, { x, y: (row + (rows - shown.length) / 2) * (HEIGHT + GAP_Y) + 1 });
    const more = column.length - shown.length;
    return more > 0
      ? svg("text", { x: x + 10, y: rows * (HEIGHT + GAP_Y) + 8, class: "kind" }, [`and ${more} more`])
      : [];
  });
  const edges = [...corners].flatMap(([index, to]) =>
    report.targets[index]!.deps.flatMap((dependency) => {
      const from = corners.get(dependency);
      if (!from || from.x >= to.x) return [];
      const [x, y, endY] = [from.x + WIDTH, from.y + HEIGHT / 2, to.y + HEIGHT / 2];
      return svg("path", { d: `M${x} ${y}C${x + GAP_X / 2} ${y} ${to.x - GAP_X / 2} ${endY} ${to.x} ${endY}` });
    }),
  );
  const boxes = Array.from(corners, ([index, { x, y }]) => {
    const { label, kind } = report.targets[index]!;
    return svg("a", { href: addressOf(label), class: index === centre ? "centre" : "" }, [
      svg("title", {}, [label]),
      svg("rect", { x, y, width: WIDTH, height: HEIGHT, rx: 7 }),
      svg("text", { x: x + 10, y: y + 18 }, [shorten(label)]),
      svg("text", { x: x + 10, y: y + 33, class: "kind" }, [kind]),
    ]);
  });
  const [width, height] = [
    columns.length * (WIDTH + GAP_X) - GAP_X + 2,
    rows * (HEIGHT + GAP_Y) + (notes.length > 0 ? 14 : 0),
  ];
  return h("div.graph", [svg("svg", { width, viewBox: `0 0 ${width} ${height}` }, [...edges, ...boxes, ...notes])]);
}
