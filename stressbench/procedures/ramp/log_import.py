"""Recording other testers' logs as a V-ramp run, judged by the criteria that a bench run uses."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats
from stressbench.core.errors import InputError
from stressbench.core.quantities import show
from stressbench.procedures.common.log_files import LogFiles
from stressbench.procedures.ramp.recipe import VRampRecipe
from stressbench.procedures.ramp.staircase import Contact, Point, Staircase, outcome
from stressbench.readers.folders import DataFile
from stressbench.readers.logs import Trace
from stressbench.runfile.imported import SOURCE

MAX_READINGS = 50_000  # of one ramp
_AT_COMPLIANCE = 0.98
_JUMP = 10.0
_SAME_RATE = 1.25
_NOISE_READINGS = 6
_SAME_TEMPERATURE = 5.0  # °C
_OVERFLOW = 1e30


@dataclass
class RampImport(LogFiles):
    recipe: VRampRecipe
    rate: float | None  # in V/s, for logs with no times
    polarity: float = 0.0
    celsius: float | None = None  # of the first log that states one
    _paces: list[float] = field(default_factory=list)

    def add(self, file: DataFile) -> None:
        log, source = self.read(file)
        for trace in log.traces:
            name = self.name_unit(file, trace, len(log.traces))
            place = f"{file.path}, {trace.label}" if trace.label else str(file.path)
            self._check_temperature(trace, place)
            finding = self._judge(trace, name, place)
            origin = {"file": file.name, "trace": f"{source['sha256'][:16]} {trace.label}".strip()}
            self.run.record_result("unit", name, **finding, **origin, lot=trace.lot, polarity=self.polarity)
            self._record_readings(trace, name)
        readings = sum(len(trace.time) for trace in log.traces)
        self.run.record_result(SOURCE, file.name, **source, readings=readings)
        self.run.commit()

    def _check_temperature(self, trace: Trace, place: str) -> None:
        stated = (self.recipe.temperature, self.celsius, trace.set_temperature, trace.temperature)
        if known := [celsius for celsius in stated if celsius is not None]:
            self.celsius = known[0]
            if abs(known[-1] - known[0]) > _SAME_TEMPERATURE:
                others = f"the recipe or the other logs are at {known[0]:g} °C"
                raise InputError(f"{place} is at {known[-1]:g} °C, and {others}. Import each apart.")

    def _judge(self, trace: Trace, name: str, place: str) -> dict[str, Any]:
        volts, amperes = self._voltages(trace, place), np.abs(trace.current)
        limit = self.recipe.breakdown.current
        is_bad = amperes >= min(limit, _AT_COMPLIANCE * abs(trace.compliance or math.inf))
        # A lone spike: the ramp goes on, and the current is back where it was.
        is_spike = np.zeros(len(volts), dtype=bool)
        is_spike[1:-1] = (
            is_bad[1:-1] & ~is_bad[:-2] & (volts[2:] > volts[:-2]) & (amperes[2:] < amperes[1:-1] / _JUMP)
        )
        is_spike[1:-1] &= ~is_bad[2:] & (amperes[2:] < _JUMP * amperes[:-2])
        if is_spike.any():
            self.doubt("One reading was over the limit and the next was normal, so it was passed over", name)
        seconds, volts, amperes = (row[~is_spike] for row in (trace.time, volts, amperes))
        is_bad = is_bad[~is_spike]
        first_bad = int(is_bad.argmax()) if is_bad.any() else len(volts)
        if not volts[:first_bad].any():
            return {"state": "initial", "pace": self._pace(None)}
        count = _rising_readings(volts, is_bad, first_bad, place)
        broke = first_bad == count < len(volts)
        levels = _levels(volts[:count], volts[count] if broke else None)
        is_timed = trace.timed or bool(self.rate)
        if trace.timed:  # a reading ends its step
            seconds = seconds - seconds[0] + np.median(np.diff(seconds))
        else:
            seconds = np.arange(1, len(volts) + 1) * (levels[-1] - levels[0]) / max(len(levels) - 1, 1)
            seconds = seconds / (self.rate or 1.0)
        ramp = Staircase(self.recipe.breakdown, self._contact(levels[:count], amperes[:count]), math.inf)
        for row, level in enumerate(levels.tolist()):
            settled = row + 1 == len(levels) or bool(levels[row + 1] > level)
            ramp.add(
                Point(float(seconds[row]), level, math.inf if is_bad[row] else float(amperes[row]), settled)
            )
        finding = ramp.finding()
        self._check_jumps(ramp, amperes[: len(levels)], name, place)
        state = "breakdown" if ramp.broken else outcome(finding, fails_post_test=bool(is_bad.any()))
        if ramp.broken and levels[-1] <= abs(self.recipe.use.voltage):
            state = "initial"
        rate = None
        if is_timed and len(ramp.steps) > 1:
            first, last = ramp.steps[0], ramp.steps[-1]
            rate = (last.volts - first.volts) / (last.seconds - first.seconds or math.inf)
        if not is_timed:
            self.doubt("The log has no times, so there is no Qbd or life. Pass --rate", name)
            finding |= {"until_s": [], "good_until_s": 0.0, "charge_c": 0.0, "charge_at_most_c": None}
        return finding | {"state": state, "pace": self._pace(rate)}

    def _voltages(self, trace: Trace, place: str) -> Floats:
        if trace.voltage is None or not (np.abs(trace.voltage) < _OVERFLOW).any():
            cure = "Head one such as 'Voltage (V)'. For a constant stress, use `stressbench import tddb`."
            raise InputError(f"{place} has no column of voltages. {cure}")
        if not 1 < len(trace.voltage) <= MAX_READINGS:
            raise InputError(f"{place}: a ramp has 2 to {MAX_READINGS:,} readings, not {len(trace.time):,}.")
        is_read = np.abs(trace.voltage) < _OVERFLOW
        if not (is_read | (np.abs(trace.current) >= self.recipe.breakdown.current)).all():
            raise InputError(
                f"{place}: reading {is_read.argmin() + 1} has no voltage. Fill it in, or delete it."
            )
        volts = np.where(is_read, trace.voltage, 0.0)
        peak = float(volts[np.abs(volts).argmax()])
        self.polarity = self.polarity or math.copysign(1, self.recipe.use.voltage or peak)
        if (volts * self.polarity).min() < -0.2 * abs(peak):
            other = "negative" if self.polarity > 0 else "positive"
            raise InputError(
                f"{place} goes {other}, unlike the rest of the data or the recipe's use voltage. The two "
                "polarities wear an oxide differently, so import each apart."
            )
        return (volts * self.polarity).clip(0)

    def _contact(self, volts: Floats, amperes: Floats) -> Contact:
        """With no pre-test, the low end of the ramp shows the socket's leakage and the meter's noise."""
        row = int(min(volts.searchsorted(volts[-1] / 3), len(volts) - 1))
        changes = np.diff(amperes[: min(_NOISE_READINGS, row + 1)])
        noise = float(changes.std()) if len(changes) > 1 else 0.0
        near = amperes[max(row - 2, 0) : row + 1].max()
        return Contact(float(volts[row]), float(near), noise, self.recipe.pretest.open_below)

    def _check_jumps(self, ramp: Staircase, amperes: Floats, name: str, place: str) -> None:
        """Of the current, against the limit."""
        if ramp.criterion == "current" and amperes[-1] < 2 * amperes[-2]:
            self.doubt("The current reached the limit with no jump, so that may be leakage. Raise it", name)
        good = amperes[: len(ramp.good)]
        before = np.maximum(np.maximum.accumulate(good), _JUMP * ramp.contact.noise)
        jumps = np.flatnonzero(good[1:] > _JUMP * before[:-1]) + 1
        if not len(jumps := jumps[jumps > len(good) // 5]):
            return
        after = good[jumps[-1] :]
        if not ramp.broken and len(after) > 2 and np.ptp(after) < 0.02 * after.max():
            raise InputError(
                f"{place}: the current jumps to {show(float(after[0]), 'A', 3)} and stays there, as in "
                "compliance, but that is under the breakdown current. Lower --breakdown-current."
            )
        self.doubt(
            "The current jumped tenfold while under the limit. To count that, pass --breakdown-step", name
        )

    def _pace(self, rate: float | None) -> str:
        if not rate:
            return "rate not known"
        if not (alike := [pace for pace in self._paces if 1 / _SAME_RATE < rate / pace < _SAME_RATE]):
            self._paces.append(rate)
        return f"{float(f'{(alike or [rate])[0]:.2g}'):g} V/s"

    def _record_readings(self, trace: Trace, name: str) -> None:
        writer, utc = self.run.writer, self.run.utc
        seconds = (trace.time - trace.time[0] if trace.timed else 0 * trace.time).tolist()
        assert trace.voltage is not None
        for quantity, values in (("voltage_v", trace.voltage), ("current_a", trace.current)):
            writer.pending["readings"] += [
                (writer.scan, at, utc, name, quantity, value, None, at, "stress")
                if abs(value) < _OVERFLOW
                else (writer.scan, at, utc, name, quantity, None, "overflow", at, "stress")
                for at, value in zip(seconds, values.tolist(), strict=True)
            ]
        end = seconds[-1]
        writer.pending["stress"] += [(0.0, name, "on", 0.0, 0.0), (end, name, "off", end, 0.0)]
        self.run.elapsed_s = max(self.run.elapsed_s, end)


def _rising_readings(volts: Floats, is_bad: NDArray[np.bool_], first_bad: int, place: str) -> int:
    """How many readings come before the breakdown, or before the sweep turns back."""
    whole = volts[~is_bad]
    peak = whole.max()
    if first_bad > 2 and np.median(volts[:first_bad]) > 0.99 * peak:
        raise InputError(f"{place} is at a constant voltage, and is no ramp. Use `stressbench import tddb`.")
    highest = np.maximum.accumulate(whole)
    is_back = (whole < 0.6 * highest) & (highest > 0.2 * peak)
    if (
        is_back.any()
        and ((after := whole[is_back.argmax() :]) - np.minimum.accumulate(after)).max() > 0.2 * peak
    ):
        raise InputError(
            f"{place} holds more than one ramp. If they are of different units, name each in a column such "
            "as DUT. Otherwise keep only the first."
        )
    if volts[0] > 0.99 * peak and first_bad > 2:
        raise InputError(
            f"{place} sweeps downwards, and a ramp rises. Put its rows in the order of the ramp."
        )
    top = volts[:first_bad].max()
    is_falling = (volts[:first_bad] < 0.99 * top) & (np.arange(first_bad) > volts[:first_bad].argmax())
    return int(is_falling.argmax()) if is_falling.any() else first_bad


def _levels(volts: Floats, at_breakdown: float | None) -> Floats:
    """Each reading's step. A measured voltage collapses at breakdown, so that step is inferred."""
    rise = (volts[-1] - volts[0]) / max(len(volts) - 1, 1)
    starts = np.flatnonzero(np.diff(volts, prepend=-math.inf) > rise / 2)
    counts = np.diff(starts, append=len(volts))
    levels = np.maximum.accumulate(np.repeat(volts[starts + counts - 1], counts))
    if at_breakdown is None:
        return levels
    step = float(np.median(np.diff(volts[starts]))) if len(starts) > 1 else volts[-1]
    if at_breakdown < levels[-1] + step / 2 and (len(starts) == 1 or counts[-1] < np.median(counts[:-1])):
        return np.append(levels, levels[-1])  # it broke during the step
    return np.append(levels, at_breakdown if at_breakdown > levels[-1] + step / 2 else levels[-1] + step)
