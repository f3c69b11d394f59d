"""Durations as a spreadsheet or pandas writes them: `212:00:00`, `8 days, 20:00:00`."""

import math
import re

from stressbench.readers.headers import Column
from stressbench.readers.life import words
from stressbench.readers.numerals import tidy
from stressbench.readers.table import Table, quoted

_DURATION = re.compile(r"(?:(\d{1,6}) ?d(?:ays?)?,? ?)?(\d{1,9}):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?", re.I)
_LAYOUT = re.compile(r"(h+|m+)\]?:(?:mm|ss)", re.IGNORECASE)  # in a header: (h:mm:ss), [mm:ss]
_ELAPSED = re.compile(r"ttf|tbd|tobreak|tofail|dur|dauer|elapsed|life|age$|hours|hrs|stresstime|testtime")


def is_duration(cell: str) -> bool:
    return ":" in cell and bool(_DURATION.fullmatch(tidy(cell)))


def read_durations(table: Table, column: Column, cells: list[str]) -> tuple[list[float], str]:
    """The durations, NaN where a cell holds none, and their unit: the header's, or else hours."""
    layout = _LAYOUT.search(column.header)
    unit = words.TIME_UNITS.get((column.unit or "").lower(), "h")
    if unit not in words.HOURS_IN:
        raise table.error(f"the cells are durations, and the header says {unit}. Correct one.", column=column)
    hours = []
    for row, cell in enumerate(cells):
        if not (match := _DURATION.fullmatch(tidy(cell))):
            hours.append(0.0 if cell == "0" else math.nan)
            continue
        days, first, second, third, decimals = match.groups()
        seconds = 3600 * int(first) + 60 * int(second) + int(third or 0)
        if third is None and not days:
            if not layout:
                message = "could be hours and minutes, or minutes and seconds. End the header with (h:mm)"
                raise table.error(f"{quoted(cell)} {message} or (mm:ss).", row, column)
            if layout[1][0] in "mM":
                seconds //= 60
        fraction = float("0." + decimals[1:]) if decimals else 0.0
        hours.append(24 * int(days or 0) + (seconds + fraction) / 3600)
    within_a_day = not any(value >= 24 for value in hours) and not any("d" in cell for cell in cells)
    if within_a_day and not _ELAPSED.search(column.name):
        raise table.error(
            "these could be clock times or durations. If they are times under stress, head the column "
            "'duration'; if not, add the dates.",
            column=column,
        )
    return [value / words.HOURS_IN[unit] for value in hours], unit
