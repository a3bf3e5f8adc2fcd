import { BkError, type Diagnostic, type Place } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import { formatPackage, joinPath, Label, type PackageId, packageFolder } from "../workspace/label.ts";
import { PackageTree } from "../workspace/package-tree.ts";
import type { Pattern } from "../workspace/pattern.ts";
import { SETTINGS_FILE } from "../workspace/settings.ts";
import type { Sources } from "../workspace/sources.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { BuildLanguage } from "./build-language.ts";
import type { Node, Package } from "./node.ts";
import { PackageBuilder, type Surroundings } from "./package-builder.ts";
import type { RuleSet, Verb } from "./rule.ts";

/** Something for the user to read that came up while loading or analysing. */
export interface Notice {
  readonly level: "warning" | "print";
  readonly diagnostic: Diagnostic;
}

/** Loads packages as they are asked for, each once. Any method may throw `NotReady`: call it under `settle`. */
export class Loader implements Surroundings {
  readonly tree: PackageTree;
  readonly sources: Sources;
  readonly verbs: ReadonlyMap<string, Verb>;
  private readonly language: BuildLanguage;
  private readonly packages = new Map<string, Package | BkError>();
  private readonly verbNodes = new Map<string, Node>();

  constructor(
    readonly workspace: Workspace,
    ruleSets: readonly RuleSet[],
    readonly notify: (notice: Notice) => void,
  ) {
    this.tree = new PackageTree(workspace);
    this.sources = workspace.sources;
    this.verbs = new Map(ruleSets.flatMap(({ verbs = [] }) => verbs.map((verb) => [verb.name, verb] as const)));
    this.language = new BuildLanguage(this, ruleSets);
  }

  print(message: string, place: Place): void {
    this.notify({ level: "print", diagnostic: { message, place } });
  }

  isVerb(name: string): boolean {
    return this.verbs.has(name);
  }

  parseLabel(text: string, from: PackageId): Label {
    const label = Label.parse(text, from);
    return label.pkg.repository ? new Label(this.canonical(label.pkg), label.name) : label;
  }

  /** The path of a package's BUILD file, or an error that says why it is no package. */
  buildFileOf(id: PackageId): string {
    this.requireRepository(id.repository);
    const folder = packageFolder(id);
    const isIgnored = this.tree.ignores(folder);
    const buildFile = isIgnored ? undefined : this.tree.buildFile(folder);
    if (buildFile) return buildFile;
    const exists = this.sources.kind(folder) === "folder";
    const why = isIgnored ? "is ignored" : exists ? "has no BUILD file" : "does not exist";
    const others = this.tree.packagesUnder({ ...id, path: "" }).map(formatPackage);
    const hint = didYouMean(formatPackage(id), others) ?? '"bk query //..." lists the targets';
    throw new BkError(`there is no package ${formatPackage(id)}: ${folder || "the root folder"} ${why}`, {
      fix: isIgnored
        ? `see "ignore" in ${SETTINGS_FILE}, and .bazelignore`
        : exists
          ? `add ${joinPath(folder, "BUILD")}`
          : hint,
    });
  }

  package(id: PackageId): Package {
    const key = formatPackage(id);
    let loaded = this.packages.get(key);
    if (!loaded) {
      // Outside the `try`: a missing package is reported afresh at each place that names it.
      const builder = new PackageBuilder(id, this.buildFileOf(id), this);
      try {
        this.language.runBuildFile(builder);
        loaded = builder.finish();
      } catch (error) {
        if (!(error instanceof BkError)) throw error;
        loaded = error;
      }
      this.packages.set(key, loaded);
    }
    if (loaded instanceof BkError) throw loaded;
    return loaded;
  }

  node(label: Label): Node {
    const pkg = this.package(label.pkg);
    const node = pkg.nodes.get(label.name) ?? this.verbNode(pkg, label);
    if (node) return node;
    const fix = this.sources.kind(label.path)
      ? `the file exists: add exports_files(["${label.name}"]) to ${pkg.buildFile}`
      : (this.suggest(pkg, label) ?? `"bk query ${formatPackage(pkg.id)}:all" lists the package's targets`);
    throw new BkError(`there is no target ${label}`, { fix });
  }

  /** A did-you-mean among a package's targets and their verbs. */
  suggest({ nodes }: Package, label: Label): string | undefined {
    const [, base = "", suffix = ""] = /^(.*)\.([^.]*)$/.exec(label.name) ?? [];
    const targets = [...nodes.values()].filter(({ type }) => type !== "source").map((node) => node.label.name);
    const verbs = [
      ...(nodes.has(base) ? [...this.verbs.keys()].map((verb) => `${base}.${verb}`) : []),
      ...(this.isVerb(suffix) ? targets.map((name) => `${name}.${suffix}`) : []),
    ];
    return didYouMean(label.name, [...targets, ...verbs])?.replace('"', `"${formatPackage(label.pkg)}:`);
  }

  /** The targets that a pattern names. With `onError`, a wildcard goes on past a package that fails to load. */
  match(pattern: Pattern, onError?: (error: BkError) => void): Node[] {
    if (pattern.kind === "path") return [this.node(this.labelOfPath(pattern.path))];
    if (pattern.kind === "label") return [this.node(new Label(this.canonical(pattern.label.pkg), pattern.label.name))];
    const start = this.canonical(pattern.pkg);
    this.requireRepository(start.repository);
    const isSubtree = pattern.kind === "subtree" && !this.tree.ignores(packageFolder(start));
    const ids = isSubtree ? this.tree.packagesUnder(start) : [start];
    if (ids.length === 0 && start.path) this.buildFileOf(start);
    return ids.flatMap((id) => {
      try {
        return [...this.package(id).nodes.values()].filter((node) => pattern.withFiles || node.type === "rule");
      } catch (error) {
        if (!onError || !(error instanceof BkError)) throw error;
        onError(error);
        return [];
      }
    });
  }

  /** The label that a workspace-relative path has, in the nearest package at or above it. */
  labelOfPath(path: string): Label {
    const parts = path.split("/");
    const isExternal = parts[0] === "external" && this.workspace.hasRepository(parts[1] ?? "");
    const repository = isExternal ? parts.splice(0, 2)[1]! : "";
    for (let depth = parts.length; depth >= 0; depth--) {
      const pkg = { repository, path: parts.slice(0, depth).join("/") };
      if (this.tree.buildFile(packageFolder(pkg))) return new Label(pkg, parts.slice(depth).join("/") || parts.at(-1)!);
    }
    return new Label({ repository, path: parts.join("/") }, parts.at(-1)!);
  }

  private canonical(pkg: PackageId): PackageId {
    return pkg.repository === this.workspace.settings.name ? { repository: "", path: pkg.path } : pkg;
  }

  private requireRepository(name: string): void {
    if (!name || this.workspace.hasRepository(name)) return;
    const known = Object.keys(this.workspace.settings.repositories ?? {});
    throw new BkError(`there is no repository @${name}`, {
      fix: didYouMean(name, known) ?? `add "${name}" to "repositories" in ${SETTINGS_FILE}`,
    });
  }

  private verbNode(pkg: Package, label: Label): Node | undefined {
    const dot = label.name.lastIndexOf(".");
    const owner = pkg.nodes.get(label.name.slice(0, Math.max(dot, 0)));
    const verb = this.verbs.get(label.name.slice(dot + 1));
    if (owner?.type !== "rule" || !verb) return undefined;
    const { place, visibility } = owner;
    const node = this.verbNodes.get(String(label)) ?? { type: "verb", label, owner, verb, place, visibility };
    this.verbNodes.set(String(label), node);
    return node;
  }
}
