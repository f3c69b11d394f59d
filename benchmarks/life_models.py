"""How often the one-sided 95% bounds of the models of several populations or modes hold the planted truth.

python benchmarks/life_models.py [--lots 400] [--only WORD]
"""

import argparse
from collections import defaultdict

import numpy as np
from scipy.optimize import brentq

from stressbench.analysis.life.data import LifeData
from stressbench.analysis.life.findings import Findings
from stressbench.analysis.life.options import FitOptions
from stressbench.core.errors import CannotFit


def stopped(lives, end, modes=None):
    failed = lives < end
    modes = None if modes is None else np.where(failed, modes, "")
    return LifeData(np.minimum(lives, end), np.where(failed, lives, np.inf), np.ones(len(lives)), {}, modes)


def weibull(time, beta, eta):
    return -np.expm1(-((time / eta) ** beta))


def b10(cdf):
    return brentq(lambda time: cdf(time) - 0.1, 1e-9, 1e5)


def defective(random, units):
    lives = np.where(random.random(units) < 0.05, 30 * random.weibull(0.6, units), np.inf)
    found = Findings(stopped(lives, 1000), FitOptions("defective"))
    return found.parameters, {"p": 0.05, "beta": 0.6, "eta": 30}


def mixture(random, units):
    early = random.random(units) < 0.2
    lives = np.where(early, 30 * random.weibull(0.8, units), 1000 * random.weibull(3, units))
    found = Findings(stopped(lives, 1200), FitOptions("mixture"))
    truth = {"p": 0.2, "beta_1": 0.8, "eta_1": 30, "beta_2": 3, "eta_2": 1000}
    truth["B10"] = b10(lambda time: 0.2 * weibull(time, 0.8, 30) + 0.8 * weibull(time, 3, 1000))
    return found.parameters | {"B10": found.fit.quantiles([0.1], None, 0.9, "calibrated")[0]}, truth


def one_population(random, units):
    """Here any fitted mixture is a false one."""
    Findings(stopped(1000 * random.weibull(1.5, units), 1200), FitOptions("mixture"))
    return {}, {}


def threshold(random, units):
    found = Findings(stopped(500 + 1000 * random.weibull(2, units), np.inf), FitOptions("weibull3"))
    return found.parameters | found.quantiles, {
        "gamma": 500,
        "beta": 2,
        "B1": 500 + 1000 * (-np.log(0.99)) ** 0.5,
    }


def two_modes(random, units):
    surge, wear = 3000 * random.weibull(0.7, units), 400 * random.weibull(4, units)
    found = Findings(stopped(np.minimum(surge, wear), 400, np.where(surge < wear, "a", "b")), FitOptions())
    if not found.combined_modes:
        raise CannotFit("a mode has too few failures")

    def cdf(time):
        return 1 - (1 - weibull(time, 0.7, 3000)) * (1 - weibull(time, 4, 400))

    return found.combined_modes, {"B10": b10(cdf), "B50": brentq(lambda time: cdf(time) - 0.5, 1, 1e4)}


CASES = [
    ("Defective 5%", defective, (200, 1000)),
    ("Mixture 20:80", mixture, (50, 200)),
    ("Mixture fitted to one Weibull", one_population, (50,)),
    ("Three-parameter Weibull", threshold, (20, 100)),
    ("Two modes combined", two_modes, (40,)),
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lots", type=int, default=400)
    parser.add_argument("--only", default="")
    options = parser.parse_args()
    print("| Model | Units | Fitted, % | Lower / upper bound held, % of those fitted |\n|---|---|---|---|")
    for name, simulate, sizes in (case for case in CASES if options.only in case[0]):
        for units in sizes:
            held, fitted = defaultdict(list), 0
            for seed in range(options.lots):
                try:
                    found, truth = simulate(np.random.default_rng([units, seed]), units)
                except CannotFit:
                    continue
                fitted += 1
                for key, true in truth.items():
                    held[key].append((found[key].lower <= true, true <= found[key].upper))
            shares = ", ".join("{} {:.0f} / {:.0f}".format(key, *100 * np.mean(held[key], 0)) for key in held)
            print(f"| {name} | {units} | {100 * fitted / options.lots:.0f} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
