"""Changing values in a stored YAML document, and finding where two validated ones differ."""

import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel
from ruamel.yaml import YAML
from ruamel.yaml.representer import RepresenterError, SafeRepresenter

from stressbench.core.documents import Document, TypedFloat
from stressbench.core.errors import InputError, suggest

Place = tuple[str | int, ...]

_LONGEST_VALUE = 20_000


class _Representer(SafeRepresenter):
    def represent_typed(self, number: TypedFloat) -> Any:
        return self.represent_scalar("tag:yaml.org,2002:float", number.typed)


_Representer.add_representer(TypedFloat, _Representer.represent_typed)


def copied(data: Any) -> Any:
    """With YAML's aliases undone, so that one change is made in one place."""
    if isinstance(data, Mapping):
        return {key: copied(value) for key, value in data.items()}
    return [copied(value) for value in data] if isinstance(data, list | tuple) else data


def as_yaml(data: Any) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.Representer = _Representer
    yaml.default_flow_style = False
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump(data, text)
    return text.getvalue()


def parse_value(key: str, typed: Any) -> Any:
    """Text is read as YAML if it is a list, a mapping, a number or null. Any other is kept as it is."""
    if len(str(typed)) > _LONGEST_VALUE:
        raise InputError(f"The value of {key} is past the limit of {_LONGEST_VALUE:,} characters.")
    if not isinstance(typed, str):
        try:
            return Document(f"The value of {key}", as_yaml({"value": copied(typed)})).data["value"]
        except RepresenterError:
            raise InputError(f"The value of {key} must be text, a number, a list or a dict.") from None
    text = " ".join(typed.encode(errors="replace").decode().split())
    if text.startswith(("[", "{", '"', "'")) or re.fullmatch(r"null|true|false|[-+.\de]+", text):
        return Document(f"The value of {key}", f"value: {text}").data["value"]
    return text


def set_value(data: dict[str, Any], key: str, value: Any) -> None:
    """`key` is dotted. A list's item goes by its `name`, or its number from 1. None removes the key."""
    *parents, last = re.sub(r"\[(\w+)\]", r".\1", key.strip()).split(".")
    section: Any = data
    for part in parents:
        index = _index(section, part, key)
        if isinstance(section, dict) and section.get(index) is None:
            section[index] = {}
        section = section[index]
    index = _index(section, last, key)
    if value is not None:
        section[index] = value
    elif isinstance(section, list) or index in section:
        del section[index]


def _index(section: Any, part: str, key: str) -> Any:
    if isinstance(section, dict) and part:
        return next((name for name in section if str(name) == part), part)
    if not isinstance(section, list):
        raise InputError(f"{key}: there is no '{part}' to set here. Give the whole value, one level up.")
    names = [str(item.get("name", "")).casefold() if isinstance(item, dict) else "" for item in section]
    if part and part.casefold() in names:
        return names.index(part.casefold())
    if part.isdecimal() and len(part) < 9 and 1 <= int(part) <= len(section):
        return int(part) - 1
    by_name = f" {suggest(part, names)}" if names and all(names) else ""
    raise InputError(f"{key}: this list has no item '{part}'. Count them from 1 to {len(section)}.{by_name}")


def differences(old: Any, new: Any, place: Place = ()) -> Iterator[tuple[Place, Any, Any]]:
    """Each value that differs between two models, with its place."""
    if isinstance(old, BaseModel) and type(new) is type(old):
        for name in type(old).model_fields:
            yield from differences(getattr(old, name), getattr(new, name), (*place, name))
    elif isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        for name in old:
            yield from differences(old[name], new[name], (*place, name))
    elif _are_sections(old) and _are_sections(new) and len(old) == len(new):
        for number, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, place=(*place, number))
    elif old != new:
        yield place, old, new


def _are_sections(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, BaseModel) for item in value)


def typed_at(data: Any, place: Place, value: Any) -> str:
    """What the document has at `place`, in words. `value` is what the model made of that."""
    for step in place:
        if isinstance(data, dict) and step not in data:
            return "not set" if value in (None, "", [], {}) else "the default"
        holder: Any = list if isinstance(step, int) else dict
        if not isinstance(data, holder):
            break  # a list or a word that stands for a whole section
        data = data[step]
    return _in_words(data)


def _in_words(data: Any) -> str:
    if isinstance(data, dict):
        return "{" + ", ".join(f"{key}: {_in_words(value)}" for key, value in data.items()) + "}"
    return f"[{', '.join(map(_in_words, data))}]" if isinstance(data, list) else str(data)
