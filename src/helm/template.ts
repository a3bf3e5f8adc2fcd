import fs from "node:fs";
import path from "node:path";
import { BkError, type Diagnostic } from "../base/diagnostic.ts";
import { runProcess } from "../base/process.ts";

/** What to render, as `helm template` is told. */
export interface ChartOptions {
  /** Without one, helm makes one up. */
  readonly releaseName?: string;
  readonly namespace?: string;
  readonly nameTemplate?: string;
  /** The contents of values files. A later one overrides an earlier one. */
  readonly values: readonly Uint8Array[];
  readonly apiVersions: readonly string[];
  readonly kubeVersion?: string;
  readonly includeCrds: boolean;
  readonly skipTests: boolean;
  readonly skipHooks: boolean;
}

export interface Helm {
  readonly program: string;
  /** An empty folder, which the caller removes. */
  readonly scratch: string;
  readonly timeoutSeconds?: number;
  warn(warning: Diagnostic): void;
}

export interface Chart {
  /** Its folder or archive on this machine. */
  readonly location: string;
  /** The same, as the user knows it. */
  readonly path: string;
}

/** Each value is joined to its flag, so that none can be taken for another option. */
function argumentsFor({ location }: Chart, options: ChartOptions, valuesFiles: readonly string[]): string[] {
  const { releaseName, namespace = "default", nameTemplate, apiVersions, kubeVersion } = options;
  const flags = [
    `--namespace=${namespace}`,
    ...valuesFiles.map((file) => `--values=${file}`),
    ...apiVersions.map((version) => `--api-versions=${version}`),
    kubeVersion && `--kube-version=${kubeVersion}`,
    nameTemplate && `--name-template=${nameTemplate}`,
    options.includeCrds && "--include-crds",
    options.skipTests && "--skip-tests",
    options.skipHooks && "--no-hooks",
    !releaseName && !nameTemplate && "--generate-name",
  ];
  return ["template", ...flags, "--", releaseName, path.resolve(location)].filter((word): word is string =>
    Boolean(word),
  );
}

/** No kubeconfig, plugin or repository list of the user's can reach the chart. */
function environment({ scratch }: Helm): Record<string, string> {
  const PATH = process.env.PATH ?? "";
  return { PATH, HOME: scratch, KUBECONFIG: path.join(scratch, "no-kubeconfig"), TZ: "UTC", LANG: "C" };
}

/** Helm names a template as `CHART/templates/x.yaml:3:14`, by the chart's name rather than its folder's. */
function failure(chart: Chart, stderr: string): BkError {
  const text = stderr.replaceAll(path.resolve(chart.location), chart.path).replace(/\s*Use --debug flag.*/, "");
  const [, template, line] = /[\w.-]+\/(templates\/[^\s:"]+):(\d+)/.exec(text) ?? [];
  const isAtHand = template !== undefined && fs.existsSync(path.join(chart.location, template));
  return new BkError(`helm cannot render the chart ${chart.path}`, {
    place: isAtHand ? { file: path.posix.join(chart.path, template), line: Number(line) } : undefined,
    notes: [text.trim()],
    fix: /missing in charts\/ directory/.test(text)
      ? 'run "helm dependency build", and make the files under charts/ inputs too'
      : undefined,
  });
}

/** The template that printed the first line in which two renderings differ. */
function sourceOfDifference(first: string, second: string): string {
  const others = second.split("\n");
  const lines = first.split("\n");
  const differing = lines.findIndex((line, i) => line !== others[i]);
  const comment = lines.slice(0, differing).findLast((line) => line.startsWith("# Source: "));
  return comment?.slice("# Source: ".length) ?? "a template";
}

/** What `helm template` prints. It runs twice, since a chart can roll dice and nothing else would show it. */
export async function renderChart(helm: Helm, chart: Chart, options: ChartOptions): Promise<Buffer> {
  const valuesFiles = options.values.map((content, i) => {
    const name = `values-${i + 1}.yaml`;
    fs.writeFileSync(path.join(helm.scratch, name), content, { mode: 0o600 });
    return name;
  });
  const run = async () => {
    const { exitCode, timedOut, stdout, stderr } = await runProcess(
      helm.program,
      argumentsFor(chart, options, valuesFiles),
      { cwd: helm.scratch, env: environment(helm), timeoutMs: helm.timeoutSeconds && helm.timeoutSeconds * 1000 },
    );
    if (timedOut) throw failure(chart, `it was stopped after ${helm.timeoutSeconds} s`);
    if (exitCode !== 0) throw failure(chart, stderr);
    return stdout;
  };
  const [first, second] = [await run(), await run()];
  if (!first.equals(second)) {
    helm.warn({
      message: `${sourceOfDifference(String(first), String(second))} gives other output each time that it is rendered`,
      fix: "set the values that the chart would otherwise make up, such as passwords and certificates",
    });
  }
  return first;
}
