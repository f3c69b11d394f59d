"""An SMU with a trigger model of its own, which times what a PC can't: a pulse, or a burst of readings."""

import contextlib
import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace

from stressbench.core.errors import InstrumentError, LimitError
from stressbench.core.quantities import show
from stressbench.instruments.replies import numbers, unless_sentinel
from stressbench.instruments.smu.role import Sample, Smu

PULSE_READING_S = 1e-3  # a pulse is measured within its last millisecond
FAST_NPLC = 0.02  # 0.4 ms at most
_PROMPT_FAILURE_S = 0.2
_SHORTEST_S, _LONGEST_S = 2 * PULSE_READING_S, 1.0


class PulsingSmu(Smu):
    @property
    def can_pulse(self) -> bool:
        return not self.model_table or self._model.pulses

    def check_pulse(self, volts: float, limit: float, width: float) -> None:
        """Raise LimitError unless the instrument can make this pulse."""
        if not self.can_pulse:
            raise LimitError(f"The model of {self.label} makes no such pulses. Use another SMU.")
        if not _SHORTEST_S <= width <= _LONGEST_S:
            raise LimitError(f"{self.label} makes pulses of 2 ms to 1 s, not {show(width, 's')}.")
        if limit > (max_current := self.max_current(volts)):
            raise LimitError(
                f"{self.label} gives {show(max_current, 'A')} at most at {show(volts, 'V')}, and the pulse "
                f"needs {show(limit, 'A', 3)}. Use a source with more power."
            )

    def pulse_voltage(
        self, volts: float, *, limit: float, width: float, just_before: Callable[[], None] = lambda: None
    ) -> Sample:
        """One pulse from the present voltage and back, timed by the instrument and never sent twice.

        Args:
            volts: The pulse's level.
            limit: The current compliance during the pulse, in amperes.
            width: Its width, in seconds.
            just_before: Called when the pulse is armed, just before it fires.

        Returns:
            The voltage and current near the end of the pulse.
        """
        self._check_source("voltage", volts, limit)
        self.check_pulse(volts, limit, width)
        rest = self._sourcing()
        if rest.function != "voltage":
            raise InstrumentError(f"{self.label} pulses from a voltage only. Set one first.")
        largest = max(abs(rest.level), abs(volts))
        self._largest_level = largest
        steady_limit = self._arm_pulse(volts, largest, limit, width)
        self._expected = replace(rest, limit=steady_limit)
        self.verify()
        just_before()
        voltage, current = self._fire_pulse()
        if steady_limit != rest.limit:
            self._set_range_and_limit("voltage", largest, rest.limit)
        self._expected = rest
        limited = abs(current) >= 0.98 * limit
        arrived = limited or math.isclose(voltage, volts, rel_tol=0.02, abs_tol=0.01)
        if not arrived or abs(current) > 1.1 * limit or unless_sentinel(voltage) is None:
            raise InstrumentError(
                f"The pulse of {self.label} read {voltage:g} V and {current:g} A, which is neither its level "
                f"of {volts:g} V nor its limit of {limit:g} A. Check the cables, or try a longer pulse."
            )
        return Sample(voltage, current, limited)

    def _fetch_burst(self, question: str) -> list[float]:
        """A part may be latched meanwhile, so this asks again only at once, and else gives up."""

        def talk() -> list[float]:
            return burst_readings(self.link.ask(question))

        began = self.clock.now()
        for _ in range(2):
            with contextlib.suppress(InstrumentError):
                return self.link.exchange(talk, repeatable=False, takes_s=1.0)
            if self.clock.now() - began > _PROMPT_FAILURE_S:
                break
        return []

    @abstractmethod
    def arm_burst(self, count: int, interval: float) -> None:
        """Set up `count` quick readings of the voltage, `interval` seconds apart."""

    @abstractmethod
    def start_burst(self) -> None:
        """Send one command, and wait for nothing."""

    @abstractmethod
    def read_burst(self, count: int) -> list[float]:
        """Wait for the last reading; there are fewer if the burst or its transfer failed. From then on
        the instrument measures as it did before."""

    @abstractmethod
    def _arm_pulse(self, volts: float, largest_level: float, limit: float, width: float) -> float:
        """Set up one pulse, measured in its last `PULSE_READING_S`. The level does not change yet.
        Returns the current limit that is now in force before and after it."""

    @abstractmethod
    def _fire_pulse(self) -> tuple[float, float]:
        """Start it, in an exchange that is not repeatable, and return its volts and amperes. From then on
        the instrument measures as it did before."""


def burst_readings(reply: str) -> list[float]:
    """A reading that was never taken is left out, or given as a sentinel."""
    values = numbers(reply, reply.count(",") + 1) if reply else []
    return [value for value in values if unless_sentinel(value) is not None]
