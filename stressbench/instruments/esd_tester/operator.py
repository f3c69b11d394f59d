"""Any ESD tester, worked by its operator at our prompts."""

from collections.abc import Sequence

from stressbench.core.quantities import show
from stressbench.instruments.esd_tester.role import MIN_INTERVAL_S, EsdTester, Zap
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
        for zap in zaps:
            self.check_zap(zap)
        self._check_bench()
        levels = " and ".join(f"{volts:+g} V" for volts in dict.fromkeys(zap.volts for zap in zaps))
        pulses = f"{len(zaps):,} {self.model} pulses of the pin plan"
        self._ask(f"Run the {pulses} at {levels}, {show(interval_s, 's')} or more apart.", zaps)

    def _aim(self, zap: Zap) -> None:
        """The one prompt comes when the scope is armed."""

    def _fire(self, zap: Zap) -> None:
        where = "" if zap.pin is None else f" on pin {zap.pin}"
        where += f" against pin {', '.join(zap.returns)}" if zap.returns else ""
        self._ask(f"Fire one {self.model} pulse of {zap.volts:+g} V{where}.", [zap])

    def _ask(self, what: str, zaps: Sequence[Zap]) -> None:
        # Each pin and level once: all that a simulated part needs, however long the plan.
        pins: dict[str, dict[str | None, None]] = {}
        for zap in zaps:
            pins.setdefault(repr(zap.volts), {})[zap.pin] = None
        details = {"pins": {volts: list(names) for volts, names in pins.items()}}
        self.rig.ask(Request(f"{what} Then disarm the tester.", "zap", details))


class OperatorHbm(_OperatorTester):
    model = "HBM"


class OperatorCdm(_OperatorTester):
    model = "CDM"
