import fs from "node:fs";
import path from "node:path";
import { runProcess } from "../base/process.ts";
import { findOnPath } from "../base/programs.ts";

export interface Confinement {
  /** The one folder that the command may change. */
  readonly folder: string;
  /** Where to start, relative to that folder. */
  readonly cwd: string;
  readonly hidden: readonly string[];
  /** The command's PATH, whose folders stay readable even where they lie in a hidden one. */
  readonly searchPath: string;
  readonly allowNetwork: boolean;
}

/** Where a confined command finds its folder: the same on every machine, in case it writes that path into an output. */
export const SANDBOX_FOLDER = "/tmp/bk";

const ISOLATION = "--die-with-parent --unshare-pid --ro-bind / / --dev /dev --proc /proc --tmpfs /tmp".split(" ");

let probe: Promise<string | undefined> | undefined;

/** Where bubblewrap is, if it is installed and may make namespaces, which containers often forbid. */
export function findBubblewrap(): Promise<string | undefined> {
  probe ??= (async () => {
    const program = findOnPath("bwrap");
    const trial = program && (await runProcess(program, [...ISOLATION, "--unshare-net", "/bin/sh", "-c", ":"]));
    return trial && trial.exitCode === 0 ? program : undefined;
  })();
  return probe;
}

/** The arguments with which bubblewrap runs `argv`. */
export function confine(argv: readonly string[], within: Confinement): string[] {
  const { folder, cwd, hidden, searchPath, allowNetwork } = within;
  const isHidden = (place: string) => ["/tmp", ...hidden].some((root) => place.startsWith(`${root}/`));
  const programFolders = searchPath.split(":").filter((place) => isHidden(place) && !hidden.includes(place));
  return [
    ...[...ISOLATION, ...(allowNetwork ? [] : ["--unshare-net"])],
    ...hidden
      .filter((place) => place !== "/" && fs.existsSync(place))
      .flatMap((place) => ["--tmpfs", fs.realpathSync(place)]),
    ...programFolders.flatMap((place) => ["--ro-bind-try", place, place]),
    ...["--bind", folder, SANDBOX_FOLDER, "--chdir", path.posix.join(SANDBOX_FOLDER, cwd), "--"],
    ...argv,
  ];
}
