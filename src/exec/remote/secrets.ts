import fs from "node:fs";
import { BkError } from "../../base/diagnostic.ts";
import { isMissing } from "../../base/files.ts";
import { isRecord } from "../../base/json.ts";
import { decodeText } from "../../base/text.ts";
import type { Action, ActionResult, FileEntry } from "../action.ts";
import type { Keyed } from "../executor.ts";
import { FileTree, type LocatedFile } from "../file-tree.ts";

// Secrets are found by their text, not by parsing: they turn up in YAML, JSON, Jsonnet, templates and commands, and
// quoted inside one another. To see one too many costs only some caching.

/** `holds`: a Secret's values are in it. `may make`: a program that speaks of Secrets, so only its output can tell. */
export type Finding = "holds" | "may make" | undefined;

/** What may stand between a key and its colon, or a colon and its value: quotes, escaped or not, and space. */
const GAP = String.raw`(?:[\s"'\]]|\\+["'nt])*`;
const pattern = (source: string, flags = "") => new RegExp(source.replaceAll(" ", GAP), flags);
/** After an escaped line break there is no word boundary. */
const KEY_START = String.raw`(?:\b|(?<=\\n))`;

const IS_SECRET = pattern(String.raw`${KEY_START}kind :+ (?:[&!]\S+\s+["']?)?Secret(?:List)?\b`);
const HAS_DATA = pattern(`${KEY_START}(?:data|stringData) :`);
/** In a program, `data: values` holds nothing yet, but `data: { password: ...` may. */
const HAS_WRITTEN_DATA = pattern(String.raw`\b(?:data|stringData) \+?:+ \{ [\w.-]+ :`);
/** kustomize's field names ignore case. */
const HAS_GENERATOR = pattern(String.raw`${KEY_START}secretGenerator : (?:#.*\r?\n\s*)*(?:-|\[ \{|[*&])`, "i");
const IS_GENERATOR = pattern(String.raw`${KEY_START}kind : SecretGenerator\b`);
const SPEAKS_OF_SECRETS = /["']Secret["']|\bsecret\s*[.(]/i;

export function examineText(text: string, isProgram = false): Finding {
  if (!/secret/i.test(text)) return undefined;
  const hasData = isProgram ? HAS_WRITTEN_DATA : HAS_DATA;
  const isSecret = (document: string) => IS_SECRET.test(document) && hasData.test(document);
  if (HAS_GENERATOR.test(text) || IS_GENERATOR.test(text) || text.split(/^---/m).some(isSecret)) return "holds";
  return isProgram && SPEAKS_OF_SECRETS.test(text) ? "may make" : undefined;
}

function examineArguments(args: object): Finding {
  let isSpokenOf = false;
  const text = JSON.stringify(args, (_, value) => {
    isSpokenOf ||= typeof value === "string" && IS_SECRET.test(value);
    // An attribute that is empty says nothing.
    return (Array.isArray(value) || isRecord(value)) && Object.keys(value).length === 0 ? undefined : value;
  });
  const isMade = /\bcreate\s+secret\b/.test(text ?? "");
  return isMade ? "holds" : (examineText(text ?? "") ?? (isSpokenOf ? "may make" : undefined));
}

const SAMPLE_BYTES = 4096;

/** Text in UTF-16 has zero bytes too, but never two in a row. */
function isBinary(location: string): boolean {
  const descriptor = fs.openSync(location, "r");
  try {
    const sample = Buffer.alloc(SAMPLE_BYTES);
    return sample.subarray(0, fs.readSync(descriptor, sample)).includes("\0\0\0");
  } finally {
    fs.closeSync(descriptor);
  }
}

function textOf(bytes: Buffer): string {
  try {
    return decodeText(bytes, "");
  } catch {
    return bytes.toString("latin1");
  }
}

const isProgram = ({ path }: FileEntry) => /\.(jsonnet|libsonnet)$/.test(path);

export function examineFile(file: LocatedFile): Finding {
  try {
    if (isBinary(file.location)) return undefined;
    return examineText(textOf(new FileTree([file]).read(file.path)), isProgram(file));
  } catch (error) {
    // What is too large to examine, or has changed since it was hashed, could hold anything.
    if (error instanceof BkError || isMissing(error)) return "holds";
    throw error;
  }
}

export interface Suspicion {
  readonly finding: NonNullable<Finding>;
  /** A file's path, or words. */
  readonly where: string;
}

/** Follows Secrets through one build: whatever is made from one counts as one, however it is encoded. */
export class SecretTracker {
  private readonly producers = new Map<string, Keyed>();
  private readonly results = new Map<Action, ActionResult>();
  private readonly findings = new Map<string, Finding>();
  private readonly before = new Map<Action, Suspicion | undefined>();
  private readonly after = new Map<Action, boolean>();

  constructor(private readonly locateOutput: (path: string) => string) {}

  /** Files are examined only once something asks, so this costs a build with nothing to do next to nothing. */
  record(keyed: Keyed, result: ActionResult): void {
    for (const { path } of keyed.action.outputs) this.producers.set(path, keyed);
    this.results.set(keyed.action, result);
  }

  /** What can be told before the action runs. */
  suspect(keyed: Keyed): Suspicion | undefined {
    if (!this.before.has(keyed.action)) this.before.set(keyed.action, this.search(keyed));
    return this.before.get(keyed.action);
  }

  /** The verdict on an action that has been recorded. */
  holdsSecrets(keyed: Keyed): boolean {
    const { action } = keyed;
    if (!this.after.has(action)) {
      const { files, log = "" } = this.results.get(action)!;
      const isSecret = (file: FileEntry) =>
        this.examine({ ...file, location: this.locateOutput(file.path) }) === "holds";
      this.after.set(
        action,
        this.suspect(keyed)?.finding === "holds" || examineText(log) === "holds" || files.some(isSecret),
      );
    }
    return this.after.get(action)!;
  }

  private search({ action, inputs }: Keyed): Suspicion | undefined {
    const tainted = action.inputs.find(
      ({ path, generated }) => generated && this.holdsSecrets(this.producers.get(path)!),
    );
    if (tainted) return { finding: "holds", where: tainted.path };
    const finding = examineArguments(action.args);
    let suspicion = finding && { finding, where: "an attribute" };
    for (const file of inputs) {
      if (suspicion?.finding === "holds") break;
      const found = this.examine(file);
      if (found === "holds" || (found && !suspicion)) suspicion = { finding: found, where: file.path };
    }
    return suspicion;
  }

  private examine(file: LocatedFile): Finding {
    const name = `${file.digest} ${isProgram(file)}`;
    if (!this.findings.has(name)) this.findings.set(name, examineFile(file));
    return this.findings.get(name);
  }
}
