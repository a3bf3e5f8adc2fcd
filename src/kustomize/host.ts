import type { ChartOptions } from "../helm/template.ts";

/**
 * The files that a build sees. Paths are normalised and use `/`. They are all relative, with `.` for the top, or all
 * absolute. Any method may throw a `BkError`, such as "not an input of //x": it comes out with the place in the
 * kustomization that named the path, and the overlays that led there.
 */
export interface Files {
  /** What is at a path. Also asked of paths that need not exist, such as the three names of a kustomization file. */
  kind(path: string): "file" | "folder" | undefined;
  /** Also called for a path that a kustomization names and `kind` does not know, so that the host can say why. */
  read(path: string): Uint8Array;
  /** The path with symbolic links resolved, for hosts that have them. */
  realPath?(path: string): string;
  /** What messages call a path, if not the path itself. */
  describe?(path: string): string;
}

/** One entry of `helmCharts`, as arguments for `helm template`. */
export interface ChartRequest extends ChartOptions {
  /** The chart's folder, as a path of `Files`. */
  readonly chart: string;
}

/** Gives what `helm template` prints. */
export type ChartRenderer = (request: ChartRequest) => Promise<Uint8Array>;

export interface KustomizeOptions {
  readonly files: Files;
  /** `none` lets a kustomization read files outside its own folder. The default is `rootOnly`, as in kustomize. */
  readonly loadRestrictor?: "rootOnly" | "none";
  /** Without it `helmCharts` is refused, as it is without `--enable-helm`. */
  readonly renderChart?: ChartRenderer;
}
