"""How often one-sided 95% bounds hold the planted truth, over simulated life tests.

python benchmarks/life_coverage.py [--lots 4000] [--bounds calibrated,likelihood,wald] [--only WORD]
"""

import argparse
import zlib
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import stats

from stressbench.analysis.life.data import LifeData
from stressbench.analysis.life.fit import B_LIVES, LotFit, fit_many
from stressbench.core.constants import BOLTZMANN_EV_PER_K, ZERO_CELSIUS_K

EA_EV, USE_C, HOTTEST_C = 0.894, 50.0, 250.0
EXPONENT, USE_V, STRESS_V = -6.0, 3.3, 7.0
HEADER = "| Test | Fitted, % | β or σ | η, μ or Ea | B1 | B10 | B50 |\n" + "|---" * 7 + "|"


@dataclass(frozen=True)
class Cell:
    units: int
    failures: int | None = None  # stop at this failure
    fraction: float = 1.0  # or stop at the time when this share of the population has failed
    readouts: tuple[float, ...] = ()  # as shares of the test's length
    celsius: float = HOTTEST_C
    volts: float = STRESS_V
    staggered: bool = False  # units entered at random times, as in the field
    entry: tuple[float, float] = (0, 0)  # ages at entry are uniform in this range, as shares of the length
    scan: float = 0.0  # each unit is read this often, at its own moments, as a share of the test's length


@dataclass(frozen=True)
class Study:
    name: str
    cells: list[Cell] = field(default_factory=list)
    dist: str = "weibull"
    scale: float = 1 / 1.5  # of log life: 1/beta or sigma

    @property
    def standard(self):
        return stats.norm if self.dist == "lognormal" else stats.gumbel_l

    @property
    def laws(self):
        laws = {"celsius": "arrhenius", "volts": "power"}
        return {name: law for name, law in laws.items() if len({getattr(c, name) for c in self.cells}) > 1}


def linear(count):
    return tuple(np.arange(1, count + 1) / count)


def oven(units, fractions, **options):
    levels = (170.0, 200.0, 250.0)
    return [Cell(units, fraction=f, celsius=c, **options) for f, c in zip(fractions, levels, strict=True)]


def matrix(units, fractions, **options):
    levels = ((200.0, 7.0), (250.0, 6.0), (250.0, 7.0), (200.0, 6.0))
    return [
        Cell(units, None, f, celsius=c, volts=v, **options)
        for f, (c, v) in zip(fractions, levels, strict=False)
    ]


TDDB = (0.58, 0.37, 0.39)  # failed by 1000, 60 and 10 h at beta 0.53
HTOL = (0.168, 0.5, 1.0)
DECADES = tuple(np.geomspace(0.01, 1, 10))
STUDIES = [
    Study("5 of 5", [Cell(5)]),
    Study("Stop at failure 5 of 20", [Cell(20, 5)]),
    Study("Stop at failure 10 of 20", [Cell(20, 10)]),
    Study("Stop at failure 5 of 500", [Cell(500, 5)]),
    Study("Stop at failure 100 of 200", [Cell(200, 100)]),
    Study("Stop at failure 5 of 20, lognormal", [Cell(20, 5)], "lognormal"),
    Study("Stop at failure 5 of 20, exponential", [Cell(20, 5)], "exponential", 1.0),
    Study("Timed, 5 of 10", [Cell(10, fraction=0.5)]),
    Study("Timed, 5 of 20", [Cell(20, fraction=0.25)]),
    Study("Timed, 10 of 20", [Cell(20, fraction=0.5)]),
    Study("Timed, 8 of 40", [Cell(40, fraction=0.2)]),
    Study("Timed, 10 of 100", [Cell(100, fraction=0.1)]),
    Study("Timed, 6 of 1,700", [Cell(1700, fraction=6 / 1700)]),
    Study("Timed, 20 of 1,000", [Cell(1000, fraction=0.02)]),
    Study("Timed, 30 of 50", [Cell(50, fraction=0.6)]),
    Study("Timed, 100 of 300", [Cell(300, fraction=1 / 3)]),
    Study("Timed, 10 of 30, lognormal", [Cell(30, fraction=1 / 3)], "lognormal"),
    Study("Staggered entry, 10 of 60", [Cell(60, fraction=0.36, staggered=True)]),
    Study("3 readouts, 15 of 77", [Cell(77, fraction=0.2, readouts=HTOL)], scale=1.0),
    Study("5 readouts, 12 of 30", [Cell(30, fraction=0.4, readouts=linear(5))]),
    Study("10 readouts, 5 of 20", [Cell(20, fraction=0.25, readouts=linear(10))]),
    Study("10 readouts, 10 of 20", [Cell(20, fraction=0.5, readouts=linear(10))]),
    Study("10 log readouts, 14 of 20", [Cell(20, fraction=0.7, readouts=DECADES)]),
    Study("6 readouts, 40 of 50, lognormal", [Cell(50, fraction=0.8, readouts=linear(6))], "lognormal"),
    Study("Scanned, 10 of 20", [Cell(20, fraction=0.5, scan=1e-5)], scale=1 / 0.53),
    Study("Arrhenius, 9 of 9", oven(3, (1, 1, 1))),
    Study("Arrhenius, stop at failure 3 of 10 × 3", oven(10, (1, 1, 1), failures=3)),
    Study("Arrhenius, timed, 10 of 24", oven(8, (0.25, 0.4, 0.6))),
    Study("Arrhenius, timed, 27 of 60", oven(20, TDDB), scale=1 / 0.53),
    Study("Arrhenius, timed, 23 of 45, lognormal", oven(15, (0.1, 0.45, 0.98)), "lognormal"),
    Study("Arrhenius, 10 readouts, 27 of 60", oven(20, TDDB, readouts=linear(10)), scale=1 / 0.53),
    Study("Arrhenius, scanned, 27 of 60", oven(20, TDDB, scan=1e-5), scale=1 / 0.53),
    Study("Two laws, stop at failure 3 of 6 × 4", [replace(c, failures=3) for c in matrix(6, [1] * 4)]),
    Study("Two laws, timed, 16 of 32, lognormal", matrix(8, (0.4, 0.55, 0.8, 0.25)), "lognormal"),
    Study("Two laws, 5 readouts, 20 of 40", matrix(10, (0.4, 0.55, 0.8, 0.25), readouts=linear(5))),
    Study("Late entry at 30%, 10 of 30", [Cell(30, fraction=0.4, entry=(0.3, 0.3))]),
    Study("Late entry at 5%, β 0.5, 40 of 400", [Cell(400, fraction=0.13, entry=(0.05, 0.05))], scale=2.0),
    Study("Late entry, spread, 10 of 30", [Cell(30, fraction=0.5, entry=(0, 0.8))]),
    Study("Late entry, spread, 15 of 15", [Cell(15, fraction=0.99999, entry=(0, 0.15))]),
    Study("Late entry, spread, 12 of 30, lognormal", [Cell(30, fraction=0.6, entry=(0, 0.8))], "lognormal"),
    Study("Late entry, 5 readouts, 17 of 40", [Cell(40, None, 0.45, linear(5), entry=(0.1, 0.1))]),
    Study("Late entry, Arrhenius, 25 of 60", oven(20, (0.3, 0.5, 0.7), entry=(0, 0.5))),
    Study("Sparse: timed, 3 of 30", [Cell(30, fraction=0.1)]),
    Study("Sparse: timed, 5 of 50", [Cell(50, fraction=0.1)]),
    Study("Sparse: timed, 5 of 500", [Cell(500, fraction=0.01)]),
    Study("Sparse: 3 readouts, 7 of 77", [Cell(77, fraction=0.09, readouts=HTOL)], scale=1.0),
    Study("Sparse: 2 readouts, 10 of 20", [Cell(20, fraction=0.5, readouts=linear(2))]),
    Study("Sparse: Arrhenius, timed, 5 of 30", oven(10, (0.05, 0.15, 0.3))),
    Study("Sparse: two laws, 6 of 6, lognormal", matrix(2, (1, 1, 1)), "lognormal"),
    Study(
        "Sparse: 3 readouts, 10 of 20, lognormal", [Cell(20, fraction=0.5, readouts=HTOL)], "lognormal", 0.5
    ),
]


def location(celsius, volts=STRESS_V):
    inverse_kt = 1 / (BOLTZMANN_EV_PER_K * (np.array([celsius, HOTTEST_C]) + ZERO_CELSIUS_K))
    return np.log(36.0) + EA_EV * (inverse_kt[0] - inverse_kt[1]) + EXPONENT * np.log(volts / STRESS_V)


def simulate_cell(study, cell, lots, rng):
    """Lower ends, upper ends and entries, each lot × unit."""
    size = (lots, cell.units)
    centre = location(cell.celsius, cell.volts)
    life = np.exp(centre + study.scale * study.standard.rvs(size=size, random_state=rng))
    end = np.exp(centre + study.scale * study.standard.ppf(cell.fraction))
    entry = np.zeros(size)
    if cell.entry[1]:
        entry = end * rng.uniform(*cell.entry, size)
        surviving = study.standard.sf((np.log(entry) - centre) / study.scale)
        life = np.exp(centre + study.scale * study.standard.isf(surviving * rng.random(size)))
    lower = upper = life
    if cell.readouts:
        times = np.array([0, *cell.readouts, np.inf]) * end
        after = np.searchsorted(times, life)
        lower, upper = times[after - 1], times[after]
    if cell.scan:
        period, phase = cell.scan * end, rng.random(size)
        upper = (np.ceil(life / period - phase) + phase) * period
        lower = np.maximum(upper - period, 0)
    if cell.failures:
        end = np.sort(life)[:, [cell.failures - 1]]
    if cell.staggered:
        end = end * rng.random(size)
    return np.where(life > end, end, lower), np.where(life > end, np.inf, upper), entry


def simulate(study, lots, rng):
    lower, upper, entry = np.dstack([simulate_cell(study, cell, lots, rng) for cell in study.cells])
    units = [cell.units for cell in study.cells]
    stresses = {name: np.repeat([getattr(c, name) for c in study.cells], units) for name in study.laws}
    return {
        i: LifeData(lower[i], upper[i], np.ones(sum(units)), stresses, entry=entry[i]) for i in range(lots)
    }


def truth(study):
    """Shape, then eta, mu or Ea, then B-lives, at use conditions if there is a law."""
    centre = location(USE_C if study.laws else HOTTEST_C, USE_V if "volts" in study.laws else STRESS_V)
    shape = {"weibull": {"beta": 1 / study.scale}, "lognormal": {"sigma": study.scale}}.get(study.dist, {})
    plain = {"mu": centre} if study.dist == "lognormal" else {"eta": np.exp(centre)}
    lives = {name: np.exp(centre + study.scale * study.standard.ppf(p)) for name, p in B_LIVES.items()}
    return shape | ({"celsius": EA_EV} if study.laws else plain) | lives


def coverage(study, lots, bounds):
    """The share of lots that could be fitted, and among them how often each (lower, upper) bound held."""
    results = fit_many(
        lots, study.dist, study.laws, {"celsius": USE_C, "volts": USE_V}, bounds=bounds
    ).values()
    fitted = [lot.parameters | lot.quantiles for lot in results if isinstance(lot, LotFit)]
    held = {
        name: 100 * np.mean([(lot[name].lower <= value, value <= lot[name].upper) for lot in fitted], axis=0)
        for name, value in truth(study).items()
    }
    return 100 * len(fitted) / len(lots), held


def table_row(label, fitted, held):
    cells = [
        " / ".join(f"{side:.1f}" if 93 <= round(side, 1) <= 97 else f"**{side:.1f}**" for side in pair)
        for pair in held.values()
    ]
    return "| " + " | ".join([label, f"{fitted:.0f}", *[""] * (5 - len(cells)), *cells]) + " |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lots", type=int, default=4000)
    parser.add_argument("--bounds", default="calibrated")
    parser.add_argument("--only", default="", help="the studies whose names hold this")
    options = parser.parse_args()
    methods = options.bounds.split(",")
    print(HEADER)
    for study in STUDIES:
        if options.only in study.name:
            lots = simulate(study, options.lots, np.random.default_rng(zlib.crc32(study.name.encode())))
            for bounds in methods:
                label = f"{study.name}: {bounds}" if len(methods) > 1 else study.name
                print(table_row(label, *coverage(study, lots, bounds)), flush=True)


if __name__ == "__main__":
    main()
