"""`plan`: the units or hours that show a failure rate, an LTPD or a B-life."""

from collections.abc import Mapping

from stressbench.analysis.acceleration import arrhenius
from stressbench.analysis.sampling import MAX_UNITS, Claim, DefectiveClaim, LifeClaim, RateClaim, Trial
from stressbench.core.errors import InputError, check_range
from stressbench.studies.failure_rate.inputs import Typed, checked, option
from stressbench.studies.plan.result import Plan

MAX_FAILURES = 100_000
_LONGEST_HOURS = 1e12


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
    """The test that shows a constant failure rate of `fit` or less, with `failures` allowed.

    Give `hours` to get the units, `units` to get the hours, or both to see what that test shows.
    `acceleration` multiplies the Arrhenius factor. `true_fit` asks for that product's chance of passing.
    """
    factor = _acceleration(acceleration, {"stress_temp": stress_temp, "use_temp": use_temp, "ea": ea})
    claim = RateClaim(check_range("FIT", fit, 1e-6, 1e9), factor)
    truth = None if true_fit is None else check_range("--true-fit", true_fit, 0, 1e12)
    return _plan(claim, units, _hours(hours, units), failures, confidence, truth)


def plan_ltpd(
    percent: float,
    *,
    units: int | None = None,
    failures: int = 0,
    confidence: float = 0.9,
    true_percent: float | None = None,
) -> Plan:
    """The sample that rejects a lot with `percent` defective, with `failures` allowed.

    Give `units` to see what that sample shows. `true_percent` asks for that lot's chance of passing.
    """
    claim = DefectiveClaim(check_range("PERCENT", percent, 1e-7, 99.99))
    truth = None if true_percent is None else check_range("--true-percent", true_percent, 0, 100)
    return _plan(claim, units, 0.0, failures, confidence, truth)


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
    """The test that shows no more than `percent` to fail within `life` hours of use.

    The life is Weibull with a known `beta`, or lognormal with a known `sigma`. The rest is as in `plan_fit`.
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
    truth = None if true_life is None else checked("hours", true_life, "--true-life")
    return _plan(claim, units, _hours(hours, units), failures, confidence, truth)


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
    truth: float | None,
) -> Plan:
    confidence = checked("confidence", confidence)
    failures = round(checked("failures", check_range("--failures", failures, 0, MAX_FAILURES)))
    if units is not None and (units := round(checked("units", units))) <= failures:
        raise InputError(f"{units} units can't fail a test that allows {failures} failures. Raise --units.")

    def sized(allowed: int) -> Trial | None:
        if hours is not None:
            return claim.fewest_units(hours, allowed, confidence)
        trial = claim.fewest_hours(units or 0, allowed, confidence)
        return trial if trial and 1 / _LONGEST_HOURS < trial.hours < _LONGEST_HOURS else None

    trial = Trial(units, hours, failures) if units and hours is not None else sized(failures)
    if trial is None and hours is None:
        raise InputError("No real length of test follows from these figures. Check the claim and --units.")
    if trial is None:
        raise InputError(f"This needs more than {MAX_UNITS:.0e} units. Test for longer, or at higher stress.")
    others = filter(None, map(sized, range(max(failures - 2, 0), failures + 4)))
    return Plan(claim, trial, confidence, truth, list(others))
