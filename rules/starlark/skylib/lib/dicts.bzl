"""New dicts from old ones."""

dicts = struct(
    add = lambda *dictionaries, **kwargs: dict([item for each in dictionaries for item in each.items()], **kwargs),
    omit = lambda dictionary, keys: {key: dictionary[key] for key in dictionary if key not in keys},
    pick = lambda dictionary, keys: {key: dictionary[key] for key in keys if key in dictionary},
)
