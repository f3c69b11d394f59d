"""A verification's captures, held to their limits condition by condition."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from stressbench.analysis.waveforms import Judgement, Measurement, Waveform, judge_cdm, judge_hbm
from stressbench.analysis.waveforms.judgement import LABELS, Measurements, close_calls
from stressbench.core.wording import counted
from stressbench.procedures.esd_verify.recipe import CdmVerifyRecipe, Condition, HbmVerifyRecipe, VerifyRecipe
from stressbench.results.verdict import Requirement, Status, Verdict, reasons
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
        return [
            f"{LABELS[name].lower()} {self.measurements[name].side}" for name in self.failed
        ] + self.problems

    @property
    def verdict(self) -> Verdict | None:
        if self.faults:
            return "fail"
        return "pass" if self.is_whole and not self.doubts else None

    @property
    def anomalies(self) -> list[str]:
        """The kinds of fault that no limit covers: misfires and extra pulses."""
        captures = self.judgement.captures if self.judgement else ()
        return list(dict.fromkeys(anomaly.kind for capture in captures for anomaly in capture.anomalies))

    @property
    def has_clear_fault(self) -> bool:
        return bool(self.problems or (self.failed and self.judgement and self.judgement.has_clear_fault))

    @property
    def judged(self) -> list[tuple[str, Measurements]]:
        if self.judgement is None or not (self.is_whole or self.faults):
            return []
        return [(self.name, self.measurements)] if self.judgement.model == "CDM" else self.judgement.judged

    @property
    def doubts(self) -> list[str]:
        """Unlike a file, a live scope says when it clips, so clipping is never in doubt."""
        return _doubts([self])

    def to_dict(self) -> dict[str, Any]:
        judged = self.judgement.to_dict() if self.judgement else {}
        mean: dict[str, Any] = next(iter(judged.get("polarities", {}).values()), {})
        return {
            "load": self.condition.load,
            "level": self.condition.volts,
            "verdict": self.verdict,
            "sure": _is_sure(self.verdict, self.doubts),
            "captured": self.captured,
            "missed": self.missed,
            "problems": self.problems,
            "anomalies": self.anomalies,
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
        loads = dict.fromkeys(condition.load for condition in self.recipe.conditions)
        return [self._requirement(load, prefix) for load in loads]

    def _requirement(self, load: str, prefix: str) -> Requirement:
        group = [checked for checked in self.checked if checked.condition.load == load]
        load_name, total = self.recipe.load_name(load), len(group)
        lead = f"{prefix}{load_name[0].upper()}{load_name[1:]}"
        status: Status = "missing"
        if any(checked.faults for checked in group):
            status, detail = (
                "failed",
                f"{lead}: {_listed(group, lambda checked: checked.faults + checked.anomalies)}.",
            )
        elif any(checked.doubts for checked in group):
            detail = f"{lead}: {_listed(group, _doubt_kinds)}, so it is no sure pass."
        elif (done := sum(checked.is_whole for checked in group)) < total:
            detail = f"{lead}: {done} of {total} conditions are covered."
        else:
            pulses = sum(checked.captured for checked in group)
            which = "The 1 condition" if total == 1 else f"All {total} conditions"
            verb = "is" if total == 1 else "are"
            status, detail = "met", f"{which} ({counted(pulses, 'pulse')}) {verb} within limits."
        edition = self.recipe.specification(group[0].condition).edition
        return Requirement(f"{prefix}Waveform, {load_name}", status, detail, edition)

    @property
    def verdict(self) -> Verdict | None:
        verdicts = {condition.verdict for condition in self.checked}
        return "fail" if "fail" in verdicts else "pass" if verdicts == {"pass"} else None

    @property
    def result(self) -> str:
        tester, check = f"This {self.recipe.model} tester", self.recipe.check_name.lower()
        if self.verdict == "fail":
            return f"{tester} fails its {check}{IN_DOUBT if self.doubts else ''}."
        verb = "passes" if self.verdict else "has not passed" if self.doubts else "has not finished"
        return f"{tester} {verb} its {check}."

    @property
    def doubts(self) -> list[str]:
        return _doubts(self.checked)

    @cached_property
    def faults(self) -> dict[str, list[str]]:
        return _conditions_by_kind(self.checked, lambda checked: checked.faults)

    def to_dict(self) -> dict[str, Any]:
        return {
            "check": self.recipe.check_name.lower(),
            "standard": self.recipe.specification(self.recipe.conditions[0]).edition,
            "reason": None if self.verdict else reasons(self.requirements()),
            "sure": _is_sure(self.verdict, self.doubts),
            "doubts": self.doubts,
            "failed": list(dict.fromkeys(name for condition in self.checked for name in condition.failed)),
            "problems": list(
                dict.fromkeys(kind for condition in self.checked for kind in condition.problems)
            ),
            "anomalies": list(dict.fromkeys(kind for checked in self.checked for kind in checked.anomalies)),
            "conditions": [condition.to_dict() for condition in self.checked],
        }

    def _judge(self, condition: Condition, stored: Sequence[StoredWaveform]) -> Judgement | None:
        waveforms = [
            Waveform(
                capture.codes.astype(float) * capture.scale + capture.zero,
                capture.interval_s,
                capture.start_s,
                clipped=capture.details["clipped"],
                in_range=not capture.details["clipped"],
                name=capture.name,
            )
            for capture in stored
        ]
        if not waveforms:
            return None
        recipe, volts, load = self.recipe, condition.volts, condition.load
        if isinstance(recipe, HbmVerifyRecipe):
            return judge_hbm(
                waveforms,
                volts,
                load,
                probe_corner=recipe.sensor.low_frequency_corner,
                low_peak=recipe.low_peak,
            )
        assert isinstance(recipe, CdmVerifyRecipe)
        return judge_cdm(
            waveforms, volts, load, recipe.scope_class, plate_voltage=recipe.zap(condition).volts
        )


def _doubts(group: Sequence[Checked]) -> list[str]:
    """Why a repeat might give another verdict. There are none once one fault is clear."""
    if any(checked.has_clear_fault for checked in group):
        return []
    anomalies = [text for checked in group if checked.judgement for text in checked.judgement.anomalies]
    return [*anomalies, *close_calls([row for checked in group for row in checked.judged])]


def _doubt_kinds(checked: Checked) -> list[str]:
    close = [name for _, row in checked.judged for name, measurement in row.items() if measurement.is_close]
    marginal = [f"{LABELS[name].lower()} within its uncertainty of a limit" for name in dict.fromkeys(close)]
    return checked.anomalies + marginal


def _is_sure(verdict: Verdict | None, doubts: Sequence[str]) -> bool | None:
    return not doubts if verdict or doubts else None


def _conditions_by_kind(
    group: Sequence[Checked], kinds: Callable[[Checked], list[str]]
) -> dict[str, list[str]]:
    """Each thing that is wrong, with the conditions that show it."""
    conditions: dict[str, list[str]] = {}
    for checked in group:
        for kind in kinds(checked):
            conditions.setdefault(kind, []).append(checked.name)
    return conditions


def _listed(group: Sequence[Checked], kinds: Callable[[Checked], list[str]]) -> str:
    return "; ".join(
        f"{kind} ({names[0] if len(names) == 1 else f'{len(names)} of {len(group)} conditions'})"
        for kind, names in _conditions_by_kind(group, kinds).items()
    )


def _is_of(condition: Condition, details: dict[str, Any]) -> bool:
    return (details["load"], details["volts"]) == (condition.load, condition.volts)
