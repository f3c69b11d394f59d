"""Device files: YAML that lists the pins or names a pin list, or a pin list by itself."""

import posixpath
from collections.abc import Callable
from pathlib import Path, PurePath
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from stressbench.core.documents import MAX_ATTACHMENT_BYTES, MAX_BYTES, Attachment, Document, Section
from stressbench.core.errors import InputError
from stressbench.core.files import read_bytes
from stressbench.readers.pin_rows import PinRow, pin_numbers
from stressbench.standards.device import MAX_PINS, Device, Pin, PinError


class _Part(Section):
    name: str | None = None
    discrete: bool = False
    pairs_known: bool | None = None


class _WithPins(_Part):
    pins: dict[str, PinRow]


class _WithPinList(_Part):
    pins: str
    sheet: str | None = None


def read_device(source: Path | str | Attachment, *, sheet: str | None = None) -> Device:
    """The part that a file describes. `sheet` picks one of a workbook's sheets."""
    if isinstance(source, Attachment):
        return _read(source, Document(source.name, "").attach, sheet)
    path = Path(source)
    file = Attachment(str(path), read_bytes(path, MAX_ATTACHMENT_BYTES))
    return _read(file, Document(file.name, "", path.parent).attach, sheet)


def _attached_device(name: Any, info: ValidationInfo) -> Device:
    recipe = info.context
    if not isinstance(name, str) or not isinstance(recipe, Document):
        raise ValueError("expected the name of a device file, relative to this one")
    folder = posixpath.dirname(name.replace("\\", "/"))
    try:
        return _read(recipe.attach(name), lambda other: recipe.attach(posixpath.join(folder, other)), None)
    except InputError as error:
        raise ValueError(str(error)) from None


# For a recipe's `device:` key. The recipe keeps the file, and any pin list that it names, as attachments.
AttachedDevice = Annotated[Device, PlainValidator(_attached_device, json_schema_input_type=str)]


def _read(file: Attachment, attach: Callable[[str], Attachment], sheet: str | None) -> Device:
    path = PurePath(file.name)
    if path.suffix.lower() not in (".yaml", ".yml"):
        return _from_pin_list(file, sheet, name=path.stem)
    if len(file.content) > MAX_BYTES:
        raise InputError(f"{file.name} is past the limit of {MAX_BYTES / 1e6:g} MB. Use a CSV pin list.")
    document = file.document()
    if isinstance(document.data.get("pins"), str):
        listed = document.validate(_WithPinList)
        try:
            pin_list = attach(listed.pins)
        except InputError as error:
            raise document.error(str(error), "pins") from None
        return _from_pin_list(pin_list, sheet or listed.sheet, **_device_fields(listed, path))
    if sheet is not None:
        raise InputError(f"{file.name} is not a workbook, so it has no sheets. Leave out --sheet.")
    part = document.validate(_WithPins)
    if len(part.pins) < len(document.data["pins"]):
        raise document.error("a pin is listed twice, with and without quotes. Keep one of the two", "pins")
    return _from_rows(document, part.pins, **_device_fields(part, path))


def _device_fields(part: _Part, path: PurePath) -> dict[str, Any]:
    return {"name": part.name or path.stem, "discrete": part.discrete, "pairs_known": part.pairs_known}


def _from_pin_list(file: Attachment, sheet: str | None, **facts: Any) -> Device:
    from stressbench.readers.pin_list import read_pin_list  # brings in numpy

    return read_pin_list(file, sheet, **facts)


def _from_rows(document: Document, rows: dict[str, PinRow], **facts: Any) -> Device:
    pins: list[Pin] = []
    keys: dict[str, str] = {}
    for key, row in rows.items():
        try:
            numbers = pin_numbers(key)
        except ValueError as error:
            raise document.error(str(error), "pins", key) from None
        pins += row.pins(numbers)
        keys.update(dict.fromkeys(numbers, key))
        if len(pins) > MAX_PINS:
            break  # Device refuses it
    try:
        return Device(pins=tuple(pins), source=document.name, **facts)
    except PinError as error:
        problem = error.problem if error.pin == keys[error.pin] else f"pin {error.pin}: {error.problem}"
        raise document.error(problem, "pins", keys[error.pin], error.key) from None
