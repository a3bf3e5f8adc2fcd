/** A rule that reports what it sees of the API. Nothing in its output may differ between bk and Bazel. */
export const REPORT_FILES = {
  "report/BUILD": `
load(":report.bzl", "leaf", "report")
leaf(name = "a", srcs = ["a.txt"])
leaf(name = "b", deps = [":a"])
leaf(name = "c", deps = [":a"])
filegroup(name = "group", srcs = ["a.txt", "data.tar.gz"])
report(name = "report", deps = [":b", ":c"], srcs = [":group"], keyed = {"a.txt": "k"}, out = "report.txt", tags = ["t"])
`,
  "report/a.txt": "a\n",
  "report/data.tar.gz": "",
  "report/report.bzl": `
Names = provider(fields = ["sets"])
ORDERS = ["default", "postorder", "preorder", "topological"]

def _sets(ctx):
    own = [ctx.label.name + "1", ctx.label.name + "2"]
    return {o: depset(own, order = o, transitive = [d[Names].sets[o] for d in ctx.attr.deps]) for o in ORDERS}

def _leaf(ctx):
    return [Names(sets = _sets(ctx)), DefaultInfo(files = depset(ctx.files.srcs))]

leaf = rule(_leaf, attrs = {"deps": attr.label_list(), "srcs": attr.label_list(allow_files = True)})

def _twice(word):
    return None if word == "skip" else [word, word.upper()]

def _report(ctx):
    source = ctx.files.srcs[0]
    lines = ["%s %s" % (order, " ".join(names.to_list())) for order, names in _sets(ctx).items()] + [
        "files %s" % [(f.short_path, f.basename, f.dirname, f.extension, f.is_source, str(f.owner)) for f in ctx.files.srcs],
        "attrs %s" % [ctx.attr.name, ctx.attr.count, ctx.attr.text, ctx.attr.flag, ctx.attr.none, ctx.attr.tags, str(ctx.attr.out)],
        "keyed %s" % [(t.label.name, v) for t, v in ctx.attr.keyed.items()],
        "types %s" % [type(v) for v in [ctx, source, depset(), ctx.attr.deps[0], ctx.runfiles(), ctx.actions.args(), ctx.label]],
        "providers %s" % [Names in ctx.attr.deps[0], Names in ctx.attr.srcs[0], DefaultInfo in ctx.attr.srcs[0]],
        "structs %s" % len(depset([struct(files = ctx.files.srcs), struct(a = 1), struct(a = 1)]).to_list()),
        "expand " + ctx.expand_location("$(locations :group) $$X $(Y)"),
        "make " + ctx.expand_make_variables("text", "$(A) $$B", {"A": "1"}),
    ]
    head = ctx.actions.declare_file("head.txt")
    ctx.actions.write(head, "\\n".join(lines) + "\\n")

    args = ctx.actions.args()
    args.add("--one", 1, format = "<%s>").add(source)
    args.add_all("--none", [])
    args.add_all("--all", ["x", "skip", "x"], map_each = _twice, format_each = "-%s", uniquify = True, before_each = "b", terminate_with = "end")
    args.add_joined("--joined", depset(["p", "q"]), join_with = ",", format_joined = "[%s]")
    spilt = ctx.actions.args().add("it's").add("plain").use_param_file("%s", use_always = True)
    ctx.actions.run_shell(
        inputs = [head],
        outputs = [ctx.outputs.out],
        arguments = [head.path, spilt, args],
        env = {"OUT": ctx.outputs.out.path},
        command = '{ cat "$1" "$2"; shift 2; echo "$@"; } > $OUT',
    )

report = rule(_report, attrs = {
    "deps": attr.label_list(providers = [Names]),
    "srcs": attr.label_list(allow_files = True),
    "keyed": attr.label_keyed_string_dict(allow_files = [".txt"]),
    "count": attr.int(),
    "text": attr.string(default = "d"),
    "flag": attr.bool(),
    "none": attr.label(),
    "out": attr.output(),
})
`,
};
