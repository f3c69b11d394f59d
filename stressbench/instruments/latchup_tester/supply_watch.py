"""The supplies' voltages all through one pulse, for a tester made of SMUs.

A latch that needs more than its supply's limit pulls that supply down, and goes out with the trigger.
Afterwards nothing shows it.
"""

import math
from collections.abc import Mapping

from stressbench.analysis.pulse_validity import STRAYED
from stressbench.core.clock import Clock
from stressbench.core.errors import InstrumentError
from stressbench.instruments.latchup_tester.role import Setup
from stressbench.instruments.smu.pulsing import PulsingSmu
from stressbench.instruments.smu.role import Sample, Smu
from stressbench.standards.latchup import Supply

_MAX_SLACK_S = 0.1


class SupplyWatch:
    """No trigger line joins the instruments. So each supply starts a burst of readings just before the
    pulse, which outlasts it by the `wait` that has to pass anyway."""

    def __init__(self, supplies: Mapping[Supply, Smu], setup: Setup, clock: Clock) -> None:
        self._smus = {supply: smu for supply, smu in supplies.items() if isinstance(smu, PulsingSmu)}
        self._covers_pulse = len(self._smus) == len(supplies)
        self._clock, self._width, self._slack = clock, setup.width, min(setup.wait, _MAX_SLACK_S)
        self._interval = setup.width / 2  # so that one whole reading falls within the pulse
        self._count = math.ceil((self._width + self._slack) / self._interval - 1e-9) + 1

    def during(self, source: PulsingSmu, volts: float, limit: float) -> Sample:
        for smu in self._smus.values():
            smu.arm_burst(self._count, self._interval)
        try:
            return source.pulse_voltage(volts, limit=limit, width=self._width, just_before=self._start)
        except InstrumentError:
            self._clock.sleep(self._count * self._interval)  # in a burst, an SMU may refuse to switch off
            raise

    def sagged_supplies(self) -> list[str] | None:
        """The supplies that left their voltage. None if none did, but the readings have gaps."""
        bursts = {supply: smu.read_burst(self._count) for supply, smu in self._smus.items()}
        sagged = [
            s.name for s, burst in bursts.items() if any(abs(v / s.voltage - 1) > STRAYED for v in burst)
        ]
        complete = self._covers_pulse and all(len(burst) == self._count for burst in bursts.values())
        return sagged if sagged or complete else None

    def _start(self) -> None:
        began = self._clock.now()
        for smu in self._smus.values():
            smu.start_burst()
        self._covers_pulse &= self._clock.now() - began <= self._slack
