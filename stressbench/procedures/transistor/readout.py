"""One readout: Vt from a single current, then a sweep for Vt(ci), Vt(ext) and gm, then Id(lin) and Id(sat).

Vt comes first, because a shift recovers once the stress is off. The highest voltages come last.
"""

import math
from collections.abc import Mapping
from typing import Any

from stressbench.analysis.transistor import TransferCurve
from stressbench.core.quantities import show
from stressbench.procedures.transistor.recipe import THRESHOLDS, Parameter, TransistorRecipe
from stressbench.procedures.transistor.terminals import Terminals
from stressbench.runner.run import Run

# The names of a readout's values, in its finding and among the run's readings.
QUANTITIES: dict[Parameter, str] = {
    "vt": "vt_v",
    "vt_ci": "vt_ci_v",
    "vt_ext": "vt_ext_v",
    "gm": "gm_max_siemens",
    "idlin": "id_lin_a",
    "idsat": "id_sat_a",
}
_POINTS_PAST_PEAK = 5  # of gm, after which a sweep ends
_POINTS_BEFORE_THRESHOLD = 3
_GATE_LEAKAGE_SHARE = 0.5  # of the compliance


class BadPart(Exception):
    """It does not read as a transistor. The text says how."""


def change_of(parameter: Parameter, initial: Mapping[str, Any], readout: Mapping[str, Any]) -> float:
    """The rise of |Vt| in mV, or the loss of gm or of a current in percent."""
    before, after = initial[QUANTITIES[parameter]], readout[QUANTITIES[parameter]]
    return 1000 * (after - before) if parameter in THRESHOLDS else 100 * (1 - after / before)


class Readout:
    """`values` has what has been measured so far, as for an n-channel transistor."""

    def __init__(self, run: Run, recipe: TransistorRecipe, terminals: Terminals, unit: str) -> None:
        self.values: dict[str, float] = {}
        self._run, self._recipe, self._terminals, self._unit = run, recipe, terminals, unit
        self._swept: list[tuple[float, float, float]] = []  # the time, gate voltage and drain current

    def before_stress(self) -> TransferCurve:
        curve = self._sweep(self._recipe.sign * self._recipe.measure.sweep_from)
        self.values["vt_v"] = self._threshold_from_one_current(curve)
        self._read_on_currents()
        return curve

    def after_stress(self, initial: TransferCurve) -> None:
        """Ends the stress."""
        run, measure = self._run, self._recipe.measure
        gate, ended = self._spot_gate(initial), run.elapsed
        self._terminals.bias(gate, measure.linear_drain)
        run.stress.stop([self._unit])
        run.pause(max(ended + measure.delay - run.elapsed, 0.0))
        vt = self.values["vt_v"] = self._threshold_from_one_current(initial)
        self.values["delay_s"] = run.elapsed - ended
        # Vt falls again as the part recovers, so the sweep starts below both where it is and where it was.
        start = measure.step * (math.floor(min(vt, gate) / measure.step) - _POINTS_BEFORE_THRESHOLD)
        self._sweep(max(start, initial.volts[0]))
        if self._recipe.recovers:
            self.values["vt_late_v"] = self._threshold_from_one_current(initial)
            self.values["late_delay_s"] = run.elapsed - ended
        self._read_on_currents()

    def record(self, phase: str) -> None:
        """Once the SMUs are seen to have kept their settings, with the part at 0 V."""
        run, sign = self._run, self._recipe.sign
        self._terminals.bias(0.0, 0.0)
        run.stress.stop([self._unit])
        run.check()
        for column, quantity in ((1, "sweep_gate_v"), (2, "sweep_drain_a")):
            points = [(point[0], sign * point[column], None) for point in self._swept]
            run.record_series(self._unit, quantity, points, "sweep")
        for quantity, value in self.values.items():
            run.record(
                self._unit, quantity, sign * value if quantity[-2:] in ("_v", "_a") else value, phase=phase
            )

    def _spot_gate(self, initial: TransferCurve) -> float:
        """The first point of the initial curve that is above Vt(ci)."""
        vt = initial.volts_at(self._recipe.threshold_current)
        return next(volts for volts in initial.volts if vt is not None and volts > vt)

    def _threshold_from_one_current(self, initial: TransferCurve) -> float:
        """Vt has moved by as much as the gate voltage that gives this current."""
        gate, drain = self._spot_gate(initial), self._recipe.measure.linear_drain
        amps = self._drain_current(gate, drain)
        equivalent, vt = initial.volts_at(amps), initial.volts_at(self._recipe.threshold_current)
        if equivalent is None or vt is None:
            raise BadPart(f"its current near Vt, {show(amps, 'A')}, is off its initial curve")
        return vt + gate - equivalent

    def _sweep(self, start: float) -> TransferCurve:
        """Upward, until gm has passed its peak. More gate voltage than that would only add stress."""
        recipe, measure = self._recipe, self._recipe.measure
        volts: list[float] = []
        amps: list[float] = []
        curve = TransferCurve(volts, amps)
        for number in range(math.floor((recipe.vdd - start) / measure.step + 1e-6) + 1):
            volts.append(min(round(start + number * measure.step, 9), recipe.vdd))
            amps.append(self._drain_current(volts[-1], measure.linear_drain))
            self._swept.append((self._run.elapsed, volts[-1], amps[-1]))
            if amps[0] >= recipe.threshold_current:
                raise BadPart(f"it is not off at {recipe.sign * start + 0.0:g} V: {show(amps[0], 'A')} flows")
            is_on = number > _POINTS_PAST_PEAK and amps[-_POINTS_PAST_PEAK] > recipe.threshold_current
            if is_on and curve.steepest()[0] <= number - _POINTS_PAST_PEAK:
                break
        constant_current = curve.volts_at(recipe.threshold_current)
        extrapolated = curve.extrapolated_threshold() if len(amps) > 2 else None
        if constant_current is None or extrapolated is None:
            raise BadPart(f"its drain current does not rise through {show(recipe.threshold_current, 'A')}")
        self.values |= {"vt_ci_v": constant_current, "vt_ext_v": extrapolated}
        self.values["gm_max_siemens"] = curve.steepest()[1]
        return curve

    def _read_on_currents(self) -> None:
        recipe = self._recipe
        self.values["id_lin_a"] = self._drain_current(recipe.vdd, recipe.measure.linear_drain)
        leakage = self.values["gate_leakage_a"] = self._terminals.read("gate").current
        if abs(leakage) > _GATE_LEAKAGE_SHARE * recipe.compliance.gate:
            raise BadPart(f"its gate leaks {show(abs(leakage), 'A')} or more at the use voltage")
        self.values["id_sat_a"] = self._drain_current(recipe.vdd, recipe.vdd)
        if min(self.values["id_lin_a"], self.values["id_sat_a"]) < recipe.threshold_current:
            raise BadPart("it does not conduct at the use voltage")

    def _drain_current(self, gate: float, drain: float) -> float:
        self._terminals.bias(gate, drain)
        if (sample := self._terminals.read("drain")).limited:
            raise BadPart(
                f"its drain current reaches the compliance, {show(self._recipe.compliance.drain, 'A')}"
            )
        return sample.current
