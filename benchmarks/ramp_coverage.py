"""Dry-run the shipped ramps on many seeds, and count how often the 90% bounds hold the planted values.

python benchmarks/ramp_coverage.py [--seeds 100] [--only RECIPE]...
"""

import argparse
import math
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

import stressbench

ROOT = Path(__file__).parent.parent
BETA, GAMMA = 2.0, 3.5  # with η = 1 s at 10 V, in both recipes
ETA_IN_USE_H = math.exp(GAMMA * (10 - 3.3)) / 3600
PLANTED = {
    "beta": BETA,
    "voltage_acceleration": GAMMA,
    "eta": ETA_IN_USE_H,
    "B1": ETA_IN_USE_H * (-math.log(0.99)) ** (1 / BETA),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--only", action="append", choices=["v-ramp", "j-ramp"])
    options = parser.parse_args()
    for name in options.only or ["v-ramp", "j-ramp"]:
        began, counts = time.process_time(), defaultdict(Counter)
        for seed in range(1, options.seeds + 1):
            with tempfile.TemporaryDirectory() as folder:
                how = {"stations": ROOT / "stations.yaml", "out": Path(folder, "a.run"), "quiet": True}
                run = stressbench.run(ROOT / f"recipes/{name}.yaml", "probe", dry_run=True, seed=seed, **how)
                life = run.to_dict()["life"]
            for key, bounds in (life["parameters"] | life["quantiles"]).items():
                if truth := PLANTED.get(key):
                    is_low, is_high = bounds["upper"] < truth, bounds["lower"] > truth
                    counts[key]["too low" if is_low else "too high" if is_high else "held"] += 1
        print(f"{name}: {(time.process_time() - began) / options.seeds:.2f} s of CPU time for each seed")
        for key, count in counts.items():
            print(f"  {key}: {count['held']} ({count['too low']} too low, {count['too high']} too high)")


if __name__ == "__main__":
    main()
