"""Users' YAML files (recipes, stations, devices, models), with every error traced to its line."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pydantic
from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationInfo
from ruamel.yaml import YAML, events, nodes
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from stressbench.core.errors import InputError
from stressbench.core.files import decode, read_bytes
from stressbench.core.plugins import Extensions
from stressbench.core.validation_messages import Place, keys_at, syntax_message, value_message

MAX_BYTES = 2_000_000
MAX_ATTACHMENT_BYTES = 20_000_000
MAX_DEPTH = 20
MAX_VALUES = 200_000  # counted with aliases expanded
_ERRORS_SHOWN = 10

Model = TypeVar("Model", bound=BaseModel)


class Section(BaseModel):
    """A mapping in a user's file. Unknown keys are refused, so that a misspelt one can't be ignored."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


class ConfigError(ValueError):
    """Something wrong at a key: `ConfigError("too high. Lower it", "cells", 0, "voltage")`.

    Raised in a section's validator, the place is relative to that section. Raised under
    `Document.locate_errors()`, it is relative to the place given there.
    """

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.place = place


class TypedFloat(float):
    """A number that, where text is wanted, is what was typed."""

    typed: str

    def __str__(self) -> str:
        return self.typed


class _Constructor(SafeConstructor):
    """Keeps what YAML would turn into something else: the lots `007` and `23E4`, the serial `2026-01-05`."""

    def construct_float(self, node: nodes.ScalarNode) -> float:
        number = TypedFloat(self.construct_yaml_float(node))
        number.typed = node.value
        return number

    def construct_as_typed(self, node: nodes.ScalarNode) -> Any:
        number = self.construct_yaml_int(node) if str(node.tag).endswith("int") else None
        return number if str(number) == node.value.removeprefix("+") else node.value


_Constructor.add_constructor("tag:yaml.org,2002:float", _Constructor.construct_float)
_Constructor.add_constructor("tag:yaml.org,2002:int", _Constructor.construct_as_typed)
_Constructor.add_constructor("tag:yaml.org,2002:timestamp", _Constructor.construct_as_typed)


@dataclass
class Document:
    """A YAML file's text and the files that it names, so that a run file can hold all of them."""

    name: str
    text: str
    folder: Path | None = None  # None once stored: then `attachments` is all there is
    attachments: dict[str, bytes] = field(default_factory=dict)
    extensions: Extensions = None  # once stored: the names that other packages offered then

    @classmethod
    def read(cls, path: Path | str) -> "Document":
        path = Path(path)
        text, _ = decode(read_bytes(path, MAX_BYTES), str(path))
        return cls(str(path), text, path.parent)

    def with_text(self, text: str) -> "Document":
        """An amended copy, which names the same files."""
        return replace(self, text=text)

    @cached_property
    def data(self) -> dict[str, Any]:
        try:
            try:
                data = self._load(pure=False)
            except YAMLError:  # the quick parser knows only YAML 1.1, where `{at: GPIB::1}` is wrong
                data = self._load(pure=True)
        except MarkedYAMLError as error:
            line, message = syntax_message(error, self.text)
            raise InputError(f"{self.name}, line {line}: {message}") from None
        except ReaderError as error:
            line = self.text.count("\n", 0, error.position) + 1
            raise InputError(
                f"{self.name}, line {line}: there is a control character. Remove it, or save as plain text."
            ) from None
        except (YAMLError, ValueError, TypeError) as error:
            raise InputError(f"{self.name} is not YAML: {str(error).splitlines()[0]}.") from None
        if not isinstance(data, dict):
            raise InputError(f"{self.name}, line 1: expected `key: value` lines. Is it the right file?")
        return data

    def validate(self, model: type[Model], *place: str | int, without: Sequence[str] = ()) -> Model:
        """The section at `place` (an absent one is empty) as a `model`, less the keys `without`."""
        data: Any = self.data
        for key in place:
            data = data.get(key) if isinstance(data, dict) else data and data[key]
        data = {} if data is None else data
        if without and isinstance(data, dict):
            data = {key: value for key, value in data.items() if key not in without}
        try:
            return model.model_validate(data, context=self)
        except pydantic.ValidationError as error:
            # A misspelt key also shows as a missing one, so unknown keys come first.
            errors = sorted(error.errors(), key=lambda details: details["type"] != "extra_forbidden")
            messages = [value_message(details, model, data, without) for details in errors[:_ERRORS_SHOWN]]
            lines = [str(self.error(message, *place, *within)) for within, message in messages]
            if not place and isinstance(data, dict) and len(set(data) - set(keys_at(model, ()))) > 3:
                raise InputError(f"{lines[0]} Several more keys are unknown. Is it the right file?") from None
            raise InputError("\n".join(dict.fromkeys(lines))) from None

    def error(self, message: str, *place: str | int) -> InputError:
        """An error that names this file, the line of `place` and its keys."""
        line, keys = self._locate(place)
        message += "" if message.endswith((".", "?")) else "."
        return InputError(f"{self.name}, line {line}: {keys + ': ' if keys else ''}{message}")

    @contextmanager
    def locate_errors(self, *place: str | int) -> Iterator[None]:
        """Turn a `ConfigError` into an error at its line of this file."""
        try:
            yield
        except ConfigError as error:
            raise self.error(str(error), *place, *error.place) from None

    def attach(self, name: str) -> "Attachment":
        """The file that this one calls `name`, found beside it."""
        if name not in self.attachments:
            if self.folder is None:
                raise InputError(f"{name} is not stored with {self.name}.")
            self.attachments[name] = read_bytes(self.folder / name.replace("\\", "/"), MAX_ATTACHMENT_BYTES)
        return Attachment(str(self.folder / name) if self.folder else name, self.attachments[name])

    def _load(self, pure: bool) -> Any:
        self._check_size(pure)
        yaml = YAML(typ="safe", pure=pure)
        yaml.Constructor = _Constructor
        return yaml.load(self.text)

    def _check_size(self, pure: bool) -> None:
        """Refuse deep nesting and exploding aliases from the event stream, before anything is built."""
        values = 0
        opened: list[tuple[str | None, int]] = []
        sizes: dict[str | None, int] = {}
        for event in YAML(typ="safe", pure=pure).parse(self.text):
            if isinstance(event, events.AliasEvent):
                endless = any(anchor == event.anchor for anchor, _ in opened)
                values += MAX_VALUES if endless else sizes.get(event.anchor, 1)
            elif isinstance(event, events.CollectionStartEvent):
                opened.append((event.anchor, values))
            elif isinstance(event, events.CollectionEndEvent):
                anchor, before = opened.pop()
                sizes[anchor] = values - before
            values += 1
            if len(opened) > MAX_DEPTH or values > MAX_VALUES:
                raise InputError(
                    f"{self.name}, line {event.start_mark.line + 1}: past the limit of {MAX_DEPTH} levels "
                    f"of nesting and {MAX_VALUES:,} values. Simplify the file."
                )

    @cached_property
    def _root(self) -> nodes.Node:
        return YAML(typ="safe", pure=True).compose(self.text)

    def _locate(self, place: Place) -> tuple[int, str]:
        """The line of the deepest part of `place` that the file has, and its keys as `cells[2].units`."""
        node, line, keys = self._root, self._root.start_mark.line, ""
        for step in place:
            if isinstance(node, nodes.MappingNode):
                for key, value in node.value:
                    if key.value == str(step):
                        node, line, keys = value, key.start_mark.line, f"{keys}.{step}"
                        break
            elif isinstance(node, nodes.SequenceNode) and isinstance(step, int) and step < len(node.value):
                node = node.value[step]
                line, keys = node.start_mark.line, f"{keys}[{step + 1}]"
        return line + 1, keys.lstrip(".")


@dataclass(frozen=True)
class Attachment:
    """A file that a recipe or station names. A run file keeps a copy, so that it needs no other."""

    name: str
    content: bytes = field(repr=False)

    def document(self) -> Document:
        return Document(self.name, decode(self.content, self.name)[0])


def _attach(name: Any, info: ValidationInfo) -> Attachment:
    if not isinstance(name, str) or not isinstance(info.context, Document):
        raise ValueError("expected the name of a file, relative to this one")
    try:
        return info.context.attach(name)
    except InputError as error:
        raise ValueError(str(error)) from None


AttachedFile = Annotated[Attachment, PlainValidator(_attach, json_schema_input_type=str)]
