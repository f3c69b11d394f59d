"""Column headers as people write them: any case, stray spaces, a unit in brackets or at the end."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache

_UNITS = (
    r"[fpnuμmk]?(?:s|v|a|w|ohms?|ω)|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|days?|weeks?|months?|yrs?|years?"
    r"|k?cycles?|km|miles|(?:°|deg)? ?[ckf]|celsius|kelvin|fahrenheit|volts?|amps?|ev|[nuμmc]m|%|pct|percent"
    r"|[kmg]?hz"
)
_UNIT = re.compile(_UNITS, re.IGNORECASE)
_BRACKETED = re.compile(r"(.*?)[(\[{]([^()\[\]{}]*)[)\]}]\s*:?")
_TRAILING = re.compile(rf"(.+?)(?<!\bor)(?: in |[\s_,/]+|(?=[°%]))({_UNITS})", re.IGNORECASE)
# Testers write headers in one case, and no part draws megamperes or runs at millihertz.
_USUAL_CASE = {
    unit.casefold(): unit
    for unit in (
        *(prefix + unit for prefix in "munp" for unit in "VAWFs"),
        *("V", "kV", "W", "s", "μV", "μA", "Hz", "kHz", "MHz", "GHz", "ohm", "kohm"),
    )
}


def usual_case(unit: str) -> str:
    """`MA` and `ma` are mA. A unit in mixed case is as it was meant."""
    return _USUAL_CASE.get(unit.casefold(), unit) if unit.isupper() or unit.islower() else unit


@lru_cache(maxsize=8192)
def plain(text: str) -> str:
    """`text` for comparing: lower case, without spaces or punctuation."""
    return re.sub(r"[^\w%#]|_", "", unicodedata.normalize("NFKC", text).casefold())


@lru_cache(maxsize=512)
def plain_names(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(plain, names)) - {""}


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(unicodedata.normalize("NFKC", text).strip("()[] ")))


@dataclass(frozen=True)
class Column:
    index: int
    header: str  # as the file has it
    name: str  # the header without its unit, made `plain`
    unit: str | None  # as typed, but for `usual_case`

    @classmethod
    @lru_cache(maxsize=1024)
    def from_header(cls, index: int, header: str) -> "Column":
        header = " ".join(header.split())
        text = unicodedata.normalize("NFKC", header[:200].replace("º", "°"))
        match = _BRACKETED.fullmatch(text) or _TRAILING.fullmatch(text)
        name, unit = (match[1], match[2].strip()) if match else (text, "")
        return cls(index, header or f"column {index + 1}", plain(name).lstrip("#"), usual_case(unit) or None)

    @cached_property
    def names(self) -> frozenset[str]:
        """The header made `plain`, with and without its unit."""
        return frozenset((self.name, plain(self.header)))

    def is_called(self, *names: str) -> bool:
        return not self.names.isdisjoint(plain_names(names))
