"""What all sources share: they ramp, they respect the interlock, and they are confirmed off."""

import contextlib
import math
from abc import abstractmethod
from collections.abc import Callable

from stressbench.core.errors import InstrumentError
from stressbench.instruments.base import Instrument

RAMP_STEP_V = 0.5
LONGEST_RAMP_DOWN_S = 1.5  # leaves the guardian time to confirm every source off within 5 s
_MAX_STEPS_UP, _MAX_STEPS_DOWN = 200, 25
HAZARDOUS_V = 42.0  # above this, a board is discharged and measured before anyone is asked to touch it
DISCHARGED_V = 2.0
_DISCHARGE_TIMEOUT_S, _DISCHARGE_POLL_S = 60.0, 0.2


class InterlockOpen(InstrumentError):
    """A door or lid is open, so nothing may be, or stay, energised."""


class Source(Instrument):
    """One output that can put energy into a part."""

    role_name = "a source"
    live: bool | None = None  # whether the output may be on; None until it has been queried
    _expected: object = None  # what it was set to; None while it is off, or on its way to a level

    @property
    def is_steady(self) -> bool:
        """Off, or at a level that it was set to."""
        return not self.live or self._expected is not None

    @abstractmethod
    def is_on(self) -> bool:
        """Ask the instrument whether the output is on."""

    @abstractmethod
    def off(self) -> None:
        """Ramp down from wherever the output is, switch it off, and read back that it is off."""

    def is_protected(self) -> bool:
        """Whether the instrument would limit a failing part's current with no PC watching."""
        return False

    def arm_watchdog(self, seconds: float) -> bool:
        """Have the instrument switch off by itself after this much silence. False if it can't."""
        return False

    def make_safe(self) -> str:
        self.off()
        return "output confirmed off"

    def discharge(self) -> str:
        """Hold the output at 0 V until it measures so, switch it off, and say what was measured.

        Raises:
            InstrumentError: It could not be measured, or the charge has not gone in a minute.
        """
        try:
            self._hold_at_zero()
            began = self.clock.now()
            while (volts := self._discharged_volts()) is None or abs(volts) > DISCHARGED_V:
                if self.clock.now() - began > _DISCHARGE_TIMEOUT_S:
                    left = "charge is still flowing" if volts is None else f"it still reads {volts:.3g} V"
                    raise InstrumentError(f"After {_DISCHARGE_TIMEOUT_S:g} s at 0 V, {left}.")
                self.clock.sleep(_DISCHARGE_POLL_S)
        except InstrumentError as error:
            warning = f"DO NOT TOUCH what {self.label} feeds: its discharge is not confirmed."
            error.args = (f"{warning} {error}",)
            raise
        finally:
            with contextlib.suppress(InstrumentError):  # the first error is the one to report
                self.off()
        if self.is_on():
            raise InstrumentError(f"{self.label} is still on after being told to switch off.")
        return f"discharged, measuring {abs(volts):.2f} V"

    def _hold_at_zero(self) -> None:
        """Switch on at 0 V: an output that is off may read zero, whatever its terminals have."""
        raise InstrumentError(f"{self.label} can't measure its output.")

    def _discharged_volts(self) -> float | None:
        """The voltage at the terminals. None while charge is still flowing back."""
        return None

    def check_interlock(self) -> None:
        if self.binding.interlock and not self._interlock_closed():
            raise InterlockOpen(f"The interlock of {self.label} is open. Close the door or lid.")

    def interlock_caveat(self) -> str | None:
        """Why the station's `interlock` will not switch this output off by itself, if it won't."""
        return None

    def _interlock_closed(self) -> bool:
        raise InstrumentError(f"{self.label} has no interlock to read. Remove `interlock` from the station.")

    def _ramp_volts(self, set_level: Callable[[float], None], start: float, end: float) -> None:
        steps = math.ceil(abs(end - start) / RAMP_STEP_V)
        seconds = abs(end - start) / self.binding.ramp
        if end == 0:
            steps, seconds = min(steps, _MAX_STEPS_DOWN), min(seconds, LONGEST_RAMP_DOWN_S)
        self._ramp(set_level, start, end, min(steps, _MAX_STEPS_UP), seconds)

    def _ramp(
        self, set_level: Callable[[float], None], start: float, end: float, steps: int, seconds: float
    ) -> None:
        for step in range(1, steps + 1):
            due = self.clock.now() + seconds / steps
            set_level(end if step == steps else start + (end - start) * step / steps)
            if step < steps:
                self.clock.sleep(due - self.clock.now())
