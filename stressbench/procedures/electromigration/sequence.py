"""The test method. For each batch of lines: load, measure the TCR on the way up to temperature, find the
Joule heating, and hold the current until each line's resistance has risen."""

from collections.abc import Sequence
from typing import Any

from stressbench.analysis.electromigration import Thermometer
from stressbench.core.errors import RunStopped
from stressbench.core.quantities import show, show_duration
from stressbench.instruments.smu.role import Measurement, Smu
from stressbench.procedures.common.batches import LoadedBatch, load_batches
from stressbench.procedures.common.cells import Batch
from stressbench.procedures.common.fixture import direct_roles
from stressbench.procedures.electromigration.recipe import EmRecipe, LineCell
from stressbench.runner.run import Run

_SETTLING_S = 1.0  # for the line and its package to warm under the stress current
_METAL_TCR = (0.0005, 0.01)  # per kelvin


def sequence(run: Run, recipe: EmRecipe) -> None:
    def calibrate(batch: Batch[LineCell]) -> None:
        lines = Lines(run, recipe, batch)
        for celsius in run.steps("tcr", recipe.tcr.temperatures):
            if lines.good:
                run.soak(celsius, recipe.soak)
                lines.measure_unheated(celsius)

    for loaded in load_batches(run, recipe, len(direct_roles(run.station)), before_soak=calibrate):
        lines = Lines(run, recipe, loaded.batch)
        run.once("tcr", lines.find_tcr)
        run.once("heating", lines.find_heating)
        lines.stress(loaded)


class Lines:
    """The lines of one batch, each on its own SMU, with what has been found of them so far."""

    def __init__(self, run: Run, recipe: EmRecipe, batch: Batch[LineCell]) -> None:
        self._run, self._recipe, self._cell = run, recipe, batch.cell
        self._smus: dict[str, Smu] = {
            name: run[role] for name, role in zip(batch.names, direct_roles(run.station), strict=False)
        }
        recorded = run.read_back().findings("unit")
        self._findings: dict[str, dict[str, Any]] = {
            name: dict(recorded.get(name) or {"socket": socket, "state": "loaded", "points": []})
            for socket, name in enumerate(batch.names, start=1)
        }

    @property
    def good(self) -> list[str]:
        return [name for name, line in self._findings.items() if line["state"] in ("loaded", "stressed")]

    def measure_unheated(self, set_point: float) -> None:
        """At a current too small to heat them, reversed to cancel offsets and thermoelectric voltages."""
        run, chamber = self._run, self._run["chamber"]
        run.set_status(f"Measuring resistances at {set_point:g} °C")
        resistances = {name: self._sense(name) for name in self.good}
        if len(resistances) > 2 and not any(resistances.values()):
            raise RunStopped("Every socket reads open. Check that the lines are in, and their four wires.")
        run.check()
        celsius = chamber.read().temperature if chamber.can_read else set_point
        for name, ohms in resistances.items():
            run.record(name, "resistance_ohm", ohms, "compliance" if ohms is None else None, "tcr")
            if ohms is None:
                self._screen_out(name, "open", f"it is open at {set_point:g} °C, or the socket is empty")
            else:  # a point that a stopped run had measured already is replaced
                earlier = [point for point in self._findings[name]["points"] if point[0] != set_point]
                self._update(name, points=[*earlier, [set_point, celsius, ohms]])

    def find_tcr(self) -> None:
        """Screen out what is not the recipe's line: a short, a wrong structure, or a bad sense contact."""
        self.measure_unheated(self._cell.temperature)
        nominal = self._recipe.line
        for name in self.good:
            points = [(celsius, ohms) for _, celsius, ohms in self._findings[name]["points"]]
            fit = Thermometer.fit(points, self._recipe.tcr.reference)
            if abs(fit.ohms / nominal.resistance - 1) > nominal.tolerance:
                why = f"it has {show(fit.ohms, 'Ω', 3)}, where {show(nominal.resistance, 'Ω')} is nominal"
                self._screen_out(name, "out of limits", why)
            elif not _METAL_TCR[0] <= fit.tcr <= _METAL_TCR[1]:
                self._screen_out(name, "out of limits", f"its TCR of {fit.tcr:.2g} /K is not a metal's")
            else:
                self._update(name, reference_ohm=fit.ohms, tcr_per_k=fit.tcr)

    def find_heating(self) -> None:
        """The first resistance under stress gives the line's temperature. Its rise is taken from there."""
        recipe = self._recipe
        for name, reading in self._switch_on(self.good).items():
            line, ohms = self._findings[name], _ohms(reading)
            # Only with room for the whole rise does a later compliance mean that the line has failed.
            if (
                ohms is None
                or ohms * (1 + recipe.failure.rise) * recipe.current(self._cell) >= recipe.compliance
            ):
                self._switch_off(name)
                self._screen_out(name, "compliance", f"its stress needs more than {recipe.compliance:g} V")
            else:
                # Referred to the oven's temperature, so that a TCR's error is one of the heating alone.
                _, oven, unheated = line["points"][-1]
                at_oven = Thermometer(oven, unheated, line["tcr_per_k"] * line["reference_ohm"])
                heating = at_oven.temperature(ohms) - oven
                self._update(name, state="stressed", initial_ohm=ohms, oven_c=oven, heating_c=heating)
            self._run.record(name, "resistance_ohm", ohms, reading.flag, "heating")

    def stress(self, loaded: LoadedBatch[LineCell]) -> None:
        self._switch_on([name for name in self.good if self._run.stress.state(name) != "on"])
        self._read_out()
        while self.good and not loaded.is_done(self.good):
            due = loaded.next_readout(self.good)
            while self.good and not loaded.is_due(due, self.good):
                if loaded.wait_until(due, self.good, watch=self._any_open).alarm:
                    self._read_out(ahead_of=due)
            self._read_out()
        for name in self.good:
            self._switch_off(name)
            self._update(name, state="survived")

    def _any_open(self) -> bool:
        return any(self._smus[name].measure().flag for name in self.good)

    def _read_out(self, ahead_of: float = 0.0) -> None:
        run, stress = self._run, self._run.stress
        readings = {name: self._smus[name].measure() for name in self.good}
        bad = {name: self._smus[name].measure() for name in readings if self._fault(name, readings[name])}
        readings |= bad  # one odd reading is no failure
        opened = [name for name in bad if readings[name].flag]
        stress.doubt(opened)  # no current has flowed since some time after they were last seen
        if bad:
            run.check()  # an oven that strays changes every resistance
        for name, reading in readings.items():
            fault, ohms = self._fault(name, reading), _ohms(reading)
            run.record(name, "resistance_ohm", ohms, reading.flag, "failure" if fault else "stress")
            if not fault:
                stress.start([name])  # in case its contact has only now been made
                continue
            self._switch_off(name)
            # A cable or a sense wire would explain lines that open together, or a resistance that falls.
            is_suspect = fault == "short" or (fault == "open" and len(opened) > 1)
            # An open is seen at once. If its interval ended there, the fit would take it for an earlier one.
            failed_by_s = max(stress.at_most(name), ahead_of if fault == "open" else 0.0)
            state = "suspect" if is_suspect else "failed"
            self._update(name, state=state, criterion=fault, failed_by_s=failed_by_s, last_ohm=ohms)
            run.note(
                "failure", f"{name} failed by {show_duration(stress.at_most(name))}: {fault}.", unit=name
            )

    def _fault(self, name: str, reading: Measurement) -> str:
        if (ohms := _ohms(reading)) is None:
            return "open"
        change, limit = ohms / self._findings[name]["initial_ohm"], 1 + self._recipe.failure.rise
        return "resistance rise" if change >= limit else "short" if change <= 1 / limit else ""

    def _sense(self, name: str) -> float | None:
        smu, volts, amperes = self._smus[name], 0.0, 0.0
        for sign in (1, -1):
            smu.source_current(sign * self._recipe.sense_current, limit=self._recipe.compliance)
            reading = smu.measure()
            if reading.voltage is None or reading.current is None:
                smu.off()
                return None
            volts, amperes = volts + sign * reading.voltage, amperes + sign * reading.current
        smu.off()
        return volts / amperes

    def _switch_on(self, names: Sequence[str]) -> dict[str, Measurement]:
        """A source that is in compliance drives no stress, so its line's clock is not started."""
        for name in names:
            self._smus[name].source_current(self._recipe.current(self._cell), limit=self._recipe.compliance)
            if not self._smus[name].measure().flag:
                self._run.stress.start([name])
        self._run.pause(_SETTLING_S if names else 0.0)
        return {name: self._smus[name].measure() for name in names}

    def _switch_off(self, name: str) -> None:
        self._run.stress.stop([name])
        self._smus[name].off()

    def _screen_out(self, name: str, state: str, why: str) -> None:
        self._update(name, state=state, criterion=why)
        self._run.note("screened", f"{name} is screened out: {why}.")

    def _update(self, name: str, **changes: Any) -> None:
        self._findings[name] |= changes
        self._run.record_result("unit", name, **self._findings[name])


def _ohms(reading: Measurement) -> float | None:
    return None if reading.voltage is None or not reading.current else reading.voltage / reading.current
