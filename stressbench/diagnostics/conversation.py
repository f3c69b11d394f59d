"""A saved conversation: a line of JSON about the examination, then one for each message on the wire."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ValidationError

from stressbench.core.documents import Document
from stressbench.core.errors import InputError
from stressbench.core.files import decode, read_bytes
from stressbench.core.stations import StationSource
from stressbench.diagnostics.findings import Step

MAX_BYTES = 200_000_000
_KEYS = {">": "sent", "<": "received"}
_STATION_KEYS = ("instruments", "wiring")  # and not `notify`, whose URLs hold passwords


class Message(NamedTuple):
    at: float  # seconds into the examination
    address: str
    way: str  # ">" to the instrument, "<" from it
    content: bytes


class Header(BaseModel):
    conversation_format: Literal[1]
    software: str
    simulated: bool
    complete: bool
    exercise: bool
    parts_removed: bool
    station_name: str
    station: dict[str, Any]
    attachments: dict[str, str]  # the profiles, a character for each byte
    steps: dict[str, list[Step]]  # of each role that was connected

    def source(self) -> StationSource:
        text = json.dumps({"stations": {self.station_name: self.station}}, ensure_ascii=False)
        files = {name: content.encode("latin-1") for name, content in self.attachments.items()}
        return StationSource.from_document(
            Document("the saved station", text, None, files), self.station_name
        )


def station_as_saved(source: StationSource) -> dict[str, Any]:
    """The fields of a `Header` that describe the station."""
    typed = source.typed()
    return {
        "station_name": source.name,
        "station": {key: typed[key] for key in _STATION_KEYS if key in typed},
        "attachments": {name: data.decode("latin-1") for name, data in source.document.attachments.items()},
    }


@dataclass(frozen=True)
class Conversation:
    header: Header
    messages: Sequence[Message]

    def text(self) -> str:
        lines = [
            json.dumps({"at": round(at, 6), "address": address, _KEYS[way]: content.decode("latin-1")})
            for at, address, way, content in self.messages
        ]
        return "\n".join([self.header.model_dump_json(), *lines, ""])

    @classmethod
    def read(cls, path: Path | str) -> "Conversation":
        lines = decode(read_bytes(Path(path), MAX_BYTES), str(path))[0].rstrip().split("\n")
        messages: list[Message] = []
        number = 1
        try:
            header = Header.model_validate_json(lines[0])
            for number, line in enumerate(lines[1:], start=2):  # noqa: B007 (for the message)
                messages += [_message(json.loads(line))] if line.strip() else []
        except (ValidationError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError(
                f"{path}, line {number}: this is not as `stressbench doctor --save` writes it. "
                "Is it the right file, or from a newer Stressbench?"
            ) from None
        return cls(header, messages)


def _message(entry: dict[str, Any]) -> Message:
    way = ">" if "sent" in entry else "<"
    return Message(float(entry["at"]), str(entry["address"]), way, entry[_KEYS[way]].encode("latin-1"))
