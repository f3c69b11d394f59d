"""A transistor's two to four SMUs. Voltages and currents here are positive for either channel."""

from stressbench.instruments.smu.role import Sample, Smu
from stressbench.procedures.common.cells import Cell
from stressbench.procedures.transistor.recipe import TransistorRecipe
from stressbench.runner.procedure import Needs
from stressbench.runner.run import Run
from stressbench.runner.safe_state import TRANSISTOR_POWER_DOWN

_RETURN_HEADROOM = 1.2  # the source and the bulk must never reach their limit first, or they would float
_RETURN_RANGE_V = 0.1
_SPOT_HEADROOM, _QUICK_RANGE_A = 2.0, 1e-6


def plan_terminals(recipe: TransistorRecipe, needs: Needs) -> list[str]:
    """Ask for the SMUs, and return their roles in the order in which they go off."""
    has = needs.station.instruments
    roles = [role for role in TRANSISTOR_POWER_DOWN if role in has or role in ("gate", "drain")]
    for role in reversed(roles):
        needs.role(role, Smu)
        place = ("compliance", "gate" if role == "gate" else "drain")
        needs.level(role, "current", _compliance(recipe, role), *place)
    for role in ("gate", "drain"):
        needs.level(role, "voltage", recipe.use.voltage, "use", "voltage")
    for number, cell in enumerate(recipe.cells):
        gate_key = "gate" if getattr(cell, "gate", None) else "voltage"
        for role, key, volts in zip(
            ("gate", "drain"), (gate_key, "voltage"), recipe.stress_of(cell), strict=True
        ):
            needs.level(role, "voltage", recipe.sign * volts, "cells", number, key)
    return roles


def _compliance(recipe: TransistorRecipe, role: str) -> float:
    gate, drain = recipe.compliance.gate, recipe.compliance.drain
    return {"gate": gate, "drain": drain}.get(role, _RETURN_HEADROOM * (gate + drain))


class Terminals:
    """Switches the bulk, source, gate and drain on at 0 V, in that order. A terminal with no SMU must be
    wired to the SMUs' common low."""

    def __init__(self, run: Run, recipe: TransistorRecipe, cell: Cell) -> None:
        self.roles = [role for role in reversed(TRANSISTOR_POWER_DOWN) if role in run]
        self._smus = {role: run.role(role, Smu) for role in self.roles}
        self._sign = recipe.sign
        self._volts = {"gate": 0.0, "drain": 0.0}
        stress = dict(zip(self._volts, recipe.stress_of(cell), strict=True))
        for role in self.roles:
            largest = max(stress[role], recipe.vdd) if role in stress else _RETURN_RANGE_V
            self._smus[role].prepare_steps(largest, limit=_compliance(recipe, role))
        self._drain_range, self._drain_limit = _QUICK_RANGE_A, recipe.compliance.drain
        self.hold_drain_range(_SPOT_HEADROOM * recipe.threshold_current)

    def hold_drain_range(self, amperes: float) -> None:
        """Vt's current falls as the part ages. Were the range to follow it down, the delay would change."""
        self._drain_range = max(self._drain_range, amperes)
        self._smus["drain"].limit_autorange(min(self._drain_range, self._drain_limit))

    def bias(self, gate: float, drain: float) -> None:
        """The drain comes down before the gate moves, and goes up after it. So a high drain voltage never
        meets a gate voltage that the recipe did not pair it with."""
        levels = [("gate", gate), ("drain", drain)]
        for role, volts in reversed(levels) if drain < self._volts["drain"] else levels:
            if volts != self._volts[role]:
                self._smus[role].step_unverified(self._sign * volts + 0.0)
                self._volts[role] = volts

    def read(self, role: str) -> Sample:
        """To be trusted only after `run.check`."""
        sample = self._smus[role].measure_unverified()
        return Sample(self._sign * sample.voltage, self._sign * sample.current, sample.limited)

    def switch_off(self) -> None:
        self.bias(0.0, 0.0)
        for role in reversed(self.roles):
            self._smus[role].off()
