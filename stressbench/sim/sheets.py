"""The simulated operator works through a sheet, at a tester that is worked by hand, and fills it in."""

import csv
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

Operate = Callable[[str, dict[str, Any]], str | None]
Rows = list[list[str]]

_LATCH_MA, _LATCH_RATIO, _RATIO_ABOVE_MA = 10.0, 1.4, 25.0
_MOVED_MA, _MOVED_SHARE = 1.0, 0.2


def work_sheet(action: str, details: dict[str, Any], operate: Operate, *, overwrite: bool) -> None:
    """Unless `overwrite`, a sheet that someone has begun is left alone."""
    path = Path(details["file"])
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        header, *rows = csv.reader(file)
    planned, work = SHEETS[action]
    if not overwrite and any(any(row[planned:]) or len(row) != len(header) for row in rows):
        return
    results = work(details, operate)
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        filled = (row[:planned] + result for row, result in zip(rows, results, strict=False))
        csv.writer(file).writerows([header, *(row + [""] * (len(header) - len(row)) for row in filled)])


def _zap(details: dict[str, Any], operate: Operate) -> Rows:
    operate("zap", {"pins": details["pins"]})
    return [["done"]] * details["count"]


def _latchup(details: dict[str, Any], operate: Operate) -> Rows:
    rows: Rows = []
    ceilings: dict[str, float] = {}
    first_step, is_damaged = details["steps"][0], False

    def power(step: dict[str, Any]) -> list[str]:
        return _values(operate("latchup-power", step["power"]))

    for step in details["steps"]:
        if (pulse := step.get("pulse")) is None:
            rows.append(power(step))
        elif is_damaged or pulse["size"] > ceilings.get(str(pulse["target"]), math.inf):
            rows.append([])
        else:
            before = power(step)
            shown = _values(operate("latchup-pulse", pulse))
            is_limited = shown[-1] == "limit"
            reached, after = shown[:2], shown[2 : 2 + len(before)]
            rows.append([*before, *reached, *after, "yes" if is_limited else ""])
            if is_limited or any(map(_is_latch, before, after)):
                operate("latchup-off", {})
                ceilings[str(pulse["target"])] = pulse["size"]
                is_damaged = any(map(_has_moved, rows[0], power(first_step)))
    operate("latchup-off", {})
    return rows


def _values(display: str | None) -> list[str]:
    """`3.3 V; 12 mA` without the units, which the sheet's headers have."""
    return [part.split()[0] for part in (display or "").split(";")]


def _is_latch(before_ma: str, after_ma: str) -> bool:
    before, after = abs(float(before_ma)), abs(float(after_ma))
    return after >= (before * _LATCH_RATIO if before > _RATIO_ABOVE_MA else before + _LATCH_MA)


def _has_moved(first_ma: str, now_ma: str) -> bool:
    return abs(float(now_ma) - float(first_ma)) >= max(_MOVED_MA, _MOVED_SHARE * abs(float(first_ma)))


# By action: how many columns are filled in when the sheet is issued, and the work.
SHEETS = {"zap-sheet": (5, _zap), "latchup-sheet": (6, _latchup)}
