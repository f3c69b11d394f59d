"""A mission profile: a row for each condition of use, with its hours or its cycles."""

from pathlib import Path

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.analysis.mission import Cycling, Dwell, MissionProfile
from stressbench.core.errors import InputError
from stressbench.readers.headers import Column, plain
from stressbench.readers.life.cells import Reading
from stressbench.readers.life.stress_columns import read_stress
from stressbench.readers.life.words import HOURS_IN, TIME_UNITS, as_words
from stressbench.readers.table import is_missing, quoted
from stressbench.readers.tables import Source, read_table

MAX_ROWS = 10_000
_NAMES = {
    "hours": as_words("hours, hrs, h, time, duration, operating hours, operating time, days, years, 시간"),
    "temperature_c": as_words("temperature, temp, tj, t, junction temperature, junction temp, 온도"),
    "humidity_pct": as_words("humidity, rh, relative humidity, humidity rh, %rh, 습도"),
    "cycles": as_words("cycles, number of cycles, cycle count, n cycles, 사이클"),
    "swing_k": as_words("swing, temperature swing, delta t, delta tj, Δt, Δtj, dt, dtj"),
}
_LABEL = as_words("name, phase, mode, state, condition, description")
_RANGES = {
    "hours": (0, 1e9),
    "temperature_c": (-273, 1000),
    "humidity_pct": (1.001, 100),
    "cycles": (0, 1e15),
    "swing_k": (0.001, 1000),
}
_PARTNERS = {"hours": "temperature_c", "cycles": "swing_k"}


def read_mission_profile(
    source: Source, *, sheet: str | None = None, encoding: str | None = None, decimal: str | None = None
) -> MissionProfile:
    expected = [name for names in _NAMES.values() for name in names]
    table = read_table(source, expect=expected, sheet=sheet, encoding=encoding, decimal=decimal)
    if len(table) > MAX_ROWS:
        raise table.error(f"this is past the limit of {MAX_ROWS:,} rows. Group the conditions into bins.")
    for column in table.exclusion_columns():
        raise table.error("this marks rows to leave out. Delete those rows, and the column.", column=column)
    reading = Reading(table)
    values = {role: _values(reading, role) for role in _NAMES}
    if not reading.roles.keys() & _PARTNERS.keys():
        raise table.error(
            "a mission profile needs the columns 'hours' and 'temperature_c', or 'cycles' and 'swing_k'."
        )
    for amount, level in _PARTNERS.items():
        if amount in reading.roles or level in reading.roles:
            _check_pair(reading, values, amount, level)
    timed = values["hours"] > 0
    if humidity := reading.roles.get("humidity_pct"):
        reading.reject(timed & np.isnan(values["humidity_pct"]), humidity, "give every row with hours one.")
    if reading.problems:
        raise InputError(reading.problems[min(reading.problems)]())
    label = next(iter(reading.candidates(_LABEL)), None)
    names = table.texts(label) if label else [f"row {row}" for row in table.rows.tolist()]
    rows = list(zip(names, *(column.tolist() for column in values.values()), strict=True))
    dwells = tuple(Dwell(name, h, t, rh if humidity else None) for name, h, t, rh, _, _ in rows if h > 0)
    cyclings = tuple(Cycling(name, cycles, swing) for name, *_, cycles, swing in rows if cycles > 0)
    if not dwells and not cyclings:
        raise table.error("no row has any hours or cycles. Fill them in.")
    warnings = [
        f"{table.name}: the column {quoted(column.header)} is not counted."
        for column in table.unused([*reading.roles.values(), label])
        if np.isfinite(reading.quantities(column)[0]).any()
    ]
    warnings += [f"{table.name}: {note}" for note in table.notes]
    return MissionProfile(Path(table.name).name, dwells, cyclings, tuple(warnings))


def _check_pair(reading: Reading, values: dict[str, Floats], amount: str, level: str) -> None:
    for role, other in ((amount, level), (level, amount)):
        if role not in reading.roles:
            raise reading.table.error(
                f"{quoted(reading.roles[other].header)} needs a column '{role}'. Add it."
            )
    reading.reject((values[amount] > 0) & np.isnan(values[level]), reading.roles[level], "fill this in.")
    reading.reject(
        np.isnan(values[amount]) & ~np.isnan(values[level]), reading.roles[amount], "fill this in."
    )


def _values(reading: Reading, role: str) -> Floats:
    """In hours, °C, percent or kelvin; NaN for an empty cell, and for a column that is not there."""
    table = reading.table
    columns = reading.candidates(_NAMES[role])
    columns = [c for c in columns if role != "hours" or c.unit not in ("%", "pct")] or columns
    if not columns:
        return np.full(len(table), np.nan)
    if len(columns) > 1:
        headers = " and ".join(quoted(column.header) for column in columns[:3])
        raise table.error(f"{headers} could each be '{role}'. Rename or delete one.")
    column = reading.roles[role] = columns[0]
    empty = np.array([is_missing(cell) for cell in table.texts(column)])
    if role == "temperature_c":
        # Rows of cycles leave this empty, which `read_stress` would refuse.
        scratch = Reading(table)
        values, stress = read_stress(scratch, column)
        if stress.unit and not stress.scale:
            raise table.error(f"{quoted(stress.unit)} is not °C, K or °F. Correct it.", column=column)
    else:
        cells = table.texts(column)
        bare = [cell.removesuffix("%") for cell in cells] if role == "humidity_pct" else cells
        values, unit = reading.quantities(column, bare)
        values = values * _scale(reading, role, column, unit)
    reading.reject(np.isnan(values) & ~empty, column, table.not_a_number)
    low, high = _RANGES[role]
    reading.reject(
        (values < low) | (values > high), column, f"{{}} is not from {low:g} to {high:g}. Correct it."
    )
    return values


def _scale(reading: Reading, role: str, column: Column, unit: str | None) -> float:
    """What takes the column to the role's own unit."""
    word = plain(unit or "")
    if role == "hours":
        scale = HOURS_IN.get(TIME_UNITS.get(word or column.name, word or "h"))
    elif role == "swing_k":
        scale = {"": 1.0, "k": 1.0, "c": 1.0, "f": 1 / 1.8}.get(word.removeprefix("deg"))
    else:
        scale = 1.0 if word in ("", "%", "pct", "percent", "%rh", "rh", "cycles") else None
    if scale is None or (role == "cycles" and word not in ("", "cycles")):
        raise reading.table.error(f"this is in {unit}. Give the whole mission's {role}.", column=column)
    return scale
