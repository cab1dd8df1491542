"""Whether every call that a released signature allowed is still allowed."""

import inspect

_BY_PLACE = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
_BY_NAME = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")


def parameters_of(function):
    return [
        {
            "name": parameter.name,
            "kind": parameter.kind.name,
            "required": parameter.default is parameter.empty
            and not parameter.kind.name.startswith("VAR_"),
        }
        for parameter in inspect.signature(function).parameters.values()
    ]


def breaks(released, today):
    """What fails for callers. A signature is a list of parameters, or None for a plain value."""
    if released is None or today is None:
        return [] if released == today else ["changed between a value and something to call"]
    found = []
    successors = []
    for place, old in enumerate(released):
        new = _successor(old, place, today)
        successors.append(new)
        if old["name"].startswith("_"):
            continue  # a dataclass's private field
        if new is None:
            found.append(f"{old['name']} is gone, or cannot be passed as before")
        elif new["required"] and not old["required"]:
            found.append(f"{old['name']} has become required")
    added = [new for new in today if new not in successors]
    return found + [f"{new['name']} is new and required" for new in added if new["required"]]


def _successor(old, place, today):
    """The parameter that takes the old one's argument, in every way that it could be passed."""
    for new_place, new in enumerate(today):
        same_place = new["kind"] in _BY_PLACE and new_place == place
        same_name = new["kind"] in _BY_NAME and new["name"] == old["name"]
        fits = {
            "POSITIONAL_ONLY": same_place,
            "POSITIONAL_OR_KEYWORD": same_place and same_name,
            "KEYWORD_ONLY": same_name,
            "VAR_POSITIONAL": new["kind"] == "VAR_POSITIONAL" and new_place == place,
            "VAR_KEYWORD": new["kind"] == "VAR_KEYWORD",
        }
        if fits[old["kind"]]:
            return new
    return None
