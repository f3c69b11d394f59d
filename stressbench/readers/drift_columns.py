"""Which columns of a table of drift hold the unit, the time and the value."""

import re
import unicodedata

from stressbench.readers.headers import Column, plain
from stressbench.readers.life import words
from stressbench.readers.numerals import to_number

SERIAL = words.SERIAL + words.as_words(
    "part, part id, device, device id, sample, sample id, specimen, id, name, die, chip, transistor, 시료"
)
TIME = words.TIME + words.as_words("t, stress time, elapsed, elapsed time, stress hours, read point")
CONDITION = words.STRESS + words.as_words("vg, vgs, vstress, vdd, tstress, bias")
HEADERS = SERIAL + TIME + words.as_words("value, reading, shift, drift")

_CHANGE = re.compile(r"shift|drift|delta|δ|change|increase|decrease|degradation|변화|드리프트|änderung")
_DIFFERENTIAL = re.compile(r"d_?(?:[VIRGF][A-Za-z]{0,5}|(?:vth?|id)(?:sat|lin)?|gm|r(?:ds)?on)(?![a-z])")
_INITIAL = words.as_words("initial, pre, pre stress, fresh, t0, time zero, before, 초기")
_READOUT = re.compile(
    rf"(?P<name>.*?)[\s_@(\[]*(?<![\d.,])(?P<time>\d[\d.,]*(?:e\+?\d+)?)[\s_]*(?P<unit>{words.TIME_UNIT})"
    r"(?![a-z])[)\]]?(?P<rest>\s*[(\[].*[)\]])?",
    re.IGNORECASE,
)
_BARE_READOUT = re.compile(r"(?P<name>)[tT]?(?P<time>\d[\d.,]*)(?P<unit>)(?P<rest>)")


def names_a_change(header: str) -> bool:
    """`Vth shift`, `ΔVth` and `dVth` do. `Drain current` does not."""
    if re.search(r"limit|spec|allow", header, re.IGNORECASE):
        return False
    return bool(_CHANGE.search(plain(header)) or _DIFFERENTIAL.match(header) or "∆" in header)


def readout_header(column: Column, thousands_mark: str) -> tuple[float, str | None, str] | None:
    """Of a header such as `168 h` or `Vth 168h (mV)`: the time, its unit, and the rest of the header."""
    if column.is_called(*_INITIAL):
        return 0.0, None, ""
    header = unicodedata.normalize("NFKC", column.header[:200])
    if not (match := _READOUT.fullmatch(header) or _BARE_READOUT.fullmatch(header)):
        return None
    thousands = re.fullmatch(rf"[1-9]\d{{0,2}}(?:[{thousands_mark}]\d{{3}})+", match["time"])
    digits = match["time"].replace(thousands_mark, "") if thousands else match["time"].replace(",", ".")
    time = to_number(digits, ".")
    name = "" if plain(match["name"]) in ("t", "at", "after") else match["name"]
    rest = f"{name} {match['rest'] or ''}".strip()
    return (time, words.TIME_UNITS.get(plain(match["unit"])), rest) if time >= 0 else None


def are_unit_names(columns: list[Column]) -> bool:
    """Whether headers differ only in a number, as `U1`, `U2` do, and two parameters seldom do."""
    stems = {(re.sub(r"\d+", "#", column.name), column.unit) for column in columns}
    return len(stems) == 1 and bool(
        re.search(r"(?:^[us]?n?|unit|dut|part|dev|device|sample|die|serial|^d)#", next(iter(stems))[0])
    )
