"""How often the test that lots agree raises a false alarm, and how often it finds an odd lot.

python benchmarks/lot_agreement.py [--trials 2000]
"""

import argparse
import zlib
from functools import partial

import numpy as np

from stressbench.analysis.life.data import LifeData
from stressbench.analysis.life.fit import LotFit, fit_many
from stressbench.analysis.lot_agreement import lives_agree, rates_agree


def rates(random, trials, odd, expected):
    """Lots with these expected failures. An odd first lot has five times the rate."""
    hours = np.array(expected, dtype=float)
    for _ in range(trials):
        failures = random.poisson(hours * np.where(odd & (np.arange(len(hours)) == 0), 5, 1))
        yield rates_agree(np.arange(len(hours)), failures, hours)


def lives(random, trials, odd, sizes, ends=np.inf, readouts=0, lognormal=False, entry=0.0, early=False):
    """Lots with β = 2 and η = 1. An odd first lot has half the life, or if `early`, β = 0.7."""
    lot = np.repeat(np.arange(len(sizes)), sizes)
    end, first, studies = np.broadcast_to(ends, len(sizes))[lot], odd & (lot == 0), {}
    beta, eta = np.where(first & early, 0.7, 2.0), np.where(first & (not early), 0.5, 1.0)
    for trial in range(trials):
        entered = entry * random.random(len(lot))
        life = eta * ((entered / eta) ** beta + random.exponential(size=len(lot))) ** (1 / beta)
        if lognormal:
            life = eta * random.lognormal(0, 0.6, len(lot))
        lower = upper = life
        if readouts:
            lower = np.floor(life / end * readouts) * end / readouts
            upper = lower + end / readouts
        lower, upper = np.where(life > end, end, lower), np.where(life > end, np.inf, upper)
        studies[trial] = LifeData(lower, upper, np.ones(len(lot)), entry=entered, lots=lot.astype(str))
    for result in fit_many(studies, bounds="wald").values():
        yield lives_agree(result.fit.data, result.fit.cdf) if isinstance(result, LotFit) else None


CASES = {
    "Rate: 3 lots, 1 failure expected in each": partial(rates, expected=[1] * 3),
    "Rate: 4 lots, 5 in each": partial(rates, expected=[5] * 4),
    "Rate: 3 lots, with 2, 20 and 200": partial(rates, expected=[2, 20, 200]),
    "Rate: 50 lots, 30 in each": partial(rates, expected=[30] * 50),
    "Life: 2 lots of 5": partial(lives, sizes=[5] * 2),
    "Life: 3 lots of 25": partial(lives, sizes=[25] * 3),
    "Life: 3 lots of 25; the odd one has β 0.7": partial(lives, sizes=[25] * 3, early=True),
    "Life: lots of 5, 20 and 200": partial(lives, sizes=[5, 20, 200]),
    "Life: 30 lots of 20, 40% failed": partial(lives, sizes=[20] * 30, ends=0.7),
    "Life: 3 lots of 77, 3 readouts, 10% failed": partial(lives, sizes=[77] * 3, ends=0.33, readouts=3),
    "Life: 3 lots of 30, tests of unequal length": partial(lives, sizes=[30] * 3, ends=[0.5, 1, 2]),
    "Life: 3 lots of 30, late entry": partial(lives, sizes=[30] * 3, ends=1.2, entry=0.8),
    "Life: 3 lognormal lots of 25, fitted by a Weibull": partial(lives, sizes=[25] * 3, lognormal=True),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    trials = parser.parse_args().trials
    print("| Lots | False alarms, % | Odd lot found and named, % |\n|---|---|---|")
    for name, simulate in CASES.items():
        random = np.random.default_rng(zlib.crc32(name.encode()))
        false = sum(bool(test and not test.agree) for test in simulate(random, trials, False))
        found = sum(
            bool(t and not t.agree and t.odd.name == "0") for t in simulate(random, trials // 4, True)
        )
        print(f"| {name} | {100 * false / trials:.1f} | {100 * found / (trials // 4):.0f} |", flush=True)


if __name__ == "__main__":
    main()
