"""The result of `model burn-in-yield`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

from stressbench.analysis.models.oxide import Conditioning, Counts, Prices, Product, Stress, sweeps
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.quantities import show_duration, show_number
from stressbench.core.wording import counted
from stressbench.report.page import Block, Facts, Heading, Notice, Page, Table, Text
from stressbench.report.result import Result

_FIGURES = {
    "yield": "Yield",
    "burn_in_yield": "Burn-in yield",
    "yield_loss": "Yield loss",
    "reliability": "Reliability without burn-in",
    "reliability_after": "Reliability after burn-in",
    "reliability_gain": "Reliability gain",
    "net_profit": "Net profit",
}
_FORMS = {"paper": "Paper's form", "exact": "Exact"}
_CANDIDATES_SHOWN = 12


def _condition(stress: Stress) -> str:
    return f"{show_duration(float(stress.seconds))} at {stress.voltage:g} V and {stress.temperature:g} °C"


def _format(key: str, value: float) -> str:
    if key != "net_profit" and 0 < 1 - value < 1e-3:  # enough digits to show the difference from 1
        return f"{value:.{min(2 - math.floor(math.log10(1 - value)), 9)}f}"
    return show_number(value, 4)


@dataclass(frozen=True, repr=False, eq=False)
class BurnInYield(Result):
    """Yield, reliability and profit under a burn-in, and the burn-in that pays best."""

    _title: str
    _product: Product
    _burn_in: Stress
    _prices: Prices | None
    _candidates: Sequence[tuple[Stress, float]]  # with their net profits, best first
    _times_searched: tuple[float, float]
    _warnings: Sequence[str]

    def _figures(self, product: Product, burn_in: Stress) -> dict[str, Any]:
        outcome = product.outcome(burn_in)
        figures = {key: getattr(outcome, "yield_" if key == "yield" else key, None) for key in _FIGURES}
        figures["net_profit"] = self._prices.net_profit(outcome, burn_in.seconds) if self._prices else None
        return {key: None if value is None else value.tolist() for key, value in figures.items()}

    def _by_form(self) -> dict[str, dict[str, Any]]:
        forms = sorted(get_args(Conditioning), key=lambda form: form != self._product.conditioning)
        return {f: self._figures(replace(self._product, conditioning=f), self._burn_in) for f in forms}

    def _by_distribution(self) -> dict[str, dict[str, Any]]:
        products = {counts: self._product.with_defects(counts=counts) for counts in get_args(Counts)}
        return {counts: self._figures(product, self._burn_in) for counts, product in products.items()}

    def _break_even(self) -> float | None:
        if not self._prices:
            return None
        outcome = self._product.outcome(self._burn_in)
        return self._prices.break_even_field_failure(outcome, float(self._burn_in.seconds))

    @property
    def _pays(self) -> bool:
        return bool(self._candidates) and self._candidates[0][1] > 0

    def _candidate(self, stress: Stress) -> dict[str, Any]:
        hours = stress.seconds / SECONDS_PER_HOUR
        condition = {"hours": hours, "voltage": stress.voltage, "temperature_c": stress.temperature}
        return condition | self._figures(self._product, stress)

    def to_dict(self) -> dict[str, Any]:
        swept = sweeps(self._product, self._burn_in)
        return {
            **self._figures(self._product, self._burn_in),
            "conditioning": self._product.conditioning,
            "distribution": self._product.defects.counts,
            **self._by_form(),
            "distributions": self._by_distribution(),
            "break_even_field_failure": self._break_even(),
            "pays": self._pays if self._prices else None,
            "best": self._candidate(self._candidates[0][0]) if self._pays else None,
            "candidates": [self._candidate(s) for s, profit in self._candidates if math.isfinite(profit)],
            "sweeps": {
                key: {key: x.tolist(), **self._figures(product, stress)}
                for key, (x, product, stress) in swept.items()
            },
            "warnings": list(self._warnings),
        }

    def _conclusions(self) -> list[Block]:
        figures = self._figures(self._product, self._burn_in)
        loss, gain = (show_number(100 * figures[key]) for key in ("yield_loss", "reliability_gain"))
        trade = f"{_condition(self._burn_in)} costs {loss} points of yield and gains {gain} of reliability."
        blocks: list[Block] = [Notice(trade, "plain")]
        if not self._prices:
            return [*blocks, Text("Add a costs section to see whether it pays, and which burn-in pays best.")]
        best, profit = self._candidates[0]
        if not self._pays:
            span = " to ".join(map(show_duration, self._times_searched))
            return [*blocks, Notice(f"No burn-in of {span} pays at the conditions tried. Ship without one.")]
        units = counted(round(self._prices.units), "unit")
        earned = f"{show_number(profit, 4)} more on {units} than none"
        blocks.append(Notice(f"The most profitable burn-in is {_condition(best)}: {earned}.", "good"))
        for key, limit in zip(("shortest", "longest"), self._times_searched, strict=True):
            if math.isclose(best.seconds, limit):
                blocks.append(Notice(f"That time is at candidates.{key}. One past it may pay more."))
        return blocks

    def _forms_table(self) -> Table:
        forms = self._by_form()
        keys = [key for key in _FIGURES if self._prices or key != "net_profit"]
        rows = [[_FIGURES[key], *(_format(key, form[key]) for form in forms.values())] for key in keys]
        caption = (
            "The paper's form gives units that passed a screen as many defects as before it, so it "
            f"overstates their failures. All other figures use conditioning: {self._product.conditioning}."
        )
        return Table(["", *(_FORMS[form] for form in forms)], rows, caption)

    def _distributions_table(self) -> Table:
        keys = ["yield", "burn_in_yield", "yield_loss", "reliability_gain"]
        if self._prices:
            keys.append("net_profit")
        alpha = {"negative-binomial": f", α = {self._product.defects.clustering:g}"}
        rows = [
            [counts + alpha.get(counts, ""), *(_format(key, figures[key]) for key in keys)]
            for counts, figures in self._by_distribution().items()
        ]
        return Table(["Defect counts", *(_FIGURES[key] for key in keys)], rows)

    def _candidates_table(self) -> Table:
        keys, rows = ("yield_loss", "reliability_gain", "net_profit"), []
        for stress, profit in self._candidates[:_CANDIDATES_SHOWN]:
            figures = self._figures(self._product, stress)
            if profit > 0:
                cells = [show_duration(float(stress.seconds)), *(_format(key, figures[key]) for key in keys)]
            else:
                cells = ["none pays" if math.isfinite(profit) else "wears the oxide out", "", "", ""]
            rows.append([f"{stress.voltage:g} V", f"{stress.temperature:g} °C", *cells])
        caption = (
            f"The best {len(rows)} of {len(self._candidates)}." if len(rows) < len(self._candidates) else ""
        )
        return Table(["Voltage", "Temperature", "Best time", *(_FIGURES[key] for key in keys)], rows, caption)

    def _inputs(self) -> Facts:
        oxide, defects = self._product.oxide, self._product.defects
        by_use, by_burn_in = (oxide.smallest_defect_found(s) for s in (self._product.use, self._burn_in))
        sizes = f"commonest {defects.commonest * 1e10:.4g} Å, fatal above {defects.fatal * 1e10:.4g} Å"
        return Facts(
            [
                ("Oxide", f"{oxide.thickness * 1e10:.4g} Å"),
                ("Defects", f"{defects.mean:.4g} per unit, {defects.counts}; {sizes}"),
                ("Burn-in", f"{_condition(self._burn_in)}; finds defects above {by_burn_in * 1e10:.3g} Å"),
                ("Use", f"{_condition(self._product.use)}; finds defects above {by_use * 1e10:.3g} Å"),
            ]
        )

    def _findings(self) -> list[Block]:
        blocks = [*self._conclusions(), *map(Notice, self._warnings)]
        blocks += [Heading("The burn-in in the file"), self._forms_table()]
        if (cost := self._break_even()) is not None and math.isfinite(cost):
            blocks.append(Text(f"It pays when a field failure costs more than {show_number(cost, 4)}."))
        blocks += [Heading("By distribution of defect counts"), self._distributions_table()]
        return blocks + ([Heading("Candidates"), self._candidates_table()] if self._prices else [])

    def _summary(self) -> Page:
        return Page(self._title, [*self._findings(), Heading("Inputs"), self._inputs()])

    def _page(self) -> Page:
        from stressbench.studies.burn_in_yield.plots import oxide_plots

        plots = oxide_plots(
            self._product, self._burn_in, self._prices, self._candidates, self._times_searched
        )
        return Page(self._title, [*self._findings(), *plots, Heading("Inputs"), self._inputs()])
