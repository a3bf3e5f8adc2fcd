import { attr } from "../../src/graph/attributes.ts";
import { defineMacro, defineRule } from "../../src/graph/rule.ts";
import { filegroup } from "../core/files.ts";
import { compareWithGolden, goldenTest } from "../core/golden.ts";
import { analyzeOverlay, overlayAttributes } from "./kustomize.ts";

// The `kustomization` macro of BenchSci's rules_kustomize.

const buildAttributes = {
  ...overlayAttributes,
  out: attr.output("The file to make.", { mandatory: true }),
  plugin_dir: attr.string(
    "The workspace's folder of exec plugins, which must be in srcs. It needs the external engine, and picks it.",
  ),
};

const build = defineRule({
  name: "kustomization",
  doc: "rules_kustomize's macro: builds the package's kustomization.yaml, which may read any declared file.",
  attrs: { ...buildAttributes, kustomization: attr.label("The kustomization file.", { mandatory: true }) },

  analyze: (ctx) =>
    analyzeOverlay(ctx, {
      kustomization: ctx.singleFile(ctx.attrs.kustomization, "kustomization"),
      loadRestrictor: "none",
      pluginFolder: ctx.attrs.plugin_dir,
      output: ctx.attrs.out,
    }),
});

const check = defineRule({
  ...goldenTest,
  analyze: (ctx) => ({
    files: [],
    test: compareWithGolden(ctx.singleFile(ctx.attrs.src, "src"), ctx.attrs.golden, true),
  }),
});

const autofix = defineRule({
  name: "autofix",
  doc: "Overwrites a golden file with a target's output.",
  attrs: goldenTest.attrs,

  analyze(ctx) {
    const actual = ctx.singleFile(ctx.attrs.src, "src");
    const golden = ctx.attrs.golden.label.path;
    return {
      files: [],
      runnable: {
        inputs: [actual],
        async run({ files, workspace, terminal }) {
          workspace.writeSource(golden, files.read(actual.path));
          terminal.info(`Wrote ${golden}`);
          return 0;
        },
      },
    };
  },
});

export const kustomization = defineMacro({
  name: build.name,
  doc: `${build.doc} With golden, it adds the test NAME.golden, and NAME.autofix, which rewrites that file.`,
  attrs: {
    ...buildAttributes,
    golden: attr.label("The expected output. Its lines that start with # do not count."),
    autofix: attr.bool("Whether to add NAME.autofix.", { fallback: true }),
  },
  positional: ["name", "srcs", "out", "golden", "visibility", "autofix", "plugin_dir", "tags"],

  expand({ label, attrs: { golden, autofix: isFixable }, given, declare }) {
    const { golden: _, autofix: __, ...attrs } = given;
    const src = declare(build, label.name, { ...attrs, kustomization: label.sibling("kustomization.yaml") });
    declare(filegroup, `${label.name}.srcs`, { srcs: attrs.srcs });
    if (!golden) return;
    declare(check, `${label.name}.golden`, { src, golden });
    if (isFixable) declare(autofix, `${label.name}.autofix`, { src, golden });
  },
});
