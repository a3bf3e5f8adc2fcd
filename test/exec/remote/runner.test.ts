import fs from "node:fs";
import path from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { sha256 } from "../../../src/base/hash.ts";
import { bytesOf } from "../../../src/exec/remote/blobs.ts";
import { Describer } from "../../../src/exec/remote/describe.ts";
import { decode } from "../../../src/exec/remote/messages.ts";
import { readReport } from "../../../src/exec/remote/parcel.ts";
import { checkout, temporaryFolder, writeFiles } from "../../support/workspace.ts";

/** Copies a file the way a worker would: from the description alone, in an empty folder, with nothing but node. */
async function copyOnWorker(text, { mayMakeSecrets = false, output = "p/copy" } = {}) {
  const [sources, worker] = [temporaryFolder(), temporaryFolder()];
  writeFiles(sources, { text });
  const input = {
    path: "p/text",
    location: `${sources}/text`,
    digest: sha256(text),
    size: text.length,
    executable: false,
  };
  const action = {
    kind: "write",
    owner: "//p:copy",
    args: { output, copyOf: "p/text" },
    outputs: [{ path: "p/copy" }],
  };
  const describer = new Describer(path.join(checkout, "dist/remote-runner.js"), {
    platform: {},
    node: process.execPath,
  });
  const { digest, messages, inputs } = describer.describe({ action, inputs: [input], key: "key" }, mayMakeSecrets);
  const get = ({ hash }) => bytesOf([...messages, ...inputs].find((blob) => blob.digest.hash === hash));

  function layOut(folder, listing) {
    const { files, directories } = decode("Directory", get(listing));
    writeFiles(folder, Object.fromEntries(files.map((file) => [file.name, get(file.digest)])));
    for (const child of directories) layOut(path.join(folder, child.name), child.digest);
  }
  const { commandDigest, inputRootDigest } = decode("Action", get(digest));
  layOut(worker, inputRootDigest);
  const command = decode("Command", get(commandDigest));
  const [program, ...words] = command.arguments;
  const { exitCode, stdout, stderr } = await execa(program, words, {
    cwd: worker,
    extendEnv: false,
    env: {},
    reject: false,
  });
  const made = command.outputPaths.map((file) => path.join(worker, file)).filter(fs.existsSync);
  return {
    exitCode,
    stderr,
    ...readReport(Buffer.from(stdout)),
    made: made.map((file) => fs.readFileSync(file, "utf8")),
  };
}

test("the runner that is shipped is whole, and reports what went wrong", async () => {
  expect(await copyOnWorker("hello")).toEqual({ exitCode: 0, stderr: "", made: ["hello"] });
  const error = { message: "p/other is not among the outputs that //p:copy declares" };
  expect(await copyOnWorker("hello", { output: "p/other" })).toMatchObject({ exitCode: 1, error, made: [] });
});

test("it drops outputs that hold a Secret, unless that is expected", async () => {
  const secret = "kind: Secret\ndata: {a: b}\n";
  expect(await copyOnWorker(secret)).toMatchObject({ exitCode: 1, withheld: true, made: [] });
  expect(await copyOnWorker(secret, { mayMakeSecrets: true })).toMatchObject({ exitCode: 0, made: [secret] });
});
