"""How often the 90% bounds of the shipped electromigration recipe hold what was planted.

    python benchmarks/electromigration_coverage.py [--seeds 100] [--first 0]

Each seed is a whole dry run, with new lines, noise and calibration errors.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import stressbench

ROOT = Path(__file__).parent.parent
# By the recipe's `simulation:`. Its 100 h at 2 MA/cm² and 310 °C are 263,469 times as long in use.
PLANTED = {"Ea (eV)": 0.9, "n": 2.0, "σ": 0.4, "Median life in use (h)": 100 * 263_469}


def estimates_of(seed):
    with tempfile.TemporaryDirectory() as folder:
        options = {"stations": ROOT / "stations.yaml", "seed": seed, "out": Path(folder, "one.run")}
        recipe = ROOT / "recipes" / "electromigration.yaml"
        result = stressbench.run(recipe, "electromigration", dry_run=True, quiet=True, **options).to_dict()
    black, life = result["black"], result["life"]
    return black["activation_energy_ev"], black["n"], life["parameters"]["sigma"], life["life_at_use"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    runs = [estimates_of(options.first + number) for number in range(options.seeds)]
    print("| Figure | Planted | Median estimate | Bounds hold it |\n|---|---|---|---|")
    for (figure, planted), estimates in zip(PLANTED.items(), zip(*runs, strict=True), strict=True):
        held = sum(estimate["lower"] <= planted <= estimate["upper"] for estimate in estimates)
        median = statistics.median(estimate["estimate"] for estimate in estimates)
        print(f"| {figure} | {planted:.3g} | {median:.3g} | {held} of {len(runs)} |")
    print(f"{time.process_time():.0f} s of CPU time")


if __name__ == "__main__":
    main()
