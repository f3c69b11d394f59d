"""The burn-in time that reaches a target early failure rate."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from stressbench.analysis.failure_rate import FIT_HOURS
from stressbench.analysis.models.populations import EarlyFailures
from stressbench.core.quantities import show_number
from stressbench.core.wording import level_of_confidence
from stressbench.report.figures import BAD, GOOD, colour, new_figure
from stressbench.report.page import Notice, Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def show_hours(hours: float, digits: int = 5) -> str:
    return f"{hours:,.{digits}g} h" if 1 <= hours < 10 ** (digits - 1) else f"{show_number(hours, digits)} h"


class ConfidenceBound(NamedTuple):
    """The upper bound on the rate, allowing for the uncertainty of the fit."""

    confidence: float  # one-sided
    fit: float  # the upper bound on the rate after the estimated time
    hours: float | None  # that bring this bound down to the target


class RateTarget(NamedTuple):
    early: EarlyFailures
    fit: float
    hours: float  # the shortest that reaches the target, or else those of the lowest rate
    reached: bool
    bound: ConfidenceBound | None = None

    def _fit_after(self, hours: float) -> float:
        return float(self.early.rate(np.asarray(hours))) * FIT_HOURS

    def to_dict(self) -> dict[str, Any]:
        return {
            "fit": self.fit,
            "over_hours": self.early.window,
            "hours": self.hours if self.reached else None,
            "fallout": self.early.fallout(self.hours) if self.reached else None,
            "fit_upper": self.bound.fit if self.bound else None,
            "hours_upper": self.bound.hours if self.bound else None,
            "fit_without_burn_in": self._fit_after(0.0),
            "lowest": None if self.reached else {"hours": self.hours, "fit": self._fit_after(self.hours)},
        }

    def notice(self) -> Notice:
        target = f"{show_number(self.fit, 4)} FIT over the first {show_hours(self.early.window)} of use"
        before, after = (f"{show_number(self._fit_after(hours))} FIT" for hours in (0.0, self.hours))
        hours = show_hours(self.hours, 3)
        if not self.reached:
            return Notice(f"No burn-in reaches {target}. The lowest is {after}, after {hours}.")
        text = f"The target of {target} needs no burn-in: the rate is {before}."
        if self.hours:
            text = (
                f"Burning in every die for {hours} reaches {target}, down from {before}. "
                f"{self.early.fallout(self.hours) * 100:.3g}% of them fail in the oven."
            )
        if self.bound is None:
            return Notice(text, "plain")
        confidence, upper_fit, safe_hours = self.bound
        text += f" That is the best estimate: the data allow up to {show_number(upper_fit)} FIT."
        level = f"{level_of_confidence(confidence)} confidence"
        if safe_hours is None:
            return Notice(f"{text} No burn-in time meets the target with {level}. Test more parts.")
        advice = f"burn in for {show_hours(safe_hours, 3)}" if safe_hours else "no burn-in is needed"
        return Notice(f"{text} To meet the target with {level}, {advice}.", "good")

    def plot(self) -> Plot:
        caption = "The survivors' mean failure rate over the target's period, against burn-in time."
        return Plot("early-failure-rate", self._draw, caption)

    def _draw(self) -> "Figure":
        from matplotlib.ticker import LogFormatter

        figure, early = new_figure(height=3.8), self.early
        axes = figure.subplots()
        safe_hours = self.bound.hours if self.bound else None
        end = (
            max(3 * self.hours, 1.2 * (safe_hours or 0))
            or early.populations.extrinsic.eta / early.acceleration
        )
        hours = end * np.linspace(0, 1, 400) ** 2
        axes.plot(hours, np.maximum(early.rate(hours) * FIT_HOURS, self.fit / 1e3), label="After burn-in")
        axes.axhline(self.fit, color=BAD, linestyle="--", label="Target")
        if self.reached:
            axes.plot(self.hours, self._fit_after(self.hours), "o", color=colour(0))
        if self.bound and safe_hours:
            label = f"Met with {level_of_confidence(self.bound.confidence)} confidence"
            axes.axvline(safe_hours, color=GOOD, linestyle=":", label=label)
        axes.set(xlabel="Burn-in time, h", ylabel="Early failure rate, FIT", yscale="log")
        axes.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
        axes.yaxis.set_major_formatter(LogFormatter())
        axes.legend()
        return figure
