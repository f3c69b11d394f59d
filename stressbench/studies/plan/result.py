"""The result of `plan`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from stressbench.analysis.failure_rate import failures_bound
from stressbench.analysis.sampling import Claim, DefectiveClaim, LifeClaim, RateClaim, Trial
from stressbench.core.quantities import show_number
from stressbench.core.wording import counted, level_of_confidence
from stressbench.report.figures import NEUTRAL, colour, new_figure
from stressbench.report.page import Block, Facts, Heading, Notice, Page, Plot, Table, Text
from stressbench.report.result import Result
from stressbench.studies.failure_rate.warnings import about_factors, show_energies

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARGINS = (1, 2, 5, 10)  # how many times better than the claim
_LIKELY = 0.9
_SHAPE_ERROR = 1.25


def _chance(chance: float) -> str:
    return "> 99.9%" if 0.999 < chance < 1 else "< 0.1%" if 0 < chance < 0.001 else f"{chance:.1%}"


def _length(hours: float) -> str:
    """Rounded up, so that a test of the printed length is long enough."""
    step = 10.0 ** (math.floor(math.log10(hours)) - 3)
    return f"{show_number(math.ceil(hours / step - 1e-9) * step, 4)} h"


@dataclass(frozen=True, repr=False)
class Plan(Result):
    """A demonstration test: its size, what a pass shows, and the chance of passing."""

    _claim: Claim
    _trial: Trial
    _confidence: float
    _true_value: float | None
    _others: Sequence[Trial]  # that show the claim with other numbers of failures allowed
    _ea: float | None = None

    @property
    def _warnings(self) -> list[str]:
        return list(about_factors(self._acceleration, self._ea)) if self._acceleration else []

    @property
    def _wording(self) -> tuple[str, str, str]:
        """The figure's name, its unit, and the side that a claim bounds it on."""
        if isinstance(self._claim, LifeClaim):
            return f"B{self._claim.fraction * 100:g} life", " h", "or more"
        if isinstance(self._claim, RateClaim):
            return "failure rate", " FIT", "or less"
        return "share defective", "%", "or less"

    def _quality(self, value: float) -> str:
        return show_number(value, 4) + self._wording[1]

    @property
    def _acceleration(self) -> float | None:
        return self._claim.acceleration if isinstance(self._claim, RateClaim | LifeClaim) else None

    def _pass_chances(self) -> dict[float, float]:
        power = 1 if isinstance(self._claim, LifeClaim) else -1
        qualities = [self._claim.value * margin**power for margin in _MARGINS]
        return {quality: self._claim.pass_chance(quality, self._trial) for quality in qualities}

    def _size(self, trial: Trial) -> dict[str, Any]:
        return {
            "units": trial.units,
            "hours": trial.hours or None,
            "device_hours": trial.units * trial.hours or None,
            "failures": trial.failures,
            "likely_to_pass": self._claim.quality_passing(_LIKELY, trial),
            "pass_chance": None
            if self._true_value is None
            else self._claim.pass_chance(self._true_value, trial),
        }

    def _confidence_reached(self, claim: Claim) -> float:
        return 1 - claim.pass_chance(claim.value, self._trial)

    def to_dict(self) -> dict[str, Any]:
        return {
            **self._size(self._trial),
            "claim": self._claim.value,
            "confidence": self._confidence,
            "acceleration_factor": self._acceleration,
            "sufficient": self._claim.is_shown(self._trial, self._confidence),
            "shown": self._claim.quality_passing(1 - self._confidence, self._trial),
            "confidence_reached": self._confidence_reached(self._claim),
            "pass_chances": [
                {"true": true, "chance": chance} for true, chance in self._pass_chances().items()
            ],
            "alternatives": [self._size(trial) for trial in self._others],
            "ea": self._ea,
            "warnings": self._warnings,
        }

    def _conclusion(self) -> Notice:
        (name, _, side), (units, hours, failures) = self._wording, self._trial
        test = counted(units, "unit") + (f" for {_length(hours)}" if hours else "")
        allowed = f"at most {counted(failures, 'failure')}" if failures else "no failure"
        level = f"at {level_of_confidence(self._confidence)} confidence"
        claim, energy = self._quality(self._claim.value), show_energies([(None, self._ea)])
        if self._claim.is_shown(self._trial, self._confidence):
            return Notice(
                f"Test {test}. With {allowed}, that shows a {name} of {claim} {side} {level}{energy}.", "good"
            )
        shown = self._quality(self._claim.quality_passing(1 - self._confidence, self._trial))
        return Notice(
            f"Testing {test} is not enough. With {allowed}, it shows {shown} {level}, not {claim}{energy}."
        )

    def _assumptions(self) -> list[Block]:
        claim, trial = self._claim, self._trial
        if isinstance(claim, LifeClaim):
            symbol, family = ("β", "Weibull") if claim.weibull else ("σ", "lognormal")
            shapes = (claim.shape / _SHAPE_ERROR, claim.shape * _SHAPE_ERROR)
            wrong = (
                f"{_chance(self._confidence_reached(replace(claim, shape=s)))} at {s:.3g}" for s in shapes
            )
            text = f"This assumes a {family} life with {symbol} {claim.shape:g} under stress and in use. "
            return [Text(f"{text}With another {symbol} the confidence is {', or '.join(wrong)}.")]
        if isinstance(claim, DefectiveClaim):
            poisson = math.ceil(100 * failures_bound(trial.failures, self._confidence) / claim.value)
            return [
                Text(f"This is binomial, for a large lot. The Poisson approximation asks for {poisson:,}.")
            ]
        text = "This assumes a constant rate, so it says nothing of wear-out."
        if trial.failures:
            text += " A unit that fails stops adding hours: replace it, or run the others longer."
        return [Text(text)]

    def _facts(self) -> Facts:
        claim, trial = self._claim, self._trial
        facts = [
            ("A pass shows", self._quality(claim.quality_passing(1 - self._confidence, trial))),
            ("Confidence in the claim", _chance(self._confidence_reached(claim))),
        ]
        if self._acceleration:
            facts.append(("Acceleration factor", show_number(self._acceleration, 4)))
            facts.append(("Device-hours", show_number(trial.units * trial.hours, 4)))
        return Facts(facts)

    def _chances_blocks(self) -> list[Block]:
        name, _, side = self._wording
        likely = self._quality(self._claim.quality_passing(_LIKELY, self._trial))
        rows = [[self._quality(true), _chance(chance)] for true, chance in self._pass_chances().items()]
        caption = f"To pass {_LIKELY:.0%} of the time, a product needs {likely} {side}."
        blocks: list[Block] = [Heading("Chance of passing"), Table([f"True {name}", "Passes"], rows, caption)]
        if self._true_value is not None:
            chance = _chance(self._claim.pass_chance(self._true_value, self._trial))
            true = self._quality(self._true_value)
            sentence = f"A product with a true {name} of {true} passes {chance} of the time."
            blocks.insert(1, Notice(sentence, "plain"))
        return blocks

    def _alternatives(self) -> list[Block]:
        columns = {
            "Failures allowed": [f"{trial.failures:,}" for trial in self._others],
            "Units": [f"{trial.units:,}" for trial in self._others],
        }
        if self._trial.hours:
            columns["Time"] = [_length(trial.hours) for trial in self._others]
        likely = (self._claim.quality_passing(_LIKELY, trial) for trial in self._others)
        columns[f"Passes {_LIKELY:.0%} of the time"] = list(map(self._quality, likely))
        if self._true_value is not None:
            chances = (self._claim.pass_chance(self._true_value, trial) for trial in self._others)
            columns[f"{self._quality(self._true_value)} passes"] = list(map(_chance, chances))
        table = Table(list(columns), list(zip(*columns.values(), strict=True)))
        return [Heading("Tests that show the claim"), table] if self._others else []

    def _page(self) -> Page:
        blocks: list[Block] = [self._conclusion(), *map(Notice, self._warnings)]
        blocks += [self._facts(), *self._assumptions()]
        plot = Plot("pass-chance", self._draw, "The chance of a pass against the product's true quality.")
        return Page("Test plan", [*blocks, *self._chances_blocks(), plot, *self._alternatives()])

    def _draw(self) -> "Figure":
        from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

        figure, claim, (name, unit, _) = new_figure(), self._claim, self._wording
        axes = figure.subplots()
        ends = [claim.value, *(claim.quality_passing(chance, self._trial) for chance in (0.002, 0.98))]
        qualities = np.geomspace(min(ends), max(ends), 200)
        for trial in dict.fromkeys([self._trial, *self._others]):
            chances = [100 * claim.pass_chance(quality, trial) for quality in qualities]
            length = f", {_length(trial.hours)}" if trial.hours else ""
            label = f"{trial.units:,} units{length}, {trial.failures:,} allowed"
            axes.plot(qualities, chances, linewidth=3 if trial == self._trial else 1, label=label)
        axes.axvline(claim.value, color=NEUTRAL, linestyle="--", label="The claim")
        if self._true_value:
            axes.plot(
                self._true_value, 100 * claim.pass_chance(self._true_value, self._trial), "o", color=colour(0)
            )
        axes.set(xlabel=f"True {name}, {unit.strip()}", ylabel="Chance of a pass, %", xscale="log")
        if max(ends) < 1e4 * min(ends):
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: show_number(value)))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.legend()
        return figure
