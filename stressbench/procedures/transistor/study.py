"""The transistors' readouts as paths, projected through `drift` to the life at use conditions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stressbench.analysis.drift.paths import PathModel, UnitPath
from stressbench.analysis.life.options import FitOptions
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.errors import CannotFit
from stressbench.procedures.common import life_target
from stressbench.procedures.common.cells import LifeTarget
from stressbench.procedures.transistor.readout import change_of
from stressbench.procedures.transistor.recipe import MIN_READOUTS, NAMES, TransistorRecipe
from stressbench.procedures.transistor.records import TransistorRecord
from stressbench.procedures.transistor.recovery import Relaxation
from stressbench.results.conclusion import AnalysisOptions
from stressbench.studies.drift.result import DriftLabels, DriftResult
from stressbench.studies.drift.study import analyze_drift
from stressbench.studies.life.labels import Labels


@dataclass(frozen=True)
class Study:
    """The units that are projected, and how. With a `relaxation`, their shifts are taken back to no delay."""

    units: Sequence[TransistorRecord]
    recipe: TransistorRecipe
    options: AnalysisOptions
    use: dict[str, float]
    relaxation: Relaxation | None = None

    @property
    def laws(self) -> dict[str, str]:
        """A stress gets a law if it was varied."""
        known = {"temperature_c": "arrhenius", "voltage_v": self.recipe.voltage_law}
        return {column: law for column, law in known.items() if len(set(self._levels(column))) > 1}

    @property
    def untested(self) -> dict[str, float | None]:
        levels = {column: np.array(self._levels(column)) for column in life_target.UNITS}
        return life_target.not_projected({c: v for c, v in levels.items() if len(v)}, self.laws, self.use)

    def project(self, target: LifeTarget | None) -> DriftResult:
        """Raises CannotFit if the readouts do not determine the paths."""
        if not self.units:
            raise CannotFit(f"No unit has {MIN_READOUTS} readouts that can be fitted.")
        options, criterion, laws = self.options, self.recipe.criterion, self.laws
        dist = self.recipe.distribution if options.dist == AnalysisOptions.dist else options.dist
        fit = FitOptions(dist, laws, {}, options.confidence, options.bounds)
        if set(laws) <= set(self.use):
            fit = replace(fit, use={column: self.use[column] for column in laws})
            if target:
                failed = target.failed if "voltage_v" in laws else None
                fit = replace(fit, mission=target.life / SECONDS_PER_HOUR, target=failed)
        parameter = NAMES[criterion.parameter]
        labels = DriftLabels(parameter, criterion.limit_in_words, criterion.unit, Labels("h", laws))
        return analyze_drift([self._path(unit) for unit in self.units], PathModel("power"), fit, labels)

    def meets(self, target: LifeTarget) -> bool:
        try:
            life = self.project(target).life
        except CannotFit:
            return False
        return life is not None and life_target.meets(life.findings, target)

    def _levels(self, column: str) -> list[float]:
        return [level for unit in self.units if (level := _stresses(unit)[column]) is not None]

    def _path(self, unit: TransistorRecord) -> UnitPath:
        criterion = self.recipe.criterion
        hours = np.array([0.0, *(readout["stress_s"] / SECONDS_PER_HOUR for readout in unit.readouts)])
        changes = np.array([0.0, *(change_of(criterion.parameter, unit.initial, r) for r in unit.readouts)])
        if self.relaxation:
            changes[1:] /= [self.relaxation.remaining(readout) for readout in unit.readouts]
        stresses = {column: level for column, level in _stresses(unit).items() if level is not None}
        initial = 1000 * unit.initial["vt_v"] if criterion.shift else 100.0
        return UnitPath(unit.name, hours, changes, (-criterion.limit, criterion.limit), initial, stresses)


def _stresses(unit: TransistorRecord) -> dict[str, float | None]:
    return {"voltage_v": abs(unit.cell.voltage), "temperature_c": unit.cell.temperature}
