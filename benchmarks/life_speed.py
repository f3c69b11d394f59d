"""CPU time of `stressbench.life(...).to_dict()`, beside SurPyval, lifelines and R's survreg.

python benchmarks/life_speed.py [--peers PYTHON] [--only WORD]

--peers names an interpreter that has SurPyval and lifelines, if this one does not. survreg is timed if
Rscript is installed. Each package has a process of its own, and they take turns on the same lots, so that a
busy machine slows them alike. Linux or macOS.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

ARRHENIUS = {"celsius": "arrhenius"}
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def inverse_kt(celsius):
    return 1 / (8.617333262e-5 * (celsius + 273.15))


def lot(units, seed, heated=False):
    """Times, failed flags and temperatures of a timed Weibull test in which about two thirds fail."""
    celsius = np.resize([170.0, 200.0, 250.0], units)
    eta = 1000 * np.exp(0.894 * (inverse_kt(celsius) - inverse_kt(170)) * heated)
    life = eta * np.random.default_rng(seed).weibull(1.5, units)
    return np.minimum(life, 1.1 * eta), life < 1.1 * eta, celsius


def columns(hours, failed, celsius, heated):
    return {"hours": hours, "failed": failed} | ({"celsius": celsius} if heated else {})


def analyse(source, heated, **options):
    import stressbench

    laws = {"laws": ARRHENIUS, "use": {"celsius": 50.0}} if heated else {}
    return stressbench.life(source, **laws, **options).to_dict()


def stressbench_fit(source, heated):
    return analyse(source, heated, bounds="wald")["parameters"]["beta"]["estimate"]


def surpyval_fit(hours, failed, celsius, heated):
    """The fit alone: asking for its bounds too would double the time of a small lot."""
    import surpyval

    if heated:
        fit = surpyval.WeibullAFT.fit(x=hours, Z=inverse_kt(celsius)[:, None], c=1 - failed)
    else:
        fit = surpyval.Weibull.fit(hours, c=1 - failed)
    return fit.params[1]


def lifelines_fit(hours, failed, celsius, heated):
    import lifelines
    import pandas as pd

    if not heated:
        return lifelines.WeibullFitter(alpha=0.1).fit(hours, failed).rho_
    table = pd.DataFrame({"hours": hours, "failed": failed, "x": inverse_kt(celsius)})
    return np.exp(lifelines.WeibullAFTFitter(alpha=0.1).fit(table, "hours", "failed").params_.iloc[-1])


SURVREG = """
library(survival)
arguments <- commandArgs(TRUE)
lots <- lapply(list.files(arguments[1], full.names = TRUE), read.csv)
lots <- lapply(lots, transform, failed = failed == "True")
formula <- Surv(hours, failed) ~ 1
if (arguments[2] == "True") {
  lots <- lapply(lots, transform, x = 1 / (8.617333262e-5 * (celsius + 273.15)))
  formula <- Surv(hours, failed) ~ x
}
fit <- function(lot) {
  whole <- survreg(formula, lot)
  if (arguments[3] == "alike") {
    confint(whole, level = 0.9)
    use <- data.frame(x = 1 / (8.617333262e-5 * 323.15))
    predict(whole, use, type = "uquantile", p = c(0.01, 0.1, 0.5), se.fit = TRUE)
    if (arguments[2] == "True") {
      survreg(Surv(hours, failed) ~ factor(x), lot)
      for (cell in split(lot, lot$x)) survreg(Surv(hours, failed) ~ 1, cell)
    }
  }
  1 / whole$scale
}
turns <- file("stdin", "r")
while (length(readLines(turns, 1))) {
  seconds <- system.time(betas <- sapply(lots, fit), FALSE)
  cat(sprintf("[%g, %.8f]\\n", sum(seconds[1:2]) / length(lots), median(betas)))
}
"""
OURS = ("Stressbench, arrays", "Stressbench, DataFrame", "Stressbench, CSV file")
PEERS = {"SurPyval": surpyval_fit, "lifelines": lifelines_fit}
FITS = {  # units, with a law, lots, turns
    "30 units": (30, False, 40, 5),
    "30 units, Arrhenius": (30, True, 40, 5),
    "A million rows": (1_000_000, False, 1, 1),
}
SLOW_PEERS_LOTS = 4  # so their median β is of other lots


def serve(package, folder, heated):
    """Fit the folder's lots whenever a line comes in, and print the CPU time for each and the median β."""
    import pandas as pd

    paths = sorted(Path(folder).iterdir())
    frames = [pd.read_csv(path) for path in paths]
    arrays = [{name: frame[name].to_numpy() for name in frame} for frame in frames]
    if package in PEERS:
        lots = [(lot["hours"], lot["failed"], lot.get("celsius")) for lot in arrays[:SLOW_PEERS_LOTS]]
        fits = [partial(PEERS[package], *lot, heated) for lot in lots]
    else:
        sources = dict(zip(OURS, (arrays, frames, paths), strict=True))[package]
        fits = [partial(stressbench_fit, source, heated) for source in sources]
    for _ in sys.stdin:
        start = time.process_time()
        betas = [fit() for fit in fits]
        print(json.dumps([(time.process_time() - start) / len(fits), np.median(betas)]), flush=True)


def time_default(units, count, heated, together):
    """Calibrated bounds on every parameter and on B1, B10 and B50."""
    analyse(columns(*lot(60, 0, heated), heated), heated)  # imports and first-call costs
    lots = [columns(*lot(units, seed, heated), heated) for seed in range(count)]
    if together:
        table = {name: np.concatenate([one[name] for one in lots]) for name in lots[0]}
        lots = [table | {"lot": np.arange(count).repeat(units)}]
    start = time.process_time()
    for source in lots:
        analyse(source, heated, by="lot" if together else None)
    return (time.process_time() - start) / len(lots)


DEFAULTS = {
    "One lot of 30": (30, 50, False, False),
    "1,000 lots of 30": (30, 1000, False, True),
    "1,000 Arrhenius studies of 60": (60, 1000, True, True),
    "A million rows": (1_000_000, 1, False, False),
    "A million rows, Arrhenius": (1_000_000, 1, True, False),
}


def surpyval_loop(path):
    import pandas as pd

    for _, rows in pd.read_csv(path).groupby("lot"):
        surpyval_fit(rows["hours"].to_numpy(), (rows["status"] == "failed").to_numpy(), None, False)


def run(*command):
    """A process's output, CPU seconds and peak megabytes."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=ONE_THREAD) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {' '.join(command)}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return json.loads(output), usage.ru_utime + usage.ru_stime, megabytes


def call(python, function, *arguments):
    return run(python, __file__, "--call", json.dumps([function.__name__, *arguments]))


def take_turn(process):
    print(file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def compare_fits(case, peers):
    import pandas as pd

    units, heated, count, turns = FITS[case]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        for seed in range(count):
            table = pd.DataFrame(columns(*lot(units, seed, heated), heated))
            table.to_csv(Path(folder, f"{seed:03}.csv"), index=False)
        commands = {
            package: [python, __file__, "--call", json.dumps(["serve", package, folder, heated])]
            for packages, python in ((OURS, sys.executable), (PEERS, peers))
            for package in packages
        }
        if shutil.which("Rscript"):
            # "alike" adds the bounds, B-lives and cells' fits that Stressbench's call includes.
            for name, work in (("survreg", "alone"), ("survreg, same results", "alike")):
                commands[name] = ["Rscript", "-e", SURVREG, folder, str(heated), work]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "env": ONE_THREAD}
        processes = {name: stack.enter_context(subprocess.Popen(c, **pipes)) for name, c in commands.items()}
        # The first turn pays for imports and first calls.
        results = np.array([[take_turn(p) for p in processes.values()] for _ in range(turns + 1)])[1:]
    print(f"{case}, Wald bounds: the median of {turns} turns")
    seconds, ratios = np.median(results[:, :, 0], 0), np.median(results[:, :, 0] / results[:, :1, 0], 0)
    for package, taken, ratio, beta in zip(processes, seconds, ratios, results[0, :, 1], strict=True):
        print(f"  {package:24}{1e3 * taken:9.2f} ms {ratio:7.2f}×  median β {beta:.4f}")


def compare_processes(peers):
    lines = ["lot,hours,status"]
    for number in range(2000):
        hours, failed, _ = lot(30, number)
        lines += [
            f"L{number},{h:.6g},{'failed' if f else 'survived'}" for h, f in zip(hours, failed, strict=True)
        ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "lots.csv"
        path.write_text("\n".join(lines), encoding="utf-8")
        command = [sys.executable, "-m", "stressbench", "life", str(path), "--by", "lot", "--json"]
        result, ours, _ = run(*command, "--bounds", "wald")
        _, theirs, _ = call(peers, surpyval_loop, str(path))
        _, default, _ = run(*command)
    print(f"life --by lot, {len(result['groups'])} lots of 30, whole process")
    print(f"  Wald bounds {ours:.2f} s, a SurPyval loop {theirs:.1f} s: {theirs / ours:.1f}×")
    print(f"  default bounds {default:.1f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", default=sys.executable)
    parser.add_argument("--only", choices=["fits", "large", "default", "process"])
    parser.add_argument("--call", type=json.loads, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.call:
        warnings.simplefilter("ignore")
        result = globals()[options.call[0]](*options.call[1:])
        if options.call[0] != "serve":
            print(json.dumps(result))
        return
    for case, (units, *_) in FITS.items():
        if options.only in (None, "fits" if units < 1000 else "large"):
            compare_fits(case, options.peers)
    if options.only in (None, "default"):
        print("Default bounds on the parameters, B1, B10 and B50")
        for case, arguments in DEFAULTS.items():
            seconds, _, megabytes = call(sys.executable, time_default, *arguments)
            print(f"  {case:32}{seconds:8.3f} s {megabytes:5.0f} MB")
    if options.only in (None, "process"):
        compare_processes(options.peers)


if __name__ == "__main__":
    main()
