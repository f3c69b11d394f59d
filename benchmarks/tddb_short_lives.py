"""How often the bounds hold the planted voltage acceleration, when lives are shorter than a readout scan.

python benchmarks/tddb_short_lives.py [--seeds 30]
"""

import argparse
import json
import statistics
import tempfile
from pathlib import Path

import stressbench

STATIONS = Path(__file__).parent.parent / "stations.yaml"
GAMMA = 4.0
RECIPE = {
    "procedure": "tddb",
    "use": {"voltage": "3.3 V"},
    "cells": [
        {"voltage": f"{volts} V", "units": 20, "duration": f"{seconds} s"}
        for volts, seconds in ((7, 400), (7.5, 100), (8, 60))
    ],
    "compliance": "100 uA",
    "breakdown": {"current": "10 uA"},
    "simulation": {
        "parts": {
            "eta": "40 s",
            "at": {"voltage": "7 V", "temperature": "25 C"},
            "voltage_acceleration": f"{GAMMA} /V",
            "leakage": "40 nA",
        }
    },
}


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--seeds", type=int, default=30)
    slopes = []
    with tempfile.TemporaryDirectory() as folder:
        recipe = Path(folder) / "short-lives.yaml"
        recipe.write_text(json.dumps(RECIPE), "utf-8")
        for seed in range(1, parser.parse_args().seeds + 1):
            options = {"stations": STATIONS, "dry_run": True, "seed": seed, "quiet": True}
            life = stressbench.run(recipe, "tddb", out=f"{folder}/{seed}.run", **options).to_dict()["life"]
            slopes.append(life["parameters"]["voltage_v"])
    held = sum(slope["lower"] <= -GAMMA <= slope["upper"] for slope in slopes)
    median = -statistics.median(slope["estimate"] for slope in slopes)
    print(f"The 90% bounds hold {GAMMA:g} /V in {held} of {len(slopes)}; median estimate {median:.2f} /V")


if __name__ == "__main__":
    main()
