"""The stress that a log was made under, where its name, its titles or a table of conditions gives it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from stressbench.readers.headers import Column
from stressbench.readers.logs.columns import SERIAL
from stressbench.readers.logs.plain import celsius_in, scaled
from stressbench.readers.logs.trace import Log
from stressbench.readers.table import Table, filled_down, quoted
from stressbench.readers.tables import read_table

# A hyphen is a minus only after another separator: dut-7V is 7 V, and dut_-7V is -7 V.
_SIGNED = r"(?:(?<![^\s_(=-])(-|m|neg)|(?<![^\W_])(?<!\d[.,]))"
_VOLTS = re.compile(rf"{_SIGNED}(\d+(?:[.,p]\d+)? ?V|\d+V\d+)(?![^\W_])", re.IGNORECASE)
_CELSIUS = re.compile(rf"{_SIGNED}(\d{{2,3}}(?:[.,p]\d+)?) ?(?:°|deg)?C(?![^\W_])", re.IGNORECASE)
_LEVEL = r"[\s:=]*([-+]?\d+(?:[.,]\d+)?)"
_SETTINGS = {
    "voltage": re.compile(
        rf"(?i)\W*(?:(?:stress|gate|v)[ _]?)?(?:voltage|bias|(?<=v)stress)"
        rf"(?: ?[(\[]V[)\]])?{_LEVEL} ?V?"
    ),
    "temperature": re.compile(
        rf"(?i)\W*(?:(?:stress|chuck)[ _]?)?temp(?:erature)?"
        rf"(?: ?[(\[]°?C[)\]]{_LEVEL}|{_LEVEL} ?(?:°|deg ?)?C)"
    ),
}
_FILE = ("file", "file name", "log", "path")
_VOLTAGE = ("voltage", "stress voltage", "v", "vg", "vstress", "bias")
_TEMPERATURE = ("temperature", "temp", "stress temperature", "t")
_LOT = ("lot", "lot id", "lot no", "lot number", "wafer")


@dataclass(frozen=True)
class Conditions:
    voltage: float | None = None
    temperature: float | None = None  # in °C
    lot: str = ""


def conditions_in_names(names: Iterable[str]) -> Conditions:
    """From `C3_6.5V_125C`, `6p5V` or `6V5`. The first name that gives just one level counts."""
    levels: dict[re.Pattern[str], float] = {}
    for name in names:
        for pattern in (_VOLTS, _CELSIUS):
            stated = {
                float(re.sub(r"(?i)[,pv]", ".", size.rstrip("Vv "))) * (-1 if sign else 1)
                for sign, size in pattern.findall(name)
            }
            if len(stated) == 1:
                levels.setdefault(pattern, stated.pop())
    return Conditions(levels.get(_VOLTS) or None, levels.get(_CELSIUS))


def conditions_in_titles(table: Table, log: Log) -> Conditions:
    """From lines around the table, such as `# Stress voltage: 6.5 V` or `Temperature (C),125`."""
    if table.block:
        return Conditions()  # each block's title gives its own
    lines = [" ".join(filter(None, row))[:200] for row in table.left_out.values()]
    levels: list[float | None] = []
    for quantity, setting in _SETTINGS.items():
        stated = {
            float(match[match.lastindex or 0].replace(",", "."))
            for line in lines
            if (match := setting.fullmatch(line))
        }
        if len(stated) > 1:
            log.warnings.append(f"Lines outside the table state more than one {quantity}, and none was used.")
        levels.append(stated.pop() if len(stated) == 1 else None)
    return Conditions(levels[0] or None, levels[1])


def _stated(level: float) -> float | None:
    return None if np.isnan(level) else float(level)


class ConditionsTable:
    """A row for each file or unit, with its voltage, temperature or lot."""

    def __init__(self, path: Path) -> None:
        table = self._table = read_table(path, expect=(*_FILE, *SERIAL, *_VOLTAGE, *_TEMPERATURE, *_LOT))
        files, units = table.find(*_FILE), table.find(*SERIAL, "name")
        volts, heat, lots = table.find(*_VOLTAGE), table.find(*_TEMPERATURE), table.find(*_LOT)
        if not (files or units) or not (volts or heat or lots):
            raise table.error("this needs a column `file` or `unit`, and `voltage`, `temperature` or `lot`.")
        if marks := table.exclusion_columns():
            raise table.error("this marks rows to leave out. Leave files out with --skip.", column=marks[0])
        self.unused_columns = [column.header for column in table.unused([files, units, volts, heat, lots])]
        blank = np.full(len(table), np.nan)
        levels = scaled(table, volts, "V") if volts else blank, celsius_in(table, heat) if heat else blank
        self._conditions = [
            Conditions(_stated(voltage), _stated(celsius), lot)
            for voltage, celsius, lot in zip(*levels, filled_down(self._texts(lots)), strict=True)
        ]
        self._rows: dict[tuple[str, str], int] = {}
        for row, (file, unit) in enumerate(zip(self._texts(files), self._texts(units), strict=True)):
            key = (file.replace("\\", "/").casefold(), unit.casefold())
            if self._conditions[self._rows.setdefault(key, row)] != self._conditions[row]:
                raise table.error(f"{quoted(file or unit)} has other conditions above. Keep one row.", row)
        self._unmatched = set(self._rows)

    def _texts(self, column: Column | None) -> list[str]:
        return self._table.texts(column) if column else [""] * len(self._table)

    def of(self, path: Path, label: str, name: str) -> Conditions:
        """By the unit's label within its file, or its name, or by the file. The closest match counts."""
        parts = PurePosixPath(path.as_posix().casefold()).parts
        files = ["/".join(parts[start:]) for start in range(len(parts))]
        files += [file.removesuffix(path.suffix.casefold()) for file in files]
        units = [name.casefold(), *filter(None, [label.casefold()]), path.stem.casefold()]
        keys = [(file, unit) for unit in (*units, "") for file in files] + [("", unit) for unit in units]
        if not label:  # the file's only unit, which the table may name as it likes
            keys += [key for key in self._unmatched if key[0] in files][:1]
        for key in keys:
            if key in self._rows:
                self._unmatched.discard(key)
                return self._conditions[self._rows[key]]
        raise self._table.error(f"there is no row for {name} ({path}). Add one.")

    @property
    def unmatched(self) -> list[str]:
        """The rows that no log has been found for."""
        return [" ".join(filter(None, key)) for key in self._rows if key in self._unmatched]
