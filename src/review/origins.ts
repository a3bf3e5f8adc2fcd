import { tracers } from "../../rules/tracers.ts";
import { BkError, type Place } from "../base/diagnostic.ts";
import type { Origin } from "../base/origin.ts";
import type { Action, Artifact } from "../exec/action.ts";
import { JobIO } from "../exec/action-io.ts";
import type { FileTree } from "../exec/file-tree.ts";
import type { RuleNode } from "../graph/node.ts";
import { uniqueFiles } from "../graph/rule.ts";
import { HIDDEN } from "../manifest/secrets.ts";
import type { Session } from "../session/session.ts";
import { leavesOf } from "../why/explain.ts";
import type { Lead, Position } from "../why/tracer.ts";
import { Label, ROOT_PACKAGE } from "../workspace/label.ts";
import { type Data, toJsonText } from "../yaml/data.ts";
import { fromData, type Node, Scalar, toData } from "../yaml/nodes.ts";
import { readYaml } from "../yaml/read.ts";

function documentsOf(text: string, file: string): Node[] {
  try {
    return readYaml(text, file);
  } catch (error) {
    // Jsonnet that a genrule wrote, say: it has no positions to follow.
    if (error instanceof BkError) return [];
    throw error;
  }
}

/** The value that is written at a place, or whose key is. */
function positionAt(documents: readonly Node[], { line, column }: Place): Position | undefined {
  const isThere = (place?: Place) => place?.line === line && place?.column === column;
  return documents.flatMap((root, document) =>
    leavesOf(root)
      .filter(({ node }) => isThere(node.place) || isThere(node.keyPlace))
      .map(({ path }) => ({ document, path })),
  )[0];
}

/** Follows values back through the actions that made a file, running each again with tracing on. */
export class OriginFinder {
  /** Builds the files, and has at hand all that went into them. */
  static async over(session: Session, artifacts: readonly Artifact[]): Promise<OriginFinder> {
    const inputs = (await session.graph()).analyzer.actions.neededFor(artifacts).flatMap((action) => action.inputs);
    return new OriginFinder(session, await session.build(uniqueFiles(artifacts, inputs)));
  }

  private constructor(
    private readonly session: Session,
    readonly files: FileTree,
  ) {}

  /** `masked` are the file's objects as they are shown. A line that had a hand in a hidden value is never shown. */
  async findInObjects(
    artifact: Artifact,
    masked: readonly Data[],
    positions: readonly Position[],
  ): Promise<Origin[][]> {
    const found = await this.find(artifact, artifact.path, positions);
    const lineOf = ({ place }: Origin) => `${place.file}:${place.line}`;
    const hidden = masked.flatMap((object, document) =>
      toJsonText(object).includes(HIDDEN)
        ? leavesOf(fromData(object))
            .filter(({ node }) => node instanceof Scalar && node.text === HIDDEN)
            .map(({ path }) => ({ document, path }))
        : [],
    );
    const unfit = new Set(
      hidden.length > 0 ? (await this.find(artifact, artifact.path, hidden)).flat().map(lineOf) : [],
    );
    return found.map((origins) =>
      origins.map((each) =>
        unfit.has(lineOf(each)) ? { ...each, place: { ...each.place, source: undefined } } : each,
      ),
    );
  }

  /** `file` is the artifact or, if that is a folder, a file in it. */
  private async find(artifact: Artifact, file: string, wanted: readonly (Position | Place)[]): Promise<Origin[][]> {
    const { analyzer, loader } = await this.session.graph();
    const action = analyzer.actions.producerOf(artifact)!;
    const node = loader.node(Label.parse(action.owner, ROOT_PACKAGE)) as RuleNode;
    const placeOf = (...attributes: string[]) => node.placeOf(attributes.find((name) => node.explicit.has(name)) ?? "");
    const how =
      action.kind === "write"
        ? `from the attributes of ${node.label}`
        : `made by the ${node.rule.name} ${node.label}, which is opaque: the trace stops here`;
    const lastWord = [{ place: node.place, how }];
    if (!Object.hasOwn(tracers, action.kind)) return wanted.map(() => lastWord);

    const inputs = this.files.subset(action.inputs);
    const nodes = documentsOf(this.files.text(file), file);
    const located = wanted.map((each) => ("path" in each ? each : positionAt(nodes, each)));
    const positions = located.filter((position) => position !== undefined);
    const io = new JobIO(
      {
        ...action,
        tools: await this.toolsOf(action),
        inputs: inputs.paths().map((path) => ({ ...inputs.entry(path), location: inputs.locate(path) })),
      },
      [this.session.workspace.root, this.session.workspace.cacheFolder],
    );
    let leads: Lead[][] | undefined;
    try {
      const { default: trace } = await tracers[action.kind]!();
      leads = await trace(action.args as never, io, {
        output: file,
        documents: nodes.map((each) => toData(each, "1.1")),
        positions,
        placeOf,
      });
    } finally {
      io.close();
    }
    const followed = await this.follow(action, leads ?? []);
    return located.map((position) => {
      const origins = position && followed[positions.indexOf(position)];
      return origins?.length ? origins : lastWord;
    });
  }

  private async toolsOf({ tools = [] }: Action): Promise<Record<string, string>> {
    return Object.fromEntries(
      await Promise.all(tools.map(async (name) => [name, await this.session.workspace.tool(name)])),
    );
  }

  /** Replaces each lead into a generated file by that file's own origins, asking once for each file. */
  private async follow(action: Action, leads: readonly Lead[][]): Promise<Origin[][]> {
    const deeper = new Map<Lead, Origin[]>();
    for (const file of new Set(leads.flat().map(({ place }) => place.file))) {
      const input = action.inputs.find(({ path, directory }) =>
        directory ? file.startsWith(`${path}/`) : path === file,
      );
      if (!input?.generated) continue;
      const into = leads.flat().filter(({ place }) => place.file === file);
      const found = await this.find(
        input,
        file,
        into.map(({ position, place }) => position ?? place),
      );
      into.forEach((lead, i) => {
        deeper.set(lead, lead.isMinor ? found[i]!.map((origin) => ({ ...origin, isMinor: true })) : found[i]!);
      });
    }
    return leads.map((chain) => chain.flatMap((lead) => deeper.get(lead) ?? lead));
  }
}
