"""The CPU time and peak memory of a wafer-level dry run, beside an earlier version's. It needs Linux.

python benchmarks/wafer_level.py [--peer FOLDER] [--units 15]

FOLDER is a checkout of the earlier version. That has no chuck set by hand, so its study has no temperatures,
and the same lives at room temperature.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent


def recipe(units, eta_s, heated):
    heat = {"temperature": "125 C"} if heated else {}
    parts = {"beta": 1.3, "eta": f"{eta_s} s", "voltage_exponent": 44, "leakage": "200 nA"}
    parts |= {
        "at": {"voltage": "3.6 V", "temperature": "25 C"} | heat,
        "soft_breakdowns": "70 %",
        "soft_step": 3,
    }
    cell = {"units": units, "duration": f"{eta_s * 2000 / 30:g} s"} | heat
    return {
        "procedure": "tddb",
        "oxide": {"area": "100 um2"},
        "cells": [cell | {"voltage": f"{volts} V"} for volts in (3.4, 3.6, 3.8)],
        "use": {"voltage": "1.32 V"} | heat,
        "compliance": "1 mA",
        "breakdown": {"current": "100 uA", "step": 2, "noise": "5 %"},
        "readouts": {"every": "0.1 s"},
        "voltage_law": "power",
        "target": {"life": "10 years", "failed": "0.01 %", "area": "0.1 cm2"},
        "simulation": {"parts": parts},
    }


def dry_run(code, station, keys):
    """As a whole process: its CPU seconds, its peak megabytes, and how many readings it took."""
    with tempfile.TemporaryDirectory() as folder:
        path, printed = Path(folder, "wafer.yaml"), Path(folder, "result.json")
        path.write_text(json.dumps(keys), "utf-8")
        command = [sys.executable, "-m", "stressbench", "run", path, "--station", station, "--dry-run"]
        with printed.open("wb") as output:
            process = subprocess.Popen(
                [*command, "--json", "--out", Path(folder, "wafer.run")],
                cwd=code,
                env=os.environ | {"PYTHONPATH": str(code)},
                stdout=output,
                stderr=subprocess.DEVNULL,
            )
            usage = os.wait4(process.pid, 0)[2]
        readings = json.loads(printed.read_text("utf-8"))["readings"]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, readings


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--peer", type=Path)
    parser.add_argument("--units", type=int, default=15, help="in each of the three cells")
    options = parser.parse_args()
    runs = {
        "This version": (ROOT, "wafer", recipe(options.units, 30, heated=True)),
        "This version, lives 4 times as long": (ROOT, "wafer", recipe(options.units, 120, heated=True)),
    }
    if options.peer:
        runs["Peer"] = (options.peer.resolve(), "probe-2600b", recipe(options.units, 30, heated=False))
    for code, station, keys in runs.values():  # so that none is timed while it compiles its modules
        dry_run(code, station, keys | {"cells": keys["cells"][-1:]})
    seconds = {}
    for name, arguments in runs.items():
        seconds[name], megabytes, readings = dry_run(*arguments)
        print(f"{name}: {seconds[name]:.1f} s of CPU, {megabytes:.0f} MB, {readings:,} readings", flush=True)
    if options.peer:
        print(f"This version takes {seconds['This version'] / seconds['Peer']:.2f} of the peer's time")


if __name__ == "__main__":
    main()
