"""A file of lots for a failure rate: any form of life data, in hours, with each lot's stress conditions."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats, LifeData
from stressbench.core.errors import InputError
from stressbench.readers.headers import Column
from stressbench.readers.life import words
from stressbench.readers.life.cells import Choices, Reading, Records
from stressbench.readers.life.entry import find_entry, read_entry
from stressbench.readers.life.forms import open_table, read_records, start_reading
from stressbench.readers.life.readouts import wide_columns
from stressbench.readers.life.stress_columns import read_stress
from stressbench.readers.numerals import to_number
from stressbench.readers.table import filled_down, quoted
from stressbench.readers.tables import Source

JUNCTION = ("tj", "junction temperature", "junction temp", "접합 온도")
_STRESSES = {
    "temperature": (
        *JUNCTION,
        *("stress temperature", "stress temp", "test temperature", "test temp", "temperature", "temp", "ta"),
        *("ambient", "ambient temperature", "oven temperature", "chamber temperature", "온도", "시험 온도"),
        "temperatur",
    ),
    "voltage": (
        *("stress voltage", "test voltage", "voltage", "vstress", "vdd", "vcc", "bias"),
        *("전압", "시험 전압", "spannung"),
    ),
    "humidity": ("humidity", "relative humidity", "stress humidity", "rh", "%rh", "습도"),
    "power": ("power", "stress power", "dissipation", "전력"),
}
_BASE_UNITS = {"voltage": "V", "power": "W", "humidity": "%"}
_DEVICE_HOURS = ("device hours", "device hour", "device hrs", "unit hours", "dh")


@dataclass(frozen=True)
class LotTable:
    data: LifeData  # in hours; its stresses are temperature (°C), voltage (V), humidity (%) and power (W)
    lots: NDArray[np.str_]  # for each row of `data`
    reading: Reading


def read_lot_table(
    source: Source,
    choices: Choices,
    stresses: Collection[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> LotTable:
    """`stresses` are the kinds of condition to read, where the file has a column for them."""
    named = [name for name in (choices.time, choices.status, choices.failures, choices.units) if name]
    expect = [*words.HEADERS, *_DEVICE_HOURS, *named]
    table = open_table(source, expect, sheet, encoding=encoding, decimal=decimal)
    reading = start_reading(table, choices)
    table = reading.table
    columns = {kind: column for kind in stresses if (column := table.find(*_STRESSES[kind]))}
    reading.roles |= columns
    lot = table.find(*words.LOT) or table.block
    entered = find_entry(reading, choices)
    stated = table.find(*_DEVICE_HOURS)
    timed = choices.time or "time" in reading.roles or reading.candidates(words.TIME) or wide_columns(table)
    if stated and (not timed or stated.is_called(choices.time or "")):
        if entered:
            message = "device-hours count only the time observed, so they take no entry. Pass --entry none."
            raise table.error(message, column=entered[0])
        records = _from_device_hours(reading, choices, stated)
    else:
        records = read_records(reading, choices, [*columns.values(), *entered], rows_may_be_lots=True)
        _require_failures(reading, records, choices)
    levels = {kind: _levels(reading, kind, column) for kind, column in columns.items()}
    entry = read_entry(reading, records)
    reading.raise_problems()
    if lot:
        reading.roles["lot"] = lot
    keep = records.count > 0
    if not keep.any():
        raise table.error("there are no units: every count is 0.")
    rows, scale = records.row[keep], _hours_per_unit(reading)
    lower, upper = records.lower[keep] * scale, records.upper[keep] * scale
    entry = None if entry is None else entry[keep] * scale
    _check_unused_conditions(reading, stresses)
    if stated and "device_hours" not in reading.roles:
        count, entered_at = records.count[keep], 0 if entry is None else entry
        ends = np.array([np.maximum(lower, entered_at), np.where(np.isfinite(upper), upper, lower)])
        _check_device_hours(reading, stated, count * (ends - entered_at), rows)
    conditions = {kind: values[rows] for kind, values in levels.items()}
    data = LifeData(lower, upper, records.count[keep], conditions, reading.modes(rows, upper), entry)
    names = filled_down(reading.labels(lot).tolist()) if lot else [""] * len(table)
    return LotTable(data, np.array(names)[rows], reading)


def _check_unused_conditions(reading: Reading, stresses: Collection[str]) -> None:
    """Lots that were stressed differently must not be pooled as if they were alike."""
    table = reading.table
    for column in table.unused(c for role, c in reading.roles.items() if role in _STRESSES):
        kind = _kind_of_condition(column)
        if kind is None or kind in reading.roles or re.search(r"use|delta|rise|max|min", column.name):
            continue
        cells = (cell.lower().rstrip("cv%° ").replace(",", ".") for cell in set(table.texts(column)))
        levels = [level for cell in cells if math.isfinite(level := to_number(cell, "."))]
        differ = bool(levels) and max(levels) - min(levels) > (0.05 if kind == "temperature" else 0.02) * max(
            map(abs, levels)
        )
        header = quoted(column.header)
        if differ and kind == "temperature":
            message = (
                "the rows differ in this, and it was not taken as their stress. Head it 'temperature (C)'"
            )
            raise table.error(f"{message} if it is; otherwise delete it.", column=column)
        if kind in stresses and differ:
            raise table.error(
                f"the rows differ in {header}, and it was not taken as their stress. Head it '{kind}', with "
                f"its unit; or pass --ignore-column {header}."
            )
        if kind in stresses and levels:
            reading.warn(f"{header} was not used. If it is the stress, head it '{kind}', with its unit.")
        elif differ:
            raise table.error(
                f"the rows differ in {header}, so they can't be pooled as if alike. Pass --use-{kind} with "
                f"its law; or --ignore-column {header} to take no credit for it."
            )


def _kind_of_condition(column: Column) -> str | None:
    if re.fullmatch(r"(?i)(?:°|deg)? ?c", column.unit or "") or re.search(r"temp(?!o)", column.name):
        return "temperature"
    if column.is_called(*_STRESSES["voltage"]) or (
        column.unit == "V" and re.search("stress|bias|suppl", column.name)
    ):
        return "voltage"
    return "humidity" if column.is_called(*_STRESSES["humidity"]) else None


def _check_device_hours(reading: Reading, column: Column, hours: Floats, rows: NDArray[np.intp]) -> None:
    """`hours` has each record's least and most, since a failure between readouts has no known time.

    The column may be filled in for some lots only, or once for them all.
    """
    values = reading.numbers(column, whole=True)
    if np.isnan(values).all():
        return
    stated, (fewest, most) = np.nansum(values), hours.sum(axis=1)
    fewest_stated, most_stated = hours[:, ~np.isnan(values[rows])].sum(axis=1)
    to_the_end = 0.0  # with each failure counted for its lot's whole test
    if {"units", "time"} <= reading.roles.keys():
        units, time = (
            reading.numbers(reading.roles["units"], whole=True),
            reading.numbers(reading.roles["time"]),
        )
        to_the_end = np.nansum(units * time) * _hours_per_unit(reading)
    ranges = ((fewest, max(most, to_the_end)), (fewest_stated, most_stated))
    if not any(0.99 * low <= stated <= 1.01 * high for low, high in ranges):
        header = quoted(column.header)
        raise reading.table.error(
            f"{header} adds up to {stated:,.0f}, but the rows' units and hours give {most:,.0f}. Say which "
            f"is right: --hours {header} uses the column, and --ignore-column {header} the rows."
        )


def _from_device_hours(reading: Reading, choices: Choices, column: Column) -> Records:
    """Lots given as device-hours, which are shared evenly among each lot's units."""
    reading.roles["device_hours"], reading.time_unit = column, "h"
    counted = reading.pick("failures", choices.failures, words.FAILURES)
    counted = counted or reading.table.require("failures", option="--failures")
    sized = reading.pick("units", choices.units, words.UNITS)
    hours, failures = reading.times(column), reading.counts(counted)
    reading.reject(~(hours > 0), column, "{} is not a number of device-hours above 0.")
    units = reading.counts(sized) if sized else np.maximum(failures, 1)
    reading.reject(
        ~(units >= np.maximum(failures, 1)), counted, "{} failures need more units than the row has."
    )
    unit_hours, rows = np.tile(hours / np.maximum(units, 1), 2), np.tile(np.arange(len(hours)), 2)
    failed = np.arange(len(rows)) < len(hours)
    count = np.concatenate([failures, units - failures])
    return Records(np.where(failed, 0, unit_hours), np.where(failed, unit_hours, np.inf), count, rows)


def _require_failures(reading: Reading, records: Records, choices: Choices) -> None:
    """A list of lots without their failures would otherwise read as units that all failed."""
    all_failed = np.isfinite(records.upper).all()
    if all_failed and "count" in reading.roles and "status" not in reading.roles and not choices.status:
        raise reading.table.error(
            "no column says how many units failed. Add a column 'failures', or name it with --failures; "
            "or pass --status none if every unit failed."
        )


def _levels(reading: Reading, kind: str, column: Column) -> Floats:
    if "" in reading.table.texts(column):
        reading.note(f"An empty cell under {quoted(column.header)} was taken to repeat the one above it.")
    values, stress = read_stress(reading, column, cells=filled_down(reading.table.texts(column)))
    if kind == "temperature" and not stress.scale:
        raise reading.table.error(f"{quoted(stress.unit or '')} is not °C, K or °F.", column=column)
    if kind != "temperature" and stress.unit:
        try:
            values = values / stress.level(f"1 {_BASE_UNITS[kind]}")
        except InputError:
            message = f"{quoted(stress.unit)} is not a unit of {kind}. Use {_BASE_UNITS[kind]}."
            raise reading.table.error(message, column=column) from None
    if stress.scale in ("K", "°F"):
        reading.note(f"{quoted(column.header)} is {stress.describe()}.")
    if kind == "humidity":
        reading.reject(~((values > 1) & (values <= 100)), column, "{} is not a humidity in percent, like 85.")
    elif kind == "power":
        reading.reject(values < 0, column, "{} is negative, and a power can't be.")
    return values


def _hours_per_unit(reading: Reading) -> float:
    if reading.time_unit is None:
        reading.note("The file states no unit of time, so hours were assumed.")
    elif reading.time_unit not in words.HOURS_IN:
        raise reading.table.error(
            f"the times are in {reading.time_unit}, and a FIT is a rate per hour. Give them in hours."
        )
    return words.HOURS_IN[reading.time_unit or "h"]
