"""New lists from old ones."""

collections = struct(
    after_each = lambda separator, iterable: [word for item in iterable for word in (item, separator)],
    before_each = lambda separator, iterable: [word for item in iterable for word in (separator, item)],
    uniq = lambda iterable: list({item: True for item in iterable}),
)
