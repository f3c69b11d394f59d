"""A TDDB rehearsal in words."""

import math
from collections.abc import Callable
from string import ascii_uppercase

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.quantities import show_duration, show_fraction
from stressbench.core.wording import counted
from stressbench.procedures.common.cells import Cell
from stressbench.rehearsal import plots
from stressbench.rehearsal.common import Spread, chance, pass_notice
from stressbench.rehearsal.tddb.advice import Suggestion
from stressbench.rehearsal.tddb.outcomes import LIFE, Outcomes
from stressbench.rehearsal.tddb.study import Study
from stressbench.report.page import Block, Facts, Heading, Notice, Plot, Table, Text, Tone
from stressbench.studies.life.labels import Labels, number

_RARE = 0.02


class Wording:
    def __init__(self, study: Study) -> None:
        self._study, self._design, self._outcomes = study, study.design, study.outcomes
        self._labels = Labels("h", study.design.laws)
        self._fitted = study.outcomes.no_fit_chance < 1

    def blocks(self) -> list[Block]:
        return [
            *self._study.notes,
            *self._conclusion(),
            Heading("Failures by cell"),
            *self._cells(),
            *([Heading("What the fit will say"), *self._bounds()] if self._fitted else []),
            *self._split(),
            Heading("Assumptions"),
            self._assumptions(),
            self._study.options.footnote("two-sided"),
        ]

    def _name(self, name: str) -> str:
        if name != LIFE:
            return self._labels.parameter(name, "weibull")
        return f"Life to {show_fraction(self._design.fraction)} failed (h)"

    @property
    def _goal(self) -> str:
        names = {LIFE: "life", "temperature_c": "Ea", "voltage_v": "the voltage coefficient", "beta": "β"}
        return names[self._study.goal]

    def _conclusion(self) -> list[Block]:
        study, outcomes = self._study, self._outcomes
        units = sum(cell.units for cell in outcomes.cells)
        failures = Spread.of(outcomes.failures.sum(axis=1)).shown()
        sentences = [f"Expect {failures} of {counted(units, 'unit')} to fail."]
        sentences += self._expected_bounds() if self._fitted else []
        blocks: list[Block] = [Notice(" ".join(sentences), "plain"), self._no_fit(), self._passing()]
        blocks += [
            Notice(f"Cell {letter} ({cell}) teaches next to nothing: {value.remark}.")
            for letter, cell, value in zip(ascii_uppercase, outcomes.cells, study.cell_values, strict=False)
            if value.remark
        ]
        better = study.suggestion and study.suggestion.is_better
        return [*blocks, Notice(self.advice(), "plain") if better else Text(self.advice())]

    def _expected_bounds(self) -> list[str]:
        design, outcomes, sentences = self._design, self._outcomes, []
        bounds = "The bounds" if outcomes.no_fit_chance < _RARE else "Where a fit exists, the bounds"
        if "temperature_c" in design.laws:
            width = Spread.of(outcomes.widths("temperature_c")).shown("eV")
            sentences.append(f"{bounds} on Ea will be {width} apart.")
        if "voltage_v" in design.laws:
            width = self._width(outcomes, "voltage_v")
            sentences.append(f"{bounds} on the voltage coefficient will be {width} apart.")
        if not design.has_life:
            return [*sentences, f"There is no life in use to bound. {design.why_no_life}"]
        life = f"the life to {show_fraction(design.fraction)} failed at {self._labels.conditions(design.at)}"
        return [*sentences, f"{bounds} on {life} will span a factor of {self._width(outcomes, LIFE)}."]

    def _no_fit(self) -> Block:
        share = self._outcomes.no_fit_chance
        if not share:
            return Text("A fit exists in every rehearsal.")
        ((why, count),) = self._outcomes.no_fit.most_common(1)
        most = "" if count == self._outcomes.no_fit.total() else "most often "
        text = f"No fit exists in {chance(share)} of rehearsals, {most}because {why}."
        return Text(text) if share < _RARE else Notice(text, "warning" if share < 0.2 else "bad")

    def _passing(self) -> Block:
        design, outcomes, target = self._design, self._outcomes, self._design.setup.recipe.target
        if self._study.why_no_pass_chance or target is None:
            return Text(f"There is no chance of passing to give. {self._study.why_no_pass_chance}")
        aimed = f"at most {show_fraction(target.failed)} failed in {show_duration(target.life)}"
        text = f"The chance of passing ({aimed}) is {self._study.options.odds(outcomes.pass_chance)}."
        if unjudged := outcomes.runs - outcomes.verdicts["met"] - outcomes.verdicts["failed"]:
            text += f" In {chance(unjudged / outcomes.runs)} of rehearsals there is no verdict."
        meets = (design.true_values[LIFE] or 0) >= target.life / SECONDS_PER_HOUR
        if not meets:
            text += f" The assumed parts miss that target at {self._labels.conditions(design.at)}."
        elif outcomes.pass_chance < 0.8:
            text += " The assumed parts do meet that target, but this study often can't show it."
        return pass_notice(outcomes.pass_chance if meets else 0, text)

    def _cells(self) -> list[Block]:
        outcomes, rows = self._outcomes, []
        for index, (cell, value) in enumerate(zip(outcomes.cells, self._study.cell_values, strict=True)):
            failures = outcomes.failures[:, index]
            plan = [ascii_uppercase[index], str(cell), str(cell.units), show_duration(cell.duration)]
            expected = [Spread.of(failures).shown(), chance((failures == 0).mean())]
            rows.append([*plan, *expected, _widening(value.widening)])
        columns = ["Cell", "Stress", "Units", "Duration", "Failures", "Chance of none", "Without it"]
        caption = f"The last column is what leaving the cell out would do to the bounds on {self._goal}."
        counts = {f"{row[0]}: {row[1]}": outcomes.failures[:, index] for index, row in enumerate(rows)}
        tones: list[Tone] = ["warning" if value.remark else "plain" for value in self._study.cell_values]
        plot = Plot("failures", lambda: plots.counts(counts), "How often each cell gives so many failures.")
        return [Table(columns, rows, caption, tones), plot]

    def _width(self, outcomes: Outcomes, name: str) -> str:
        return Spread.of(outcomes.widths(name)).shown() if outcomes.no_fit_chance < 1 else "–"

    def _bounds(self) -> list[Block]:
        design, outcomes, rows = self._design, self._outcomes, []
        for name, assumed in design.true_values.items():
            estimate, lower, upper = (Spread.of(column) for column in outcomes.estimates[name].T)
            bounds = f"{number(lower.median)} to {number(upper.median)}"
            coverage = "–" if assumed is None else chance(outcomes.coverage(name, assumed))
            true_value = "–" if assumed is None else number(assumed)
            rows.append([self._name(name), true_value, estimate.shown(), bounds, coverage])
        caption = "Of the rehearsals that have a fit."
        caption += f" Life is at {self._labels.conditions(design.at)}." if design.has_life else ""
        target = design.setup.recipe.target
        if target and target.area and design.has_life:
            caption += f" It is that of the target's {target.area * 1e6:g} mm² of oxide."
        panels = [
            plots.Bounds(
                self._name(name),
                outcomes.estimates[name],
                assumed,
                logarithmic=name == LIFE,
                target=target.life / SECONDS_PER_HOUR if target and name == LIFE else None,
            )
            for name, assumed in design.true_values.items()
            if name != "beta" or not design.laws
        ]
        return [
            Table(["Figure", "Assumed", "Estimate", "Typical bounds", "Bounds hold it"], rows, caption),
            *self._not_projected(),
            Plot(
                "bounds",
                lambda: plots.bounds(panels),
                "What single studies would report: estimates and bounds, in the order of the estimates.",
            ),
        ]

    def _not_projected(self) -> list[Block]:
        blocks: list[Block] = []
        for column in self._design.untested if self._design.has_life else ():
            stress, use = column.split("_")[0], self._labels.level(column, self._design.use[column])
            text = f"Only one {stress} is tested, so the study can't project life to the use {stress}"
            blocks.append(Notice(f"{text} of {use}. That takes cells at another {stress}."))
        return blocks

    def advice(self) -> str:
        suggestion, outcomes = self._study.suggestion, self._outcomes
        if len(outcomes.cells) == 1:
            return "With one cell there is no other split of the units and hours."
        if suggestion and suggestion.is_better:
            gain = f"makes it likely that the bounds on {self._goal} exist"
            if suggestion.narrowing is not None:
                scale = " on a logarithmic scale" if self._study.goal == LIFE else ""
                gain = f"narrows the bounds on {self._goal} by {chance(suggestion.narrowing)}{scale}"
            kept = "; ".join(
                f"{counted(cell.units, 'unit')} for {show_duration(cell.duration)} at {cell}"
                for cell in suggestion.outcomes.cells
            )
            dropped = [
                letter for letter, cell in zip(ascii_uppercase, suggestion.cells, strict=False) if not cell
            ]
            without = f" It leaves out {', '.join(dropped)}." if dropped else ""
            return f"Another split of the same units and oven hours {gain}: {kept}.{without}"
        if Spread.of(outcomes.all_widths(self._study.goal)).median == math.inf:
            return (
                f"No split of these units and oven hours was found that is likely to bound {self._goal}. "
                "The study needs other stresses, more units or more time."
            )
        text = "The present split of units and oven hours is about as good as the best that was found."
        if suggestion and (suggestion.narrowing or 0) > 0.05:
            text = "The best other split that was found did not prove surely better on fresh draws."
        return text

    def _split(self) -> list[Block]:
        suggestion, present = self._study.suggestion, self._outcomes
        if suggestion is None:
            return []
        other = "Suggested" if suggestion.is_better else "Best other"
        widths = {"Present": present.all_widths(self._study.goal)}
        widths[other] = suggestion.outcomes.all_widths(self._study.goal)
        is_life = self._study.goal == LIFE
        label = "Upper bound on life over the lower" if is_life else f"Width of the bounds on {self._goal}"
        sockets = counted(self._design.setup.sockets, "unit")
        return [
            Heading(
                "A better split" if suggestion.is_better else "The best other split, which is not advised"
            ),
            Table(
                ["", "Present", other],
                [*self._split_cells(suggestion), *self._split_figures(suggestion.outcomes)],
                f"The oven is taken to hold {sockets} (--sockets); a larger cell runs in batches, and each "
                "counts towards the oven hours. Soaks and ramps do not. "
                f"The other split was simulated on {suggestion.outcomes.runs:,} fresh draws.",
            ),
            Plot(
                "split",
                lambda: plots.cumulative(widths, label, logarithmic=is_life),
                "The chance of bounds this narrow or narrower. Further left is better.",
            ),
        ]

    def _split_cells(self, suggestion: Suggestion) -> list[list[str]]:
        def plan(cell: Cell, outcomes: Outcomes, index: int) -> str:
            loads = math.ceil(cell.units / self._design.setup.sockets)
            how = f" in {loads} batches" if loads > 1 else ""
            failures = Spread.of(outcomes.failures[:, index]).shown()
            return f"{counted(cell.units, 'unit')}{how}, {show_duration(cell.duration)}: {failures} fail"

        rows, kept = [], 0
        for index, (old, new) in enumerate(zip(self._outcomes.cells, suggestion.cells, strict=True)):
            changed = plan(new, suggestion.outcomes, kept) if new else "left out"
            rows.append([f"{ascii_uppercase[index]}: {old}", plan(old, self._outcomes, index), changed])
            kept += new is not None
        return rows

    def _split_figures(self, other: Outcomes) -> list[list[str]]:
        def row(title: str, figure: Callable[[Outcomes], str]) -> list[str]:
            return [title, figure(self._outcomes), figure(other)]

        rows = [row("Oven time", lambda split: show_duration(self._study.oven_s(split.cells)))]
        titles = {"temperature_c": "Width of bounds on Ea (eV)", "voltage_v": "Width on voltage coefficient"}
        for name, title in (titles | {LIFE: "Factor between bounds on life"}).items():
            if name in self._design.true_values:
                rows.append([title, self._width(self._outcomes, name), self._width(other, name)])
        rows.append(row("No fit", lambda split: chance(split.no_fit_chance)))
        if self._study.why_no_pass_chance is None:
            rows.append(row("Pass", lambda split: chance(split.pass_chance)))
        return rows

    def _assumptions(self) -> Facts:
        parts = self._design.setup.parts
        at = f"{parts.at.voltage:g} V, {parts.at.temperature:g} °C"
        voltage = f"life ∝ exp(−{parts.voltage_acceleration:g} × volts)"
        if parts.voltage_exponent is not None:
            voltage = f"life ∝ volts^−{parts.voltage_exponent:g}"
        return Facts(
            [
                ("Lives", f"Weibull, β = {parts.beta:g}, η = {show_duration(parts.eta)} at {at}"),
                ("Acceleration", f"Ea = {parts.activation_energy:g} eV; {voltage}"),
                ("Screened out", f"{show_fraction(parts.shorts)} shorts, {show_fraction(parts.opens)} opens"),
                ("Soft breakdowns", show_fraction(parts.soft_breakdowns)),
            ]
        )


def _widening(widening: float | None) -> str:
    if widening is None:
        return "–"
    if widening == math.inf:
        return "no fit"
    return f"{number(1 + widening, 2)} times as wide" if widening > 1 else f"{100 * widening:.0f}% wider"
