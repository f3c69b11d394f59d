"""From units' post-tests to levels passed and failed, and from those to a class."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from stressbench.core.errors import InputError
from stressbench.procedures.common import post_test
from stressbench.procedures.common.post_test import PostTest
from stressbench.procedures.esd_classify.recipe import ClassifyRecipe
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import Verdict


@dataclass(frozen=True)
class Unit:
    name: str  # in its run
    label: str  # among all the runs
    run: RunFile
    level: float
    result: PostTest | None  # None if it was set aside
    set_aside: str
    pins: dict[str, str]  # those whose leakage changed, and how

    def to_dict(self) -> dict[str, Any]:
        return {
            "unit": self.name,
            "run_file": str(self.run.path),
            "level": self.level,
            "post_test": self.result.outcome if self.result else None,
            "set_aside": self.set_aside or None,
            "pins": self.pins,
        }


@dataclass
class Sample:
    """The units that were to decide a level together."""

    size: int
    units: list[Unit] = field(default_factory=list)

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
    def is_overturned(self) -> bool:
        """A first failure is disregarded if fresh units pass. A second one never is."""
        return self.samples[0].outcome == "fail" and self.outcome == "pass"

    @property
    def outcome(self) -> Verdict:
        outcomes = [sample.outcome for sample in self.samples]
        forgiven = self.retest and outcomes[0] == "fail" and len(outcomes) > 1
        return post_test.combined(outcomes[forgiven:])

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.volts,
            "outcome": self.outcome,
            "samples": [each.outcome for each in self.samples],
        }


class Classification:
    """Of one run, or of a first run and those that add levels or retests to it."""

    def __init__(self, runs: Sequence[tuple[RunFile, ClassifyRecipe]]) -> None:
        self.runs = sorted(runs, key=lambda pair: pair[0].header["created_utc"])
        self.recipe = self.runs[0][1]
        self.units: list[Unit] = []
        samples: dict[float, dict[tuple[int, int], Sample]] = {}
        for number, (run, recipe) in enumerate(self.runs):
            self._check_same_part(run, recipe)
            results = post_test.results(run)
            for name, found in run.findings("unit").items():
                label = f"{name} of {run.path.name}" if len(runs) > 1 else name
                aside, pins = found.get("set_aside", ""), found.get("pins", {})
                self.units.append(Unit(name, label, run, found["level"], results.get(name), aside, pins))
                if not aside:
                    own = samples.setdefault(found["level"], {})
                    own.setdefault((number, found["attempt"]), Sample(recipe.units)).units.append(
                        self.units[-1]
                    )
        self.levels = [Level(v, list(samples[v].values()), self.recipe.retest) for v in sorted(samples)]
        self.fails_at = next((each.volts for each in self.levels if each.outcome == "fail"), None)
        self._below = [each for each in self.levels if self.fails_at is None or each.volts < self.fails_at]

    def _check_same_part(self, run: RunFile, recipe: ClassifyRecipe) -> None:
        if (recipe.device.name, recipe.device.pins) != (self.recipe.device.name, self.recipe.device.pins):
            raise InputError(
                f"{self.runs[0][0].path} and {run.path} are of different devices. Take them in turn."
            )

    @property
    def is_finished(self) -> bool:
        return all(run.state == "finished" for run, _ in self.runs)

    @property
    def passed_so_far(self) -> float | None:
        """The highest level that passed with none below it failed or undecided."""
        highest = None
        for each in self._below:
            if each.outcome != "pass":
                break
            highest = each.volts
        return highest

    @property
    def no_class_because(self) -> str | None:
        if not self.is_finished:
            return "The ladder of levels is not finished."
        if any(each.outcome == "pending" for each in self._below):
            return "A post-test is missing."
        lowest_border = self.recipe.standard.CLASSES[1][0]
        if self.passed_so_far is None and (self.fails_at is None or self.fails_at > lowest_border):
            return f"No level passed, and none as low as {lowest_border} V was tested. Test lower levels."
        return None

    @property
    def withstands(self) -> float | None:
        return None if self.no_class_because else self.passed_so_far or 0.0

    @property
    def class_name(self) -> str | None:
        return None if self.withstands is None else self.recipe.standard.classify(self.withstands)

    @property
    def may_be_higher(self) -> bool:
        """Whether the level at which the next class begins is still untried."""
        if self.withstands is None:
            return False
        border = next(
            (lowest for lowest, _ in self.recipe.standard.CLASSES if lowest > self.withstands), None
        )
        return border is not None and (self.fails_at is None or self.fails_at > border)

    @property
    def weak_pins(self) -> list[str] | None:
        """Those whose leakage changed on the units that failed the lowest failed level."""
        if not any(recipe.leakage for _, recipe in self.runs):
            return None
        failed = [
            u for u in self.units if u.level == self.fails_at and u.result and u.result.outcome == "fail"
        ]
        changed = {pin for unit in failed for pin in unit.pins}
        return [pin.number for pin in self.recipe.device.pins if pin.number in changed]

    @property
    def verdict(self) -> Verdict | None:
        target = self.recipe.target
        if self.is_finished and target and self.fails_at and self.fails_at <= target:
            return "fail"
        if any(unit.result and unit.result.outcome == "pending" for unit in self.units):
            return "pending"
        return "pass" if target and (self.withstands or 0) >= target else None

    def to_dict(self) -> dict[str, Any]:
        return {
            "standard": self.recipe.standard.EDITION,
            "device": self.recipe.device.name,
            "class": self.class_name,
            "class_may_be_higher": self.may_be_higher,
            "reason": self.no_class_because,
            "withstands": self.withstands,
            "fails_at": self.fails_at if self.is_finished else None,
            "target": self.recipe.target,
            "weak_pins": self.weak_pins,
            "pulses": self.recipe.pulses,
            "levels": [each.to_dict() for each in self.levels],
            "units": [each.to_dict() for each in self.units],
        }
