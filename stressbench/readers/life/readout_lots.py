"""Following a lot through its readouts, to the intervals in which units failed and the times they left."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stressbench.readers.headers import Column
from stressbench.readers.life.cells import Reading, Records

_Record = tuple[float, float, float, int]


@dataclass(frozen=True)
class Readout:
    """NaN stands for what the table doesn't say."""

    row: int
    column: Column  # of the failures
    time: float
    failures: float
    on_test: float
    removed: float = math.nan
    start: float = math.nan


def follow_lots(reading: Reading, lots: list[list[Readout]], cumulative: bool) -> Records:
    if cumulative:
        reading.note("The failures are cumulative: each readout's count includes the earlier ones.")
    elif any(map(_could_be_cumulative, lots)) and all(map(never_falls, lots)):
        reading.note("Each readout's failures were taken as new ones. If they are totals, pass --cumulative.")
    valid = [lot for lot in lots if lot and not any(readout.row in reading.problems for readout in lot)]
    records = [record for lot in valid for record in _follow(reading, lot, cumulative)]
    lower, upper, count, row = np.array(records, dtype=float).reshape(-1, 4).T
    keep = (count > 0) & ((lower > 0) | np.isfinite(upper))  # units taken off at time 0 were never tested
    return Records(lower[keep], upper[keep], count[keep], row[keep].astype(np.intp))


def never_falls(lot: list[Readout]) -> bool:
    return all(a.failures <= b.failures for a, b in pairwise(lot))


def _could_be_cumulative(lot: list[Readout]) -> bool:
    return any(readout.failures > 0 for readout in lot[:-1])


def _follow(reading: Reading, lot: list[Readout], cumulative: bool) -> list[_Record]:
    """One lot's failures and survivors, readout by readout."""
    stated = [readout.on_test for readout in lot if not math.isnan(readout.on_test)]
    # The same number on every row is the sample size. One that changes is the units still on test.
    running = len(set(stated)) > 1
    alive = stated[0] if stated else _total(reading, lot, cumulative)
    records: list[_Record] = []
    last, failed_so_far = 0.0, 0.0
    for index, readout in enumerate(lot):
        row = readout.row
        new = readout.failures - failed_so_far if cumulative else readout.failures
        if index and running and readout.on_test < alive:
            records.append((last, math.inf, alive - readout.on_test, row))
            alive = readout.on_test
        removed = 0.0 if math.isnan(readout.removed) else readout.removed
        if problem := _problem(readout, new, removed, alive, last if index else -1.0, running):
            reading.reject(row, readout.column, problem)
            return []
        records.append((last if math.isnan(readout.start) else readout.start, readout.time, new, row))
        records.append((readout.time, math.inf, removed, row))
        alive, last, failed_so_far = alive - new - removed, readout.time, failed_so_far + new
    if last == 0:
        reading.reject(lot[-1].row, lot[-1].column, "the lot has no readout after time 0.")
    return [*records, (last, math.inf, alive, lot[-1].row)]


def _total(reading: Reading, lot: list[Readout], cumulative: bool) -> float:
    """The size of a lot whose table lists failures and removals only."""
    if not reading.roles.keys() & {"removed", "remaining", "units"}:
        raise reading.table.error(
            "the table gives failures at readouts, but not how many units were on test. "
            "Add a column 'units', or give the number with --units."
        )
    if "units" in reading.roles:
        reading.reject(lot[0].row, reading.roles["units"], reading.table.not_a_number)
    failures = lot[-1].failures if cumulative else sum(readout.failures for readout in lot)
    return failures + float(np.nansum([readout.removed for readout in lot]))


def _problem(readout: Readout, new: float, removed: float, alive: float, last: float, running: bool) -> str:
    if readout.time == last:
        return f"the lot is read twice at {last:g}. Join the rows, or tell them apart in a column 'lot'."
    if readout.start > readout.time:
        return "the interval starts after it ends."
    if new < 0:
        return "{} is less than the total before it, so the failures are not cumulative."
    if new > 0 and readout.time == 0:
        return "units that were dead at time 0 are a yield loss. Leave them out of the lot."
    if running and readout.on_test > alive:
        return (
            f"{readout.on_test:g} units are on test here, but only {alive:g} were left. If the column counts "
            "units after each readout, head it 'remaining'; if this is another lot, add a column 'lot'."
        )
    if new + removed > alive:
        return f"{new + removed:g} units failed or left here, but only {alive:g} were on test."
    return ""
