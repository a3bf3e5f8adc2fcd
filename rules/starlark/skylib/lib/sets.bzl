"""Sets that keep the order in which their members came."""

def _make(elements = None):
    return struct(_members = {element: True for element in elements or []})

def _insert(s, e):
    s._members[e] = True
    return s

def _remove(s, e):
    s._members.pop(e)
    return s

def _filter(a, b, is_shared):
    return _make([e for e in a._members if (e in b._members) == is_shared])

sets = struct(
    make = _make,
    insert = _insert,
    remove = _remove,
    copy = lambda s: _make(s._members),
    to_list = lambda s: list(s._members),
    length = lambda s: len(s._members),
    contains = lambda a, e: e in a._members,
    union = lambda *args: _make([e for s in args for e in s._members]),
    intersection = lambda a, b: _filter(a, b, True),
    difference = lambda a, b: _filter(a, b, False),
    disjoint = lambda a, b: not _filter(a, b, True)._members,
    is_subset = lambda a, b: not _filter(a, b, False)._members,
    is_equal = lambda a, b: a == b,
    repr = lambda s: repr(list(s._members)),
    str = lambda s: repr(list(s._members)),
)
