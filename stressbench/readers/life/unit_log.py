"""A tester's log, which has a row for each unit at each readout.

Only --serial says that a table is one. Sockets are numbered from 1 again on each board, so a log and an
ordinary table of boards that were tested for different times can be the same, cell for cell.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats
from stressbench.readers.headers import Column
from stressbench.readers.life import words
from stressbench.readers.life.cells import Mask, Reading, Records
from stressbench.readers.table import filled_down, quoted

Rows = NDArray[np.intp]


def read_unit_log(reading: Reading, keys: Sequence[Column], time: Floats, survived: Mask) -> Records:
    """Rows that agree in their serial number, their lot and `keys` are one unit's."""
    table, serial = reading.table, reading.roles["serial"]
    if "status" not in reading.roles or reading.roles.keys() & {"count", "time_lower"}:
        raise table.error(
            "--serial is for a log with a row for each unit at each readout. It needs a column 'status' that "
            "says whether the unit had failed, and no column of counts or of last good times."
        )
    reading.reject(np.isnan(time), reading.roles["time"], table.not_a_number)
    names = [reading.unified_names(column) for column in (serial, *keys, *reading.candidates(words.LOT))]
    order, same = _in_order(names, time)
    row, following = order[:-1][same], order[1:][same]
    for twice in following[time[row] == time[following]].tolist():
        message = "{} is read twice at this time. Delete one row, or tell the units apart in a column 'lot'."
        reading.reject(twice, serial, message)
    reading.note(f"Each {quoted(serial.header)} was followed through its readouts, to its first failure.")
    if len(recovered := following[~survived[row] & survived[following]]):
        reading.warn(
            f"A unit that passes after failing, as in row {table.rows[recovered[0]]}, is counted as failed. "
            "If the failure was false, correct its row."
        )
    records = []
    for rows in np.split(order, np.flatnonzero(~same) + 1):
        good = len(rows) if survived[rows].all() else survived[rows].argmin()
        last = int(rows[min(good, len(rows) - 1)])
        if time[last] == 0:
            reading.reject(last, serial, "{} has no life after time 0. Leave it out of the lot.")
        records.append((time[rows[good - 1]] if good else 0, np.inf if survived[last] else time[last], last))
    lower, upper, last_rows = np.array(records).T
    return Records(lower, upper, np.ones(len(records)), last_rows.astype(np.intp))


def refuse_possible_log(reading: Reading, keys: Sequence[Column], time: Floats, survived: Mask) -> None:
    """Read as a row for each unit, a log would count each unit many times over."""
    table, serials = reading.table, reading.candidates(words.SERIAL)
    if not serials or not 1 < max(len(set(table.texts(column))) for column in serials) < len(table):
        return
    cells = filter(reading.has_levels, reading.candidates(words.LOT + words.CONDITION))
    order, same = _in_order([table.texts(column) for column in (*serials, *keys, *cells)], time)
    row, following = order[:-1][same], order[1:][same]
    later = time[row] < time[following]
    goes_on, recovers = survived[row] & later, ~survived[row] & survived[following]
    at_readouts = len(row) and (later & ~recovers).all() and len(np.unique(time)) <= len(time) / 2
    if at_readouts or goes_on.sum() > len(row) / 4:
        header = quoted(serials[0].header)
        raise table.error(
            f"the same {header} comes again at later times. If it is one unit, with a row at each readout, "
            f"pass --serial {header}; or pass --serial none if every row is another unit."
        )


def _in_order(names: list[list[str]], time: Floats) -> tuple[Rows, Mask]:
    """The rows by unit and then by time, and whether each is of the same unit as the next.

    An empty name repeats the one above, as merged cells are saved.
    """
    codes = np.empty((len(names), len(time)), np.int32)
    for code, cells in zip(codes, names, strict=True):
        numbers = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
        code[:] = np.fromiter(map(numbers.__getitem__, filled_down(cells)), np.int32)
    order = np.lexsort([time, *codes])
    return order, (np.diff(codes[:, order]) == 0).all(axis=0)
