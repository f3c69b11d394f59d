"""Any ESD tester, worked by its operator at our prompts."""

from collections.abc import Sequence

from stressbench.core.quantities import show
from stressbench.instruments.esd_tester.role import MIN_INTERVAL_S, EsdTester, Zap, pins_by_level
from stressbench.instruments.rig import Request


class _OperatorTester(EsdTester):
    framing = None
    by_hand = True

    def is_on(self) -> bool:
        return False

    def off(self) -> None:
        self.live = False

    def make_safe(self) -> str:
        self._aimed = None
        return "worked by hand, so the operator must disarm it"

    def fire_all(self, zaps: Sequence[Zap], interval_s: float = MIN_INTERVAL_S) -> None:
        self._ask(self.instruction(zaps, interval_s), zaps)

    def instruction(self, zaps: Sequence[Zap], interval_s: float) -> str:
        """What the operator is to do, once the station is known to allow it."""
        for zap in zaps:
            self.check_zap(zap)
        self._check_bench()
        levels = " and ".join(f"{volts:+g} V" for volts in dict.fromkeys(zap.volts for zap in zaps))
        pulses = f"{len(zaps):,} {self.model} pulses of the pin plan"
        return f"Run the {pulses} at {levels}, {show(interval_s, 's')} or more apart."

    def _aim(self, zap: Zap) -> None:
        """The one prompt comes when the scope is armed."""

    def _fire(self, zap: Zap) -> None:
        where = "" if zap.pin is None else f" on pin {zap.pin}"
        where += f" against pin {', '.join(zap.returns)}" if zap.returns else ""
        self._ask(f"Fire one {self.model} pulse of {zap.volts:+g} V{where}.", [zap])

    def _ask(self, what: str, zaps: Sequence[Zap]) -> None:
        self.rig.ask(Request(f"{what} Then disarm the tester.", "zap", {"pins": pins_by_level(zaps)}))


class OperatorHbm(_OperatorTester):
    model = "HBM"


class OperatorCdm(_OperatorTester):
    model = "CDM"
