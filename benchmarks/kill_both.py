"""The kill campaign's second half: `python benchmarks/kill_campaign.py --with-guardian`.

A real process runs a recipe against served twins that take one connection each. At a random moment after its
source comes on, it is killed together with its guardian. One thing about the bench is then changed, and
`resume` or `safe` is called. The simulator's own state is the judge: no source that can be reached may be
on, one that can't must be named, and nothing may be called safe or off while a source is on.
"""

import contextlib
import io
import itertools
import os
import random
import re
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil

import stressbench
from stressbench.runfile.reader import RunFile

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from cabled import burn_in_recipe, cabled, tddb_recipe
from served import has_ended, process, serving, until

# By station: its recipe, the role of its source, and another role if it has one.
BENCHES = {
    "probe-2600b": (tddb_recipe, "stress", None),
    "probe-b2900": (tddb_recipe, "stress", None),
    "burn-in-small": (burn_in_recipe, "supply", "chamber"),
}
CHANGES = ("nothing", "source gone", "oven gone", "channel", "address", "address and channel", "other source")
COMMANDS = ("resume", "resume --accept-instruments", "safe")
TRIALS = [
    (station, change, command)
    for station, change, command in itertools.product(BENCHES, CHANGES, COMMANDS)
    if change != "oven gone" or BENCHES[station][2]
]
STRESS_S = 4
PATIENCE_S = 180
WORKERS = 4  # they mostly wait


def kill_with_guardian(runner):
    """Stopped first, or one of them would act on the other's death."""
    runner = psutil.Process(runner.pid)
    runner.suspend()
    victims = [*runner.children(recursive=True), runner]
    for victim in victims:  # on Windows, the process that was started is only the runner's launcher
        with contextlib.suppress(psutil.NoSuchProcess):
            victim.suspend()
    for victim in victims:
        with contextlib.suppress(psutil.NoSuchProcess):
            victim.kill()
        until(lambda: has_ended(victim.pid), PATIENCE_S)  # noqa: B023


def make_change(bench, change, stack, folder):
    _, source, oven = BENCHES[bench.name]
    if change.endswith("gone"):
        bench.unplug(source if change == "source gone" else oven)
    if "address" in change:
        bench.move(source)
    if "channel" in change:
        bench.edit(source, channel=2)
    if change == "other source":  # the stations file now names a spare, and the first is still plugged in
        (folder / "spare").mkdir()
        spare, _ = stack.enter_context(serving(bench.name, folder / "spare"))
        spare.bench.twins[source].serial_number = "4000001"
        bench.move(source, to=spare.ports[source])


def call(command, bench, path):
    """Returns all that the user is told, and whether the command succeeded."""
    try:
        if command == "safe":
            report = stressbench.safe(bench.name, stations=bench.stations)
            named = [f"CHECK THE BENCH BY HAND: {', '.join(report.to_dict()['unreached'])}"]
            confirmed = [f"{role}: {state}" for role, state in report.to_dict()["confirmed"].items()]
            return " ".join(confirmed if report.safe else confirmed + named), report.safe
        accept = command.endswith("instruments")
        stressbench.resume(path, stations=bench.stations, accept_instruments=accept, quiet=True)
        return "", True
    except stressbench.StressbenchError as error:
        return str(error), False


def one_trial(station, change, command, seed):
    """Returns what was wrong, if anything, or None if the run was not caught with its source on."""
    make_recipe, source, _ = BENCHES[station]
    sys.stdin = io.StringIO()  # so the simulator's operator answers
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        os.environ["STRESSBENCH_LOCKS"] = str(folder / "locks")
        recipe, path = make_recipe(folder, STRESS_S), folder / "a.run"
        bench = stack.enter_context(cabled(station, folder, recipe, "heartbeat: 300 s"))
        with process(
            "run", recipe, "--station", station, "--stations", bench.stations, "--out", path
        ) as runner:
            until(lambda: bench.outputs_on() or runner.poll() is not None, PATIENCE_S)
            time.sleep(random.Random(seed).uniform(0, STRESS_S / 2))
            assert runner.poll() in (None, 0), runner.communicate()[1]
            if runner.poll() is None:
                kill_with_guardian(runner)
        if not bench.outputs_on():
            return None
        readings = list(RunFile(path).readings())
        make_change(bench, change, stack, folder)
        with contextlib.redirect_stderr(io.StringIO()):
            told, succeeded = call(command, bench, path)
        is_on, record = bool(bench.outputs_on()), RunFile(path)
        for guardian in psutil.Process().children():  # one that stays to try again has no bench to try
            guardian.kill()
        told += " ".join(event.message for event in record.events)
        claims = ("in its safe state", "Nothing was changed", f"{source}: output confirmed off")
        faults = {
            "left a reachable source on": is_on and change != "source gone",
            "claimed too much": is_on and (succeeded or any(claim in told for claim in claims)),
            "did not name the source": is_on and not re.search(f"BY HAND: [^.]*{source}", told),
            "lost a reading": list(record.readings())[: len(readings)] != readings,
            "did not succeed": change in ("nothing", "address") and not succeeded,
        }
        return [fault for fault, happened in faults.items() if happened]


def campaign(kills, seed, processes):
    rng, counts, faulty = random.Random(seed), Counter(), 0
    trials = list(itertools.islice(itertools.cycle(rng.sample(TRIALS, len(TRIALS))), kills))
    with ProcessPoolExecutor(min(WORKERS, kills), processes) as pool:
        futures = [pool.submit(one_trial, *trial, rng.getrandbits(48)) for trial in trials]
        for trial, future in zip(trials, futures, strict=True):
            faults = future.result()
            counts[trial[1] if faults is not None else "missed"] += 1
            counts.update(faults or ())
            if faults:
                faulty += 1
                print(f"{', '.join(trial)}: {', '.join(faults)}", flush=True)
    print(f"{kills - counts['missed']} kills of runner and guardian with a source on, {faulty} with a fault")
    print(", ".join(f"{name} {count}" for name, count in counts.items()))
    if faulty:
        raise SystemExit(1)
