import path from "node:path";
import { parentOf, renderBuildFiles } from "../../adopt/build-file.ts";
import { adoptJsonnet } from "../../adopt/jsonnet.ts";
import { adoptKustomizations } from "../../adopt/kustomizations.ts";
import starterBuild from "../../adopt/starter/BUILD.txt?raw";
import starterGolden from "../../adopt/starter/hello.golden.yaml?raw";
import starterJsonnet from "../../adopt/starter/hello.jsonnet?raw";
import { Survey } from "../../adopt/survey.ts";
import { UsageError } from "../../base/diagnostic.ts";
import { writeAtomically } from "../../base/files.ts";
import { plural } from "../../base/text.ts";
import { joinPath } from "../../workspace/label.ts";
import { SETTINGS_FILE } from "../../workspace/settings.ts";
import { defineCommand, Exit } from "../command.ts";

const STARTER = {
  "hello/BUILD": starterBuild,
  "hello/hello.jsonnet": starterJsonnet,
  "hello/hello.golden.yaml": starterGolden,
};

export default defineCommand({
  usage: "",
  description:
    "Makes this folder a workspace. It writes BUILD files for the kustomizations, Tanka environments and Jsonnet\n" +
    "programs that it finds, or a small example if there are none. It never overwrites a file.",
  examples: ["bk init && bk build //..."],
  flags: {},

  async run({ args, rest }, terminal) {
    if (args.length + rest.length > 0)
      throw new UsageError("bk init takes no arguments", { fix: "run it in the repository's root" });
    const survey = new Survey(process.cwd());
    const packages = survey.named("BUILD", "BUILD.bazel").map(parentOf);
    const found = [...(await adoptKustomizations(survey)), ...adoptJsonnet(survey)];
    const files = new Map([
      [SETTINGS_FILE, "{}\n"],
      [".gitignore", "/bk-bin/\n"],
    ]);
    const isEmpty = found.length === 0 && packages.length === 0 && !survey.kind("hello");
    if (isEmpty) for (const [name, text] of Object.entries(STARTER)) files.set(name, text);
    for (const [folder, text] of renderBuildFiles(found, packages)) {
      // A file system that ignores case cannot hold both BUILD and a folder called build.
      const name = survey.kind(joinPath(folder, "build")) ? "BUILD.bazel" : "BUILD";
      if (packages.includes(folder))
        terminal.info(`${folder || "the root"} has a BUILD file already, which stays as it is`);
      else files.set(joinPath(folder, name), text);
    }

    const fresh = [...files].filter(([name]) => !survey.kind(name));
    for (const [name, text] of fresh) writeAtomically(path.join(survey.root, name), text);
    terminal.out(fresh.map(([name]) => `${name}\n`).join(""));
    const manual = found.filter(({ obstacle, folder }) => obstacle && !packages.includes(folder));
    if (manual.length > 0)
      terminal.info(`Tagged manual, each with its reason in its BUILD file: ${plural(manual.length, "target")}`);
    if (!/^\/?bk-bin\/?$/m.test(survey.text(".gitignore"))) terminal.info("Add /bk-bin/ to .gitignore");
    terminal.info(
      `Wrote ${plural(fresh.length, "file")}. Next: ${isEmpty ? "bk run //hello:hello.show" : "bk build //..."}`,
    );
    return Exit.ok;
  },
});
