import { addressOf, h, report } from "./dom.ts";
import { branchesView, diffView, targetView } from "./views.ts";

const { title, targets, diff } = report;
const changed = new Set(diff?.sections.map(({ label }) => label));

const entries = targets.map(({ label, kind, images, objects, facts }) => ({
  words: [label, kind, ...images, ...objects.map(({ name }) => name), ...facts.map(([, value]) => value)]
    .join(" ")
    .toLowerCase(),
  link: h(changed.has(label) ? "a.changed" : "a", [h("span.mono", [label]), h("span.muted", [kind])], {
    href: addressOf(label),
  }),
}));

const search = h("input", [], {
  type: "search",
  placeholder: "Search targets, objects, images",
  "aria-label": "Search",
}) as HTMLInputElement;
const count = h("p.muted.count");
const main = h("main");
const tabs = [
  h("a", ["Deploy branches"], { href: "#branches" }),
  ...(diff ? [h("a", [`Changes (${changed.size})`], { href: "#diff" })] : []),
];

function filter(): void {
  const wanted = search.value.toLowerCase().split(/\s+/);
  for (const { words, link } of entries) link.hidden = !wanted.every((word) => words.includes(word));
  count.textContent = `${entries.filter(({ link }) => !link.hidden).length} of ${entries.length} targets`;
}

function show(): void {
  const firstManifests = targets.find(({ objects }) => objects.length > 0) ?? targets[0];
  const address = location.hash || (diff ? "#diff" : addressOf(firstManifests?.label ?? ""));
  const index = targets.findIndex(({ label }) => addressOf(label) === address || `#${label}` === address);
  main.replaceChildren(...(index >= 0 ? targetView(index) : address === "#diff" && diff ? diffView() : branchesView()));
  main.scrollTo(0, 0);
  for (const [i, { link }] of entries.entries()) link.classList.toggle("current", i === index);
  for (const tab of tabs) tab.classList.toggle("current", tab.getAttribute("href") === address);
  entries[index]?.link.scrollIntoView({ block: "nearest" });
}

document.title = `${title}: bk report`;
document.body.append(
  h("header", [h("b.logo", ["bk"]), h("b", [title]), ...tabs]),
  h("nav", [
    search,
    count,
    h(
      "div.list",
      entries.map(({ link }) => link),
    ),
  ]),
  main,
);
search.addEventListener("input", filter);
addEventListener("hashchange", show);
filter();
show();
