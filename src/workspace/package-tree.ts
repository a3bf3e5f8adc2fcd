import path from "node:path";
import picomatch from "picomatch";
import { BkError } from "../base/diagnostic.ts";
import { decodeSource } from "../base/text.ts";
import { joinPath, type PackageId, packageFolder } from "./label.ts";
import { SETTINGS_FILE } from "./settings.ts";
import type { Entry, Sources } from "./sources.ts";
import type { Workspace } from "./workspace.ts";

const BUILD_FILES = ["BUILD.bazel", "BUILD"];

/** Which folders are packages, and which files belong to each. All paths are workspace-relative. */
export class PackageTree {
  private readonly sources: Sources;
  private readonly isIgnored: (folder: string) => boolean;

  constructor(workspace: Workspace) {
    const { sources, settings, root } = workspace;
    this.sources = sources;
    const listed = decodeSource(sources.read(".bazelignore") ?? new Uint8Array(), ".bazelignore")
      .split("\n")
      .map((line) => line.trim())
      .filter((line) => line && !line.startsWith("#"));
    const embedded = Object.values(settings.repositories ?? {}).flatMap((pin) =>
      "path" in pin ? path.relative(root, path.resolve(root, pin.path)) : [],
    );
    const tidy = (folder: string) => path.posix.normalize(folder).replace(/^\/|\/$/g, "");
    const folders = new Set([...listed, ...embedded].map(tidy));
    const matches = picomatch((settings.ignore ?? []).map(tidy).filter(Boolean), { dot: true });
    this.isIgnored = (folder) => folders.has(folder) || matches(folder);
  }

  /** The path of the BUILD file that makes this folder a package. */
  buildFile(folder: string): string | undefined {
    const entries = this.sources.list(folder);
    const name = BUILD_FILES.find((candidate) => entries?.get(candidate)?.kind === "file");
    return name && joinPath(folder, name);
  }

  /** Whether the settings put this folder, or one above it, out of bounds. */
  ignores(folder: string): boolean {
    return folder !== "" && (this.isIgnored(folder) || this.ignores(folder.replace(/\/?[^/]*$/, "")));
  }

  /** The packages at and below a folder. Links, installed npm packages and nested workspaces are passed over. */
  packagesUnder(start: PackageId): PackageId[] {
    const folder = packageFolder(start);
    const below = [...(this.sources.list(folder) ?? [])].flatMap(([name, { kind, isLink }]) => {
      const child = joinPath(folder, name);
      if (kind !== "folder" || isLink || name === "node_modules" || this.isIgnored(child)) return [];
      if (this.sources.list(child)?.has(SETTINGS_FILE)) return [];
      return this.packagesUnder({ repository: start.repository, path: joinPath(start.path, name) });
    });
    return this.buildFile(folder) ? [start, ...below] : below;
  }

  /** The innermost package below `pkg` that holds the file `name`, if one does. */
  subpackageHolding(pkg: PackageId, name: string): PackageId | undefined {
    for (let end = name.lastIndexOf("/"); end > 0; end = name.lastIndexOf("/", end - 1)) {
      const inner = { repository: pkg.repository, path: joinPath(pkg.path, name.slice(0, end)) };
      if (this.buildFile(packageFolder(inner))) return inner;
    }
    return undefined;
  }

  /** What is in a folder and belongs to the same package. */
  ownEntries(folder: string): [name: string, entry: Entry][] {
    return this.visibleEntries(folder).filter(
      ([name, { kind }]) => kind === "file" || !this.buildFile(joinPath(folder, name)),
    );
  }

  /** Every file below a folder that is itself named as a source. */
  filesUnder(folder: string): string[] {
    return this.visibleEntries(folder).flatMap(([name, { kind }]) =>
      kind === "file" ? joinPath(folder, name) : this.filesUnder(joinPath(folder, name)),
    );
  }

  private visibleEntries(folder: string): [name: string, entry: Entry][] {
    return [...(this.sources.list(folder) ?? [])].filter(([name, { kind, isLink }]) => {
      if (kind === "file") return true;
      const child = joinPath(folder, name);
      if (this.isIgnored(child) || (isLink && folder === "" && name.startsWith("bazel-"))) return false;
      if (isLink) this.refuseCircle(child);
      return true;
    });
  }

  private refuseCircle(link: string): void {
    const target = this.sources.realPath(link);
    for (let above = link; above.includes("/"); ) {
      above = above.slice(0, above.lastIndexOf("/"));
      if (above !== "external" && `${this.sources.realPath(above)}/`.startsWith(`${target}/`)) throw circle(link);
    }
    if (`${this.sources.realPath("")}/`.startsWith(`${target}/`)) throw circle(link);
  }
}

function circle(link: string): BkError {
  return new BkError(`${link} is a link to a folder that contains it`, {
    fix: `remove the link, or add it to "ignore" in ${SETTINGS_FILE}`,
  });
}
