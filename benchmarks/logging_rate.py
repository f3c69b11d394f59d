"""Rows a second into a run file, each scan synced to the disk: `python benchmarks/logging_rate.py [FOLDER]`.

The peer is PyMeasure's Recorder, which writes the same rows to a CSV file and never syncs. FOLDER should be
on the disk that runs are kept on.
"""

import logging
import queue
import statistics
import sys
import tempfile
import time
from pathlib import Path

from pymeasure.experiment import Procedure, Results
from pymeasure.experiment.listeners import Recorder

from stressbench.core.clock import Clock
from stressbench.runfile.reader import RunFile
from stressbench.runfile.writer import RunWriter, create_run_file
from stressbench.runner.journal import Journal

ROWS = 300_000
COLUMNS = ["elapsed_s", "utc", "unit", "quantity", "value", "stress_s"]


class Logged(Procedure):
    DATA_COLUMNS = COLUMNS


def ours(path, units):
    create_run_file(path, {"procedure": "benchmark", "planned_s": 0.0}, {})
    clock, writer = Clock(), RunWriter(path, synced=True)
    journal = Journal(RunFile(path), writer, clock, clock.now())
    journal.stress.start(units)
    scans, began = min(ROWS // len(units), 3000), time.perf_counter()
    for scan in range(scans):
        journal.add_readings("current_a", [(unit, 1e-9 * scan, None) for unit in units], "stress")
        journal.commit()
    writer.close()
    seconds = time.perf_counter() - began
    assert RunFile(path).reading_count == scans * len(units)
    return scans * len(units) / seconds


def peer(path, units):
    recorder = Recorder(Results(Logged(), str(path)), queue.Queue())
    scans, began = min(ROWS // 5 // len(units), 3000), time.perf_counter()
    for scan in range(scans):
        for unit in units:
            row = (time.monotonic(), time.time(), unit, "current_a", 1e-9 * scan, float(scan))
            recorder.handle(dict(zip(COLUMNS, row, strict=True)))
    seconds = time.perf_counter() - began
    for handler in recorder.handlers:
        handler.close()
    assert len(path.read_text(encoding="utf-8").splitlines()) > scans * len(units)
    return scans * len(units) / seconds


def main():
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory(dir=sys.argv[1] if sys.argv[1:] else None) as folder:
        for size in (1, 20, 100, 231, 1000):
            units = [f"U{number:04d}" for number in range(size)]
            synced = statistics.median(ours(Path(folder, f"{size}-{n}.run"), units) for n in range(3))
            unsynced = statistics.median(peer(Path(folder, f"{size}-{n}.csv"), units) for n in range(3))
            print(
                f"{size:5} a scan: {synced:9,.0f} rows/s; PyMeasure {unsynced:9,.0f}; "
                f"ratio {synced / unsynced:.2f}"
            )


if __name__ == "__main__":
    main()
