import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { isRecord } from "../base/json.ts";
import { candidatesFor } from "../jsonnet/importers.ts";
import { evaluate, fileImporter, type Importer, parse } from "../jsonnet/index.ts";
import { joinPath } from "../workspace/label.ts";
import { type NewTarget, parentOf } from "./build-file.ts";
import type { Survey } from "./survey.ts";

const VENDORED = "vendored";

/** Gives the names of the inline Tanka environments in a value, without evaluating their data. */
const ENVIRONMENT_NAMES = `local find(value) =
  if std.isArray(value) then std.flatMap(find, value)
  else if !std.isObject(value) then []
  else if !std.objectHas(value, 'kind') then std.flatMap(find, std.objectValues(value))
  else if value.kind == 'Environment' then [value.metadata.name]
  else [];
find`;

function importsIn(survey: Survey, file: string): { path: string; isCode: boolean }[] {
  try {
    const pending: unknown[] = [parse(survey.text(file), file)];
    return Array.from(unfold(pending), (node) => ({ path: String(node.path), isCode: node.kind === "import" }));
  } catch (error) {
    if (error instanceof BkError) return [];
    throw error;
  }
}

function* unfold(pending: unknown[]): Generator<Record<string, unknown>> {
  for (const node of pending) {
    if (isRecord(node) && node.type === "import") yield node;
    else if (typeof node === "object" && node !== null) for (const part of Object.values(node)) pending.push(part);
  }
}

/** An entry point, and what it imports. */
class Program {
  readonly folder: string;
  readonly vendor: string;
  readonly searchPaths: readonly string[];
  /** Near and far, but not from vendor/. */
  readonly imported = new Set<string>();
  usesVendor = false;

  constructor(
    private readonly survey: Survey,
    readonly file: string,
  ) {
    this.folder = parentOf(file);
    const project = survey.nearest(this.folder, "jsonnetfile.json") ?? "";
    this.vendor = joinPath(project, "vendor");
    this.searchPaths = ["", this.vendor, joinPath(project, "lib"), this.folder].filter(
      (folder) => survey.kind(folder) === "folder",
    );
    this.follow(file);
  }

  /** Its output, or why there is none. */
  evaluate(through?: string): string | BkError {
    const onDisk = fileImporter(this.searchPaths.map((folder) => path.join(this.survey.root, folder)));
    const importer: Importer = (wanted, folder) => ({ ...onDisk(wanted, folder), digest: "as it is now" });
    try {
      return evaluate(
        { file: path.join(this.survey.root, this.file), through: through ? { code: through } : undefined },
        { importer },
      );
    } catch (error) {
      if (error instanceof BkError) return error;
      throw error;
    }
  }

  private follow(file: string): void {
    for (const { path: wanted, isCode } of importsIn(this.survey, file)) {
      const found = candidatesFor(wanted, parentOf(file), this.searchPaths).find(
        (each) => this.survey.kind(each) === "file",
      );
      if (found?.startsWith(`${this.vendor}/`)) this.usesVendor = true;
      else if (found !== undefined && found !== this.file && !this.imported.has(found)) {
        this.imported.add(found);
        if (isCode) this.follow(found);
      }
    }
  }
}

function targetsOf(survey: Survey, program: Program): NewTarget[] {
  const { file, folder, vendor, imported, usesVendor, searchPaths } = program;
  const isMain = path.posix.basename(file) === "main.jsonnet";
  const name = isMain ? survey.targetName(folder) : path.posix.basename(file, ".jsonnet");
  const others = Array.from(imported, (each) => ({ file: each }));
  const deps = usesVendor ? [{ folder: parentOf(vendor), name: VENDORED }] : [];
  const tanka = (environment?: string): NewTarget => ({
    folder,
    rule: "tanka_environment",
    name: environment === undefined ? name : `${name}-${path.posix.basename(environment)}`,
    attributes: { srcs: others, environment, main: { file }, deps },
  });
  if (isMain && survey.kind(joinPath(folder, "spec.json"))) return [tanka()];
  const inline = isMain ? program.evaluate(ENVIRONMENT_NAMES) : undefined;
  const environments: string[] = typeof inline === "string" ? JSON.parse(inline) : [];
  if (environments.length > 0) return environments.length === 1 ? [tanka()] : environments.map(tanka);

  const output = program.evaluate();
  const imports = searchPaths.filter(
    (each) => each !== "" && each !== vendor && [...imported].some((one) => one.startsWith(`${each}/`)),
  );
  const out = survey.kind(joinPath(folder, `${name}.json`)) ? `${name}.out.json` : `${name}.json`;
  return [
    {
      folder,
      rule: "jsonnet_to_json",
      name:
        survey.named("kustomization.yaml").includes(joinPath(folder, "kustomization.yaml")) &&
        name === survey.targetName(folder)
          ? `${name}_json`
          : name,
      attributes: {
        src: { file },
        outs: [out],
        data: others,
        imports: imports.map((each) => path.posix.relative(folder || ".", each) || "."),
        deps,
      },
      obstacle: output instanceof BkError ? `it does not evaluate by itself: ${output.message}` : undefined,
    },
  ];
}

/** A target for each .jsonnet file that no other imports, and a library for each vendor/ folder that they use. */
export function adoptJsonnet(survey: Survey): NewTarget[] {
  const all = survey.files.filter((file) => file.endsWith(".jsonnet")).map((file) => new Program(survey, file));
  const programs = all.filter(
    ({ file }) => file.endsWith("/main.jsonnet") || !all.some(({ imported }) => imported.has(file)),
  );
  const vendors = new Set(programs.filter(({ usesVendor }) => usesVendor).map(({ vendor }) => vendor));
  const libraries = Array.from(
    vendors,
    (vendor): NewTarget => ({
      folder: parentOf(vendor),
      rule: "jsonnet_library",
      name: VENDORED,
      // The folder as a whole, since vendored code may have BUILD files of its own, where a glob would stop.
      attributes: { srcs: ["vendor"], imports: ["vendor"] },
    }),
  );
  return [...libraries, ...programs.flatMap((program) => targetsOf(survey, program))];
}
