"""The result of `model solder`."""

import math
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.analysis.models import solder
from stressbench.analysis.models.solder import RANGE_FACTORS, Joint, Lognormal, Sensitivity, Service
from stressbench.core.quantities import show_duration, show_number
from stressbench.core.wording import level_of_confidence
from stressbench.report.page import Block, Facts, Heading, Notice, Page, Table, Text
from stressbench.report.result import Result

INPUTS = {  # the name to show, its unit, and how many of those make the SI unit
    "distance": ("Distance from centre", "mm", 1e3),
    "height": ("Joint height", "µm", 1e6),
    "board_expansion": ("Board expansion", "ppm/°C", 1e6),
    "package_expansion": ("Package expansion", "ppm/°C", 1e6),
}
_B_LIVES = {"B0.1": 0.001, "B1": 0.01, "B10": 0.1, "B50": 0.5}


def _cycles(count: float) -> str:
    return show_number(count, 4) if math.isfinite(count) else "–"


class TestedLot(NamedTuple):
    fit: Lognormal
    mu_bounds: tuple[float, float]
    sigma_bounds: tuple[float, float]
    units: int
    confidence: float
    facts: Sequence[tuple[str, str]] = ()  # how its file was read

    def agrees(self, model: Lognormal) -> dict[str, bool]:
        (mu_low, mu_high), (sigma_low, sigma_high) = self.mu_bounds, self.sigma_bounds
        return {
            "mu": bool(mu_low <= model.mu <= mu_high),
            "sigma": bool(sigma_low <= model.sigma <= sigma_high),
        }

    def to_dict(self, model: Lognormal) -> dict[str, Any]:
        keys = ("estimate", "lower", "upper")
        return {
            "units": self.units,
            "mu": dict(zip(keys, (self.fit.mu, *self.mu_bounds), strict=True)),
            "sigma": dict(zip(keys, (self.fit.sigma, *self.sigma_bounds), strict=True)),
            "median_ratio": math.exp(model.mu - self.fit.mu),
            "model_within_bounds": self.agrees(model),
        }

    def blocks(self, model: Lognormal) -> list[Block]:
        agrees, gap = self.agrees(model), math.expm1(model.mu - self.fit.mu)
        cases = (("µ", "mu", self.mu_bounds), ("σ", "sigma", self.sigma_bounds))
        rows = []
        for symbol, key, (low, high) in cases:
            values = (f"{getattr(fit, key):.3f}" for fit in (model, self.fit))
            rows.append([symbol, *values, f"{low:.3f} to {high:.3f}", "inside" if agrees[key] else "outside"])
        rows.append(["Lognormal B10", _cycles(model.quantile(0.1)), _cycles(self.fit.quantile(0.1)), "", ""])
        level = level_of_confidence(self.confidence)
        columns = ["", "Model", f"{self.units:,} tested", f"{level} bounds", "The model is"]
        sentence = (
            f"The model's median is {abs(gap):.1%} {'above' if gap > 0 else 'below'} the tested lot's, "
            f"which is {'within' if agrees['mu'] else 'more than'} the lot's sampling error."
        )
        blocks: list[Block] = [Table(columns, rows), Notice(sentence, "good" if agrees["mu"] else "warning")]
        return [*blocks, Facts(self.facts)] if self.facts else blocks


class Projection(NamedTuple):
    name: str
    service: Service
    factor: float


@dataclass(frozen=True, repr=False, eq=False)
class SolderLife(Result):
    """A joint's life in cycles: at the mean inputs, as a distribution, and under other cycles."""

    _title: str
    _joint: Joint
    _seed: int
    _log_lives: Floats
    _tested: TestedLot | None
    _projections: Sequence[Projection]
    _warnings: Sequence[str]

    @cached_property
    def _fit(self) -> Lognormal:
        return Lognormal.of_logs(self._log_lives)

    @cached_property
    def _sensitivities(self) -> dict[str, Sensitivity]:
        return self._joint.sensitivities(self._b_lives["B10"], self._seed)

    @property
    def _point_life(self) -> float:
        return math.exp(self._joint.log_life(self._joint.modes))

    def _lognormal_b_lives(self) -> dict[str, float]:
        return {name: self._fit.quantile(fraction) for name, fraction in _B_LIVES.items()}

    def _scaled_b_lives(self, factor: float) -> dict[str, float]:
        return {name: factor * cycles for name, cycles in self._b_lives.items()}

    @cached_property
    def _b_lives(self) -> dict[str, float]:
        ranked = np.sort(self._log_lives)
        return {name: math.exp(ranked[int(f * ranked.size)]) for name, f in _B_LIVES.items()}

    def to_dict(self) -> dict[str, Any]:
        return {
            "point_life": self._point_life,
            "exponent": self._joint.cycle.exponent,
            "inputs": {name: asdict(triangle) for name, triangle in self._joint.inputs.items()},
            "draws": self._log_lives.size,
            "seed": self._seed,
            "lognormal": {**self._fit._asdict(), "quantiles": self._lognormal_b_lives()},
            "quantiles": dict(self._b_lives),
            "r_squared": solder.rank_distributions(self._log_lives),
            "sensitivity": {
                name: {
                    "elasticity": curves.elasticity,
                    "mode": {"values": curves.modes.tolist(), "B10": curves.by_mode.tolist()},
                    "range": {"factors": RANGE_FACTORS.tolist(), "B10": curves.by_range.tolist()},
                }
                for name, curves in self._sensitivities.items()
            },
            "tested": self._tested.to_dict(self._fit) if self._tested else None,
            "other_cycles": [
                {"name": name, "acceleration_factor": factor, "quantiles": self._scaled_b_lives(factor)}
                for name, _, factor in self._projections
            ],
            "warnings": list(self._warnings),
        }

    def _life(self) -> list[Block]:
        point = f"The joint lasts {show_number(self._point_life, 5)} cycles at the inputs' modes."
        if not self._fit.sigma:
            no_spread = Text("No input varies, so there is no distribution. Give measurements to get one.")
            return [Notice(point, "plain"), *map(Notice, self._warnings), no_spread]
        fit = f"lognormal µ {self._fit.mu:.3f}, σ {self._fit.sigma:.3f}, B10 {_cycles(self._b_lives['B10'])}"
        lives = {"Simulated": self._b_lives, "Lognormal fit": self._lognormal_b_lives()}
        rows = [[name, *map(_cycles, b_lives.values())] for name, b_lives in lives.items()]
        caption = (
            "The spread is that of the inputs alone. Real joints scatter more, so low B-lives are optimistic."
        )
        ranks = solder.rank_distributions(self._log_lives)
        ranked = ", ".join(f"{name} {fit:.4f}" for name, fit in ranks.items())
        return [
            Notice(f"{point} With their spread: {fit}.", "plain"),
            *map(Notice, self._warnings),
            Table(["Cycles", *_B_LIVES], rows, caption),
            Text(f"Probability-plot R², best first: {ranked}."),
        ]

    def _sensitivity(self) -> list[Block]:
        if not self._sensitivities:
            return []
        rows = []
        for name, curves in self._sensitivities.items():
            ends = [*curves.by_mode[[0, -1]], *curves.by_range[[0, -1]]]
            rows.append([INPUTS[name][0], f"{curves.elasticity:+.2f}%", *map(_cycles, ends)])
        columns = ["Input", "Per 1% of mode", "Mode at min", "Mode at max", "No spread", "Range doubled"]
        caption = "The mode moves with the ends held, and the range is scaled about the mode."
        return [Heading("Sensitivity of B10"), Table(columns, rows, caption)]

    def _comparison(self) -> list[Block]:
        return [Heading("Against the tested lot"), *self._tested.blocks(self._fit)] if self._tested else []

    def _other_cycles(self) -> list[Block]:
        rows = []
        for name, (cold, hot, period), factor in self._projections:
            b10 = self._scaled_b_lives(factor)["B10"]
            cycle = f"{cold:g} to {hot:g} °C every {show_duration(period)}"
            rows.append([name, cycle, show_number(factor), show_number(b10), show_duration(b10 * period)])
        caption = "By the Norris-Landzberg law. Its default constants are for tin-lead solder."
        table = Table(["Name", "Cycle", "Factor", "B10, cycles", "B10, time"], rows, caption)
        return [Heading("Other cycles"), table] if rows else []

    def _inputs(self) -> list[Block]:
        cycle, rows = self._joint.cycle, []
        for name, triangle in self._joint.inputs.items():
            label, unit, scale = INPUTS[name]
            rows.append([f"{label}, {unit}", *(f"{value * scale:.5g}" for value in astuple(triangle))])
        facts = [
            ("Cycle", f"{cycle.cold:g} to {cycle.hot:g} °C, dwell {show_duration(cycle.dwell)}"),
            ("Fatigue", f"ductility {self._joint.ductility:g}, exponent {cycle.exponent:.5f}"),
            ("Monte Carlo", f"{self._log_lives.size:,} draws, seed {self._seed}"),
        ]
        return [Heading("Inputs"), Table(["Input", "Min", "Mode", "Max"], rows), Facts(facts)]

    def _summary(self) -> Page:
        parts = (self._life, self._sensitivity, self._comparison, self._other_cycles, self._inputs)
        return Page(self._title, [block for part in parts for block in part()])

    def _page(self) -> Page:
        from stressbench.studies.solder import plots

        if not self._fit.sigma:
            return self._summary()
        blocks = [*self._life(), *plots.life_plots(self._log_lives, self._tested), *self._sensitivity()]
        blocks += [plots.sensitivity_plot(self._joint, self._sensitivities), *self._comparison()]
        blocks += [*self._other_cycles(), *self._inputs(), plots.inputs_plot(self._joint)]
        return Page(self._title, blocks)
