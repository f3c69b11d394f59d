"""SCPI's grammar: headers in short and long form, chains, and the kinds of parameter."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, Protocol

from stressbench.sim.twins.errors import Refusal

_PATTERN_NODE = re.compile(r"(\[?):?((?:[*A-Za-z_]|\d(?=[A-Za-z]))+)(#|\d*)\]?")
_MNEMONIC = re.compile(r"(\*?[A-Z][A-Z_0-9]{0,30}?)(\d{0,6})")
_UNIT = re.compile(r"([^\s?]+)(\??)(?:\s+(.*)|(\(.*))?", re.DOTALL)
_TOKEN = re.compile(r""""[^"]*"|'[^']*'|\([^()]*\)|[^"'(;,]+|.""", re.DOTALL)
_DECIMAL = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_BASED = re.compile(r"#(?:H([0-9A-F]{1,8})|Q([0-7]{1,11})|B([01]{1,32}))")


class Node(NamedTuple):
    short: str
    long: str
    optional: bool
    suffix: str  # "#" for any number, which the command is told; otherwise the one number allowed


class Unit(NamedTuple):
    """One command of a line, with its header made absolute."""

    words: tuple[str, ...]
    query: bool
    arguments: tuple[str, ...]


@cache
def nodes(pattern: str) -> tuple[Node, ...]:
    """A header as manuals print it: `[:SOURce#]:VOLTage[:LEVel]`."""
    return tuple(
        Node(short_form(word), word.upper(), bool(bracket), suffix)
        for bracket, word, suffix in _PATTERN_NODE.findall(pattern)
    )


def short_form(word: str) -> str:
    return "".join(letter for letter in word if not letter.islower())


def match(pattern: Sequence[Node], words: Sequence[str], number: int = 1) -> int | None:
    """The header's numeric suffix (1 if it has none) if `words` spell `pattern`."""
    if not pattern:
        return None if words else number
    node = pattern[0]
    if words and (word := _MNEMONIC.fullmatch(words[0])) and word[1] in (node.short, node.long):
        typed = word[2] or ("1" if node.suffix else "")
        if node.suffix in ("#", typed):
            suffix = match(pattern[1:], words[1:], int(word[2]) if word[2] and node.suffix == "#" else number)
            if suffix is not None:
                return suffix
    return match(pattern[1:], words, number) if node.optional else None


def units(line: str) -> Iterator[Unit]:
    """After a `;`, a header without a leading colon goes on from the last one's path."""
    path: tuple[str, ...] = ()
    for text in filter(None, _split(line, ";")):
        parts = _UNIT.fullmatch(text)
        if not parts:
            raise Refusal(-102)
        header = parts[1].upper()
        words = tuple(header.removeprefix(":").split(":"))
        if not words[0].startswith("*"):
            words = words if header.startswith(":") else path + words
            path = words[:-1]
        arguments = parts[3] or parts[4]
        yield Unit(words, bool(parts[2]), tuple(_split(arguments, ",")) if arguments else ())


def _split(text: str, separator: str) -> list[str]:
    pieces: list[list[str]] = [[]]
    for token in _TOKEN.findall(text):
        if token == separator:
            pieces.append([])
        else:
            pieces[-1].append(token)
    return ["".join(piece).strip() for piece in pieces]


def decimal(text: str) -> float:
    if _DECIMAL.fullmatch(text):
        return float(text)
    if based := _BASED.fullmatch(text.upper()):
        return int(based[0][2:], {"H": 16, "Q": 8, "B": 2}[based[0][1]])
    raise Refusal(-104 if text else -109)


def unquote(text: str) -> str:
    if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
        raise Refusal(-151 if text[:1] in ("'", '"') else -104)
    return text[1:-1]


def block(content: bytes) -> str:
    """A definite-length block."""
    size = str(len(content))
    return f"#{len(size)}{size}{content.decode('latin-1')}"


class Kind(Protocol):
    @property
    def default(self) -> Any: ...

    def parse(self, text: str) -> Any: ...


@dataclass(frozen=True)
class Number:
    """A numeric parameter from `low` to `high`, which also takes MIN, MAX and DEF. `whole` rounds it."""

    low: float
    high: float
    default: float
    whole: bool = False

    def parse(self, text: str) -> float:
        value = self.named(text)
        value = decimal(text) if value is None else value
        if not self.low <= value <= self.high:
            raise Refusal(-222)
        return round(value) if self.whole else float(value)

    def named(self, text: str) -> float | None:
        for word, value in {"MINIMUM": self.low, "MAXIMUM": self.high, "DEFAULT": self.default}.items():
            if text.upper() in (word, word[:3]):
                return round(value) if self.whole else float(value)
        return None


def count(low: int, high: int, default: int) -> Number:
    return Number(low, high, default, whole=True)


@dataclass(frozen=True)
class Flag:
    """A parameter that is ON or OFF, 1 or 0."""

    default: bool = False

    def parse(self, text: str) -> bool:
        word = text.upper()
        if word in ("ON", "OFF"):
            return word == "ON"
        if word[:1].isalpha():
            raise Refusal(-141)
        return abs(decimal(text)) >= 0.5


class Choice:
    """One of some words, kept in its short form. The first is the default."""

    def __init__(self, *words: str) -> None:
        self._forms = {form: short_form(word) for word in words for form in (short_form(word), word.upper())}
        self.default = short_form(words[0])

    def parse(self, text: str) -> str:
        if text.upper() not in self._forms:
            raise Refusal(-141 if text[:1].isalpha() else -104)
        return self._forms[text.upper()]


@dataclass(frozen=True)
class Several:
    """A list of parameters of one kind."""

    item: Kind
    default: tuple[Any, ...]
    max_items: int = 100

    def parse(self, text: str) -> tuple[Any, ...]:
        items = text.split(",")
        if len(items) > self.max_items:
            raise Refusal(-223)
        return tuple(self.item.parse(item) for item in items)
