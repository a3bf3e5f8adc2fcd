import { posix } from "node:path";
import { BkError, type Diagnostic } from "../base/diagnostic.ts";
import { limit, limitExceeded } from "../base/limits.ts";
import { decodeText } from "../base/text.ts";
import { type Node, Scalar } from "../yaml/nodes.ts";
import { readYaml } from "../yaml/read.ts";
import type { KustomizeOptions } from "./host.ts";
import { errorAt, placeOf } from "./objects/edit.ts";
import { readDocuments } from "./objects/read.ts";
import { Schemas } from "./objects/schemas.ts";

/** What the folders of one build share. */
export class Build {
  readonly schemas = new Schemas();
  readonly largestFile = limit("FILE_BYTES");
  /** Whether objects are annotated with their origins as they go, which `buildMetadata` asks for. */
  annotatesOrigins = false;
  /** A base that several overlays use would otherwise repeat its warnings. */
  private readonly byText = new Map<string, Diagnostic>();

  constructor(readonly options: KustomizeOptions) {}

  readonly warn = (warning: Diagnostic): void => {
    this.byText.set(JSON.stringify([warning.message, warning.place]), warning);
  };

  get warnings(): Diagnostic[] {
    return [...this.byText.values()];
  }
}

const KUSTOMIZATION_NAMES = ["kustomization.yaml", "kustomization.yml", "Kustomization"];
const PLAIN_NAME = /^\w[\w.-]*$/;
const URL = /^https?:/i;
const REPOSITORY = /^(?:git::)?(?:(?:ssh|https?|file):\/\/|github\.com[/:]|[a-z][a-z0-9-]*@)/i;

export const EXTERNAL_ENGINE = 'build with the real kustomize: engine = "external" in the kustomize rule';

export function remoteError(at: Node, what: string): BkError {
  const fix = `pin it under "repositories" in WORKSPACE.json or keep a copy here, and name it by its path; or ${EXTERNAL_ENGINE}`;
  return errorAt(at, `${what} is remote, and a build uses no network`, fix);
}

function contains(folder: string, path: string): boolean {
  if (folder === ".") return !posix.isAbsolute(path) && path !== ".." && !path.startsWith("../");
  return path === folder || path.startsWith(folder === "/" ? folder : `${folder}/`);
}

/** Gives an error that has no place of its own the place of a node. */
export function at<T>(node: Node, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof BkError ? error.within({ place: placeOf(node) }) : error;
  }
}

/** The folder of one kustomization, through which it reads its files. */
export class Folder {
  readonly path: string;

  /** `route` is the way here from the top kustomization, as the kustomizations spell it. */
  constructor(
    readonly build: Build,
    path: string,
    private readonly parent?: Folder,
    readonly route = "",
  ) {
    this.path = this.real(path);
  }

  private real(path: string): string {
    return this.build.options.files.realPath?.(path) ?? path;
  }

  describe(path: string): string {
    return this.build.options.files.describe?.(path) ?? path;
  }

  resolve(path: string): string {
    if (PLAIN_NAME.test(path) && this.path.length > 1) return `${this.path}/${path}`;
    return (posix.isAbsolute(path) ? posix.normalize(path) : posix.join(this.path, path)).replace(/(?<=.)\/$/, "");
  }

  kind({ text }: Scalar, node?: Node): "file" | "folder" | undefined {
    const ask = () => this.build.options.files.kind(this.resolve(text));
    return node ? at(node, ask) : ask();
  }

  /** Whether an entry of `resources` stands for another kustomization, and not for a file. */
  isKustomization(path: Scalar): boolean {
    const kind = this.kind(path, path);
    return kind === "folder" || (kind === undefined && REPOSITORY.test(path.text));
  }

  enter(path: Scalar): Folder {
    if (REPOSITORY.test(path.text)) throw remoteError(path, path.text);
    if (posix.isAbsolute(path.text)) throw errorAt(path, "the path of a kustomization must be relative");
    if (this.kind(path, path) === "file") throw errorAt(path, `${path.text} is a file, where a folder is wanted`);
    const folder = new Folder(this.build, this.resolve(path.text), this, posix.join(this.route, path.text));
    for (let user: Folder | undefined = this; user; user = user.parent) {
      if (!contains(folder.path, user.path)) continue;
      const [inner, outer] = [this.describe(user.path), this.describe(folder.path)];
      throw inner === outer
        ? errorAt(path, `there is a cycle: ${outer} includes itself`)
        : errorAt(
            path,
            `${inner} cannot include ${outer}, a folder that it is in`,
            "move the base to a folder beside it",
          );
    }
    return folder;
  }

  /** The name of the kustomization file, which must be the only one. */
  kustomizationName(): Scalar {
    const names = KUSTOMIZATION_NAMES.map((name) => new Scalar(name, true));
    const [name, other] = names.filter((candidate) => this.kind(candidate) === "file");
    const folder = this.describe(this.path);
    if (other) throw new BkError(`${folder} has both ${name!.text} and ${other.text}`, { fix: "remove one of them" });
    // Reading a file that is not there lets the host say why it is not.
    return name ?? names[0]!;
  }

  bytes(path: Scalar): Uint8Array {
    if (URL.test(path.text)) throw remoteError(path, path.text);
    if (path.text === "") throw errorAt(path, "this path is empty");
    const { files, loadRestrictor } = this.build.options;
    const file = this.resolve(path.text);
    // What is not there may be a base that was left undeclared, which the host can say when it is read.
    if (loadRestrictor !== "none" && !contains(this.path, this.real(file)) && this.kind(path, path)) {
      throw errorAt(
        path,
        `${this.describe(file)} is outside ${this.describe(this.path)}, the folder of this kustomization`,
        "include its folder as a kustomization, or lift the restriction: --load-restrictor LoadRestrictionsNone, or that value for a rule's load_restrictor",
      );
    }
    const bytes = at(path, () => files.read(file));
    if (bytes.length <= this.build.largestFile) return bytes;
    throw limitExceeded("FILE_BYTES", { file: this.describe(file) });
  }

  text(path: Scalar): [text: string, file: string] {
    const file = this.describe(this.resolve(path.text));
    return [decodeText(this.bytes(path), file), file];
  }

  /** The documents of a file of objects or patches. */
  documents(path: Scalar): Node[] {
    return readDocuments(...this.text(path));
  }

  /** The first document of a file of settings, which is all that kustomize reads of one. */
  settings(path: Scalar): Node | undefined {
    const [first, ...others] = readYaml(...this.text(path), { allowsDuplicateKeys: true, mergeOverrides: true });
    this.warnOfIgnored(others);
    return first;
  }

  warnOfIgnored(documents: readonly Node[]): void {
    const ignored = documents.find((document) => !(document instanceof Scalar && document.isNull));
    if (!ignored) return;
    const message = "kustomize reads only the first document here, so this one is ignored";
    this.build.warn({ message, place: ignored.place, fix: "remove the --- line above it" });
  }
}
