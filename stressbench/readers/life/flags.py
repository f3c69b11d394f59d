"""Flags: whether TRUE, yes or 1 marks a failure or a survivor, by the header or else by the data."""

import re
from functools import lru_cache

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.readers.headers import Column, plain
from stressbench.readers.life import words
from stressbench.readers.life.cells import Mask, Reading
from stressbench.readers.table import is_missing, quoted

_FLAG = "(?:is|has|did|didit|unit|dut|part|device)?(?:{})(?:flag|indicator|occurred|observed|yn|여부|유무)?"
_FAILED = re.compile(_FLAG.format("|".join(words.FAILED_FLAG)))
_SURVIVED = re.compile(_FLAG.format("|".join(words.SURVIVED_FLAG)))
_LEGEND_ENTRY = re.compile(r"(\w+)\s*[=:-]\s*((?:[^\W\d]+(?: (?!\w+\s*[=:]))?)+|\d)")


def flag_columns(reading: Reading) -> list[Column]:
    """The columns without a role whose header says what a flag in them means."""
    unused = reading.table.unused(reading.roles.values())
    return [
        column
        for column in unused
        if (named_for_failure(column) is not None and not words.in_other_unit(column))
        or ("=" in column.header and _legend(column))
    ]


@lru_cache(maxsize=256)
def named_for_failure(column: Column) -> bool | None:
    """True for a header such as `Failed?`, False for one such as `is_censored`."""
    for name in (column.name, plain(column.header)):
        if _FAILED.fullmatch(name) or _SURVIVED.fullmatch(name):
            return bool(_FAILED.fullmatch(name))
    return None


def _legend(column: Column) -> list[tuple[str, str]]:
    """The codes and their words in a header such as `Status (1 = failed, 0 = censored)`."""
    pairs = [(plain(left), plain(right)) for left, right in _LEGEND_ENTRY.findall(column.header[:200])]
    pairs = [pair[::-1] if pair[1].isdigit() else pair for pair in pairs]
    return [(code, word) for code, word in pairs if code.isdigit() or code in ("true", "false")]


def failures_by_header(column: Column) -> dict[str, bool]:
    """For each value that the header explains, whether it marks a failure."""
    true_fails = named_for_failure(column)
    if not (legend := _legend(column)):
        if true_fails is None:  # programs differ on 1 under "censor", but TRUE can only mean censored
            return {"true": False, "false": True} if column.is_called(*words.CENSORING) else {}
        return flag(true_fails)
    fails = dict.fromkeys(words.FAILED_WORDS, True) | dict.fromkeys(words.SURVIVED_WORDS, False)
    if true_fails is not None or column.is_called(*words.CENSORING):
        fails = flag(bool(true_fails)) | fails
    explained = {code: fails[word] for code, word in legend if word in fails}
    possible = [meaning for meaning in (flag(True), flag(False)) if explained.items() <= meaning.items()]
    return possible[0] if len(possible) == 1 and len(explained) == len(legend) else explained


def flag(true_fails: bool) -> dict[str, bool]:
    return dict.fromkeys(words.TRUE_WORDS, true_fails) | dict.fromkeys(words.FALSE_WORDS, not true_fails)


def true_means_failed(reading: Reading, column: Column, time: Floats, count: Floats) -> bool | None:
    """Under a header that doesn't say. TRUE is an event to a statistics program, and a pass to a tester."""
    cells = reading.table.texts(column)
    trues = {cell for cell in set(cells) if plain(cell) in words.TRUE_WORDS}
    is_true = np.array([cell in trues for cell in cells])
    at_end, tests = _at_end_of_test(reading, time)
    for true_fails, rows in ((True, ~is_true), (False, is_true)):
        all_at_end = at_end[rows].all() and count[rows].sum() > max(tests, 2)
        if _lacks_mode(reading, rows):
            why = "only the other rows have a failure mode"
        elif all_at_end and len(np.unique(time[~at_end])) > 1:
            why = "all its rows are at the end of the test"
        else:
            continue
        reading.note(f"{quoted(cells[int(rows.argmax())])} was taken to mean survived: {why}.")
        return true_fails
    piled = count[at_end & is_true].sum() - count[at_end & ~is_true].sum() > tests
    bare_t = {"t"} == set(map(plain, trues))  # beside F, that is as likely "terminated"
    if piled or bare_t or not is_true.any() or not column.is_called(*words.EVENT_STATUS):
        return None
    reading.warn(
        f"TRUE under {quoted(column.header)} was read as failed, as statistics programs write it. "
        "If it marks the units that passed, every figure is wrong: pass --survived TRUE."
    )
    return True


def _lacks_mode(reading: Reading, rows: Mask) -> bool:
    mode = reading.roles.get("mode")
    if mode is None or rows.all() or not rows.any():
        return False
    return list(map(is_missing, reading.table.texts(mode))) == rows.tolist()


def _at_end_of_test(reading: Reading, time: Floats) -> tuple[Mask, int]:
    """The rows at the last time of their lot and cell, give or take a scan; and the number of such tests."""
    table = reading.table
    grouping = [c for role, c in reading.roles.items() if role == "by" or role.startswith("stress ")]
    grouping += [c for c in reading.candidates(words.LOT + words.STRESS) if reading.has_levels(c)]
    groups = list(zip(*map(table.texts, grouping), strict=True)) or [()] * len(table)
    last: dict[tuple[str, ...], float] = {}
    for group, row_time in zip(groups, time.tolist(), strict=True):
        last[group] = max(last.get(group, 0.0), row_time)
    return time >= 0.99 * np.array([last[group] for group in groups]), len(last)
