"""How long a pause takes to switch a source off, against the time that its ramp alone needs.

python benchmarks/pause_delay.py [TRIALS]
"""

import contextlib
import json
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

import stressbench

STATIONS = Path(__file__).parent.parent / "stations.yaml"
RECIPE = {
    "procedure": "tddb",
    "cells": [{"voltage": "5 V", "units": 1, "duration": "1 h"}],
    "use": {"voltage": "3.3 V"},
    "compliance": "1 mA",
    "breakdown": {"current": "10 uA"},
    "readouts": {"spacing": "linear", "count": 2},
}


def ramp_seconds(served: Path) -> float:
    with stressbench.open_station("probe", stations=served) as station:
        station["stress"].source_voltage(5, limit=1e-3)
        began = time.perf_counter()
        station["stress"].off()
        return time.perf_counter() - began


def pause_seconds(run_file: Path) -> float:
    """`pause` returns once the runner has read the source back as off, and committed that."""
    while "next readout" not in stressbench.status(run_file).activity:
        time.sleep(0.1)
    time.sleep(random.uniform(0, 1))
    began = time.perf_counter()
    stressbench.pause(run_file)
    return time.perf_counter() - began


def main(trials: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        recipe, served, run_file = (Path(name, file) for file in ("recipe.yaml", "served.yaml", "a.run"))
        recipe.write_text(json.dumps(RECIPE), "utf-8")
        with stressbench.serve_simulator("probe", served, stations=STATIONS), contextlib.ExitStack() as stack:
            ramp, delays = ramp_seconds(served), []
            stressbench.run_detached(recipe, "probe", stations=served, out=run_file)
            stack.callback(stressbench.stop, run_file)
            for _ in range(trials):
                delays.append(pause_seconds(run_file))
                stressbench.resume(run_file)
    median = statistics.median(delays)
    print(
        f"Ramp: {ramp:.2f} s. Pause: median {median:.2f} s ({median / ramp:.1f}×), worst {max(delays):.2f} s."
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10)
