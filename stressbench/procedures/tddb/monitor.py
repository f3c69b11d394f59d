"""The breakdown criteria, applied reading by reading to a part that has an SMU to itself."""

from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

from stressbench.instruments.smu.role import Measurement
from stressbench.procedures.common.fixture import Channel
from stressbench.procedures.common.low_current import SETTLING_S, SIGMAS
from stressbench.procedures.tddb.contact import LOST_CONTACT, ContactTest
from stressbench.procedures.tddb.history import HARD, LeakageHistory, variance

_BASELINE_WINDOWS = 4


class Sample(NamedTuple):
    elapsed: float  # the earliest that it can have been taken
    least_s: float  # the stress that the part had had by then
    most_s: float
    reading: Measurement


@dataclass(frozen=True)
class Fault:
    """A criterion that was met between two stress times, or a lost contact."""

    criterion: str
    good_until_s: float
    charge_c: float  # by then
    failed_by_s: float
    found_s: float | None = None  # where `failed_by_s` runs on to the next readout


class Monitor:
    """A reading that meets a criterion is a `suspect` until the next ones agree. Then it is the `fault`
    that ends the stress or, if the recipe goes on to hard breakdown, the `soft` breakdown."""

    def __init__(self, history: LeakageHistory, channel: Channel, contact: ContactTest, volts: float) -> None:
        self.history, self.name, self.smu = history, history.name, channel.smu
        self.suspect: Fault | None = None
        self.soft: Fault | None = None
        self.fault: Fault | None = None
        self.false_alarms = 0
        self._contact, self._noise, self._empty = contact, channel.empty.noise, channel.empty
        self._volts = volts
        self._confirming: list[Measurement] = []
        self._window: deque[tuple[float, float]] = deque(maxlen=history.criteria.samples)  # seconds, amperes
        self._quiet = (0.0, 0.0)  # seconds and coulombs, when the last window began that showed no scatter
        self._baseline: list[float] = []  # the variances of the first windows
        self._since_baseline = 0  # readings
        self._settled_at, self._was_stressed = SETTLING_S, False
        self._low_voltage_a: float | None = None  # at the last check
        self._checked = (0.0, 0.0)  # seconds and coulombs, then

    @property
    def has_shown_contact(self) -> bool:
        """The first readings follow the ramp at once, and hold the cable's settling current."""
        return self.history.current is not None and self.history.read_at >= SETTLING_S

    def begin_stress(self, stress_s: float) -> None:
        """The voltage has just been ramped up."""
        self._settled_at, self._was_stressed = stress_s + SETTLING_S, self.history.current is not None
        self.begin_readout()

    def begin_readout(self) -> None:
        """Scatter is judged among readings that follow each other closely."""
        self._window.clear()
        self._since_baseline = 0

    def is_settling(self, stress_s: float) -> bool:
        """After an interruption, the cable's charging current would pass for a step."""
        return self._was_stressed and stress_s < self._settled_at

    def restore(self, amperes: float, stress_s: float) -> None:
        """A good reading from before the run was resumed."""
        net = amperes - self._empty.current_at(self._volts)
        self._scatter(abs(net), stress_s)
        self.history.accept(net, stress_s)

    def accept_low_voltage(self, amperes: float, stress_s: float, volts: float) -> None:
        self._low_voltage_a = abs(amperes - self._empty.current_at(volts))
        self._checked = self._age_at(stress_s)

    def is_abnormal(self, sample: Sample) -> bool:
        """For a poll between readouts, which is not kept unless it is."""
        net = self._empty.subtract(sample.reading, self._volts)
        fault = self._level_fault([net])
        if fault == LOST_CONTACT:
            return abs(net.current or 0.0) < (self.history.current or 0.0) / 10
        return fault == HARD or (fault is not None and not self.is_settling(sample.least_s))

    def add(self, sample: Sample) -> str:
        """Judge the next reading. Returns the phase under which to record it."""
        if self.fault:
            return "breakdown"
        history, net = self.history, self._empty.subtract(sample.reading, self._volts)
        if self.suspect:
            self._confirming.append(net)
            is_enough = len(self._confirming) >= history.criteria.readings
            return self._confirm(self.suspect, sample) if is_enough else "breakdown"
        fault, last_good = self._level_fault([net]), None
        if fault != HARD and self.is_settling(sample.least_s):
            return "settling"
        if not fault and (fault := self._scatter(abs(net.current or 0.0), sample.least_s)):
            last_good = self._quiet
        if fault:
            self.suspect = Fault(fault, *(last_good or self._age_at(history.good_until)), sample.most_s)
            return "breakdown"
        history.accept(net.current or 0.0, max(sample.least_s, history.read_at))
        return "stress"

    def leaks(self, reading: Measurement, volts: float) -> bool:
        """Whether a reading at the low voltage shows a breakdown."""
        net, check = self._empty.subtract(reading, volts).current, self.history.criteria.leakage
        if check is None or self._low_voltage_a is None:
            return False
        return net is None or abs(net) >= check.step * max(self._low_voltage_a, SIGMAS * self._noise)

    def add_low_voltage(self, sample: Sample, volts: float) -> None:
        """The last word of a check at the low voltage."""
        if self.leaks(sample.reading, volts):
            self._break(Fault("low-voltage leakage", *self._checked, sample.most_s))
        elif sample.reading.current is not None:
            self.accept_low_voltage(sample.reading.current, sample.least_s, volts)

    def go_on_after(self, soft: Fault) -> None:
        """From here on, only the current limit counts."""
        others = dict.fromkeys(("step", "noise", "variance", "leakage"))
        self.soft, self.history.criteria = soft, self.history.criteria.model_copy(update=others)

    def _age_at(self, stress_s: float) -> tuple[float, float]:
        return stress_s, max(self.history.charge_at(stress_s), 0.0)

    def _level_fault(self, readings: list[Measurement]) -> str | None:
        history, amperes = self.history, readings[-1].current
        fault = history.rise_in(readings)
        if amperes is None or fault == HARD:
            return HARD
        if self._contact.reads_open(history, abs(amperes), self.has_shown_contact, self.smu.current_floor):
            return LOST_CONTACT
        return fault

    def _scatter(self, amperes: float, stress_s: float) -> str | None:
        """Slide the window on by one reading, and judge it."""
        window = self._window
        if self.history.criteria.readings == 1 or stress_s < self._settled_at:
            return None
        window.append((stress_s, amperes))
        self._since_baseline += 1
        if len(window) < self.history.criteria.samples:
            return None
        currents = [current for _, current in window]
        if fault := self._scatter_in(currents):
            return fault
        self._quiet = self._age_at(window[0][0])
        if len(self._baseline) < _BASELINE_WINDOWS and self._since_baseline >= len(window):
            self._baseline.append(variance(currents))
            self._since_baseline = 0
        return None

    def _scatter_in(self, currents: list[float]) -> str | None:
        if self.history.is_noisy(currents, self._noise):
            return "noise"
        if (ratio := self.history.criteria.variance) and self._baseline:
            baseline = max(sum(self._baseline) / len(self._baseline), self._noise**2)
            return "variance" if variance(currents) >= ratio * baseline else None
        return None

    def _confirm(self, suspect: Fault, sample: Sample) -> str:
        readings, self._confirming, self.suspect = self._confirming, [], None
        self.begin_readout()
        currents = [abs(reading.current or 0.0) for reading in readings]
        again = self._level_fault(readings)
        if not again and readings[1:] and sample.least_s >= self._settled_at:
            again = self._scatter_in(currents)
        if again == LOST_CONTACT and suspect.criterion != HARD:  # after the limit, it has burnt open
            self.fault = replace(suspect, criterion=LOST_CONTACT)
        elif again is None:
            self.false_alarms += 1
        elif suspect.criterion in (HARD, LOST_CONTACT) and again != LOST_CONTACT:
            self._break(replace(suspect, criterion=again))
        else:
            self._break(suspect)
        if self.fault or again == HARD:
            return "breakdown"
        self.history.accept(currents[-1], max(sample.least_s, self.history.read_at))
        return "stress"

    def _break(self, fault: Fault) -> None:
        if fault.criterion != HARD and self.history.criteria.stop_at == "hard":
            self.go_on_after(fault)
        else:
            self.fault = fault
