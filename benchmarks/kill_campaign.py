"""Kill dry runs of every procedure at random moments, resume each to its end, and account for every reading.

    python benchmarks/kill_campaign.py [--kills 1000] [--seed 0] [--only RECIPE]...
    python benchmarks/kill_campaign.py --with-guardian [--kills N] [--seed 0]

The second form kills real-time runs together with their guardians, and is described in kill_both.py.

Each run is a real process, killed outright several times on its way. It reports each commit down a pipe,
which is the witness of what must be in the file. The kill comes a random delay after a random write has
begun, so kills land inside commits, and inside the making and closing of the file, too.
"""

import argparse
import functools
import multiprocessing
import os
import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import kill_both
from small_recipes import RECIPES, write_recipes

import stressbench
from stressbench.commands import run as launch
from stressbench.runfile.reader import RunFile
from stressbench.runfile.writer import RunWriter

KILLS_A_RUN = 10
SEEDS = range(1, 4)
PROCESSES = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")


def run_or_resume(folder, name, seed, path):
    if path.exists():
        return stressbench.resume(path, quiet=True)
    options = {"stations": folder / f"{name}-stations.yaml", "seed": seed, "out": path, "quiet": True}
    return stressbench.run(folder / f"{name}.yaml", RECIPES[name][0], dry_run=True, **options)


def witnessed(run, pipe, writes_left):
    """Sends the readings of each commit that has returned. Before the chosen write, waits for the killer."""

    def counted(write):
        def count_and_write(*arguments, **options):
            nonlocal writes_left
            if (writes_left := writes_left - 1) == -1:
                pipe.send("now")
                pipe.recv()
            return write(*arguments, **options)

        return count_and_write

    def commit_and_report(writer, *arguments, commit=RunWriter.commit):
        readings = list(writer.pending["readings"])
        commit(writer, *arguments)
        if readings:
            pipe.send(readings)

    launch.create_run_file = counted(launch.create_run_file)
    RunWriter.__init__, RunWriter.close = counted(RunWriter.__init__), counted(RunWriter.close)
    RunWriter.commit = counted(commit_and_report)
    run_or_resume(*run)


def kill(run, writes, delay_s):
    """Returns the readings that the process had reported, and whether it was killed."""
    ours, theirs = PROCESSES.Pipe()
    process = PROCESSES.Process(target=witnessed, args=(run, theirs, writes))
    process.start()
    theirs.close()
    reported = []
    try:
        while True:
            if (message := ours.recv()) == "now":
                ours.send("go")
                time.sleep(delay_s)
                process.kill()
            else:
                reported += message
    except (EOFError, OSError):
        process.join()
    assert process.exitcode != 1, "the run failed by itself"
    return reported, process.exitcode != 0


def check_outcome(result, expected, has_skipped):
    """A pulse that may not have been made can leave a verdict open. Nothing else may differ."""
    if result["procedure"] == "tddb":
        for unit, reference in zip(result["units"], expected["units"], strict=True):
            assert unit["state"] == reference["state"], (unit, reference)
            if unit["state"] == "failed":
                slack = (
                    0.003 * reference["failed_by_h"] + 1e-3
                )  # a second soak leaves the chamber a little closer
                assert unit["good_until_h"] <= reference["failed_by_h"] + slack, (unit, reference)
                assert reference["good_until_h"] <= unit["failed_by_h"] + slack, (unit, reference)
    elif result["procedure"] in ("v-ramp", "j-ramp"):  # a second ramp of a worn part would read too low
        for unit, reference in zip(result["units"], expected["units"], strict=True):
            if unit["state"] == "cut short":
                assert result["verdict"] is None, result["headline"]
            else:  # a J-ramp's voltages are measured, and the noise is drawn anew
                assert unit["state"] == reference["state"], (unit, reference)
                assert abs(unit["breakdown_v"] - reference["breakdown_v"]) < 0.1, (unit, reference)
    elif result["procedure"] in ("bti", "hci"):
        for unit, reference in zip(result["units"], expected["units"], strict=True):
            ratio = (unit["time_to_limit"] or 0) / reference["time_to_limit"]  # the noise is drawn anew
            assert unit["fate"] == reference["fate"] and 0.7 < ratio < 1.4, (unit, reference)
    elif result["procedure"] == "electromigration":
        for unit, reference in zip(result["units"], expected["units"], strict=True):
            assert unit["fate"] == reference["fate"], (unit, reference)
            if unit["fate"] == "failed":  # the slack is for a reading's noise, near the criterion
                assert unit["good_until"] <= 1.01 * reference["failed_by"], (unit, reference)
                assert reference["good_until"] <= 1.01 * unit["failed_by"], (unit, reference)
    elif not (has_skipped and result["verdict"] in (None, "pending")):
        for key in ("verdict", "failures", "class", "immunity"):
            assert result.get(key) == expected.get(key), (key, result.get(key), expected.get(key))


@functools.cache
def uninterrupted(folder, name, seed):
    path = folder / f"{name}-{seed}-{os.getpid()}.run"
    return run_or_resume(folder, name, seed, path).to_dict(), RunFile(path).last_ids["scans"]


def one_trial(folder, name, number):
    """Returns how many kills landed."""
    rng, path = random.Random(number), folder / f"{number}.run"
    run = (folder, name, rng.choice(SEEDS), path)
    expected, commits = uninterrupted(*run[:3])
    kept, kills = [], 0
    for _ in range(KILLS_A_RUN):
        # One kill in five is for the start of a session, where the file is made, opened and looked at.
        writes = rng.randrange(4 if rng.random() < 0.2 else 2 * commits // KILLS_A_RUN + 4)
        reported, was_killed = kill(run, writes, delay_s=10 ** rng.uniform(-5, -2))
        kills += was_killed
        if path.exists():
            record, known = RunFile(path), kept + reported
            kept = list(record.readings())
            assert kept[: len(known)] == known, "a committed reading was lost, changed or doubled"
            assert len({reading.scan for reading in kept[len(known) :]}) <= 1, "readings came from nowhere"
            if record.state == "finished":
                break
    result, record = run_or_resume(*run).to_dict(), RunFile(path)
    readings = list(record.readings())
    assert result["complete"] and readings[: len(kept)] == kept and len(set(readings)) == len(readings)
    assert max(Counter(record.rows("steps", what="path, state")).values(), default=1) == 1, (
        "a step was repeated"
    )
    check_outcome(result, expected, any(event.kind == "skipped" for event in record.events))
    path.unlink()
    return kills


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--kills", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", action="append", choices=RECIPES)
    parser.add_argument("--with-guardian", action="store_true")
    options = parser.parse_args()
    if options.with_guardian:
        return kill_both.campaign(options.kills or len(kill_both.TRIALS), options.seed, PROCESSES)
    names, rng, kills, runs = options.only or list(RECIPES), random.Random(options.seed), Counter(), 0
    workers = min(os.cpu_count() or 1, len(names))
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(workers, PROCESSES) as pool:
        write_recipes(Path(folder), names)
        while kills.total() < (options.kills or 1000):  # a round has one run of each recipe
            trials = {name: pool.submit(one_trial, Path(folder), name, rng.getrandbits(48)) for name in names}
            for name, trial in trials.items():
                if error := trial.exception():
                    raise SystemExit(f"{name} failed: {error.__cause__}")
                kills[name] += trial.result()
            runs += len(names)
    print(f"{kills.total()} kills in {runs} runs: each resumed to its end, with each reading there once")
    print(", ".join(f"{name} {count}" for name, count in kills.items()))


if __name__ == "__main__":
    main()
