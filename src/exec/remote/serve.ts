import fs from "node:fs";
import path from "node:path";
import { removeTree } from "../../base/files.ts";
import { Dispatcher } from "../dispatcher.ts";
import { OutputTree } from "../output-tree.ts";
import type { Runners } from "../runner.ts";
import { ALLOW_SECRETS, INPUT_FOLDER, ORDER_FILE, type Order, OUTPUT_FOLDER, type Report } from "./parcel.ts";
import { examineFile } from "./secrets.ts";

/** The worker's end: performs the order in the current folder, with the code that performs any job. */
export async function serveOrder(runners: Runners, workerScript: URL, words: readonly string[]): Promise<Report> {
  const order: Order = JSON.parse(fs.readFileSync(ORDER_FILE, "utf8"));
  const folders = { workspace: path.resolve("."), cache: path.resolve("store"), outputs: path.resolve(OUTPUT_FOLDER) };
  const inputs = order.inputs.map((file) => ({ ...file, location: path.resolve(INPUT_FOLDER, file.path) }));
  process.umask(0o022);
  const dispatcher = new Dispatcher({ runners, folders, workerScript, jobs: 1, cores: 1 });
  const outcome = await dispatcher.perform({ ...order, inputs, tools: {}, key: undefined }, () => {});
  dispatcher.close();
  removeTree(folders.cache);
  if (outcome.status === "failed") return outcome;
  // Anything else is the worker's fault, and must not look like the action's.
  if (outcome.status !== "done") throw new Error("an input on the worker is not what was sent");

  const outputs = new OutputTree(folders.outputs);
  const hasSecrets = () =>
    outcome.result.files.some((file) => examineFile({ ...file, location: outputs.locate(file.path) }) === "holds");
  if (words.includes(ALLOW_SECRETS) || !hasSecrets()) return outcome.result;
  removeTree(folders.outputs);
  return { withheld: true };
}
