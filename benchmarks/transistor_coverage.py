"""How often the 90% bounds of the shipped BTI and hot-carrier recipes hold what was planted.

    python benchmarks/transistor_coverage.py [--seeds 100] [--only nbti|hci]

Each seed is a whole dry run, with new parts, noise and calibration errors.
"""

import argparse
import math
import statistics
import tempfile
import time
from pathlib import Path

import stressbench

ROOT = Path(__file__).parent.parent
# The time exponent, and the median life at use in hours, from each recipe's `simulation:` and its law.
PLANTED = {
    "nbti": (0.16, 500_000 * (2.7 / 1.5) ** 22 / 3600),
    "hci": (0.45, 10_000 * math.exp(70 * (1 / 1.8 - 1 / 3.2)) / 3600),
}


def analysis_of(name, seed):
    with tempfile.TemporaryDirectory() as folder:
        options = {"stations": ROOT / "stations.yaml", "seed": seed, "out": Path(folder, "one.run")}
        recipe = ROOT / "recipes" / f"{name}.yaml"
        return stressbench.run(recipe, "transistor", dry_run=True, quiet=True, **options).to_dict()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--only", action="append", choices=PLANTED)
    options = parser.parse_args()
    print("| Recipe | Figure | Planted | Median estimate | Bounds hold it |\n|---|---|---|---|---|")
    for name in options.only or PLANTED:
        results, (exponent, life) = [analysis_of(name, seed) for seed in range(options.seeds)], PLANTED[name]
        figures = {
            "Exponent": (exponent, [result["exponent"] for result in results]),
            "Median life at use (h)": (life, [result["life"]["life_at_use"] for result in results]),
        }
        if results[0]["recovery"]:
            as_read = [result["recovery"]["as_read"] for result in results]
            figures["Exponent, as read"] = exponent, [result["exponent"] for result in as_read]
            figures["Median life, as read (h)"] = life, [result["life_at_use"] for result in as_read]
        for figure, (planted, estimates) in figures.items():
            held = sum(estimate["lower"] <= planted <= estimate["upper"] for estimate in estimates)
            median = statistics.median(estimate["estimate"] for estimate in estimates)
            print(
                f"| {name} | {figure} | {planted:.3g} | {median:.3g} | {held} of {len(results)} |", flush=True
            )
    print(f"{time.process_time():.0f} s of CPU time")


if __name__ == "__main__":
    main()
