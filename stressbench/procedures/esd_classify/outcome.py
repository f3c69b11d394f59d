"""From units' post-tests to levels passed and failed, and from those to a class."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from stressbench.core.wording import first_few
from stressbench.procedures.common import post_test
from stressbench.procedures.common.post_test import PostTest
from stressbench.procedures.esd_classify.leakage import in_words
from stressbench.procedures.esd_classify.recipe import ClassifyRecipe
from stressbench.results.pooling import records_of
from stressbench.results.unit_record import UnitRecord
from stressbench.results.verdict import CRITERION, Requirement, Verdict
from stressbench.runfile.reader import RunFile
from stressbench.standards.cdm import AEC_CORNER_CLASS
from stressbench.standards.hbm_pins import CLONE_MARGIN
from stressbench.standards.limits import class_of


@dataclass(frozen=True, kw_only=True, eq=False)
class ZappedUnit(UnitRecord):
    name_among_runs = "{serial} of {file}"
    always_fresh = True

    level: float
    attempt: int
    corners_only: bool
    result: PostTest | None  # None if it was set aside
    pins: dict[str, str]  # those whose leakage changed, and how

    @property
    def counts(self) -> bool:
        return self.fate in ("passed", "failed", "pending")

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "unit": self.serial,
            "run_file": str(self.run.path),
            "level": self.level,
            "corners_only": self.corners_only,
            "post_test": self.result.outcome if self.result else None,
            "set_aside": None if self.result else self.detail,
            "pins": self.pins,
        }


def zapped_units(run: RunFile, recipe: ClassifyRecipe) -> list[ZappedUnit]:
    results, units = post_test.results(run), []
    for name, finding in run.findings("unit").items():
        aside, pins = finding.get("set_aside", ""), finding.get("pins", {})
        corners_only = finding.get("corners_only", False)
        result = None if aside else results.get(name)
        units.append(
            ZappedUnit.from_finding(
                run,
                name,
                finding,
                generated=True,
                stress=f"{recipe.model} {finding['level']:g} V" + (", corner pins" if corners_only else ""),
                fate=result.fate if result else "rejected" if "pre-test" in aside else "pulled",
                state=result.state if result else "set aside",
                detail=aside or in_words(pins),
                level=finding["level"],
                attempt=finding["attempt"],
                corners_only=corners_only,
                result=result,
                pins=pins,
            )
        )
    return units


@dataclass
class Sample:
    """The units that were to decide a level together."""

    size: int
    units: list[ZappedUnit] = field(default_factory=list)

    @property
    def outcome(self) -> Verdict:
        missing: list[Verdict] = ["pending"] * (self.size - len(self.units))
        return post_test.combined([unit.result.outcome for unit in self.units if unit.result] + missing)


@dataclass(frozen=True)
class Level:
    volts: float
    samples: list[Sample]
    retest: bool

    @property
    def has_failed_twice(self) -> bool:
        return "fail" in [sample.outcome for sample in self.samples[1:]]

    @property
    def is_overturned(self) -> bool:
        """A first failure is disregarded if fresh units pass. A second one never is."""
        return self.samples[0].outcome == "fail" and self.outcome == "pass"

    @property
    def outcome(self) -> Verdict:
        outcomes = [sample.outcome for sample in self.samples]
        forgiven = self.retest and outcomes[0] == "fail" and len(outcomes) > 1
        fates = [unit.fate for sample in self.samples[forgiven:] for unit in sample.units]
        if "failed" in fates:
            return "fail"
        return "pass" if "pending" not in fates and len(fates) >= self.samples[-1].size else "pending"

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.volts,
            "outcome": self.outcome,
            "samples": [sample.outcome for sample in self.samples],
        }


class Classification:
    """Of one run, or of a first run and those that add levels or retests to it."""

    def __init__(self, runs: Sequence[tuple[RunFile, ClassifyRecipe]]) -> None:
        self.runs, self.recipe = runs, runs[0][1]
        self.units = records_of(runs, zapped_units)
        self.targets = sorted({recipe.target for _, recipe in runs if recipe.target})
        self.corner_targets = sorted({recipe.corners.target for _, recipe in runs if recipe.corners})
        self.levels, self.corner_levels = self._levels(corners_only=False), self._levels(corners_only=True)
        # A level that the corner pins fail is one that the part fails.
        failed = (level.volts for level in (*self.levels, *self.corner_levels) if level.outcome == "fail")
        self.fails_at = min(failed, default=None)
        self._below = [level for level in self.levels if self.fails_at is None or level.volts < self.fails_at]

    def _levels(self, corners_only: bool) -> list[Level]:
        sizes = {run: recipe.units for run, recipe in self.runs}
        samples: dict[float, dict[tuple[RunFile, int], Sample]] = {}
        for unit in (unit for unit in self.units if unit.result and unit.corners_only == corners_only):
            sample = samples.setdefault(unit.level, {}).setdefault(
                (unit.run, unit.attempt), Sample(sizes[unit.run])
            )
            sample.units += [unit] if unit.counts else []
        return [Level(v, list(samples[v].values()), self.recipe.retest) for v in sorted(samples)]

    @property
    def is_finished(self) -> bool:
        return all(run.state == "finished" for run, _ in self.runs)

    @property
    def passed_so_far(self) -> float | None:
        """The highest level that passed with none below it failed or undecided."""
        highest = None
        for level in self._below:
            if level.outcome != "pass":
                break
            highest = level.volts
        return highest

    @property
    def clone_study(self) -> str:
        return "; ".join(
            dict.fromkeys(filter(None, (getattr(recipe, "clone_study", "") for _, recipe in self.runs)))
        )

    @property
    def no_class_because(self) -> str | None:
        if not self.is_finished:
            return "The ladder of levels is not finished."
        if any(level.outcome == "pending" for level in self._below):
            return "A post-test is missing, or a level is short of its sample."
        if self.recipe.skips_clones and not self.clone_study:
            return (
                "Only a sample of the cloned pins was stressed, and the recipe names no `clone_study` to "
                "show that it stands for the rest."
            )
        tested = [level.volts for level in self.levels]
        if skipped := self.recipe.skipped_below(self.passed_so_far or 0.0, tested):
            levels = ", ".join(f"{volts:g} V" for volts in skipped)
            return f"{self.recipe.standard.name} lets no test skip {levels}. Add a run that tests there."
        lowest_border = self.recipe.classes[1][0]
        if self.passed_so_far is None and (self.fails_at is None or self.fails_at > lowest_border):
            return f"No level passed, and none as low as {lowest_border:g} V was tested. Test lower levels."
        return None

    @property
    def withstands(self) -> float | None:
        if self.no_class_because:
            return None
        passed = self.passed_so_far or 0.0
        if not self.recipe.skips_clones:
            return passed
        return max((level for level in self.recipe.ladder if level * CLONE_MARGIN <= passed), default=0.0)

    @property
    def class_name(self) -> str | None:
        if self.withstands is None:
            return None
        name, (plain, corner_level, with_corners) = (
            class_of(self.recipe.classes, self.withstands),
            AEC_CORNER_CLASS,
        )
        return with_corners if name == plain and (self.corners_withstand or 0) >= corner_level else name

    @property
    def corners_withstand(self) -> float | None:
        """The highest level that the corner pins passed, with the others or alone."""
        if not self.corner_targets or (highest := self.withstands) is None:
            return None
        failed = self._corners_fail_at
        for level in self.corner_levels:
            if level.outcome != "pass" or (failed is not None and level.volts >= failed):
                break
            highest = max(highest, level.volts)
        return highest

    @property
    def _corners_fail_at(self) -> float | None:
        """A sample of corners alone does not undo a failure with every pin that damaged a corner."""
        pins = set(self.recipe.corners.pins if self.recipe.corners else ())
        failed = [level.volts for level in self.corner_levels if level.outcome == "fail"]
        failed += [
            level.volts
            for level in self.levels
            if level.outcome == "fail"
            and any(unit.fate == "failed" and pins & set(unit.pins) for unit in level.samples[-1].units)
        ]
        return min(failed, default=None)

    @property
    def may_be_higher(self) -> bool:
        """Whether the level at which the next class begins is still untried."""
        if self.withstands is None:
            return False
        border = next((lowest for lowest, _ in self.recipe.classes if lowest > self.withstands), None)
        return border is not None and (self.fails_at is None or self.fails_at > border)

    @property
    def weak_pins(self) -> list[str] | None:
        """Those whose leakage changed on the units that failed the lowest failed level."""
        if not any(recipe.leakage for _, recipe in self.runs):
            return None
        failed = [unit for unit in self.units if unit.level == self.fails_at and unit.fate == "failed"]
        changed = {pin for unit in failed for pin in unit.pins}
        return [pin.number for pin in self.recipe.device.pins if pin.number in changed]

    @property
    def requirements(self) -> list[Requirement]:
        requirements = [self._withstands(target) for target in self.targets]
        requirements = requirements or [Requirement(CRITERION, "missing", "The recipe has no `target`.")]
        requirements += map(self._corners_withstand, self.corner_targets)
        if waiting := [unit.name for unit in self.units if unit.fate == "pending"]:
            detail = f"The post-test is missing for {first_few(waiting, 3)}."
            source = self.recipe.standard.name
            requirements.append(
                Requirement("A post-test of every unit", "missing", detail, source, awaited=True)
            )
        elif any(unit.result and unit.result.method == "measured" for unit in self.units):
            caveat = (
                "The post-test was of leakage alone, where the standard asks for the data sheet's whole test."
            )
            requirements.append(
                Requirement("A post-test of every unit", "met", "", self.recipe.standard.name, caveat=caveat)
            )
        if self.recipe.skips_clones and self.clone_study:
            caveat = f"Only a sample of the cloned pins was stressed, on the strength of: {self.clone_study}."
            requirements.append(Requirement("Every pin is stressed, or its clone", "met", caveat=caveat))
        return requirements + post_test.overturned({unit.name: unit.result for unit in self.units})

    def _withstands(self, target: float) -> Requirement:
        name = f"Withstands {target:g} V {self.recipe.model}"
        failed = next((level for level in self.levels if level.volts == self.fails_at), None)
        retest_due = failed is not None and failed.retest and not failed.has_failed_twice
        if failed and failed.volts <= target and (self.is_finished or not retest_due):
            detail = f"It misses its target of {target:g} V, as it fails at {failed.volts:g} V."
            return Requirement(name, "failed", detail, retest_allowed=retest_due)
        if (self.withstands or 0) < target:
            needed = (
                f"{target * CLONE_MARGIN:g} V, which a sample of clones must pass,"
                if self.recipe.skips_clones
                else f"{target:g} V"
            )
            return Requirement(name, "missing", self.no_class_because or f"{needed} was not passed.")
        overturned = [
            f"{level.volts:g} V" for level in self.levels if level.is_overturned and level.volts <= target
        ]
        caveat = (
            f"It failed at {', '.join(overturned)}, and passed a retest on fresh units." if overturned else ""
        )
        return Requirement(name, "met", f"It meets its target of {target:g} V.", caveat=caveat)

    def _corners_withstand(self, target: float) -> Requirement:
        name = f"Corner pins withstand {target:g} V {self.recipe.model}"
        pins = first_few(self.recipe.corners.pins if self.recipe.corners else (), 12)
        failed = self._corners_fail_at
        if failed is not None and failed <= target and (self.is_finished or not self.recipe.retest):
            detail = f"Its corner pins miss their target of {target:g} V, as they fail at {failed:g} V."
            return Requirement(name, "failed", detail)
        if (self.corners_withstand or 0) < target:
            detail = self.no_class_because or f"The corner pins have not passed {target:g} V."
            return Requirement(name, "missing", detail)
        is_retested = any(
            level.is_overturned and level.volts <= target for level in (*self.levels, *self.corner_levels)
        )
        caveat = "The corner pins' result rests on a retest on fresh units." if is_retested else ""
        return Requirement(name, "met", f"Pins {pins} meet their target of {target:g} V.", caveat=caveat)

    def to_dict(self) -> dict[str, Any]:
        return {
            "standard": self.recipe.standard.name,
            "device": self.recipe.device.name,
            "class": self.class_name,
            "class_may_be_higher": self.may_be_higher,
            "reason": self.no_class_because,
            "withstands": self.withstands,
            "fails_at": self.fails_at if self.is_finished else None,
            "target": max(self.targets, default=None),
            "corner_pins": list(self.recipe.corners.pins if self.recipe.corners else ()),
            "corner_target": max(self.corner_targets, default=None),
            "corners_withstand": self.corners_withstand,
            "corner_levels": [level.to_dict() for level in self.corner_levels],
            "retest": self.recipe.retest,
            "units_per_level": min(recipe.units for _, recipe in self.runs),
            "weak_pins": self.weak_pins,
            "pulses": self.recipe.pulses,
            "levels": [level.to_dict() for level in self.levels],
            "units": [unit.to_dict() for unit in self.units],
        }
