"""The `EsdTester` role: aim a pulse, and fire it once. The tester is armed only while it fires."""

import contextlib
import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from stressbench.core.errors import InstrumentError, LimitError
from stressbench.instruments.source import Source

Model = Literal["HBM", "CDM"]

MIN_INTERVAL_S = 0.1  # JS-001: for the charge to leave the part


@dataclass(frozen=True)
class Zap:
    """One pulse.

    Args:
        volts: The signed charging voltage.
        pin: The pin on terminal A, or under the CDM probe. None is the verification module.
        returns: The pins on terminal B.
    """

    volts: float
    pin: str | None = None
    returns: Sequence[str] = ()


def pins_by_level(zaps: Sequence[Zap]) -> dict[str, list[str | None]]:
    """Each pin and level once: all that a simulated part needs, however long the plan."""
    pins: dict[str, dict[str | None, None]] = {}
    for zap in zaps:
        pins.setdefault(repr(zap.volts), {})[zap.pin] = None
    return {volts: list(names) for volts, names in pins.items()}


class EsdTester(Source):
    """An HBM or CDM tester."""

    role_name = "an ESD tester"
    model: ClassVar[Model]
    _aimed: Zap | None = None
    _fired_at = -math.inf

    @property
    def can_route(self) -> bool:
        """Whether it can choose a part's pins."""
        return True

    @property
    def can_meter(self) -> bool:
        """Whether it can join a pin to an SMU."""
        return False

    def check_zap(self, zap: Zap) -> None:
        """Raise LimitError unless the station allows this pulse, and the tester can be told of it."""
        self.check_level("voltage", zap.volts)
        if not zap.volts:
            raise LimitError(f"A pulse of 0 V is no pulse. Give {self.label} a level.")

    def aim(self, zap: Zap, interval_s: float = MIN_INTERVAL_S) -> None:
        """Select the pins and the level. This fires nothing, so it can be repeated without harm.

        Args:
            zap: The next pulse.
            interval_s: The minimum time since the last pulse. This waits until it has passed.
        """
        self._aimed = None
        self.check_zap(zap)
        self._check_bench()
        if self.live is not False:
            self.off()
        self._aim(zap)
        self.clock.sleep(self._fired_at + max(interval_s, MIN_INTERVAL_S) - self.clock.now())
        self._aimed = zap

    def fire(self) -> None:
        """Arm, fire what was aimed, and disarm. If this raises, the pulse may or may not have been made."""
        zap, self._aimed = self._aimed, None
        if zap is None:
            raise InstrumentError(f"{self.label} is not aimed. Each pulse is aimed anew.")
        self._check_bench()
        self.live = True
        try:
            self._fire(zap)
        except InstrumentError:
            with contextlib.suppress(InstrumentError):
                self.off()
            raise
        finally:
            self._fired_at = self.clock.now()
        self.off()

    def fire_all(self, zaps: Sequence[Zap], interval_s: float = MIN_INTERVAL_S) -> None:
        """Aim and fire each of `zaps`, at least `interval_s` apart."""
        for zap in zaps:
            self.aim(zap, interval_s)
            self.fire()

    def meter(self, pin: str, grounded: Sequence[str]) -> None:
        """Join a pin to the SMU's port, if `can_meter`. The next pulse takes it off again."""
        raise LimitError(f"{self.label} has no path to an SMU.")

    def make_safe(self) -> str:
        self._aimed = None
        self.off()
        return "confirmed disarmed"

    def _check_bench(self) -> None:
        self.rig.check_interlocks()
        if live := [role for role in self.rig.live_sources() if role != self.role]:
            raise LimitError(f"{self.label} must not switch or fire while {', '.join(live)} is on.")

    @abstractmethod
    def _aim(self, zap: Zap) -> None: ...

    @abstractmethod
    def _fire(self, zap: Zap) -> None: ...
