"""Conditions made of several others."""

def _with_or_dict(input_dict):
    flat = {}
    for conditions, value in input_dict.items():
        for condition in conditions if type(conditions) == "tuple" else [conditions]:
            if condition in flat:
                fail("the condition %s is given twice" % condition)
            flat[condition] = value
    return flat

def _with_or(input_dict, no_match_error = ""):
    return select(_with_or_dict(input_dict), no_match_error = no_match_error)

selects = struct(with_or = _with_or, with_or_dict = _with_or_dict, config_setting_group = native.config_setting_group)
