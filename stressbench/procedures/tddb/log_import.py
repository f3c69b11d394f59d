"""Recording logs as a TDDB run: a file at a time, so that memory does not grow with their number."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stressbench.procedures.common.log_files import LogFiles
from stressbench.procedures.tddb import logged_stress as stress
from stressbench.procedures.tddb.logged_breakdown import OVERFLOW_A, Clock, LoggedLife, judge_trace
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.readers.folders import DataFile
from stressbench.readers.logs import Trace
from stressbench.readers.logs.conditions import Conditions, ConditionsTable, conditions_in_names
from stressbench.runfile.imported import RESERVATION, SOURCE

_READINGS_IN_ALL, _FEWEST_A_UNIT = 10_000, 60  # that are kept, unless all are asked for
_AROUND_BREAKDOWN = 5
_COMMIT_EVERY = 5000  # readings


@dataclass
class LogImport(LogFiles):
    recipe: TddbRecipe
    given: Conditions
    table: ConditionsTable | None
    clock: Clock | None
    all_readings: bool
    units: dict[str, stress.LoggedUnit] = field(default_factory=dict)  # by name, in lower case

    def add(self, file: DataFile) -> None:
        log, source = self.read(file)
        most = max(_READINGS_IN_ALL // (len(self.files) * len(log.traces)), _FEWEST_A_UNIT)
        kept = 0
        for trace in log.traces:
            name = self.name_unit(file, trace, len(log.traces))
            place = f"{file.path}, {trace.label}" if trace.label else str(file.path)
            life = judge_trace(trace, self.recipe, self.clock, place)
            levels, lot = self._stress(file, trace, life, name, place)
            screened = life.state in ("short", "open")
            self.units[name.casefold()] = stress.LoggedUnit(name, float(life.time[-1]), screened, levels)
            origin = {"file": file.name, "trace": f"{source['sha256'][:16]} {trace.label}".strip()}
            stated_by = {f"{quantity}_from": level.source for quantity, level in levels.items() if level}
            self._record_unit(name, life, origin | stated_by | ({"lot": lot} if lot else {}))
            kept += self._record_readings(name, life, len(life.time) if self.all_readings else most)
        readings = sum(len(trace.time) for trace in log.traces)
        if kept < readings:
            source["notes"].append(f"{kept:,} of its {readings:,} readings are kept in the run file.")
        self.run.record_result(SOURCE, file.name, **source, readings=readings)

    def finish(self) -> list[dict[str, Any]]:
        """Record what was doubtful, and return the recipe's cells."""
        units = list(self.units.values())
        if not any(unit.levels["voltage"] for unit in units):
            text = "Nothing states the stress voltage, so all units were taken to be at one. Pass --voltage."
            self.run.record_result(RESERVATION, "The stress voltage", text=text)
        if self.table:
            for row in self.table.unmatched:
                self.doubt("The table of conditions lists these, but there is no log", row)
        self.record_doubts()
        return stress.cells_of(units)

    def _stress(
        self, file: DataFile, trace: Trace, life: LoggedLife, name: str, place: str
    ) -> tuple[dict[str, stress.Level | None], str]:
        stated = {
            stress.TABLE: self.table.of(file.path, trace.label, name) if self.table else Conditions(),
            stress.OPTION: self.given,
            stress.SETTINGS: Conditions(trace.bias, trace.set_temperature),
            stress.NAME: conditions_in_names([trace.label, file.path.stem, *file.folders]),
            stress.MEASURED: Conditions(life.voltage if life.good else None, trace.temperature, trace.lot),
        }
        volts, _ = stress.settle("voltage", stated, place)
        stated[stress.RECIPE] = self._planned(name, volts)
        levels = {}
        for quantity in ("voltage", "temperature"):
            levels[quantity], doubt = stress.settle(quantity, stated, place)
            if doubt:
                self.doubt(doubt, name)
        return levels, next((given.lot for given in stated.values() if given.lot), "")

    def _planned(self, name: str, volts: stress.Level | None) -> Conditions:
        """From the recipe's cell that lists the unit, or else the only one that it could be in."""
        cells = [cell for cell in self.recipe.cells if cell.voltage]
        at_voltage = [cell for cell in cells if volts and abs(abs(cell.voltage / volts.value) - 1) < 0.005]
        cells = [cell for cell in cells if name in cell.serials] or at_voltage or cells
        voltages, temperatures = {cell.voltage for cell in cells}, {cell.temperature for cell in cells}
        return Conditions(
            None if len(voltages) != 1 else voltages.pop(),
            None if len(temperatures) != 1 else temperatures.pop(),
        )

    def _record_unit(self, name: str, life: LoggedLife, finding: dict[str, Any]) -> None:
        stressed = life.good_until
        if life.state not in ("short", "open"):
            finding |= {"charge_c": life.charge_at(stressed)}
        if life.state == "failed" and life.broken is not None:
            stressed = float(life.time[life.broken])
            finding |= {"criterion": life.criterion, "failed_by_s": stressed}
            finding |= {"charge_at_most_c": life.charge_at(stressed)}
        elif life.state == "withdrawn":
            finding |= {"reason": "its current fell to nothing, as when contact is lost"}
        self.run.record_result("unit", name, state=life.state, good_until_s=life.good_until, **finding)
        self.run.writer.pending["stress"] += [
            (0.0, name, "on", 0.0, 0.0),
            (stressed, name, "off", stressed, 0.0),
        ]
        self.run.elapsed_s = max(self.run.elapsed_s, stressed)
        for doubt in life.doubts:
            self.doubt(doubt, name)

    def _record_readings(self, name: str, life: LoggedLife, most: int) -> int:
        kept, writer, utc = _thinned(life, most), self.run.writer, self.run.utc
        last_bad = life.broken if life.state == "failed" and life.broken is not None else -1
        times, currents = life.time[kept].tolist(), life.current[kept].tolist()
        good, bad = np.searchsorted(kept, [life.good, max(last_bad + 1, life.good)]).tolist()
        phases = ["stress"] * good + ["breakdown"] * (bad - good) + ["after"] * (len(kept) - bad)
        scan = writer.scan
        writer.pending["readings"] += [
            (scan, time, utc, name, "current_a", current, None, time, phase)
            if abs(current) < OVERFLOW_A
            else (scan, time, utc, name, "current_a", None, "overflow", time, phase)
            for time, current, phase in zip(times, currents, phases, strict=True)
        ]
        if len(writer.pending["readings"]) >= _COMMIT_EVERY:
            self.run.commit()
        return len(kept)


def _thinned(life: LoggedLife, most: int) -> NDArray[np.intp]:
    """The extremes of each stretch, so that a spike shows, and all around the start and the breakdown."""
    count = len(life.time)
    if count <= most:
        return np.arange(count)
    width = -(-count // (most // 3))
    stretches = np.abs(life.current[: count - count % width]).reshape(-1, width)
    starts = np.arange(len(stretches)) * width
    early = width ** np.linspace(0, 1, most // 8) - 1  # a logarithmic axis spreads the first stretch out
    near = life.good + np.arange(-_AROUND_BREAKDOWN, _AROUND_BREAKDOWN)
    picks = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1), early, near]
    return np.unique(
        np.concatenate([*picks, [life.broken or 0, count - 1]]).clip(0, count - 1).astype(np.intp)
    )
