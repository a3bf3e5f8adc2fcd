import { posix } from "node:path";
import { BkError } from "../../base/diagnostic.ts";
import { decodeText } from "../../base/text.ts";
import { goStyle } from "../../yaml/go-style.ts";
import { Mapping, type Node, Scalar, toData, walk } from "../../yaml/nodes.ts";
import { writeYaml } from "../../yaml/write.ts";
import { type HelmChart, helmChart, type Kustomization } from "../config/fields.ts";
import { type Folder, remoteError } from "../folder.ts";
import { errorAt, expectMap, isEmpty, isNull } from "../objects/edit.ts";
import { dataOf, nodesFor } from "../objects/json-form.ts";
import { readDocuments, resourcesIn } from "../objects/read.ts";
import type { Resource } from "../objects/resource.ts";
import { Merger } from "../patches/merge.ts";

/** A kustomization's charts, those of the field that `helmCharts` replaced among them, and the folder that they are in. */
export function chartsOf(kustomization: Kustomization, folder: Folder): [charts: HelmChart[], home: string] {
  const { helmCharts, helmGlobals, helmChartInflationGenerator: legacy } = kustomization;
  const converted = legacy.map((old): HelmChart => {
    for (const name of ["chartRepoName", "helmBin", "releaseNamespace", "extraArgs"] as const) {
      const place = old[name]?.keyPlace;
      if (place) folder.build.warn({ message: `kustomize ignores ${name}`, place, fix: "use helmCharts" });
    }
    const { chartName: name, chartVersion: version, chartRepoUrl: repo, releaseName, valuesMerge, at } = old;
    const blank = helmChart(undefined, "a chart", folder.build);
    return {
      ...blank,
      name,
      version,
      repo,
      releaseName,
      valuesMerge,
      at,
      valuesFile: old.values,
      valuesInline: old.valuesLocal,
    };
  });
  return [[...helmCharts, ...converted], (helmGlobals ?? legacy.findLast((old) => old.chartHome))?.chartHome ?? ""];
}

/** The values file, with `valuesInline` over it, under it or in its place. */
function values({ valuesInline, valuesMerge }: HelmChart, file: Scalar, folder: Folder): Uint8Array {
  if (!valuesInline || isEmpty(valuesInline)) return folder.bytes(file);
  let merged: Node | undefined = nodesFor(
    toData(expectMap(valuesInline, "valuesInline"), "1.1", true),
    valuesInline,
    "yaml",
  );
  if (valuesMerge !== "replace") {
    const [document] = folder.documents(file);
    const defaults = isNull(document) ? new Mapping() : document;
    const merger = new Merger(folder.build.schemas);
    merged = valuesMerge === "merge" ? merger.merge(merged, defaults) : merger.merge(defaults, merged);
  }
  return Buffer.from(writeYaml([dataOf(merged ?? new Mapping(), "unprinted")], goStyle));
}

export async function generateFromChart(chart: HelmChart, home: string, folder: Folder): Promise<Resource[]> {
  const { name, version, repo, at } = chart;
  const { renderChart } = folder.build.options;
  if (!renderChart) throw errorAt(at, "a Helm chart is rendered only on request", "add --enable-helm");
  if (!name) throw errorAt(at, "this chart needs a name");
  const path = (...parts: string[]) =>
    new Scalar(posix.join(home || "charts", version && repo && `${name}-${version}`, name, ...parts), true).from(at);
  if (folder.kind(path()) !== "folder") {
    if (repo) throw remoteError(at, `the chart ${name} is not at ${path().text}; its repository ${repo}`);
    // The host can say why the chart is not there.
    folder.bytes(path("Chart.yaml"));
  }
  const printed = await renderChart({
    chart: folder.resolve(path().text),
    releaseName: chart.releaseName || undefined,
    namespace: chart.namespace || undefined,
    nameTemplate: chart.nameTemplate || undefined,
    values: [
      values(chart, chart.valuesFile ?? path("values.yaml"), folder),
      ...chart.additionalValuesFiles.map((file) => folder.bytes(file)),
    ],
    apiVersions: chart.apiVersions,
    kubeVersion: chart.kubeVersion || undefined,
    includeCrds: chart.includeCRDs,
    skipTests: chart.skipTests,
    skipHooks: chart.skipHooks,
  }).catch((error: unknown) => {
    throw error instanceof BkError ? error.within({ place: at.place }) : error;
  });
  const file = `the output of the chart ${name}`;
  const resources = resourcesIn(readDocuments(decodeText(printed, file), file), folder.build.schemas);
  const history = { how: "helm", at };
  for (const { root } of resources) {
    walk(root, (node) => {
      node.history = history;
    });
  }
  return resources;
}
