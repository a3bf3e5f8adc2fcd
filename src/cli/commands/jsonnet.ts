import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { BkError, UsageError } from "../../base/diagnostic.ts";
import { linkLeadsOut, readIfPresent, staysInside } from "../../base/files.ts";
import { flag } from "../../base/flags.ts";
import { limit, limitExceeded } from "../../base/limits.ts";
import { preemptibly } from "../../base/preempt.ts";
import { statIfPresent } from "../../base/stat-cache.ts";
import { evaluationFlags, outputFlags, parseJsonnetFlags, settingsOf } from "../../jsonnet/command-line.ts";
import { decodeProgram } from "../../jsonnet/decode.ts";
import type { Program } from "../../jsonnet/options.ts";
import type { Pieces } from "../../jsonnet/render.ts";
import { type Request, type Response, respond } from "../../jsonnet/standalone.ts";
import { type Command, Exit } from "../command.ts";
import { optimiseSparingly } from "../compiler-flags.ts";

const flags = {
  ...outputFlags,
  ...evaluationFlags,
  trace: flag.boolean(
    "Show where each line of the result was written; with a FIELD after FILE, all that set that field",
  ),
};

async function programOf(argument: string, isCode: boolean | undefined): Promise<Program> {
  if (isCode) return { code: argument };
  if (argument !== "-") return { file: argument };
  const chunks: Buffer[] = [];
  let room = limit("FILE_BYTES");
  for await (const chunk of process.stdin) {
    room -= chunk.length;
    if (room < 0) throw limitExceeded("FILE_BYTES", { file: "<stdin>" });
    chunks.push(chunk);
  }
  return { code: decodeProgram(Buffer.concat(chunks), "<stdin>"), name: "<stdin>" };
}

async function respondOnDeepStack(request: Request): Promise<Response> {
  const { Worker } = await import("node:worker_threads");
  const script = new URL("./jsonnet-worker.js", import.meta.url);
  const [response] = await once(
    new Worker(script, { workerData: request, resourceLimits: { stackSizeMb: limit("STACK_MB") } }),
    "message",
  );
  return response;
}

/** An unchanged file keeps its time, for make's sake. It is written in place, since it may be a device or a link. */
function write(file: string, text: Pieces, makesFolders: boolean | undefined): void {
  if (makesFolders) fs.mkdirSync(path.dirname(file), { recursive: true });
  else if (!fs.existsSync(path.dirname(file)))
    throw new BkError(`the folder of ${file} does not exist`, { fix: "create it, or pass -c" });
  if (statIfPresent(file)?.isFile() && readIfPresent(file)?.equals(Buffer.from(text.join("")))) return;
  const descriptor = fs.openSync(file, "w");
  try {
    for (const piece of text) fs.writeFileSync(descriptor, piece);
  } finally {
    fs.closeSync(descriptor);
  }
}

export default {
  usage: "[flags] FILE",
  description:
    "Evaluates Jsonnet, with the flags and the output of the jsonnet command. FILE may be -, for stdin.\nJSONNET_PATH adds folders to search.",
  examples: [
    "bk jsonnet -J vendor -m out example.jsonnet",
    "bk jsonnet -e '{ a: 1 + 2 }'",
    "bk jsonnet --trace web.jsonnet spec.replicas",
  ],
  flags,

  async main(words, terminal) {
    const { flags: given, args, rest } = parseJsonnetFlags(words, flags);
    const [argument, ...others] = [...args, ...rest];
    const field = given.trace ? others.shift() : undefined;
    if (argument === undefined || others.length > 0)
      throw new UsageError("bk jsonnet takes one file, or -e and one piece of code");
    if (given.multi !== undefined && given.yaml_stream) throw new UsageError("-m and -y cannot be used together");
    const request: Request = {
      program: await programOf(argument, given.exec),
      settings: settingsOf(given, (name) => process.env[name]),
      searchPaths: [
        ...(process.env.JSONNET_PATH?.split(path.delimiter).filter(Boolean).reverse() ?? []),
        ...given.jpath,
      ],
      layout: {
        mode: given.multi !== undefined ? "multi" : given.yaml_stream ? "stream" : "single",
        trailingNewline: given.trailing_newline,
      },
    };
    if (given.trace) {
      if (given.string || given.output_file || request.layout.mode !== "single")
        throw new UsageError("--trace cannot be used with -S, -o, -m or -y");
      terminal.out(await (await import("../trace-jsonnet.ts")).traceJsonnet(request, field ?? "", terminal));
      return Exit.ok;
    }
    optimiseSparingly();
    let response = preemptibly(() => respond(request), limit("ACTION_SECONDS"));
    if ("error" in response && response.needsStack) response = await respondOnDeepStack(request);
    for (const trace of response.traces) terminal.info(trace);
    if ("error" in response) throw new BkError(response.error.message, response.error);

    let result = response.outputs.get("") ?? [];
    if (given.multi !== undefined) {
      const escaping = [...response.outputs.keys()].find((name) => name === "" || !staysInside(name));
      if (escaping !== undefined)
        throw new BkError(`the field ${JSON.stringify(escaping)} does not name a file inside ${given.multi}`);
      const folder = given.multi.replace(/(?<=[^/])$/, "/");
      const linked = [...response.outputs.keys()].find((name) => linkLeadsOut(folder, name));
      if (linked !== undefined)
        throw new BkError(`cannot write ${linked}: a link leads it out of ${given.multi}`, { fix: "remove the link" });
      for (const [name, text] of response.outputs) write(folder + name, text, given.create_output_dirs);
      result = Array.from(response.outputs.keys(), (name) => `${folder}${name}\n`);
    }
    if (given.output_file === undefined) for (const piece of result) terminal.out(piece);
    else write(given.output_file, result, given.create_output_dirs);
    return Exit.ok;
  },
} satisfies Command;
