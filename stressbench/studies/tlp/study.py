"""A TLP tester's table of pulses, from file to result."""

from pathlib import Path
from typing import Any

import numpy as np

from stressbench.analysis.waveforms.tlp import TlpCurve, measure_tlp
from stressbench.analysis.waveforms.tlp_sweeps import sweeps
from stressbench.analysis.waveforms.waveform import Floats
from stressbench.core.wording import counted
from stressbench.readers.scope_files.scope_file import read_unit
from stressbench.readers.tables import Column, Table, read_table
from stressbench.report.page import Page
from stressbench.report.result import Result
from stressbench.studies.tlp.result import tlp_figures, tlp_page
from stressbench.studies.waveform.study import quantity

# In order of preference: a table may also have the pulser's voltage and the leakage test's.
_VOLTAGE = ("vdut", "dut voltage", "v tlp", "tlp voltage", "device voltage", "voltage", "v", "volts", "전압")
_CURRENT = ("idut", "dut current", "i tlp", "tlp current", "device current", "current", "i", "amps", "전류")
_LEAKAGE = (
    "leakage",
    "leakage current",
    "ileak",
    "ileakage",
    "leak",
    "leak current",
    "il",
    "누설",
    "누설전류",
)
_MIN_PULSES = 3


class TlpResult(Result):
    def __init__(self, curve: TlpCurve, table: Table, columns: str) -> None:
        self._curve = curve
        self._source = table.to_dict()
        self._facts = [*table.facts(), ("Columns", columns)]

    def to_dict(self) -> dict[str, Any]:
        remarks = {"doubts": list(self._curve.doubts), "notes": list(self._curve.notes)}
        return {**tlp_figures(self._curve), **remarks, "source": self._source}

    def _page(self) -> Page:
        return tlp_page(self._curve, self._facts)


def analyze_tlp(
    file: Path | str,
    *,
    voltage: str | None = None,
    current: str | None = None,
    leakage: str | None = None,
    leakage_factor: float = 10.0,
    leakage_limit: float | str | None = None,
    sweep: int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> TlpResult:
    """Trigger, holding voltage, on-resistance and It2 from a table with one row a pulse, in order.

    Args:
        file: A CSV file or workbook.
        voltage: The column of the voltage across the part, if its header is not recognised.
        current: The column of the current through it, likewise.
        leakage: The column of its leakage after each pulse, likewise.
        leakage_factor: The part has failed once its leakage stays above this many times its first readings.
        leakage_limit: The leakage that is a failure, in amperes or like "1uA", in place of the factor.
        sweep: Which sweep, counted from 1, if the table holds several one after another.
        sheet: The workbook's sheet.
        decimal: "point" or "comma", where the file is ambiguous.

    Returns:
        The curve and its parameters.

    Raises:
        InputError: The table can't be read as one sweep, or an argument is not valid.
    """
    limit = None if leakage_limit is None else quantity(leakage_limit, "A", "--leakage-limit", "1uA")
    named = [name for name in (voltage, current, leakage) if name]
    table = read_table(file, expect=[*named, *_VOLTAGE, *_CURRENT, *_LEAKAGE], sheet=sheet, decimal=decimal)
    if len(table) < _MIN_PULSES:
        raise table.error(f"a TLP curve needs at least {_MIN_PULSES} pulses. Is it the right file?")
    volts = table.require(*([voltage] if voltage else _VOLTAGE), option="--voltage")
    amperes = table.require(*([current] if current else _CURRENT), option="--current")
    leaks = table.require(leakage) if leakage else _leakage_column(table)
    if len({volts, amperes, leaks}) < 3:
        raise table.error("voltage, current and leakage must be three different columns.")
    voltages, currents = _in_si(table, volts, "V"), _in_si(table, amperes, "A")
    rows = _sweep_rows(table, currents, sweep)
    voltages, currents = voltages[rows], currents[rows]
    if min(currents.max(), -currents.min()) > 0.1 * np.abs(currents).max():
        raise table.error("it holds pulses of both polarities. Give each sweep a file of its own.")
    leakages = _in_si(table, leaks, "A", blank=np.nan)[rows] if leaks else None
    curve = measure_tlp(voltages, currents, leakages, leakage_factor=leakage_factor, leakage_limit=limit)
    return TlpResult(curve, table, ", ".join(column.header for column in (volts, amperes, leaks) if column))


def _sweep_rows(table: Table, currents: Floats, sweep: int | None) -> slice:
    parts = sweeps(np.abs(currents))
    if (sweep is None and len(parts) > 1) or (sweep is not None and not 1 <= sweep <= len(parts)):
        both = " of both polarities" if min(currents.max(), -currents.min()) > 0.1 * np.ptp(currents) else ""
        raise table.error(
            f"it holds {counted(len(parts), 'sweep')}{both}. Choose one with --sweep, from 1 to {len(parts)}."
        )
    return parts[(sweep or 1) - 1]


def _leakage_column(table: Table) -> Column | None:
    likely = [c for c in table.columns if "leak" in c.name and read_unit(c.unit or "A")[1] == "A"]
    likely = [c for c in likely if not any(word in c.name for word in ("volt", "bias", "limit"))]
    if len(likely) > 1:
        headers = ", ".join(column.header for column in likely)
        raise table.error(f"it has several columns of leakage: {headers}. Name one with --leakage.")
    return table.find(*_LEAKAGE) or next(iter(likely), None)


def _in_si(table: Table, column: Column, unit: str, blank: float | None = None) -> Floats:
    scale, base_unit = read_unit(column.unit or unit)
    if base_unit != unit:
        raise table.error(f"its unit should be {unit}, with or without a prefix.", column=column)
    values = table.numbers(column, blank=blank) * scale
    if (np.abs(values) > 1e30).any() and blank is None:
        raise table.error("this is an overrange mark. Delete the row.", int(np.abs(values).argmax()), column)
    return values
