"""The failure rate at use conditions, from a test's totals, a file of lots or a fitted Weibull."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from stressbench.analysis import failure_rate as rates
from stressbench.analysis.life.data import NO_LOT, LifeData
from stressbench.analysis.mission import MissionProfile
from stressbench.core.errors import CannotFit, InputError
from stressbench.readers.life.cells import Choices, as_values
from stressbench.readers.life.lot_table import JUNCTION, LotTable, read_lot_table
from stressbench.readers.mission_profile import read_mission_profile
from stressbench.readers.numerals import is_number
from stressbench.readers.tables import Source
from stressbench.studies.failure_rate import conditions
from stressbench.studies.failure_rate.inputs import (
    RANGES,
    Mechanisms,
    Typed,
    assign_mechanisms,
    base_constants,
    checked,
    option,
)
from stressbench.studies.failure_rate.pooling import USUAL_EA, LifeTest, Mission
from stressbench.studies.failure_rate.result import FailureRate

_TOTALS = ("units", "hours", "failures")


def failure_rate(
    source: "Source | None" = None,
    *,
    units: int | str | None = None,
    hours: Typed = None,
    failures: int | str | None = None,
    stress_temp: Typed = None,
    use_temp: Typed = None,
    use_profile: "Source | None" = None,
    ea: Typed = None,
    confidence: float = 0.9,
    failure_terminated: bool = False,
    stress_voltage: Typed = None,
    use_voltage: Typed = None,
    gamma: Typed = None,
    voltage_exponent: Typed = None,
    oxide_thickness: Typed = None,
    stress_humidity: Typed = None,
    use_humidity: Typed = None,
    humidity_exponent: Typed = None,
    stress_power: Typed = None,
    use_power: Typed = None,
    theta_ja: Typed = None,
    use_theta_ja: Typed = None,
    mechanisms: Mechanisms | None = None,
    mission: Typed = None,
    beta: Typed = None,
    eta: Typed = None,
    status: str | None = None,
    count: str | None = None,
    time_lower: str | None = None,
    entry: str | None = None,
    serial: str | None = None,
    failed: str | Sequence[str] | None = None,
    survived: str | Sequence[str] | None = None,
    cumulative: bool = False,
    start: str | None = None,
    date_order: str | None = None,
    leave_out: str | Sequence[str] | None = None,
    ignore_column: str | Sequence[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> FailureRate:
    """The failure rate in FIT, with its one-sided upper bound at `confidence`.

    Give `units`, `hours` and `failures`; or a `source` (a file or a DataFrame), whose columns those three can
    then name; or a Weibull's `beta` and `eta`, with a `mission`. `beta="fit"` fits a Weibull to the source.
    Numbers are in hours, °C, eV, V, W, K/W and percent, and text may carry another unit: `mission="10 y"`.

    Args:
        source: A file of lots, readouts or units, or a DataFrame.
        units: The units on test; with a source, also their column.
        hours: The hours on test; with a source, their column.
        failures: The units that failed; with a source, their column.
        stress_temp: The junction temperature in the test; with `stress_power`, the ambient.
        use_temp: The junction temperature in use; with `use_power`, the ambient.
        use_profile: A mission profile, in place of `use_temp`: a file or a DataFrame with the columns
            `hours`, `temperature_c` and optionally `humidity_pct`.
        ea: The activation energy.
        confidence: Of the one-sided upper bound, as a fraction.
        failure_terminated: The test ended at a failure, not at a set time.
        stress_voltage: The voltage in the test.
        use_voltage: The voltage in use.
        gamma: γ of the voltage law exp[γ(Vs − Vu)], in 1/V.
        voltage_exponent: n of the voltage law (Vs/Vu)ⁿ.
        oxide_thickness: A thickness to take γ from, such as `"9 nm"`.
        stress_humidity: The relative humidity in the test.
        use_humidity: The relative humidity in use.
        humidity_exponent: n of Peck's law (RHs/RHu)ⁿ.
        stress_power: What a unit dissipates in the test.
        use_power: What a unit dissipates in use.
        theta_ja: The thermal resistance from junction to ambient.
        use_theta_ja: The same in use, if it differs.
        mechanisms: Names and their settings: `{"electromigration": {"failures": 1}, "oxide": {"ea": 0.7}}`.
        mission: The time to average the rate over.
        beta: The Weibull shape for the mission, or `"fit"`.
        eta: The Weibull scale under stress, in place of a test's results.
        entry: The column of the age at which a unit came under observation (left truncation).
        status: The column that says which rows failed.
        count: The column of the number of units in a row.
        time_lower: The column of the last good readout before a failure.
        serial: The column of the unit, in a log of readouts.
        failed: The values of the status that mean failed.
        survived: The values of the status that mean survived.
        cumulative: Readouts give running totals.
        start: The column of the date at which the stress began, or that date.
        date_order: `dmy`, `mdy` or `ymd`, for dates such as 01/02/2024.
        leave_out: The rows to leave out, each rule as `"COLUMN=VALUE"`. `"none"` counts every row.
        ignore_column: Columns to read the file without, such as a voltage that earns no acceleration.
        sheet: The workbook's sheet.
        encoding: The file's encoding, if it is guessed wrongly.
        decimal: The file's decimal mark.

    Raises:
        InputError: An option is wrong or missing, or the file can't be read.
        CannotFit: The data do not determine the Weibull that `beta="fit"` asks for.
    """
    typed = {name: value for name, value in locals().items() if name in RANGES and name not in _TOTALS}
    if source is None:
        typed |= {"units": units, "hours": hours, "failures": failures}
    fit_shape = beta == "fit"
    typed["beta"] = 1 if fit_shape else beta
    given = {name: checked(name, value) for name, value in typed.items() if value is not None}
    profile = (
        None if use_profile is None else read_mission_profile(use_profile, encoding=encoding, decimal=decimal)
    )
    if fit_shape and source is None:
        raise InputError("--beta fit needs a file with the times of the failures.")
    choices = Choices(
        time_lower=time_lower,
        entry=entry,
        serial=serial,
        status=status,
        count=count,
        failed=as_values(failed),
        survived=as_values(survived),
        cumulative=cumulative,
        start=start,
        date_order=date_order,
        leave_out=as_values(leave_out),
        ignore_column=as_values(ignore_column),
    )
    _check_weibull(given, source is not None or any(name in given for name in _TOTALS) or failure_terminated)
    if source is None:
        if choices != Choices() or sheet or ((encoding or decimal) and not profile):
            raise InputError("Options such as --status and --sheet say how to read a file. Name the file.")
        lots = None
    else:
        choices = replace(choices, time=_column("hours", hours), failures=_column("failures", failures))
        choices = replace(choices, units=None if units is None else str(units))
        stresses = conditions.stresses_needed(given, profile)
        lots = read_lot_table(source, choices, stresses, sheet=sheet, encoding=encoding, decimal=decimal)
    test = _life_test(given, lots, mechanisms or {}, failure_terminated, profile)
    average = _fitted_mission(given["mission"], test) if fit_shape else _mission(given, test)
    return FailureRate(test, average, lots, has_data="eta" not in given)


def _column(name: str, typed: Typed) -> str | None:
    if typed is not None and is_number(str(typed)):
        raise InputError(f"The file gives the {name}. Leave out {option(name)}, or give it a column's name.")
    return None if typed is None else str(typed)


def _check_weibull(given: Mapping[str, float], has_test: bool) -> None:
    if "eta" in given and has_test:
        raise InputError("Give a test's results or a fitted --eta, not both.")
    if "eta" in given and "beta" not in given:
        raise InputError("--eta needs the Weibull's --beta.")
    if "beta" in given and "mission" not in given:
        raise InputError("A Weibull's rate changes with age. Say over how long, as in --mission 10y.")


def _totals(given: Mapping[str, float]) -> LifeData:
    """Without failure times, every unit counts for the whole test. A fitted η stands as one survivor."""
    if "eta" in given:
        return LifeData(np.array([given["eta"]]), np.array([np.inf]), np.ones(1))
    if missing := [option(name) for name in _TOTALS if name not in given]:
        raise InputError(
            f"Give a file of lots, or --units, --hours and --failures. Missing: {', '.join(missing)}."
        )
    units, hours, failures = (given[name] for name in _TOTALS)
    if failures > units:
        raise InputError(f"--failures ({failures:g}) is more than --units ({units:g}).")
    data = LifeData(np.array([0, hours]), np.array([hours, np.inf]), np.array([failures, units - failures]))
    return data.take(data.count > 0)


def _life_test(
    given: Mapping[str, float],
    lots: LotTable | None,
    named: Mechanisms,
    failure_terminated: bool,
    profile: MissionProfile | None,
) -> LifeTest:
    data = lots.data if lots else _totals(given)
    column = lots.reading.roles.get("temperature") if lots else None
    cells = conditions.stress_cells(given, data, at_junction=bool(column and column.is_called(*JUNCTION)))
    use = conditions.use_conditions(given)
    need_ea = use.temperature is not None or profile is not None
    mechanisms = assign_mechanisms(named, base_constants(given), data, need_ea=need_ea)
    if profile:
        use = conditions.over_profile(given, use, profile, [mechanism.constants for mechanism in mechanisms])
    conditions.check_complete(cells, use, [mechanism.constants for mechanism in mechanisms])
    if len(mechanisms) > 1 and failure_terminated:
        raise InputError("Only one mechanism's failure ended the test. Leave out --failure-terminated.")
    if len(mechanisms) > 1 and "beta" in given:
        raise InputError("One --beta can't describe several mechanisms. Work out each one on its own.")
    if failure_terminated:
        rates.failures_bound(data.failures, given["confidence"], failure_terminated)
    if lots:
        if not (data.last_seen > data.first_seen).any():
            raise lots.reading.table.error("no unit was observed for any time after its entry.")
        data = replace(data, lots=np.where(lots.lots == "", NO_LOT, lots.lots))
    general_ea = given.get("ea", USUAL_EA)
    return LifeTest(
        data, cells, use, mechanisms, given["confidence"], failure_terminated, general_ea, profile
    )


def _fitted_mission(hours: float, test: LifeTest) -> Mission:
    """Fit a Weibull to the times at use conditions. The bound allows for the uncertainty of its shape."""
    from stressbench.analysis.life.fit import fit_life
    from stressbench.analysis.life.options import FitOptions
    from stressbench.studies.life import coverage

    data, factors = test.data, test.factors[0]
    try:
        fit = fit_life(
            LifeData(data.lower, data.upper, data.count, entry=data.entry).with_times(
                lambda age: age * factors
            )
        )
    except CannotFit as error:
        raise CannotFit(f"--beta fit: {error} Or give --beta a value from earlier tests.") from None
    beta, eta = fit.values["beta"], fit.values["eta"]
    upper = fit.probability(hours, confidence=max(2 * test.confidence - 1, 1e-9)).upper
    bound = rates.rate_from_fraction(upper, hours)
    warnings = tuple(coverage.of_fit(fit.data, FitOptions(), fit.bounds_used("calibrated")))
    return Mission(hours, beta, eta, rates.average_rate(beta, eta, hours), bound, fit.method(), warnings)


def _mission(given: Mapping[str, float], test: LifeTest) -> Mission | None:
    if "mission" not in given:
        return None
    hours = given["mission"]
    if "beta" not in given:
        return Mission(hours, 1.0, None, test.estimate, test.bound(test.confidence))
    beta, data = given["beta"], test.data.with_times(lambda age: age * test.factors[0])
    ages = data.last_seen
    if "eta" in given:
        return Mission(hours, beta, float(ages[0]), rates.average_rate(beta, ages[0], hours), None)
    failures = test.data.failures
    upper = rates.failures_bound(failures, test.confidence, test.failure_terminated)
    estimate, bound = (rates.known_shape_rate(beta, data, count, hours) for count in (failures, upper))
    return Mission(hours, beta, None, estimate, bound)
