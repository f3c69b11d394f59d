"""A transmission-line-pulse curve: trigger, holding voltage, on-resistance and second breakdown."""

from dataclasses import dataclass

import numpy as np

from stressbench.analysis.waveforms.scatter import student_t
from stressbench.analysis.waveforms.tlp_sweeps import clipped_rows, irregular_rows
from stressbench.analysis.waveforms.waveform import Floats
from stressbench.core.errors import InputError
from stressbench.core.wording import first_few

_SNAPBACK = 0.05  # the least fall in voltage, as a share of the highest before it
_LINEAR_PART = (0.2, 0.9)  # of the on-branch's currents: past the knee, and short of self-heating
_CONDUCTING = 0.01  # of the highest current survived
_LEAKAGE_FLOOR = 1e-12


@dataclass(frozen=True)
class TlpCurve:
    """Magnitudes in pulse order, and the rows at which things happen. None is something not seen."""

    voltage: Floats
    current: Floats
    leakage: Floats | None  # NaN where it was not measured
    leakage_limit: float | None
    trigger: int | None
    holding: int | None
    failure: int | None  # the first pulse after which the part leaks
    last_survived: int | None  # the row of It2, if the part failed after surviving something
    on_line: tuple[float, float] | None  # V = intercept + resistance × I, as (resistance, intercept)
    resistance_uncertainty: float | None  # at 95%, from the pulses' scatter about that line
    left_out: tuple[int, ...]  # misfired, overshooting and clipped pulses
    notes: tuple[str, ...]
    doubts: tuple[str, ...]  # why the figures may be wrong


def measure_tlp(
    voltage: Floats,
    current: Floats,
    leakage: Floats | None = None,
    *,
    leakage_factor: float = 10.0,
    leakage_limit: float | None = None,
) -> TlpCurve:
    """The part has failed once its leakage passes `leakage_limit`, or `leakage_factor` times its first."""
    if not 1 < leakage_factor < np.inf:
        raise InputError(f"A leakage factor of {leakage_factor:g} makes no sense. Give one above 1, like 10.")
    if leakage_limit is not None and not 0 < leakage_limit < np.inf:
        raise InputError("The leakage limit must be above zero, like 1uA.")
    voltage, current = np.abs(voltage), np.abs(current)
    notes: list[str] = []
    failure = None
    if leakage is None or np.isnan(leakage).all():
        leakage = leakage_limit = None
        notes.append("There is no leakage column, so failure can't be seen and It2 is not known.")
    else:
        leakage = np.abs(leakage)
        leakage_limit = leakage_limit or leakage_factor * _initial_leakage(leakage, current)
        failure = _first_failure(leakage, leakage_limit, notes)
    survived = np.arange(len(current))[:failure]
    misfires, overshoots = irregular_rows(current, len(survived))
    left_out = {
        "A misfire or an open, with far less current than the pulse before": misfires,
        "An overshoot, with far more current than the pulses on either side": overshoots,
        "The current stops at a ceiling, so it may be clipped and It2 too low": clipped_rows(
            current, voltage
        ),
        "The voltage stops at a ceiling, so it may be clipped": clipped_rows(
            voltage[:failure], current[:failure], 0.1
        ),
    }
    doubts = tuple(
        f"{reason}: pulse {first_few([str(row + 1) for row in rows], 5)}. Left out of the curve's fit."
        for reason, rows in left_out.items()
        if rows
    )
    unused = sorted({row for rows in left_out.values() for row in rows})
    used = np.setdiff1d(survived, unused)
    volts, amperes = voltage[used], current[used]
    trigger, holding = _snapback(volts, amperes)
    if holding is None:
        trigger = _knee(amperes)
        notes.append("No snapback was seen, so there is no holding voltage.")
    start = (trigger or 0) if holding is None else holding
    fit = _on_line(volts[start:], amperes[start:]) if len(volts) else None
    if fit is None:
        notes.append("Too few pulses lie on a rising on-branch to give an on-resistance.")
    return TlpCurve(
        voltage,
        current,
        leakage,
        leakage_limit,
        trigger=None if trigger is None else int(used[trigger]),
        holding=None if holding is None else int(used[holding]),
        failure=failure,
        last_survived=int(np.setdiff1d(survived, misfires)[-1]) if failure else None,
        on_line=fit[:2] if fit else None,
        resistance_uncertainty=fit[2] if fit else None,
        left_out=tuple(unused),
        notes=tuple(notes),
        doubts=doubts,
    )


def _initial_leakage(leakage: Floats, current: Floats) -> float:
    """The first few readings, before the part conducts. At a meter's floor, single ones can be near zero."""
    measured = ~np.isnan(leakage)
    gentle = np.count_nonzero(current[measured][:5] <= 0.1 * current.max())
    return max(float(np.median(leakage[measured][: max(gentle, 1)])), _LEAKAGE_FLOOR)


def _first_failure(leakage: Floats, limit: float, notes: list[str]) -> int | None:
    rows = np.flatnonzero(~np.isnan(leakage))
    over = leakage[rows] > limit
    lasting = over & np.append(over[1:], True)  # damage does not heal by the next reading
    first = int(lasting.argmax()) if lasting.any() else len(rows)
    if over[:first].any():
        pulse = rows[over.argmax()] + 1
        notes.append(f"Leakage passed the limit after pulse {pulse} but came back, so that is not a failure.")
    if first == len(rows):
        notes.append("The part did not fail, so It2 is above the highest current tried.")
        return None
    failure = int(rows[first - 1]) + 1 if first else 0  # pulses with no reading after them are not known good
    if not failure:
        notes.append("The part leaks from the first reading on, so it is not known to survive any pulse.")
    return failure


def _snapback(voltage: Floats, current: Floats) -> tuple[int | None, int | None]:
    """The rows of the highest voltage before the first real fall, and of the lowest after it."""
    if len(voltage) < 3:
        return None, None
    highest = np.maximum.accumulate(voltage)
    scatter = 1.5 * float(np.median(np.abs(np.diff(voltage, 2)))) / 6**0.5
    fallen = highest - voltage > np.maximum(_SNAPBACK * highest, min(6 * scatter, 0.2 * highest[-1]))
    for row in np.flatnonzero(fallen).tolist():
        trigger = int(voltage[:row].argmax())
        if current[trigger] > 0.5 * current.max():
            break  # a collapse at high current is second breakdown
        if current[row] > max(current[trigger], 0.002 * current.max()):
            return trigger, row + _first_valley(voltage[row:], scatter)
    return None, None


def _first_valley(voltage: Floats, scatter: float) -> int:
    """The lowest point before the voltage has clearly risen again, since it may collapse later."""
    lowest = np.minimum.accumulate(voltage)
    risen = voltage - lowest > np.maximum(0.1 * lowest, 6 * scatter)
    return int(voltage[: risen.argmax() if risen.any() else None].argmin())


def _knee(current: Floats) -> int | None:
    """The last row before a clamp without snapback starts to conduct."""
    conducting = np.flatnonzero(current > _CONDUCTING * current.max(initial=0))
    return int(conducting[0]) - 1 if len(conducting) and conducting[0] else None


def _on_line(voltage: Floats, current: Floats) -> tuple[float, float, float] | None:
    """The slope, the intercept and the slope's uncertainty.

    It is Theil and Sen's line, since a point past the collapse would drag a least-squares one.
    """
    low, high = current.min() + np.ptp(current) * np.array(_LINEAR_PART)
    linear = (current >= low) & (current <= high)
    rows = np.flatnonzero(linear) if linear.sum() >= 3 else np.arange(len(current))
    rows = rows[:: len(rows) // 500 + 1]
    if len(np.unique(current[rows])) < 3:
        return None
    rises, runs = (np.subtract.outer(values[rows], values[rows]) for values in (voltage, current))
    resistance = np.median(rises[runs > 0] / runs[runs > 0])
    intercept = np.median(voltage[rows] - resistance * current[rows])
    residuals, freedom = voltage[rows] - intercept - resistance * current[rows], len(rows) - 2
    error = np.sqrt(residuals @ residuals / freedom / len(rows)) / current[rows].std()
    return (
        (float(resistance), float(intercept), student_t(freedom) * float(error)) if resistance > 0 else None
    )
