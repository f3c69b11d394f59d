"""What a later version breaks of a frozen description. Additions break nothing.

A description is JSON. A mapping may gain keys, a list keeps its length, and a number keeps its first
digits. `ANY` stands for any value, and the lists under the three keys below have rules of their own.
"""

import math

ANY = "*"
AT_LEAST = "(at least)"  # names that must all remain
AT_MOST = "(at most)"  # what the user must supply: a later version may not ask for more
SIGNATURE = "()"  # parameters as Python writes them, such as ["file", "*", "sheet=None"]

_TOLERANCE = 1e-4  # an optimiser's last digits differ between platforms


def breaks(old, new, path=""):
    """One line for each break, which begins with its path."""
    if old == ANY:
        return []
    if isinstance(old, dict) and isinstance(new, dict):
        return [line for key in old for line in _key_breaks(key, old, new, path)]
    if isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            return [f"{path}: had {len(old)} items, and has {len(new)}"]
        return [
            line for index, item in enumerate(old) for line in breaks(item, new[index], f"{path}/{index}")
        ]
    if type(old) in (int, float) and type(new) in (int, float):
        same = math.isclose(old, new, rel_tol=_TOLERANCE)
    else:
        same = type(old) is type(new) and old == new
    return [] if same else [f"{path}: was {old!r:.80}, and is {new!r:.80}"]


def _key_breaks(key, old, new, path):
    if key not in new:
        return [f"{path}/{key}: is gone"]
    if key == AT_LEAST:
        return [f"{path}/{name}: is gone" for name in old[key] if name not in new[key]]
    if key == AT_MOST:
        return [f"{path}/{name}: is now required" for name in new[key] if name not in old[key]]
    if key == SIGNATURE:
        return [f"{path}/{line}" for line in _signature_breaks(old[key], new[key])]
    return breaks(old[key], new[key], f"{path}/{key}")


def _signature_breaks(old_parts, new_parts):
    old, new = _parameters(old_parts), _parameters(new_parts)
    for name, (position, default) in old.items():
        if name not in new:
            yield f"{name}: is gone"
        elif position is not None and new[name][0] != position:
            yield f"{name}: is no longer at position {position}"
        elif default is not None and new[name][1] != default:
            yield f"{name}: its default was {default}, and is {new[name][1] or 'gone'}"
    for name, (_, default) in new.items():
        if name not in old and default is None and not name.startswith("*"):
            yield f"{name}: is new, and has no default"


def _parameters(parts):
    """Position and default, by the name that a caller can use: a positional-only parameter has none."""
    unnamed = parts.index("/") if "/" in parts else 0
    parameters, positional = {}, True
    for position, part in enumerate(part for part in parts if part != "/"):
        name, _, default = part.partition("=")
        if name.startswith("**"):
            parameters["**kwargs"] = (None, None)
        elif name.startswith("*"):
            positional = False
            if name != "*":
                parameters["*args"] = (position, None)
        else:
            name = f"argument {position}" if position < unnamed else name
            parameters[name] = (position if positional else None, default or None)
    return parameters
