"""`plan`: the units or hours that show a failure rate, an LTPD or a B-life."""

from collections.abc import Mapping

from stressbench.analysis.acceleration import arrhenius
from stressbench.analysis.sampling import MAX_UNITS, Claim, DefectiveClaim, LifeClaim, RateClaim, Trial
from stressbench.core.errors import InputError, check_range
from stressbench.studies.failure_rate.inputs import Typed, checked, option
from stressbench.studies.plan.result import Plan

MAX_FAILURES = 100_000
_MAX_HOURS = 1e12


def plan_fit(
    fit: float,
    *,
    units: int | None = None,
    hours: Typed = None,
    failures: int = 0,
    confidence: float = 0.9,
    stress_temp: Typed = None,
    use_temp: Typed = None,
    ea: Typed = None,
    acceleration: float = 1.0,
    true_fit: float | None = None,
) -> Plan:
    """Plan the test that shows a constant failure rate of `fit` or less.

    Args:
        fit: The failure rate to show, in FIT at use conditions.
        units: The units on test. Give these to find the hours, or with `hours` to check a test.
        hours: The hours on test, or text with a unit, such as "6 weeks". Give these to find the units.
        failures: The most failures that a pass allows.
        confidence: The one-sided confidence, as a fraction.
        stress_temp: The junction temperature in the test, in °C.
        use_temp: The junction temperature in use, in °C.
        ea: The activation energy, in eV.
        acceleration: Any further acceleration factor. It multiplies the Arrhenius factor.
        true_fit: A product's true failure rate, to get its chance of passing.

    Returns:
        The size of the test, what a pass shows, and the chance of passing.

    Raises:
        InputError: An argument is missing or out of range, or no practical test shows the claim.
    """
    factor = _acceleration(acceleration, {"stress_temp": stress_temp, "use_temp": use_temp, "ea": ea})
    claim = RateClaim(check_range("FIT", fit, 1e-6, 1e9), factor)
    true_value = None if true_fit is None else check_range("--true-fit", true_fit, 0, 1e12)
    return _plan(claim, units, _hours(hours, units), failures, confidence, true_value, ea)


def plan_ltpd(
    percent: float,
    *,
    units: int | None = None,
    failures: int = 0,
    confidence: float = 0.9,
    true_percent: float | None = None,
) -> Plan:
    """Plan the sample that rejects a lot with `percent` defective.

    Args:
        percent: The lot tolerance percent defective.
        units: A sample size to check. By default, the smallest sufficient one is found.
        failures: The most failures that a pass allows.
        confidence: The one-sided confidence, as a fraction.
        true_percent: A lot's true percent defective, to get its chance of passing.

    Returns:
        The size of the test, what a pass shows, and the chance of passing.

    Raises:
        InputError: An argument is missing or out of range, or no practical test shows the claim.
    """
    claim = DefectiveClaim(check_range("PERCENT", percent, 1e-7, 99.99))
    true_value = None if true_percent is None else check_range("--true-percent", true_percent, 0, 100)
    return _plan(claim, units, 0.0, failures, confidence, true_value)


def plan_b_life(
    life: float | str,
    *,
    percent: float = 10.0,
    beta: float | None = None,
    sigma: float | None = None,
    units: int | None = None,
    hours: Typed = None,
    failures: int = 0,
    confidence: float = 0.9,
    stress_temp: Typed = None,
    use_temp: Typed = None,
    ea: Typed = None,
    acceleration: float = 1.0,
    true_life: Typed = None,
) -> Plan:
    """Plan the test that shows that at most `percent` of units fail within `life`.

    Args:
        life: The life to show, in hours of use, or text with a unit, such as "10 years".
        percent: The percent failed: 10 for B10.
        beta: The assumed Weibull shape. Give this or `sigma`.
        sigma: The assumed lognormal shape.
        units: The units on test. Give these to find the hours, or with `hours` to check a test.
        hours: The hours on test, or text with a unit, such as "6 weeks". Give these to find the units.
        failures: The most failures that a pass allows.
        confidence: The one-sided confidence, as a fraction.
        stress_temp: The junction temperature in the test, in °C.
        use_temp: The junction temperature in use, in °C.
        ea: The activation energy, in eV.
        acceleration: Any further acceleration factor. It multiplies the Arrhenius factor.
        true_life: A product's true B-life, in hours, to get its chance of passing.

    Returns:
        The size of the test, what a pass shows, and the chance of passing.

    Raises:
        InputError: An argument is missing or out of range, or no practical test shows the claim.
    """
    if beta is not None and sigma is None:
        shape = check_range("--beta", beta, 0.05, 100)
    elif sigma is not None and beta is None:
        shape = check_range("--sigma", sigma, 0.01, 20)
    else:
        raise InputError("Give the life's shape: either --beta (Weibull) or --sigma (lognormal).")
    factor = _acceleration(acceleration, {"stress_temp": stress_temp, "use_temp": use_temp, "ea": ea})
    fraction = check_range("--percent", percent, 1e-7, 99.99) / 100
    claim = LifeClaim(checked("hours", life, "LIFE"), factor, fraction, sigma is None, shape)
    true_value = None if true_life is None else checked("hours", true_life, "--true-life")
    return _plan(claim, units, _hours(hours, units), failures, confidence, true_value, ea)


def _hours(hours: Typed, units: int | None) -> float | None:
    if hours is None and units is None:
        raise InputError(
            "Give --hours to find the units, --units to find the hours, or both to check a test."
        )
    return None if hours is None else checked("hours", hours)


def _acceleration(other: float, thermal: Mapping[str, Typed]) -> float:
    factor = check_range("--acceleration", other, 1e-6, 1e15)
    given = {name: checked(name, typed) for name, typed in thermal.items() if typed is not None}
    if not given:
        return factor
    if missing := [option(name) for name in thermal if name not in given]:
        raise InputError(f"Temperature acceleration also needs {' and '.join(missing)}.")
    return factor * arrhenius(given["ea"], given["stress_temp"], given["use_temp"])


def _plan(
    claim: Claim,
    units: int | None,
    hours: float | None,
    failures: int,
    confidence: float,
    true_value: float | None,
    ea: Typed = None,
) -> Plan:
    confidence = checked("confidence", confidence)
    failures = round(checked("failures", check_range("--failures", failures, 0, MAX_FAILURES)))
    if units is not None and (units := round(checked("units", units))) <= failures:
        raise InputError(f"{units} units can't fail a test that allows {failures} failures. Raise --units.")

    def sized(allowed: int) -> Trial | None:
        if hours is not None:
            return claim.fewest_units(hours, allowed, confidence)
        trial = claim.fewest_hours(units or 0, allowed, confidence)
        return trial if trial and 1 / _MAX_HOURS < trial.hours < _MAX_HOURS else None

    trial = Trial(units, hours, failures) if units and hours is not None else sized(failures)
    if trial is None and hours is None:
        raise InputError("No real length of test follows from these figures. Check the claim and --units.")
    if trial is None:
        raise InputError(f"This needs more than {MAX_UNITS:.0e} units. Test for longer, or at higher stress.")
    others = filter(None, map(sized, range(max(failures - 2, 0), failures + 4)))
    return Plan(claim, trial, confidence, true_value, list(others), None if ea is None else checked("ea", ea))
