"""Structs as dicts."""

structs = struct(to_dict = lambda s: {name: getattr(s, name) for name in dir(s)})
