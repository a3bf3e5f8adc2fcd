import { BkError } from "../base/diagnostic.ts";
import { formatPackage, Label, type PackageId, ROOT_PACKAGE } from "../workspace/label.ts";
import { attr } from "./attributes.ts";
import type { Loader } from "./loader.ts";
import type { Node } from "./node.ts";
import { defineRule } from "./rule.ts";

export const packageGroup = defineRule({
  name: "package_group",
  doc: "A set of packages, to name in `visibility`.",
  attrs: {
    packages: attr.stringList('"//pkg", "//pkg/...", either with "-" in front to leave it out, or "public".'),
    includes: attr.labelList("Other groups, whose packages belong too."),
  },
  analyze: () => ({ files: [] }),
});

function isWithin(pkg: PackageId, root: PackageId): boolean {
  return pkg.repository === root.repository && (root.path === "" || `${pkg.path}/`.startsWith(`${root.path}/`));
}

function groupHolds(loader: Loader, group: Label, pkg: PackageId, seen = new Set<Node>()): boolean {
  const node = loader.node(group);
  if (node.type !== "rule" || node.rule !== packageGroup) {
    throw new BkError(`${group} is named in visibility, but is not a package_group`, {
      fix: `to let a package in, write "${formatPackage(group.pkg)}:__pkg__"`,
    });
  }
  if (seen.has(node)) return false;
  seen.add(node);
  const matches = (spec: string) => {
    if (spec === "public" || spec === "private") return spec === "public";
    const named = loader.parseLabel(`${spec.replace(/(?<!\/)\/\.\.\.$|\.\.\.$/, "")}:all`, group.pkg).pkg;
    return spec.endsWith("...") ? isWithin(pkg, named) : formatPackage(named) === formatPackage(pkg);
  };
  const specs = node.attrs.packages as string[];
  const isListed = specs.some((spec) => !spec.startsWith("-") && matches(spec));
  const isLeftOut = specs.some((spec) => spec.startsWith("-") && matches(spec.slice(1)));
  const includes = node.attrs.includes as Label[];
  return (isListed && !isLeftOut) || includes.some((included) => groupHolds(loader, included, pkg, seen));
}

export function isVisible(loader: Loader, node: Node, from: PackageId): boolean {
  const fromName = formatPackage(from);
  if (formatPackage(node.label.pkg) === fromName || (node.type === "rule" && node.rule === packageGroup)) return true;
  return node.visibility.some((text) => {
    const label = Label.parse(text, ROOT_PACKAGE);
    if (label.pkg.path === "visibility" && /^(public|private)$/.test(label.name)) return label.name === "public";
    if (label.name === "__pkg__") return formatPackage(label.pkg) === fromName;
    return label.name === "__subpackages__" ? isWithin(from, label.pkg) : groupHolds(loader, label, from);
  });
}
