"""Rules that run programs, and simple tests."""

load("//lib:shell.bzl", "shell")

def _run_binary(ctx):
    ctx.actions.run(
        executable = ctx.executable.tool,
        inputs = ctx.files.srcs,
        outputs = ctx.outputs.outs,
        arguments = [ctx.expand_location(arg) for arg in ctx.attr.args],
        env = {name: ctx.expand_location(value) for name, value in ctx.attr.env.items()},
        use_default_shell_env = True,
    )
    return [DefaultInfo(runfiles = ctx.runfiles(ctx.outputs.outs))]

run_binary = rule(_run_binary, attrs = {
    "tool": attr.label(mandatory = True, executable = True, allow_files = True, cfg = "exec"),
    "srcs": attr.label_list(allow_files = True),
    "outs": attr.output_list(mandatory = True),
    "args": attr.string_list(),
    "env": attr.string_dict(),
})

def _native(ctx):
    program = ctx.actions.declare_file(ctx.attr.out or ctx.label.name + ".exe")
    ctx.actions.symlink(output = program, target_file = ctx.executable.src)
    runfiles = ctx.runfiles(collect_data = True).merge(ctx.attr.src.default_runfiles)
    env = {name: ctx.expand_location(value) for name, value in ctx.attr.env.items()}
    return [DefaultInfo(executable = program, runfiles = runfiles), RunEnvironmentInfo(env)]

_NATIVE = {
    "src": attr.label(mandatory = True, executable = True, allow_files = True, cfg = "target"),
    "out": attr.string(),
    "data": attr.label_list(allow_files = True),
    "env": attr.string_dict(),
}

native_binary = rule(_native, attrs = _NATIVE, executable = True)
native_test = rule(_native, attrs = _NATIVE, test = True)

def _script_test(ctx, script, files):
    ctx.actions.write(ctx.outputs.executable, "#!/bin/sh\n%s\n" % script)
    return [DefaultInfo(runfiles = ctx.runfiles(files))]

def _diff_test(ctx):
    files = [ctx.file.file1, ctx.file.file2]
    words = [shell.quote(word) for word in [file.path for file in files] + [ctx.attr.failure_message]]
    return _script_test(ctx, "diff -ru -- %s %s || { printf '%%s\\n' %s; exit 1; }" % tuple(words), files)

diff_test = rule(_diff_test, test = True, attrs = {
    "file1": attr.label(mandatory = True, allow_single_file = True),
    "file2": attr.label(mandatory = True, allow_single_file = True),
    "failure_message": attr.string(),
})

# A test runs only once its runfiles are built, which is all that this one checks.
build_test = rule(
    lambda ctx: _script_test(ctx, "", ctx.files.targets),
    test = True,
    attrs = {"targets": attr.label_list(mandatory = True, allow_empty = False, allow_files = True)},
)
