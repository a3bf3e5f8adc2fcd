import { BkError, type Diagnostic, type Place } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import { formatPackage, joinPath, Label, type PackageId, packageFolder } from "../workspace/label.ts";
import { PackageTree } from "../workspace/package-tree.ts";
import type { Pattern } from "../workspace/pattern.ts";
import { BAZEL_MARKERS, SETTINGS_FILE } from "../workspace/settings.ts";
import type { Sources } from "../workspace/sources.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { BuildLanguage } from "./build-language.ts";
import { NeedsBazel, ownNamesIn } from "./foreign.ts";
import type { Node, Package, RuleNode } from "./node.ts";
import { foreignMaker, PackageBuilder, PUBLIC, type Surroundings } from "./package-builder.ts";
import { schemaOf } from "./read-attributes.ts";
import type { Rule, RuleSet, Verb } from "./rule.ts";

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
  readonly defines: ReadonlyMap<string, string>;
  readonly isBazelWorkspace: boolean;
  /** The names by which labels may mean this workspace. */
  private readonly ownNames: readonly (string | undefined)[];
  private readonly language: BuildLanguage;
  private readonly packages = new Map<string, Package | BkError>();
  /** Packages whose BUILD files have run, but whose selects are yet to be settled. */
  private readonly drafts = new Map<string, PackageBuilder>();
  /** Nodes that come into being when named: verbs, and targets that only Bazel knows of. */
  private readonly namedNodes = new Map<string, Node>();

  constructor(
    readonly workspace: Workspace,
    private readonly ruleSets: readonly RuleSet[],
    readonly notify: (notice: Notice) => void,
  ) {
    this.tree = new PackageTree(workspace);
    this.sources = workspace.sources;
    this.defines = workspace.defines;
    const markers = BAZEL_MARKERS.flatMap((marker) =>
      this.sources.kind(marker) === "file" ? String(this.sources.read(marker)) : [],
    );
    const isOthers = (name: string) =>
      workspace.hasRepository(name) || ruleSets.some(({ homes }) => homes?.includes(name));
    this.isBazelWorkspace = markers.length > 0;
    this.ownNames = [workspace.settings.name, ...markers.flatMap(ownNamesIn).filter((name) => !isOthers(name))];
    this.verbs = new Map(ruleSets.flatMap(({ verbs = [] }) => verbs.map((verb) => [verb.name, verb] as const)));
    this.language = new BuildLanguage(this, ruleSets);
  }

  print(message: string, place: Place): void {
    this.notify({ level: "print", diagnostic: { message, place } });
  }

  isVerb(name: string): boolean {
    return this.verbs.has(name);
  }

  foreignRule(kind: string, reason?: string): Rule {
    const { analyzeForeign } = this.ruleSets.find((set) => set.analyzeForeign)!;
    const analyze: Rule["analyze"] = (ctx) => {
      try {
        return analyzeForeign!(ctx, kind);
      } catch (error) {
        throw error instanceof BkError && reason
          ? error.within({ notes: [`it is left to Bazel because ${reason}`] })
          : error;
      }
    };
    return { name: kind, doc: "", attrs: {}, isForeign: true, analyze };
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
      const buildFile = this.buildFileOf(id);
      try {
        loaded = this.draft(id, buildFile).finish();
      } catch (error) {
        if (!(error instanceof BkError)) throw error;
        loaded = error;
      } finally {
        this.drafts.delete(key);
      }
      this.packages.set(key, loaded);
    }
    if (loaded instanceof BkError) throw loaded;
    return loaded;
  }

  declaredRule(label: Label): RuleNode {
    const { pkg, name } = label;
    if (this.isBazelsRepository(pkg.repository))
      throw new NeedsBazel(`only Bazel knows ${label}`, {
        fix: "bk selects on defines: use a config_setting with define_values",
      });
    const draft = this.packages.has(formatPackage(pkg)) ? undefined : this.draft(pkg, this.buildFileOf(pkg));
    const node = draft ? draft.rule(name) : this.package(pkg).nodes.get(name);
    if (node?.type === "rule") return node;
    throw new BkError(`there is no rule ${label}`, {
      fix: didYouMean(name, draft?.declared() ?? this.package(pkg).nodes.keys()),
    });
  }

  node(label: Label): Node {
    if (this.isBazelsRepository(label.pkg.repository)) return this.foreignNode(label, { file: String(label) });
    const pkg = this.package(label.pkg);
    const node = pkg.nodes.get(label.name) ?? this.verbNode(pkg, label);
    if (node) return node;
    const maker = this.isBazelWorkspace && foreignMaker(pkg, label, this.sources);
    if (maker) return this.foreignNode(label, maker.site.place);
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

  private draft(id: PackageId, buildFile: string): PackageBuilder {
    let builder = this.drafts.get(formatPackage(id));
    if (!builder) {
      builder = new PackageBuilder(id, buildFile, this);
      this.language.runBuildFile(builder);
      this.drafts.set(formatPackage(id), builder);
    }
    return builder;
  }

  private isBazelsRepository(name: string): boolean {
    return name !== "" && this.isBazelWorkspace && !this.workspace.hasRepository(name);
  }

  /** A target that no BUILD file shows bk. Bazel says whether it exists. */
  private foreignNode(label: Label, place: Place): Node {
    const rule = this.foreignRule("Bazel target");
    const attrs = { ...schemaOf(rule).fallbacks, name: label.name } as RuleNode["attrs"];
    const site = { place, placeOf: () => place };
    return this.named({
      type: "rule",
      label,
      rule,
      attrs,
      explicit: new Set(),
      tags: [],
      visibility: [PUBLIC],
      ...site,
    });
  }

  private named(node: Node): Node {
    const key = String(node.label);
    if (!this.namedNodes.has(key)) this.namedNodes.set(key, node);
    return this.namedNodes.get(key)!;
  }

  private canonical(pkg: PackageId): PackageId {
    return this.ownNames.includes(pkg.repository) ? { repository: "", path: pkg.path } : pkg;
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
    return this.named({ type: "verb", label, owner, verb, place, visibility });
  }
}
