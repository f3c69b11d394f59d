"""Take a passing test of every procedure, spoil one thing at a time, and count what still gives a plain PASS.

    python benchmarks/false_pass.py [--seed 0] [--scale 1] [--only TEST]... [--way NAME]...

`spoiling/table.py` lists the tests, each with the ways in which it is spoiled. What was planted decides
whether a case is spoiled. A stopped run is resumed, and a refused file is left out, as an operator would.
The exit status is 1 if a spoiled case passes, or a healthy one does not.
"""

import argparse
import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from spoiling.lab import Lab
from spoiling.table import TESTS

COLUMNS = ("Spoiled, new run", "Spoiled, reused run", "False PASS", "Healthy", "Not passed", "Ridden out")


def cases_of(name, folder, seed, scale, only_ways=()):
    """Each way's draws come from the seed and their own names, so that one can be repeated alone."""
    test = TESTS[name]
    lab, seen = Lab(test, folder), set()
    lab.good()  # before any that is spoiled
    for way, draws in test.ways.items():
        if only_ways and way.__name__ not in only_ways:
            continue
        rng = random.Random(f"{seed}/{name}/{way.__name__}")
        for _ in range(int(draws * scale + rng.random())):
            runs_before = lab.dry_runs
            case = way(lab, rng)
            if case and (way, case.what) not in seen:
                seen.add((way, case.what))
                yield way.__name__, case, lab.dry_runs > runs_before


def columns_of(case, new_run):
    if case.truth == "spoiled":
        return [COLUMNS[0 if new_run else 1], *(["False PASS"] if case.is_plain_pass else [])]
    if case.truth == "healthy":
        return ["Healthy", *([] if case.is_plain_pass else ["Not passed"])]
    return ["Ridden out"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the number of draws")
    parser.add_argument("--only", action="append", choices=TESTS)
    parser.add_argument("--way", action="append", default=[])
    parser.add_argument("--verbose", action="store_true", help="print every case")
    options, tallies = parser.parse_args(), {}
    for name in options.only or TESTS:
        tally = tallies[name] = Counter()
        with tempfile.TemporaryDirectory() as folder:
            for way, case, new_run in cases_of(name, Path(folder), options.seed, options.scale, options.way):
                tally.update(columns := columns_of(case, new_run))
                if options.verbose or {"False PASS", "Not passed"} & set(columns):
                    print(f"{columns[-1]}: {name}, {way}, {case.what}\n    {case.headline}", flush=True)
    total = tallies["All"] = sum(tallies.values(), Counter())
    print(f"| Test | {' | '.join(COLUMNS)} |\n|---|{'---|' * len(COLUMNS)}")
    for name, tally in tallies.items():
        print(f"| {name} | {' | '.join(f'{tally[column]:,}' for column in COLUMNS)} |")
    print(f"{time.process_time():.0f} s of CPU time")
    return 1 if total["False PASS"] or total["Not passed"] else 0


if __name__ == "__main__":
    sys.exit(main())
