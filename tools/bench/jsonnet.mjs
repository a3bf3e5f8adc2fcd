// Runs `bk jsonnet` beside another jsonnet, checks that the bytes are the same, and prints time and memory.
//   node tools/bench/jsonnet.mjs PEER FOLDER ARGUMENT...
// Both run in FOLDER with those arguments. The folder after -m is replaced by a new, empty one for each run.
import fs from "node:fs";
import path from "node:path";
import { bk, measure, printComparison, printHeader, scratch } from "./measure.mjs";

const [peer, folder, ...args] = process.argv.slice(2);
if (args.length === 0) throw new Error("usage: node tools/bench/jsonnet.mjs PEER FOLDER ARGUMENT...");
const out = path.join(scratch, "out");

function run(...command) {
  fs.rmSync(out, { recursive: true, force: true });
  fs.mkdirSync(out);
  const result = measure([...command, ...args.map((word, i) => (args[i - 1] === "-m" ? out : word))], folder);
  const written = args.includes("-m") ? result.stdout.toString().split("\n").filter(Boolean) : [];
  return { ...result, stdout: Buffer.concat([result.stdout, ...written.map((file) => fs.readFileSync(file))]) };
}

printHeader("program", path.basename(peer), "bk", "speed-up", "memory");
printComparison(
  args.at(-1),
  5,
  () => run(peer.includes("/") ? path.resolve(peer) : peer),
  () => run(bk, "jsonnet"),
);
