"""Paths as text, with / between their parts."""

def _is_absolute(path):
    return path.startswith("/") or path[1:3] in (":/", ":\\")

def _basename(p):
    return p[p.rfind("/") + 1:]

def _dirname(p):
    folder = p[:p.rfind("/") + 1]
    return folder.rstrip("/") or folder

def _join(path, *others):
    for other in others:
        if _is_absolute(other) or not path:
            path = other
        else:
            path += other if path.endswith("/") else "/" + other
    return path

def _normalize(path):
    # POSIX keeps exactly two leading slashes.
    slashes = len(path) - len(path.lstrip("/"))
    root = "//" if slashes == 2 else "/" * min(slashes, 1)
    kept = []
    for part in path.split("/"):
        if part == ".." and kept and kept[-1] != "..":
            kept.pop()
        elif part not in ("", ".") and not (part == ".." and root):
            kept.append(part)
    return root + "/".join(kept) or "."

def _is_normalized(str, look_for_same_level_references = True):
    parts = str.split("/")
    return ".." not in parts and not (look_for_same_level_references and "." in parts)

def _parts(path):
    return [part for part in _normalize(path).split("/") if part not in ("", ".")]

def _is_beneath(path, start):
    return _is_absolute(path) == _is_absolute(start) and _parts(path)[:len(_parts(start))] == _parts(start)

def _starts_with(path_a, path_b):
    return not path_b or (_normalize(path_a) + "/").startswith(_normalize(path_b).rstrip("/") + "/")

def _relativize(path, start):
    if not _is_beneath(path, start):
        fail("the path '%s' is not beneath '%s'" % (path, start))
    return "/".join(_parts(path)[len(_parts(start)):])

def _split_extension(p):
    name = _basename(p)
    dot = name.rfind(".")
    cut = len(p) - len(name) + dot if dot > 0 else len(p)
    return (p[:cut], p[cut:])

paths = struct(
    basename = _basename,
    dirname = _dirname,
    is_absolute = _is_absolute,
    is_normalized = _is_normalized,
    join = _join,
    normalize = _normalize,
    relativize = _relativize,
    replace_extension = lambda p, new_extension: _split_extension(p)[0] + new_extension,
    split_extension = _split_extension,
    starts_with = _starts_with,
)
