"""Text as words of a shell."""

def _quote(s):
    return "'%s'" % "'\\''".join(s.split("'"))

shell = struct(
    quote = _quote,
    array_literal = lambda iterable: "(%s)" % " ".join([_quote(str(item)) for item in iterable]),
)
