"""Does the latch-up procedure find exactly the planted weak pins, and how long does a dry run take?

Run from the checkout: python benchmarks/latchup.py [SEEDS]
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import stressbench

ROOT = Path(__file__).parent.parent
STATIONS = ("latchup", "latchup-profile", "latchup-operator")
LEVELS = (0.05, 0.1, 0.15, 0.2)
TARGETS = [(str(pin), way) for pin in (2, 3, 7, 8, 9, 10, 11, 15, 16) for way in ("positive", "negative")]


def finds_what_was_planted(seed: int, folder: Path) -> bool:
    rng = random.Random(seed)
    planted = {target: rng.choice(LEVELS) for target in rng.sample(TARGETS, rng.randrange(5))}
    weak = [
        {"pin": pin, "polarity": way, "trigger": f"{level - rng.uniform(0.012, 0.04)} A"}
        for (pin, way), level in planted.items()
    ]
    recipe = {
        "procedure": "latchup",
        "device": str(ROOT / "recipes/devices/demo16.yaml"),
        "units": 1,
        "supply_limit": "250 mA",
        "simulation": {"parts": {"weak_pins": weak}},
    }
    (folder / "recipe.yaml").write_text(json.dumps(recipe), "utf-8")
    result = stressbench.run(
        folder / "recipe.yaml",
        STATIONS[seed % len(STATIONS)],
        stations=ROOT / "stations.yaml",
        dry_run=True,
        seed=seed,
        out=folder / f"{seed}.run",
        quiet=True,
    )
    latches = result.to_dict()["latches"]
    return {((each["pin"], each["polarity"]), abs(each["trigger"])) for each in latches} == set(
        planted.items()
    )


def seconds(*arguments: object) -> tuple[float, float]:
    """Wall and CPU time of a whole `stressbench` process."""
    began, before = time.perf_counter(), sum(psutil.Process().cpu_times()[2:4])
    command = [sys.executable, "-m", "stressbench", *map(str, arguments), "--station", "latchup"]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    return time.perf_counter() - began, sum(psutil.Process().cpu_times()[2:4]) - before


def main() -> None:
    seeds = int(sys.argv[1]) if sys.argv[1:] else 150
    with tempfile.TemporaryDirectory() as name:
        folder, recipe = Path(name), "recipes/latchup.yaml"
        check = min(seconds("check", recipe) for _ in range(3))
        dry = min(seconds("run", recipe, "--dry-run", "--out", folder / f"whole-{n}.run") for n in range(3))
        print(
            f"Dry run: {dry[0]:.1f} s, {dry[1]:.1f} s of CPU, {dry[1] / check[1]:.1f} times that of `check`"
        )
        exact = sum(finds_what_was_planted(seed, folder) for seed in range(seeds))
        print(f"Exactly the planted pins, each at its level: {exact} of {seeds} seeds")


if __name__ == "__main__":
    main()
