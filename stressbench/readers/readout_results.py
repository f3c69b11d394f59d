"""Another tester's results at a readout: a row a unit, with a verdict, measured values, or both."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from stressbench.core.errors import suggest
from stressbench.core.quantities import parse_any
from stressbench.readers.headers import Column, plain
from stressbench.readers.post_test_table import OUTCOMES, RESULT
from stressbench.readers.table import Table, is_missing, quoted
from stressbench.readers.tables import read_table
from stressbench.readers.unit_list import SERIAL

# Testers write headers in capitals, and no part draws megamperes.
_IN_CAPITALS: dict[str | None, str] = {
    **{prefix.upper() + unit: prefix + unit for prefix in "munp" for unit in "VAWF"},
    **{f"{prefix.upper()}S": f"{prefix}s" for prefix in ("", "m", "u", "n", "p")},
    **{unit.upper(): unit for unit in ("Hz", "kHz", "MHz", "GHz", "ohm", "kohm")},
}


@dataclass(frozen=True)
class Tested:
    values: dict[str, float | None]  # by parameter, in SI units; None for one past the meter's range
    passed: bool | None = None  # the other tester's own verdict


def read_readout_results(
    path: Path | str, units: Sequence[str], parameters: Mapping[str, str | None], sheet: str | None = None
) -> dict[str, Tested]:
    """`parameters` gives each one's unit, or None for any unit. A row with nothing in it but its serial
    number is passed over."""
    table = read_table(path, expect=(*SERIAL, *RESULT, *parameters), sheet=sheet)
    serials = table.require(*SERIAL)
    columns = {name: column for name in parameters if (column := table.find(name))}
    verdicts = table.find(*RESULT)
    if verdicts is None:  # then the values must decide alone
        columns = {name: table.require(name) for name in parameters}
        verdicts = None if columns else table.require(*RESULT)
    numbers = {name: _values(table, column, parameters[name]) for name, column in columns.items()}
    known = {unit.casefold(): unit for unit in units}
    results: dict[str, Tested] = {}
    for row, serial in enumerate(table.texts(serials)):
        values: dict[str, float | None] = {
            n: cells[row] for n, cells in numbers.items() if not math.isnan(cells[row])
        }
        passed = _verdict(table, verdicts, row)
        if passed is None and not values:
            continue
        if passed is None and (missing := [name for name in columns if name not in values]):
            message = "the cell is empty. Fill it in, or give the unit a `result` of pass or fail."
            raise table.error(message, row, columns[missing[0]])
        if (unit := known.get(serial.casefold())) is None:
            raise table.error(
                f"the run has no unit {quoted(serial)}. {suggest(serial, units[:10])}", row, serials
            )
        if results.setdefault(unit, Tested(values, passed)) != Tested(values, passed):
            raise table.error(f"{unit} has two rows that differ. Keep the one that counts.", row, serials)
    if not results:
        raise table.error("no row has a result. Is it the right file?")
    return results


def _verdict(table: Table, column: Column | None, row: int) -> bool | None:
    if column is None or is_missing(cell := table.texts(column)[row]):
        return None
    if plain(cell) not in OUTCOMES:
        raise table.error(f"{quoted(cell)} is not a result. Write pass or fail.", row, column)
    return OUTCOMES[plain(cell)] == "pass"


def _values(table: Table, column: Column, unit: str | None) -> list[float]:
    try:
        scale, si_unit = parse_any(f"1 {_IN_CAPITALS.get(column.unit, column.unit or '')}")
    except ValueError:
        scale, si_unit = 1.0, ""
    if unit and si_unit != unit:
        cure = f"Give it in the header, as in '{column.name} ({unit})' or '{column.name} (m{unit})'."
        raise table.error(f"this needs a unit of the same kind as {unit}. {cure}", column=column)
    if unit == "" and scale != 1:
        raise table.error(
            f"the recipe's limits for this are bare numbers, which may or may not be in {column.unit}. "
            "If they are, take the unit out of the header.",
            column=column,
        )
    return [float(f"{value * scale:.12g}") for value in table.numbers(column, blank=math.nan).tolist()]
