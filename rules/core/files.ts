import { attr } from "../../src/graph/attributes.ts";
import { defineRule, filesOf, runfilesOf, uniqueFiles } from "../../src/graph/rule.ts";

export const filegroup = defineRule({
  name: "filegroup",
  doc: "Gives a set of files one name.",
  attrs: {
    srcs: attr.labelList("The files, and targets whose files belong."),
    data: attr.labelList("What must lie beside them when a program or test uses the group."),
  },
  analyze: ({ attrs: { srcs, data } }) => ({
    files: filesOf(srcs),
    runfiles: uniqueFiles(...srcs.map(({ runfiles }) => runfiles), runfilesOf(data)),
  }),
});

export const alias = defineRule({
  name: "alias",
  doc: "Another name for a target, with a visibility of its own.",
  attrs: { actual: attr.label("The target that it stands for.", { mandatory: true }) },
  analyze: (ctx) => ctx.attrs.actual,
});
