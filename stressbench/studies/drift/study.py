"""Drift projected to a limit, from a user's tables or from paths in hand."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from stressbench.analysis.drift.paths import PathModel, UnitPath
from stressbench.analysis.drift.projection import Projection
from stressbench.analysis.life.distributions import DISTRIBUTIONS
from stressbench.analysis.life.options import FitOptions
from stressbench.core.errors import CannotFit, InputError, suggest
from stressbench.core.quantities import parse
from stressbench.readers import drift_columns
from stressbench.readers.drift_table import DriftTable, Series, join_series, read_drift_table
from stressbench.readers.headers import usual_case
from stressbench.readers.numerals import to_number
from stressbench.readers.tables import Source, read_table
from stressbench.studies.drift.result import DriftLabels, DriftResult
from stressbench.studies.life.labels import Labels
from stressbench.studies.life.options import mission_time, target_fraction, unit_of_time

_PERCENT = ("%", "pct", "percent")
_LIMIT = re.compile(r"\s*[-+±−]?\s*([\d.]+(?:[eE][-+]?\d+)?)\s*([^\d\s.,][^\d]{0,11})?")


def analyze_drift(
    paths: Sequence[UnitPath], model: PathModel, options: FitOptions, labels: DriftLabels
) -> DriftResult:
    """`drift` for data already in hand.

    Args:
        paths: Each unit's readings, limits and stresses.
        model: The shape of the paths.
        options: The life fit, with its laws and use conditions. `mission` and `target` give Vmax.
        labels: What the parameter, the limit, the times and the stresses are called.

    Raises:
        CannotFit: The readings do not determine the paths. If only the life can't be fitted, the result's
            `life` is None, and its `no_life` says why.
    """
    if options.dist not in DISTRIBUTIONS:
        raise InputError(f"Drift takes no --dist '{options.dist}'. {suggest(options.dist, DISTRIBUTIONS)}")
    return DriftResult(Projection(paths, model, options.confidence), options, labels)


def drift(
    sources: "Source | Sequence[Source]",
    *,
    limit: float | str,
    path: str = "power",
    exponent: float | str = "shared",
    dist: str = "weibull",
    laws: Mapping[str, str] | None = None,
    use: Mapping[str, float | str] | None = None,
    confidence: float = 0.9,
    bounds: str = "calibrated",
    mission: float | str | None = None,
    target: float | str | None = None,
    serial: str | None = None,
    time: str | None = None,
    value: str | None = None,
    change: bool | None = None,
    time_unit: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> DriftResult:
    """Fit each unit's drift, project it to a limit, and fit a life distribution to those times.

    Args:
        sources: A file or a DataFrame, or a list of them.
        limit: The change, either way, at which a unit fails: `"10%"`, `"30 mV"`, or a number in the
            column's unit.
        path: `power`, `linear`, `log` or `exponential`.
        exponent: Of a power path: `shared` by all units, fitted to `each`, or a known value.
        dist: `weibull`, `lognormal`, `exponential`, `normal` or `sev`.
        laws: For each stress column, its law, as in `life`.
        use: For each stress column, its level in use.
        confidence: Of the two-sided bounds, as a fraction.
        bounds: `calibrated`, `likelihood` or `wald`, before they are widened by the projection's error.
        mission: The time by which to give the fraction past the limit, such as `"10 years"`.
        target: The fraction that may pass the limit in the mission. Vmax is found for it.
        serial: The column of the unit.
        time: The column of the time under stress.
        value: The column of the parameter.
        change: Whether the values are the change itself, or readings to take it from. By default, they are
            the change if they are named as a shift or a drift.
        time_unit: The unit of the times, if the file does not state it.
        sheet: The workbook's sheet.
        encoding: The file's encoding, if it is guessed wrongly.
        decimal: The file's decimal mark.

    Raises:
        InputError: An option is wrong, or a table can't be read.
        CannotFit: The readings do not determine the paths.
    """
    if isinstance(exponent, str) and not math.isnan(known := to_number(exponent, ".")):
        exponent = known
    model, laws = PathModel(path, exponent), dict(laws or {})
    options = FitOptions(dist, laws, {}, confidence, bounds)
    expected = [*drift_columns.HEADERS, *laws, *filter(None, (serial, time, value))]
    tables = [
        read_drift_table(
            read_table(source, expect=expected, sheet=sheet, encoding=encoding, decimal=decimal),
            list(laws),
            serial,
            time,
            value,
        )
        for source in (
            [sources] if isinstance(sources, str) or not isinstance(sources, Sequence) else sources
        )
    ]
    first = _first_of_alike(tables)
    series, warnings = join_series(tables), [text for table in tables for text in table.reading.warnings]
    if change is None:
        change = _values_are_changes(first, series, warnings)
    size, relative = _limit(limit, first, change, warnings)
    paths = [_path(one, size, relative, change) for one in series]
    time_unit = unit_of_time(time_unit, first.reading.time_unit)
    options = replace(
        options,
        use=_use_levels(use or {}, first),
        mission=mission_time(mission, time_unit),
        target=target_fraction(target),
    )
    units = {name: "°C" if stress.scale else stress.unit for name, stress in first.stresses.items()}
    unit = "%" if relative or first.unit in _PERCENT or "%" in str(limit) else first.unit
    labels = DriftLabels(
        first.parameter.header or "the parameter",
        f"a change of {size:g}{'' if unit == '%' else ' '}{unit or ''}".strip(),
        unit,
        Labels(time_unit, laws, units),
    )
    try:
        result = analyze_drift(paths, model, options, labels)
    except CannotFit as error:
        raise CannotFit(f"{first.reading.table.name}: {error}") from None
    return result.read_from(tables, change, warnings)


def _first_of_alike(tables: Sequence[DriftTable]) -> DriftTable:
    if not tables:
        raise InputError("Name at least one file.")

    def traits(table: DriftTable) -> dict[str, object]:
        named = table.layout != "a column for each unit"
        return {
            "parameter": table.parameter.name if named else None,
            "unit of the values": table.unit,
            "unit of time": table.reading.time_unit,
            **{f"unit of {name}": s.unit for name, s in table.stresses.items() if not s.scale},
        }

    for table in tables[1:]:
        for (trait, this), that in zip(traits(table).items(), traits(tables[0]).values(), strict=False):
            if this != that:
                raise table.reading.table.error(
                    f"the {trait} is {this or 'not given'}, but {that or 'not given'} in "
                    f"{tables[0].reading.table.name}. Give the files the same headers."
                )
    return tables[0]


def _values_are_changes(table: DriftTable, series: Sequence[Series], warnings: list[str]) -> bool:
    read = [one for one in series if len(one.times)]
    if drift_columns.names_a_change(table.parameter.header) or not any(one.values[0] for one in read):
        if any(one.times[0] == 0 and abs(one.values[0]) > np.abs(one.values).max() / 2 for one in read):
            warnings.append(
                "The values were taken as the change itself, yet some are far from zero at time zero. If "
                "they are readings, give --readings."
            )
        return True
    if late := sum(one.times[0] > 0 for one in read):
        warnings.append(
            f"The change is from each unit's first reading, which for {late:,} of {len(read):,} is after "
            "time zero, so earlier drift is not counted. If the values are the change itself, give --change."
        )
    return False


def _limit(typed: float | str, table: DriftTable, change: bool, warnings: list[str]) -> tuple[float, bool]:
    """Its size, and whether that is in percent of each unit's first reading."""
    match = _LIMIT.fullmatch(str(typed)[:60])
    size = to_number(match[1], ".") if match else math.nan
    if not match or not 0 < size < math.inf:
        raise InputError(f"--limit can't be '{str(typed)[:60]}'. Give a size above zero, as in 10% or 30mV.")
    unit, fail = usual_case((match[2] or "").strip()), table.reading.table.error
    if unit in _PERCENT:
        if change and table.unit is None:
            warnings.append("The changes have no unit, and were taken to be in percent, like the limit.")
        elif change and str(table.unit).lower() not in _PERCENT:
            raise fail(
                f"the changes are in {table.unit}, and there is no first reading to take {typed} of. "
                f"Give --limit in {table.unit}."
            )
        return size, not change
    if unit in ("", table.unit):
        return size, False
    if table.unit is None:
        raise fail(f"the values have no unit to convert {typed} to. Give --limit as a number in their unit.")
    try:
        target = table.unit.replace("μ", "u").replace("Ω", "ohm")
        return parse(f"{size} {unit}", target, f"30 {table.unit}"), False
    except ValueError:
        raise fail(
            f"the values are in {table.unit}, and --limit is {typed}. Give it in {table.unit}."
        ) from None


def _path(series: Series, size: float, relative: bool, change: bool) -> UnitPath:
    values, initial = series.values, None
    if not change and len(values):
        initial = float(values[0])
        if relative and not initial:
            raise InputError(f"{series.name} first reads 0, which has no percent. Give --limit as a size.")
        if relative:
            values, initial = 100 * values / initial, 100.0
        values = values - initial
    return UnitPath(series.name, series.times, values, (-size, size), initial, series.stresses)


def _use_levels(use: Mapping[str, float | str], table: DriftTable) -> dict[str, float]:
    columns = {name.casefold(): name for name in table.stresses}
    for typed in use:
        if typed.casefold() not in columns:
            raise InputError(f"--use names '{typed}', which has no law. Give it one: --law {typed}=LAW.")
    named = {columns[typed.casefold()]: level for typed, level in use.items()}
    return {column: table.stresses[column].level(level) for column, level in named.items()}
