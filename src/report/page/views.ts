import type { ReportObject } from "../model.ts";
import { h, linkTo, report } from "./dom.ts";
import { neighbourhood } from "./graph.ts";

function originsOf(chain: number): HTMLElement {
  const steps = report.chains[chain]!.map((index) => report.origins[index]!);
  return h(
    "ol.origins",
    steps.map(({ place, how, source }) =>
      h("li", [h("b", [place]), h("span.muted", [` ${how}`]), source && h("code", [source])]),
    ),
  );
}

function lineOf(text: string, chain: number): HTMLElement {
  const [, key = "", rest = text] = /^(\s*(?:- )*[\w./-]+:)( .*|)$/.exec(text) ?? [];
  const parts = [h("span.key", [key]), rest || (key ? "" : " ")];
  if (chain < 0) return h("div.line", parts);
  const line = h("button.line", parts, { "aria-expanded": "false", title: "Where did this come from?" });
  line.addEventListener("click", () => {
    const wasOpen = line.ariaExpanded === "true";
    line.ariaExpanded = String(!wasOpen);
    if (wasOpen) line.nextElementSibling!.remove();
    else line.after(originsOf(chain));
  });
  return line;
}

/** Its lines are made when it is opened: a target may hold megabytes of CRDs. */
function objectCard({ name, text, origins }: ReportObject, isOpen: boolean): HTMLElement {
  const card = h("details.card", [h("summary.mono", [name])], isOpen ? { open: "" } : {});
  const fill = () =>
    card.append(
      h(
        "div.code",
        text
          .trimEnd()
          .split("\n")
          .map((line, i) => lineOf(line, origins[i] ?? -1)),
      ),
    );
  if (isOpen) fill();
  else card.addEventListener("toggle", fill, { once: true });
  return card;
}

function diffCard({ label, summary, text }: NonNullable<typeof report.diff>["sections"][number]): HTMLElement {
  const classes: Record<string, string> = { "+": ".added", "-": ".removed", "~": ".changed", "!": ".removed" };
  const lines = text
    .trimEnd()
    .split("\n")
    .map((line) => h(`div.line${classes[line.trimStart()[0] ?? ""] ?? ""}`, [line]));
  return h("details.card", [h("summary", [linkTo(label), h("span.muted", [` ${summary}`])]), h("div.code", lines)], {
    open: "",
  });
}

const MOST_LINES_OPEN = 400;

export function targetView(index: number): HTMLElement[] {
  const { label, kind, place, facts, images, objects } = report.targets[index]!;
  const change = report.diff?.sections.find((section) => section.label === label);
  const isSmall = objects.reduce((lines, { origins }) => lines + origins.length, 0) <= MOST_LINES_OPEN;
  const section = (title: string, content: HTMLElement[], hint = "") =>
    content.length > 0 ? [h("h2", [title, h("span.muted", [hint])]), ...content] : [];
  return [
    h("h1.mono", [label]),
    h(
      "p.facts",
      [["rule", kind], ["declared at", place], ...facts].map(([name, value]) =>
        h("span", [h("span.muted", [`${name} `]), value]),
      ),
    ),
    neighbourhood(index),
    ...section("Changes", change ? [diffCard(change)] : []),
    ...section(
      "Images",
      images.map((image) => h("p.mono.image", [image])),
    ),
    ...section(
      "Manifests",
      objects.map((object) => objectCard(object, isSmall)),
      " Click a line to see where it came from",
    ),
  ];
}

export function branchesView(): HTMLElement[] {
  const names = [...new Set(report.targets.flatMap(({ deployBranch }) => deployBranch ?? []))].sort();
  const cards = names.map((name) => {
    const rows = report.targets
      .filter(({ deployBranch }) => deployBranch === name)
      .map(({ label, facts, objects }) => {
        const where = facts.filter(([fact]) => fact !== "deploy branch").map(([, value]) => value);
        return h("tr", [
          h("td", [linkTo(label)]),
          h("td", [where.join(" / ")]),
          h("td.muted", [`objects: ${objects.length}`]),
        ]);
      });
    return h("details.card", [h("summary.mono", [`deploy/${name}`]), h("table", rows)], { open: "" });
  });
  return [
    h("h1", ["Deploy branches"]),
    ...(cards.length > 0 ? cards : [h("p.muted", ["No target has a deploy_branch."])]),
  ];
}

export function diffView(): HTMLElement[] {
  const { revision, sections } = report.diff!;
  return [
    h("h1", [`Changes since ${revision}`]),
    ...(sections.length > 0 ? sections.map(diffCard) : [h("p.muted", ["No manifest differs."])]),
  ];
}
