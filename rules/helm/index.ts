import path from "node:path";
import { isRecord, type Json, mapStrings } from "../../src/base/json.ts";
import type { Artifact } from "../../src/exec/action.ts";
import { attr, type Given, type LabelReader, read } from "../../src/graph/attributes.ts";
import { defineRule, filesOf, type RuleContext, type RuleSet, uniqueFiles } from "../../src/graph/rule.ts";
import { destinationOf } from "../cluster/destination.ts";
import { fill } from "../k8s/images.ts";
import { manifestAttributes, manifestOutputs, manifestTarget } from "../k8s/manifest-target.ts";
import type { DownloadArgs } from "./download-runner.ts";
import type { HelmArgs } from "./helm-runner.ts";

const oneOrMoreLabels = (given: Given, label: LabelReader) =>
  read.list(read.label)(Array.isArray(given) ? given : [given], label);

const attrs = {
  chart: attr.custom("label or list of labels", "The chart's folder, all its files, or its .tgz.", oneOrMoreLabels),
  srcs: attr.labelList("More files of the chart, for when chart is only its Chart.yaml."),
  url: attr.string("In place of chart: where to download its .tgz from."),
  sha256: attr.string("The checksum of that download, which a chart repository's index.yaml calls digest."),
  values: attr.custom(
    "label or list of labels",
    "YAML or JSON files of values, or targets that make them. A later one overrides an earlier one.",
    oneOrMoreLabels,
    { fallback: [], aliases: ["values_files"] },
  ),
  set: attr.json("A dict of values, nested as in a values file, that overrides them all. Strings take stamps."),
  release_name: attr.string("By default, the target's name. Takes stamps."),
  kube_version: attr.string("What the chart sees as .Capabilities.KubeVersion."),
  api_versions: attr.stringList("What it sees in .Capabilities.APIVersions, besides helm's own."),
  include_crds: attr.bool("Render the chart's crds/ folder.", { fallback: true }),
  skip_tests: attr.bool("Leave out its tests.", { fallback: true }),
  skip_hooks: attr.bool("Leave out its hooks, which are otherwise plain objects."),
  ...manifestAttributes,
};

type Context = RuleContext<typeof attrs>;

interface ChartFiles {
  readonly root: string;
  readonly files: readonly Artifact[];
}

function downloadedChart(ctx: Context, url: string): ChartFiles {
  const { sha256 = "" } = ctx.attrs;
  if (!/^(https?|file):\/\//.test(url)) {
    const fix = 'give the http(s) address of a .tgz; for an oci:// chart, "helm pull" it and check it in';
    throw ctx.error(`bk cannot download a chart from ${JSON.stringify(url)}`, { attribute: "url", fix });
  }
  if (!/^[\da-f]{64}$/.test(sha256)) {
    const fix = "set sha256 to the archive's checksum, of 64 hexadecimal digits";
    throw ctx.error("a downloaded chart must be pinned", { attribute: "sha256", fix });
  }
  const archive = ctx.declareFile(`${ctx.label.name}.chart.tgz`);
  const args: DownloadArgs = { url, sha256, output: archive.path };
  ctx.addAction({ kind: "chart-download", args, inputs: [], outputs: [archive], sharing: "local" });
  return { root: archive.path, files: [archive] };
}

function localChart(ctx: Context): ChartFiles {
  const given = filesOf(ctx.attrs.chart ?? []);
  const files = uniqueFiles(given, filesOf(ctx.attrs.srcs));
  const [only] = given;
  if (given.length === 1 && only && (only.directory || /\.(tgz|tar\.gz)$/.test(only.path))) {
    return { root: only.path, files };
  }
  // Subcharts have a Chart.yaml too, further down.
  const [top] = given
    .filter((file) => path.posix.basename(file.path) === "Chart.yaml")
    .sort((a, b) => a.path.length - b.path.length);
  if (!top) {
    throw ctx.error("the chart has no Chart.yaml", { attribute: "chart", fix: "name the chart's folder, or its .tgz" });
  }
  if (files.length === 1) {
    throw ctx.error(`the chart is only ${top.path}`, {
      attribute: "chart",
      fix: "name its folder, or list its files in srcs",
    });
  }
  return { root: path.posix.dirname(top.path), files };
}

function chartOf(ctx: Context): ChartFiles {
  const isLocal = ctx.isSet("chart") || ctx.isSet("srcs");
  if (isLocal === (ctx.isSet("url") || ctx.isSet("sha256"))) {
    throw ctx.error("helm_template needs one chart", { fix: 'give either "chart", or "url" and "sha256"' });
  }
  return isLocal ? localChart(ctx) : downloadedChart(ctx, ctx.attrs.url ?? "");
}

function overridesOf(ctx: Context): Json | undefined {
  const { set } = ctx.attrs;
  if (set === undefined) return undefined;
  if (!isRecord(set)) throw ctx.error('"set" must be a dict', { attribute: "set" });
  const dotted = Object.keys(set).find((key) => key.includes("."));
  if (dotted !== undefined) {
    const nested = dotted.split(".").reduceRight((inner, key) => `{"${key}": ${inner}}`, "...");
    throw ctx.error(`"${dotted}" would be one key, not a path`, { attribute: "set", fix: `write ${nested}` });
  }
  return mapStrings(set as Json, (text) => ctx.stamp(text, "set"));
}

const helmTemplate = defineRule({
  name: "helm_template",
  doc: "Renders a Helm chart to manifests, with the pinned helm or the one on PATH.",
  attrs,
  implicitOutputs: manifestOutputs,

  analyze(ctx) {
    const { attrs: given, label } = ctx;
    const chart = chartOf(ctx);
    const values = filesOf(given.values);
    const destination = destinationOf(ctx);
    const rendered = ctx.declareFile(`${label.name}.helm.yaml`);
    ctx.addAction({
      kind: "helm",
      args: {
        chart: chart.root,
        valuesFiles: values.map((file) => file.path),
        overrides: overridesOf(ctx),
        releaseName:
          fill(ctx, given.release_name ?? "", "release_name") || label.name.toLowerCase().replace(/[_/]/g, "-"),
        namespace: destination.namespace,
        kubeVersion: given.kube_version,
        apiVersions: given.api_versions,
        includeCrds: given.include_crds,
        skipTests: given.skip_tests,
        skipHooks: given.skip_hooks,
        output: rendered.path,
      } satisfies HelmArgs,
      inputs: [...chart.files, ...values],
      outputs: [rendered],
      tools: ["helm"],
    });
    return manifestTarget(ctx, { sources: [rendered], destination });
  },
});

export const helm: RuleSet = { callables: [helmTemplate] };
