import type { Report } from "../model.ts";

export const report: Report = JSON.parse(document.getElementById("report")!.textContent!);

type Child = Node | string | false | undefined;

function fill<E extends Element>(
  element: E,
  attributes: Record<string, string | number>,
  children: readonly Child[],
): E {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  for (const child of children) if (child) element.append(child);
  return element;
}

/** `h("a.link", [text], { href })`. Strings become text nodes, never markup. */
export function h(
  selector: string,
  children: readonly Child[] = [],
  attributes: Record<string, string> = {},
): HTMLElement {
  const [tag = "div", ...classes] = selector.split(".");
  return fill(
    document.createElement(tag),
    classes.length > 0 ? { class: classes.join(" "), ...attributes } : attributes,
    children,
  );
}

export function svg(
  tag: string,
  attributes: Record<string, string | number>,
  children: readonly Child[] = [],
): SVGElement {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export const addressOf = (label: string) => `#${encodeURIComponent(label)}`;

export const linkTo = (label: string) => h("a.mono", [label], { href: addressOf(label) });
