"""Rules that make, copy or pick files."""

def _provide(ctx, out):
    program = out if getattr(ctx.attr, "is_executable", False) else None
    return [DefaultInfo(files = depset([out]), runfiles = ctx.runfiles([out]), executable = program)]

def _write_file(ctx):
    newline = "\r\n" if ctx.attr.newline == "windows" else "\n"
    ctx.actions.write(ctx.outputs.out, newline.join(ctx.attr.content), ctx.attr.is_executable)
    return _provide(ctx, ctx.outputs.out)

def _copy_file(ctx):
    ctx.actions.symlink(output = ctx.outputs.out, target_file = ctx.file.src, is_executable = ctx.attr.is_executable)
    return _provide(ctx, ctx.outputs.out)

def _expand_template(ctx):
    ctx.actions.expand_template(template = ctx.file.template, output = ctx.outputs.out, substitutions = ctx.attr.substitutions)

def _select_file(ctx):
    found = [file for file in ctx.files.srcs if file.path.endswith(ctx.attr.subpath)]
    if not found:
        fail("none of these ends in %s: %s" % (ctx.attr.subpath, ", ".join([file.path for file in ctx.files.srcs])))
    return [DefaultInfo(files = depset(found[:1]))]

_OUT = {"out": attr.output(mandatory = True)}
_ONE_FILE = attr.label(mandatory = True, allow_single_file = True)
_WRITE = _OUT | {
    "content": attr.string_list(),
    "is_executable": attr.bool(),
    "newline": attr.string(default = "auto", values = ["auto", "unix", "windows"]),
}

# allow_symlink permits a link and does not ask for one.
_COPY = _OUT | {"src": _ONE_FILE, "is_executable": attr.bool(), "allow_symlink": attr.bool()}

_write_text = rule(_write_file, attrs = _WRITE)
_write_program = rule(_write_file, attrs = _WRITE, executable = True)
_copy_data = rule(_copy_file, attrs = _COPY)
_copy_program = rule(_copy_file, attrs = _COPY, executable = True)

def write_file(name, out, content = [], is_executable = False, **kwargs):
    write = _write_program if is_executable else _write_text
    write(name = name, out = out, content = content, is_executable = is_executable, **kwargs)

def copy_file(name, src, out, is_executable = False, **kwargs):
    copy = _copy_program if is_executable else _copy_data
    copy(name = name, src = src, out = out, is_executable = is_executable, **kwargs)

expand_template = rule(
    _expand_template,
    attrs = _OUT | {"template": _ONE_FILE, "substitutions": attr.string_dict(mandatory = True)},
)

select_file = rule(
    _select_file,
    attrs = {"srcs": attr.label(mandatory = True, allow_files = True), "subpath": attr.string(mandatory = True)},
)
