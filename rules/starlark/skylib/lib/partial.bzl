"""Functions with some of their arguments given."""

partial = struct(
    make = lambda func, *args, **kwargs: struct(function = func, args = args, kwargs = kwargs),
    call = lambda partial, *args, **kwargs: partial.function(*(partial.args + args), **(partial.kwargs | kwargs)),
    is_instance = lambda v: type(v) == "struct" and dir(v) == ["args", "function", "kwargs"],
)
