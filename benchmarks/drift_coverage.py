"""How often the 90% bounds of `drift` hold the planted values. Usage: drift_coverage.py [LOTS]

Beside them are the bounds of `life` on the same projected times, which leave out the projection's error.
"""

import sys
from statistics import NormalDist

import numpy as np
import pandas as pd

import stressbench

TIMES = np.array([0.0, 24, 168, 500, 1000])
SIGMA = 0.4  # of the lognormal lives
LIMIT = 30.0
# Units, path, exponent, median life, noise (constant, in proportion), and whether the values are readings.
CASES = {
    "Power, 6 units, 10 times the test": (6, "power", 0.25, 1e4, 0.2, 0.0, False),
    "Power, 30 units, 100 times": (30, "power", 0.2, 1e5, 0.3, 0.0, False),
    "The same, from a noisy first reading": (30, "power", 0.2, 1e5, 0.3, 0.0, True),
    "Power, 15 units, 3% noise, 100 times": (15, "power", 0.2, 1e5, 0.0, 0.03, False),
    "Linear, 30 units, noisy, 10 times": (30, "linear", 1.0, 1e4, 0.4, 0.0, True),
}


def main(lots: int) -> None:
    print("| Case | Exponent | A unit's time | B50 | B10 | B10 above its lower bound | B50 by `life` |")
    print("|---" * 7 + "|")
    for seed, (name, (units, path, exponent, median, constant, share, readings)) in enumerate(CASES.items()):
        rng, held = np.random.default_rng(seed), []
        b10 = median * np.exp(SIGMA * NormalDist().inv_cdf(0.1))
        for _ in range(lots):
            lives = median * np.exp(SIGMA * rng.standard_normal(units))
            change = LIMIT * (TIMES / lives[:, None]) ** exponent
            noise = (constant + share * change) * rng.standard_normal(change.shape)
            values = 450 + change + noise if readings else change + noise * (TIMES > 0)
            table = pd.DataFrame(
                {
                    "serial": np.arange(units).repeat(len(TIMES)),
                    "hours": np.tile(TIMES, units),
                    "vth" if readings else "shift": values.ravel(),
                }
            )
            result = stressbench.drift(table, limit=LIMIT, path=path, dist="lognormal").to_dict()
            times = [unit["time_to_limit"] for unit in result["units"] if unit["status"] == "projected"]
            plain = stressbench.life(pd.DataFrame({"hours": times}), dist="lognormal").to_dict()
            quantiles = result["life"]["quantiles"]
            held.append(
                [
                    holds(result["exponent"], exponent) if path == "power" else np.nan,
                    np.mean([holds(unit, life) for unit, life in zip(result["units"], lives, strict=True)]),
                    holds(quantiles["B50"], median),
                    holds(quantiles["B10"], b10),
                    quantiles["B10"]["lower"] <= b10,
                    holds(plain["quantiles"]["B50"], median),
                ]
            )
        shares = ("–" if np.isnan(share) else f"{share:.1%}" for share in np.mean(held, axis=0))
        print(f"| {name} | {' | '.join(shares)} |", flush=True)


def holds(bounds: dict[str, float], truth: float) -> bool:
    return bounds["lower"] <= truth <= (bounds["upper"] or np.inf)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 600)
