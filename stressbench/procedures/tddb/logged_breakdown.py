"""Finding the breakdown in a log that another program made, by the criteria of a run."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stressbench.analysis.life.data import Floats
from stressbench.core.errors import InputError
from stressbench.instruments.smu.role import Measurement
from stressbench.procedures.tddb.history import LeakageHistory
from stressbench.procedures.tddb.recipe import Breakdown, TddbRecipe
from stressbench.readers.logs import Trace

Clock = Literal["stress", "running"]

OVERFLOW_A = 1e20  # instruments write 9.9e37 or 7e22 for a reading that they could not make
_IN_COMPLIANCE = 0.99  # of the compliance: a source regulates a little below its setting
_AT_LEVEL = 0.03  # the share by which the voltage may be off, and still be the stress
_JUMP = 10.0  # a rise by this factor, below the criteria, suggests that they are set too high
_LATE_START = 10  # reading intervals


@dataclass
class LoggedLife:
    """What a trace comes to. Its arrays have only the readings that were made under stress."""

    time: Floats  # under stress
    current: Floats
    voltage: float | None  # as measured before the breakdown
    state: str = "survived"
    good: int = 0  # how many readings, from the first, it was good for
    broken: int | None = None  # the reading by which it had broken down
    criterion: str = ""
    doubts: list[str] = field(default_factory=list)  # each ends a sentence that begins with units' names

    @property
    def good_until(self) -> float:
        return float(self.time[self.good - 1]) if self.good else 0.0

    def charge_at(self, stress_s: float) -> float:
        """As in a run: the first current from the start, and the last good one until `stress_s`."""
        if not self.good:
            return 0.0
        time, size = self.time[: self.good], np.abs(self.current[: self.good])
        size = np.where(size < OVERFLOW_A, size, 0.0)
        between = np.dot(size[1:] + size[:-1], np.diff(time)) / 2
        return float(size[0] * time[0] + between + size[-1] * (stress_s - time[-1]))


def judge_trace(trace: Trace, recipe: TddbRecipe, clock: Clock | None, place: str) -> LoggedLife:
    """Raises InputError, naming `place`, if the trace is not of a constant stress that began at its zero."""
    criteria, open_below = recipe.breakdown, recipe.precheck.open_below
    limit = min(criteria.current, abs(trace.compliance or np.inf) * _IN_COMPLIANCE)
    life = _under_stress(trace, _from_start(trace, clock, place), limit, place)
    size = np.abs(life.current)
    if len(size) > 1 and 1 <= size[-1] < OVERFLOW_A and size[-2] < limit:
        raise InputError(f"{place}: the last reading is {size[-1]:g} A. If it was cut short, delete its row.")
    _find_breakdown(life, size, criteria, limit, open_below)
    if life.broken == 0:
        life.state = "short"
        return life
    before = size[: life.good]
    usual = _middle(before[:5]) if life.good else 0.0
    in_contact = np.flatnonzero(before >= open_below)
    if life.broken is None and not len(in_contact):
        life.state, life.good = "open", 0
        life.doubts.append("read no current, and were screened as open. See `precheck` in the recipe")
    elif usual >= _JUMP * open_below and in_contact[-1] + 1 < life.good:
        life.good = int(in_contact[-1]) + 1
        life.state = "withdrawn" if life.broken is None else life.state
    if life.state == "survived" and trace.ends_early:
        life.doubts.append("had no more readings while the log went on, and count as survivors until then")
    if life.state in ("survived", "withdrawn") and size[life.good - 1] > _JUMP * max(usual, open_below):
        life.doubts.append(
            f"rose more than {_JUMP:g} times without meeting the criteria, and count as survivors. Check "
            "that the breakdown current is below the compliance"
        )
    return life


def _middle(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2])


def _from_start(trace: Trace, clock: Clock | None, place: str) -> Floats:
    time = trace.time
    if clock == "running":
        return time - time[0]
    if time[0] < 0:
        raise InputError(f"{place}: the time begins below zero. Delete the rows before the stress.")
    interval = np.diff(time[:6]).max() if len(time) > 1 else np.inf
    is_late = time[0] > _LATE_START * interval and time[0] > 0.02 * time[-1]
    if is_late and clock is None and not trace.timed_from_bias:
        raise InputError(
            f"{place}: the first reading is at {time[0]:g} s, long after zero. Pass --clock stress if the "
            "stress began at zero, or --clock running if it began at the first reading."
        )
    return time


def _under_stress(trace: Trace, time: Floats, limit: float, place: str) -> LoggedLife:
    """Without the readings, and the time, at a lower voltage: before the stress, after it, or to sense."""
    life = LoggedLife(time, trace.current, None)
    if trace.voltage is None:
        return life
    # A source in compliance does not hold its voltage, so only the readings below the limit show the level.
    sound = (np.abs(trace.current) < limit) & ~np.isnan(trace.voltage)
    if not len(volts := trace.voltage[sound]):
        return life
    sample = volts[:: len(volts) // 100 + 1]
    on = sample[np.abs(sample) > np.abs(sample).max() / 10]
    if not len(on):
        return life  # the grounded terminal's
    level = life.voltage = _middle(on)
    if max(volts.max() - level, level - volts.min()) <= _AT_LEVEL * abs(level):
        return life
    share = trace.voltage / level
    off = sound & (np.abs(share - 1) > _AT_LEVEL)
    # A series resistance takes some of the voltage once a unit leaks, so a raised current is no pause.
    off &= ~((share < 1) & (np.abs(trace.current) > 2 * _middle(np.abs(trace.current[sound & ~off]))))
    other = off & (np.abs(share) > 0.1)
    reached = int(np.argmin(off))  # a source may ramp up to its level
    if other[:reached].sum() > 2:
        life.doubts.append("were at lower voltages before the stress. That time is not counted")
    other[:reached] = False
    if (off & (np.abs(share) > 1)).sum() > 1 or other.sum() > max(0.2 * len(volts), 2):
        raise InputError(
            f"{place}: the voltage goes from {volts.min():.3g} to {volts.max():.3g} V, so this seems to be a "
            "ramp or a sweep, and not a constant stress. For a ramp, use `stressbench import v-ramp`."
        )
    if off.any():
        life.time = np.cumsum(np.where(off, 0.0, np.diff(time, prepend=0.0)))[~off]
        life.current = trace.current[~off]
        if off[reached : len(off) - np.argmin(off[::-1])].any():
            life.doubts.append("left the stress voltage for a while. That time is not counted")
    return life


def _find_breakdown(life: LoggedLife, size: Floats, criteria: Breakdown, limit: float, floor: float) -> None:
    """The arrays only pick the suspects. A run's own criteria decide, and the next reading must agree."""

    def fault(history: LeakageHistory, readings: Floats) -> str | None:
        past = limit if limit < criteria.current else np.inf  # in compliance, a run has no value
        samples = [Measurement(None, None if amperes >= past else amperes) for amperes in readings.tolist()]
        return history.breakdown_in(samples, meter_noise=0.0)

    suspects = size >= limit
    if criteria.step:
        suspects[1:] |= size[1:] >= criteria.step * np.maximum(size[:-1], floor)
    history = LeakageHistory("", 0, criteria.model_copy(update={"noise": None}))
    life.good = len(size)
    for index in map(int, np.flatnonzero(suspects)):
        history.current = max(float(size[index - 1]), floor) if index else None
        if not (criterion := fault(history, size[index : index + 1])):
            continue
        # A log that stops at the breakdown, or reads nothing after it, has no second reading to ask.
        after = size[index + 1 : index + 2]
        if not len(after) or after[0] < min(floor, size[index - 1] / _JUMP) or fault(history, after):
            life.state, life.good, life.broken, life.criterion = "failed", index, index, criterion
            if index + 2 < len(size) and floor < size[-1] < min(size[index:].max() / 1000, limit):
                life.doubts.append("read good again after meeting the criteria. The first time counts")
            break
        if index:  # the first reading may be the capacitor charging
            life.doubts.append("gave one bad reading, then a good one. As in a run, that is no breakdown")
    count = criteria.samples
    if criteria.noise and life.good >= 2 * count:
        # A readout's samples are successive readings here, and the next as many must agree.
        windows = sliding_window_view(size[: life.good], count)
        noisy = windows.std(axis=1, ddof=1) > criteria.noise * windows.mean(axis=1)
        history = LeakageHistory("", 0, criteria.model_copy(update={"step": None}))
        for index in map(int, np.flatnonzero(noisy[:-count] & noisy[count:])):
            if fault(history, windows[index]) == fault(history, windows[index + count]) == "noise":
                life.state, life.good, life.broken, life.criterion = (
                    "failed",
                    index,
                    index + count - 1,
                    "noise",
                )
                break
