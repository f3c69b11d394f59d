"""Which rows are failures: finding the status column, and what its words mean."""

import re
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats
from stressbench.core.errors import InputError
from stressbench.readers.headers import Column, plain
from stressbench.readers.life import flags, words
from stressbench.readers.life.cells import Choices, Reading
from stressbench.readers.table import quoted


class Status:
    """Plain integers, which NumPy compares with an array many times faster than an enum's members."""

    UNKNOWN = 0
    FAILED = 1
    SURVIVED = 2
    INTERVAL = 3
    LEFT = 4


_WORDS = {
    **dict.fromkeys(words.FAILED_WORDS, Status.FAILED),
    **dict.fromkeys(words.SURVIVED_WORDS, Status.SURVIVED),
    **dict.fromkeys(words.INTERVAL_WORDS, Status.INTERVAL),
    **dict.fromkeys(words.LEFT_WORDS, Status.LEFT),
}
_BOOLEANS = frozenset(words.TRUE_WORDS + words.FALSE_WORDS)
_MEANINGS = {
    Status.FAILED: "failed",
    Status.SURVIVED: "survived",
    Status.INTERVAL: "failed in an interval",
    Status.LEFT: "failed by that time",
}


@lru_cache(maxsize=1024)
def _key(cell: str) -> str:
    """1.0 is 1, but -1 is not."""
    if number := re.fullmatch(r"'?([-+]?\d+)(?:[.,]0*)?", cell):
        return number[1]
    return cell if cell[:1].isdigit() else plain(cell) or cell


def says_survived(cell: str) -> bool:
    return _WORDS.get(_key(cell)) == Status.SURVIVED


def says_failed(cell: str) -> bool:
    return _WORDS.get(_key(cell)) == Status.FAILED


def _keys(reading: Reading, column: Column) -> set[str]:
    cells = set(reading.table.texts(column))
    return set(map(_key, cells)) - {""} if len(cells) <= 50 else {"many"}


def holds_words(reading: Reading, column: Column) -> bool:
    """Whether this is a status column by its content. Single letters could as well name lots."""
    keys = _keys(reading, column)
    if keys <= {"left", "right"}:  # as likely a side of the board
        return False
    return any(len(key) > 2 and key in _WORDS for key in keys) or ("f" in keys and keys <= _WORDS.keys())


def is_flag(reading: Reading, column: Column) -> bool:
    keys = _keys(reading, column)
    return keys <= _BOOLEANS | {"f"} or keys <= {"o", *words.TICKS}


def read_status(reading: Reading, choices: Choices, time: Floats, count: Floats) -> NDArray[np.int8] | None:
    """A Status for each row, or None if the table has no such column."""
    others = [] if choices.status or choices.failed or choices.survived else _unambiguous_columns(reading)[1:]
    column = _find_column(reading, choices)
    if column is None:
        if choices.failed or choices.survived:
            raise reading.table.error("no status column was found. Name it with --status.")
        return None
    reading.roles["status"] = column
    fails = flags.failures_by_header(column)
    keys = _keys(reading, column)
    true_or_false = keys == {"t", "f"} or (keys and keys <= words.TRUE_OR_FALSE)
    if true_or_false and not (fails or choices.failed or choices.survived):
        true_fails = flags.true_means_failed(reading, column, time, count)
        fails = {} if true_fails is None else flags.flag(true_fails)
    meanings = _meanings(reading, column, choices, fails)
    status = _apply(reading, column, meanings)
    reading.meanings = {cell: _MEANINGS[meaning] for cell, meaning in sorted(meanings.items()) if meaning}
    reading.reject(status == Status.UNKNOWN, column, partial(_unknown_word, column))
    for other in others:
        _check_against(reading, column, status, other)
    if not choices.status:
        _check_other_verdicts(reading, status)
    return status


def _unknown_word(column: Column, cell: str) -> str:
    if not cell:
        return "the cell is empty. Fill it in, or say what empty means with --failed '' or --survived ''."
    return (
        f"{quoted(cell)} is not a known status. Correct it, or say what it means with --failed or "
        f"--survived; or pass --leave-out {quoted(f'{column.header}={cell}')}."
    )


def _apply(reading: Reading, column: Column, meanings: dict[str, int]) -> NDArray[np.int8]:
    return np.fromiter(map(meanings.__getitem__, reading.table.texts(column)), dtype=np.int8)


def _find_column(reading: Reading, choices: Choices) -> Column | None:
    table = reading.table
    if choices.status:
        return reading.pick("status", choices.status, ())
    unused = table.unused(reading.roles.values())
    named = [column for column in reading.candidates(words.STATUS) if column.name != "type"]
    if columns := _unambiguous_columns(reading) or flags.flag_columns(reading) + named:
        return columns[0]
    for column in unused:
        if is_flag(reading, column) and len(set(table.texts(column))) > 1:
            if choices.failed or choices.survived:
                return column
            raise table.error(
                f"there is no status column, but {quoted(column.header)} could be one. Pass --status "
                f"{quoted(column.header)} and --failed VALUE; or --status none if every row is a failure."
            )
    # An empty status column is an omission, and no sign that every unit failed.
    names = ("status", "state", "result", "censored", "event")
    empty = [column for column in table.columns if column.is_called(*names) and not any(table.texts(column))]
    return next(iter(empty or [column for column in unused if holds_words(reading, column)]), None)


def _unambiguous_columns(reading: Reading) -> list[Column]:
    """The columns that say unambiguously which rows failed, those with a usual header first."""
    flagged = flags.flag_columns(reading)
    headed = dict.fromkeys(reading.candidates(words.STATUS) + flagged)
    columns = [c for c in headed if holds_words(reading, c) or (c in flagged and is_flag(reading, c))]
    # Under any other header, a column that says OK throughout may be a check of the contacts.
    return columns or [
        column
        for column in reading.table.unused(reading.roles.values())
        if holds_words(reading, column) and any(map(says_failed, _keys(reading, column)))
    ]


def _meanings(reading: Reading, column: Column, choices: Choices, fails: dict[str, bool]) -> dict[str, int]:
    keys = {cell: _key(cell) for cell in set(reading.table.texts(column))}
    present = set(keys.values())
    known = dict(_WORDS)
    given = dict.fromkeys(map(_key, choices.failed), Status.FAILED)
    if both := [value for value in choices.survived if _key(value) in given]:
        raise InputError(f"{quoted(both[0])} is given to both --failed and --survived. It can mean only one.")
    given |= dict.fromkeys(map(_key, choices.survived), Status.SURVIVED)
    if "t" in present and present <= {"t", "f", ""}:
        del known["f"]  # here F is false
    if not given.keys() & _BOOLEANS:
        aliases = {alias: fails[key] for alias, key in _spellings(present).items() if key in fails}
        known |= {key: Status.FAILED if f else Status.SURVIVED for key, f in (fails | aliases).items()}
    known |= given
    unknown = present - known.keys() - {""}
    seen = {known[key] for key in present & known.keys()}
    if (
        given
        and not given.keys() & present
        and not (len(present) == 1 and present <= _BOOLEANS | _WORDS.keys())
    ):
        listed = ", ".join(map(quoted, sorted(keys)[:6]))
        message = f"no cell holds a value given to --failed or --survived. It holds {listed}."
        raise reading.table.error(message, column=column)
    if given and len(unknown) == 1 and len(sides := seen | set(given.values())) == 1:
        known[unknown.pop()] = Status.SURVIVED if Status.FAILED in sides else Status.FAILED
    elif (
        not given
        and not seen
        and unknown
        and all(key in _BOOLEANS or key.isdigit() or key == "f" for key in unknown)
    ):
        values = sorted(cell for cell in keys if cell)
        listed = " and ".join(map(quoted, values[:4]))
        question = f"which of {listed}" if len(values) > 1 else f"whether {listed}"
        raise reading.table.error(
            f"programs differ on {question} means a failure. "
            f"Say which with --failed, as in --failed {values[-1]}.",
            column=column,
        )
    return {cell: known.get(key, Status.UNKNOWN) for cell, key in keys.items()}


def _spellings(present: set[str]) -> dict[str, str]:
    """Marks that stand for yes or no only in each other's company. In Korea, O is yes and X is no."""
    if "t" in present and present <= {"t", "f", ""}:
        return {"f": "no"}
    if present == {"o", "x"}:
        return {"o": "yes", "x": "no"}
    ticks = present.intersection(words.TICKS)
    return {"": "no"} | dict.fromkeys(ticks, "yes") if ticks and present == {"", *ticks} else {}


def _check_other_verdicts(reading: Reading, status: NDArray[np.int8]) -> None:
    """A survivor that fails under another header, such as `Functional`, may not have survived."""
    header = quoted(reading.roles["status"].header)
    for other in reading.table.unused(reading.roles.values()):
        if holds_words(reading, other):
            failed = {cell for cell in set(reading.table.texts(other)) if says_failed(cell)}
            fails = np.fromiter(map(failed.__contains__, reading.table.texts(other)), dtype=bool)
            message = f"{{}} disagrees with column {header}. Choose one with --status."
            reading.reject(fails & (status == Status.SURVIVED), other, message)


def _check_against(reading: Reading, column: Column, status: NDArray[np.int8], other: Column) -> None:
    second = _apply(reading, other, _meanings(reading, other, Choices(), flags.failures_by_header(other)))
    differ = (second != Status.UNKNOWN) & ((second == Status.SURVIVED) != (status == Status.SURVIVED))
    message = f"{{}} disagrees with column {quoted(other.header)}. Choose one with --status."
    reading.reject(differ, column, message)
