"""Importing logs, beside pandas.read_csv on the same files: python benchmarks/import_logs.py [LOGS]

pandas only reads each file. `import_tddb` also takes its checksum, finds the breakdown, writes the run file
and fits the lives. Each runs in a new process, and is timed in CPU seconds once its modules are loaded.
The best of three counts.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROWS = 10_000
READERS = {
    "pandas": ("import pandas", "for path in folder.iterdir(): pandas.read_csv(path)"),
    "stressbench": (
        "from stressbench import import_tddb; import stressbench.procedures.tddb.conclusions",
        "import_tddb(folder, breakdown_current=1e-5, out=folder.with_suffix('.run'), quiet=True).to_dict()",
    ),
}
MEASURE = """
import pathlib, sys, time, psutil
folder = pathlib.Path(sys.argv[1])
{}
start = time.process_time()
{}
seconds = time.process_time() - start
peak = getattr(psutil.Process().memory_info(), "peak_wset", None)
if peak is None:
    import resource
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print([seconds, peak])
"""


def write_logs(folder: Path, count: int) -> None:
    random, times = np.random.default_rng(1), np.arange(1, ROWS + 1) / 10
    leakage = 2e-9 * (1 + 0.02 * random.standard_normal(ROWS))
    good = [f"{time:.1f},7.0,{amperes:.6e}\n" for time, amperes in zip(times, leakage, strict=True)]
    broken = [f"{time:.1f},7.0,1.000000e-04\n" for time in times]
    folder.mkdir()
    for number, life in enumerate(600 * random.weibull(2, count)):
        rows = good[: int(life * 10)] + broken[int(life * 10) :]
        text = "Time (s),Voltage (V),Current (A)\n" + "".join(rows)
        (folder / f"dut{number}.csv").write_text(text, encoding="utf-8")


def measure(reader: str, folder: Path) -> list[float]:
    folder.with_suffix(".run").unlink(missing_ok=True)
    command = [sys.executable, "-c", MEASURE.format(*READERS[reader]), str(folder)]
    return json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


if __name__ == "__main__":
    most = int(sys.argv[1]) if sys.argv[1:] else 1000
    for count in (most // 10, most):
        with tempfile.TemporaryDirectory() as scratch:
            write_logs(folder := Path(scratch, "logs"), count)
            rounds = [[measure(reader, folder) for reader in READERS] for _ in range(3)]
        (peer, _), (seconds, peak) = map(min, zip(*rounds, strict=True))
        print(f"{count:,} logs: {seconds:.2f} s, {seconds / peer:.2f} times pandas; {peak / 1e6:.0f} MB")
