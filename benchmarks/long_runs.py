"""Long runs for the benchmarks of what reads run files: 231 units, and a chamber."""

import os
import platform
import time
import uuid
from pathlib import Path

import numpy as np
import psutil

from stressbench.core.documents import Document
from stressbench.runfile.writer import RunWriter, create_run_file

UNITS = [f"U{number:03}" for number in range(231)]
_TEXT = {"procedure": "benchmark", "title": "Burn-in", "lot": "L1", "operator": "", "station": "burn-in"}


def add_scans(writer: RunWriter, count: int) -> None:
    random = np.random.default_rng(writer.scan)
    for _ in range(count):
        when = (writer.scan, 600.0 * writer.scan, time.time())
        currents = random.normal(0.012, 1e-5, len(UNITS)) + np.linspace(0, 0.002, len(UNITS))
        writer.pending["readings"] += [
            (*when, unit, "current_a", current, None, when[1], "stress")
            for unit, current in zip(UNITS, currents.tolist(), strict=True)
        ]
        writer.pending["readings"].append((*when, "chamber", "temperature_c", 125.0, None, None, "stress"))
        writer.commit((*when[1:], "Stress" if writer.scan == 1 else None, 3600.0))


def write_run(path: Path, readings: int) -> None:
    """Unfinished, and with this process as its runner."""
    header = _TEXT | {"id": str(uuid.uuid4()), "created_utc": time.time(), "software": "", "seed": None}
    header |= {"simulated": True, "dry_run": False, "planned_s": 3.6e6}
    create_run_file(path, header, {"recipe": Document("recipe", "procedure: benchmark", None, {})})
    writer = RunWriter(path, synced=False)
    runner = {"host": platform.node(), "pid": os.getpid(), "process_started": psutil.Process().create_time()}
    writer.add_event(0, time.time(), "started", "Started.", runner)
    for unit in UNITS:
        writer.add_finding(0, time.time(), "unit", unit, {"state": "stressed"})
    add_scans(writer, -(-readings // (len(UNITS) + 1)))
    writer.close()
