"""Messages for syntax and validation errors in a user's YAML file, each saying how to correct it."""

import re
import types
from collections.abc import Sequence
from typing import Any, get_args

from pydantic import BaseModel
from ruamel.yaml.error import MarkedYAMLError

from stressbench.core.errors import suggest
from stressbench.core.quantities import show_like

Place = Sequence[str | int]

_BOUNDS = {"gt": "Raise", "ge": "Raise", "lt": "Lower", "le": "Lower"}
_NUMBERS = {"int": "a whole number", "float": "a number"}


def syntax_message(error: MarkedYAMLError, text: str) -> tuple[int, str]:
    """The line of a YAML syntax error, and its message."""
    problem, context = str(error.problem).split(" with value")[0], str(error.context)
    mark = error.context_mark if "simple key" in context else error.problem_mark or error.context_mark
    line = mark.line if mark else 0
    lines = text.splitlines()
    here, near = "".join(lines[line : line + 1]), "".join(lines[max(line - 1, 0) : line + 1])
    if "duplicate key" in problem:
        cure = "Keep one of the two"
    elif "another document" in problem:
        problem, cure = "a second document begins", "Remove this line"
    elif "\t" in here:
        cure = "Indent with spaces, not tabs"
    elif "\xa0" in near or "\u3000" in near:
        cure = "A special space is here or just above, as text that was pasted has. Type the spaces again"
    elif "escape" in problem:
        cure = "Put text that holds a backslash in single quotes"
    elif "simple key" in context:
        cure = "Write `key: value`, with a space after the colon"
    elif "mapping values" in problem and here.count(": ") > 1:
        cure = "Put quotes round text that holds a colon"
    elif ("flow" in context or "quoted" in context) and error.context_mark:
        cure = f"Check that the bracket or quote opened on line {error.context_mark.line + 1} is closed"
    else:
        cure = "Check the indentation, colons, brackets and quotes here and just above"
    return line + 1, f"{problem}. {cure}."


def value_message(
    details: Any, model: type[BaseModel], data: Any, left_out: Sequence[str]
) -> tuple[Place, str]:
    """The place of one of pydantic's errors in `data`, and its message."""
    place, kind, context = details["loc"], details["type"], details.get("ctx", {})
    if kind in ("extra_forbidden", "invalid_key"):
        return place, _unknown_key(model, place, left_out if len(place) == 1 else ())
    if kind == "missing":
        return place[:-1], f"the key '{place[-1]}' is missing. Add it"
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        keys = keys_at(model, place) if kind == "model_type" else []
        message = "expected `key: value` lines under this key"
        return place, f"{message}. It takes {', '.join(keys)}" if keys else message
    if kind in ("list_type", "tuple_type"):
        return place, "expected a list. Write it as [a, b], or as lines that begin with a dash"
    if details["input"] is None:
        return place, "this is empty. Give it a value, in quotes if it begins with #, or remove the key"
    if (cause := context.get("error")) is not None:
        return (*place, *getattr(cause, "place", ())), str(cause)
    value, rule = details["input"], details["msg"].removeprefix("Input ")
    if number := _NUMBERS.get(kind.partition("_")[0]):
        return place, f"should be {number}, but is {repr(value)[:60]}. Write the number alone"
    for name in _BOUNDS.keys() & context.keys():
        typed = str(_value_at(data, place) or value)[:60]
        bound = show_like(context[name], typed)
        return place, f"{rule.rpartition(' ')[0]} {bound}, but is {typed}. {_BOUNDS[name]} it"
    return place, f"{rule}, but is {repr(value)[:60]}. Correct it"


def keys_at(model: type[BaseModel], place: Place) -> list[str]:
    """The keys allowed in the section at `place`."""
    models = [model]
    for step in place:
        fields = [f for m in models for name, f in m.model_fields.items() if step == (f.alias or name)]
        if fields:  # otherwise the step is a list index, a user's own key or a union's tag
            models = [inner for f in fields for inner in _models_in(f.annotation)]
    return list(dict.fromkeys(f.alias or name for m in models for name, f in m.model_fields.items()))


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and not isinstance(annotation, types.GenericAlias):
        return [annotation] if issubclass(annotation, BaseModel) else []
    return [model for argument in get_args(annotation) for model in _models_in(argument)]


def _unknown_key(model: type[BaseModel], place: Place, left_out: Sequence[str]) -> str:
    *section, key = place
    allowed = keys_at(model, section)
    if re.match(r"\d+\s*\D", str(key)):
        return "a comma has cut the value before this. Use a decimal point, and no thousands mark"
    if str(key).partition(":")[0] in allowed:
        return "unknown key. Put a space after the colon"
    if owners := [f"'{name}'" for name in allowed if key in keys_at(model, (*section, name))]:
        return f"unknown key here. Indent it under {' or '.join(owners)}"
    return f"unknown key. {suggest(key, [*allowed, *left_out])}"


def _value_at(data: Any, place: Place) -> Any:
    try:
        for step in place:
            data = data[step]
    except (LookupError, TypeError):
        return None
    return data
