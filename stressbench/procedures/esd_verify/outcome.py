"""A verification's captures, held to their limits condition by condition."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from stressbench.analysis.waveforms import Judgement, Measurement, Waveform, judge_cdm, judge_hbm
from stressbench.analysis.waveforms.judgement import LABELS, Measurements, close_calls
from stressbench.procedures.esd_verify.recipe import CdmVerifyRecipe, Condition, VerifyRecipe
from stressbench.results.verdict import Requirement, Status, Verdict
from stressbench.runfile.reader import RunFile, StoredWaveform
from stressbench.studies.waveform.blocks import IN_DOUBT

MISSED, WRONG_POLARITY = "missed pulse", "wrong polarity"


@dataclass(frozen=True)
class Checked:
    """One level and polarity into one load."""

    condition: Condition
    name: str
    judgement: Judgement | None  # None without a capture
    missed: int

    @property
    def captured(self) -> int:
        return len(self.judgement.captures) if self.judgement else 0

    @property
    def is_whole(self) -> bool:
        return self.captured + self.missed >= self.condition.pulses

    @property
    def measurements(self) -> dict[str, Measurement]:
        return dict(self.judgement.measurements) if self.judgement else {}

    @property
    def failed(self) -> list[str]:
        """A CDM limit is for the mean of the whole series, so a part of one fails nothing."""
        if self.judgement is None or (self.judgement.model == "CDM" and not self.is_whole):
            return []
        return self.judgement.failed

    @property
    def problems(self) -> list[str]:
        captures = self.judgement.captures if self.judgement else ()
        kinds = [str(problem.kind) for capture in captures for problem in capture.problems]
        kinds += [
            WRONG_POLARITY for capture in captures if (capture.polarity or 0) * self.condition.volts < 0
        ]
        return list(dict.fromkeys(kinds + [MISSED] * self.missed))

    @property
    def faults(self) -> list[str]:
        return [_out_of_limits(name, self.measurements[name]) for name in self.failed] + self.problems

    @property
    def verdict(self) -> Verdict | None:
        return "fail" if self.faults else "pass" if self.is_whole else None

    @property
    def has_clear_fault(self) -> bool:
        return bool(self.problems or (self.failed and self.judgement and self.judgement.has_clear_fault))

    @property
    def judged(self) -> list[tuple[str, Measurements]]:
        if self.judgement is None or self.verdict is None:
            return []
        return [(self.name, self.measurements)] if self.judgement.model == "CDM" else self.judgement.judged

    @property
    def doubts(self) -> list[str]:
        """Unlike a file, a live scope says when it clips, so only a close call can be in doubt."""
        return [] if self.has_clear_fault else close_calls(self.judged)

    def to_dict(self) -> dict[str, Any]:
        judged = self.judgement.to_dict() if self.judgement else {}
        mean: dict[str, Any] = next(iter(judged.get("polarities", {}).values()), {})
        return {
            "load": self.condition.load,
            "level": self.condition.volts,
            "verdict": self.verdict,
            "sure": not self.doubts if self.verdict else None,
            "captured": self.captured,
            "missed": self.missed,
            "problems": self.problems,
            "measurements": judged.get("measurements", {}),
            **{key: mean[key] for key in ("factor", "offset") if mean},
        }


class Verification:
    def __init__(self, run: RunFile, recipe: VerifyRecipe) -> None:
        self.run, self.recipe = run, recipe
        self.waveforms = list(run.waveforms())
        self._missed = list(run.findings("missed").values())

    @cached_property
    def checked(self) -> list[Checked]:
        return [self.check(condition) for condition in self.recipe.conditions]

    def check(self, condition: Condition) -> Checked:
        return Checked(
            condition,
            self.recipe.name(condition),
            self._judge(
                condition, [capture for capture in self.waveforms if _is_of(condition, capture.details)]
            ),
            sum(_is_of(condition, miss) for miss in self._missed),
        )

    def requirements(self, prefix: str = "") -> list[Requirement]:
        """One for each load."""
        requirements = []
        for load in dict.fromkeys(condition.load for condition in self.recipe.conditions):
            checked = [condition for condition in self.checked if condition.condition.load == load]
            into, total = self.recipe.load_name(load), len(checked)
            status: Status = "met"
            detail = (
                f"All {total} conditions ({sum(condition.captured for condition in checked)} pulses) are "
                "within limits."
            )
            if faults := _faults_of(checked):
                places = {
                    fault: names[0] if len(names) == 1 else f"{len(names)} of {total} conditions"
                    for fault, names in faults.items()
                }
                status, detail = (
                    "failed",
                    f"{prefix}With the {into}: "
                    + "; ".join(f"{fault} ({at})" for fault, at in places.items())
                    + ".",
                )
            elif (done := sum(condition.is_whole for condition in checked)) < total:
                status, detail = (
                    "missing",
                    f"{prefix}With the {into}, {done} of {total} conditions are covered.",
                )
            close = status != "missing" and self.doubts and any(condition.doubts for condition in checked)
            caveat = (
                f"{prefix}It is in doubt, as a value is within its uncertainty of a limit." if close else ""
            )
            edition = self.recipe.specification(checked[0].condition).edition
            requirements.append(
                Requirement(f"{prefix}Waveform, {into}", status, detail, edition, caveat=caveat)
            )
        return requirements

    @property
    def verdict(self) -> Verdict | None:
        verdicts = {condition.verdict for condition in self.checked}
        return "fail" if "fail" in verdicts else "pass" if verdicts == {"pass"} else None

    @property
    def result(self) -> str:
        verb = {"pass": "passes", "fail": "fails"}.get(self.verdict or "", "has not finished")
        return (
            f"This {self.recipe.model} tester {verb} its "
            f"{self.recipe.check_name.lower()}{IN_DOUBT if self.doubts else ''}."
        )

    @property
    def doubts(self) -> list[str]:
        if self.verdict is None or any(condition.has_clear_fault for condition in self.checked):
            return []
        return close_calls([named for condition in self.checked for named in condition.judged])

    @cached_property
    def faults(self) -> dict[str, list[str]]:
        return _faults_of(self.checked)

    def to_dict(self) -> dict[str, Any]:
        return {
            "check": self.recipe.check_name.lower(),
            "standard": self.recipe.specification(self.recipe.conditions[0]).edition,
            "reason": None if self.verdict else "Not every condition has been captured yet.",
            "sure": not self.doubts if self.verdict else None,
            "doubts": self.doubts,
            "failed": list(dict.fromkeys(name for condition in self.checked for name in condition.failed)),
            "problems": list(
                dict.fromkeys(kind for condition in self.checked for kind in condition.problems)
            ),
            "conditions": [condition.to_dict() for condition in self.checked],
        }

    def _judge(self, condition: Condition, stored: Sequence[StoredWaveform]) -> Judgement | None:
        waveforms = [
            Waveform(
                capture.codes.astype(float) * capture.scale + capture.zero,
                capture.interval_s,
                capture.start_s,
                clipped=capture.details["clipped"],
                name=capture.name,
            )
            for capture in stored
        ]
        if not waveforms:
            return None
        if isinstance(recipe := self.recipe, CdmVerifyRecipe):
            plate = recipe.zap(condition).volts
            return judge_cdm(
                waveforms, condition.volts, condition.load, recipe.scope_class, plate_voltage=plate
            )
        return judge_hbm(waveforms, condition.volts, condition.load)


def _faults_of(checked: Sequence[Checked]) -> dict[str, list[str]]:
    """Each thing that is wrong, with the conditions that show it."""
    faults: dict[str, list[str]] = {}
    for condition in checked:
        for fault in condition.faults:
            faults.setdefault(fault, []).append(condition.name)
    return faults


def _is_of(condition: Condition, details: dict[str, Any]) -> bool:
    return (details["load"], details["volts"]) == (condition.load, condition.volts)


def _out_of_limits(name: str, measurement: Measurement) -> str:
    sides = ("short", "long") if measurement.limit.unit == "s" else ("low", "high")
    return f"{LABELS[name].lower()} too {sides[(measurement.value or 0) > measurement.limit.high]}"
