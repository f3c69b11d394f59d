"""Late entry, and the lot: two columns that any form of life data can have."""

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import NO_LOT, Floats
from stressbench.readers.headers import Column
from stressbench.readers.life import words
from stressbench.readers.life.cells import Choices, Reading, Records
from stressbench.readers.life.durations import is_duration
from stressbench.readers.table import filled_down, quoted

_NOT_AN_AGE = "If the column is not the age at which a unit came under observation, pass --entry none."


def find_entry(reading: Reading, choices: Choices) -> list[Column]:
    """The column of ages at entry, if there is one. Rows that differ in it are different groups of units."""
    column = reading.pick("entry", choices.entry, words.ENTRY)
    if column and not choices.entry and not column.unit and column.is_called("entry"):
        cells = reading.table.texts(column)
        if len(cells) > 2 and cells == [str(row + 1) for row in range(len(cells))]:
            header = quoted(reading.roles.pop("entry").header)
            reading.warn(
                f"{header} was taken to number the rows. If it is the age at which a unit came under "
                f"observation, pass --entry {header}; if not, --entry none."
            )
            return []
    return [column] if column else []


def read_entry(reading: Reading, records: Records) -> Floats | None:
    """Each record's age at entry. Bad cells are left in `reading.problems`."""
    if (column := reading.roles.get("entry")) is None:
        return None
    no_age = f"{{}} is not an age. Write 0 for a unit that was observed from new. {_NOT_AN_AGE}"
    is_age = np.array([is_duration(cell) for cell in reading.table.texts(column)])
    reading.reject(np.isnan(reading.quantities(column)[0]) & ~is_age, column, no_age)
    entry = reading.times(column)[records.row]
    too_late = np.where(np.isfinite(records.upper), entry >= records.upper, entry > records.lower)
    rows = np.zeros(len(reading.table), dtype=bool)
    rows[records.row[too_late & (entry > 0) & (records.count > 0)]] = True
    reading.reject(
        rows,
        column,
        "the entry at {} is not before the row's time. Times are ages, counted from new: add the entry to a "
        f"time that was counted from it, and delete a unit that failed before it. {_NOT_AN_AGE}",
    )
    reading.note(f"Times are ages from new. A unit was observed from its {quoted(column.header)} on.")
    return entry


def read_lots(reading: Reading) -> NDArray[np.str_] | None:
    """Each row's lot, unless there is no such column, or it has another role. Call this last."""
    # A readout table gives the columns that tell its series apart a role under their own names.
    free = reading.table.unused(column for role, column in reading.roles.items() if role != column.name)
    columns = [column for name in words.LOT for column in free if column.is_called(name)]
    columns += [column for column in free if column == reading.table.block]
    if not columns:
        return None
    if columns[0] not in reading.roles.values():
        reading.roles["lot"] = columns[0]
    return np.array([name or NO_LOT for name in filled_down(reading.labels(columns[0]).tolist())])
