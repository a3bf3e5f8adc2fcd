import { spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { BkError, formatDiagnostic } from "../../../src/base/diagnostic.ts";
import { kubectl } from "../../../tools/reference-tools.mjs";
import { build } from "../support.ts";

export async function embedded(files, folder = ".") {
  try {
    return { text: (await build(files, folder)).text };
  } catch (error) {
    if (error instanceof BkError) return { error: formatDiagnostic(error.diagnostic) };
    throw error;
  }
}

export function reference(files, folder = ".") {
  const root = fs.mkdtempSync(path.join(os.tmpdir(), "bk-reference-"));
  try {
    for (const [name, content] of Object.entries(files)) {
      fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
      fs.writeFileSync(path.join(root, name), content);
    }
    const env = { PATH: process.env.PATH, HOME: root };
    const { error, status, stdout, stderr } = spawnSync(kubectl, ["kustomize", folder], {
      cwd: root,
      env,
      encoding: "utf8",
      maxBuffer: 1 << 28,
    });
    if (error) throw error;
    return status === 0 ? { text: stdout } : { error: stderr };
  } finally {
    fs.rmSync(root, { recursive: true });
  }
}

/** Several cases as the bases of one kustomization, since kubectl is slow to start. */
function joined(cases, settings) {
  const files = cases.flatMap(({ tag, files: own }) =>
    Object.entries(own).map(([name, content]) => [`${tag}/${name}`, content]),
  );
  return {
    ...Object.fromEntries(files),
    "kustomization.yaml": `resources: [${cases.map(({ tag }) => tag)}]\n${settings}`,
  };
}

/** Halves a batch until the cases that differ stand alone. */
async function differencesIn(cases, settings) {
  const files = joined(cases, settings);
  const ours = await embedded(files);
  const theirs = ours.error && cases.length > 1 ? {} : reference(files);
  if (ours.text === theirs.text && (cases.length === 1 || !ours.error)) return [];
  if (cases.length === 1) return [{ ...cases[0], ours, theirs }];
  const half = cases.length >> 1;
  const found = [
    ...(await differencesIn(cases.slice(0, half), settings)),
    ...(await differencesIn(cases.slice(half), settings)),
  ];
  return found.length > 0 || ours.error ? found : [{ tag: "together", files, ours, theirs }];
}

const SETTINGS = [
  "",
  "",
  "sortOptions: {order: fifo}\n",
  "buildMetadata: [originAnnotations, transformerAnnotations]\n",
];

/** The cases on which the engines disagree, in their bytes or in whether they refuse, and how many were built. */
export async function compare(cases, batchSize) {
  const [built, refused] = [[], []];
  for (const one of cases) ((await embedded(one.files)).error ? refused : built).push(one);
  const differences = [];
  for (let i = 0; i * batchSize < built.length; i++) {
    differences.push(
      ...(await differencesIn(built.slice(i * batchSize, (i + 1) * batchSize), SETTINGS[i % SETTINGS.length])),
    );
  }
  for (const one of refused) differences.push(...(await differencesIn([one], "")));
  return { differences, built: built.length };
}
