"""Run files with planted contents, for tests of what reads them. They are written as a runner writes."""

import os
import platform
import time
import uuid

import psutil

from stressbench.core.documents import Document
from stressbench.runfile.writer import RunWriter, as_json, create_run_file

KOREAN = "한글 로트 7호"


class MadeRun:
    """Of a procedure that isn't installed. Its runner is this process, unless `start` says otherwise."""

    def __init__(self, path, **header):
        self.path, self.elapsed, self.utc = path, 0.0, None
        self.header = {
            "id": str(uuid.uuid4()),
            "created_utc": time.time(),
            "software": "0.1.0",
            "procedure": "made-up",
            "title": "A made-up run",
            "lot": "L1",
            "operator": "",
            "station": "bench",
            "simulated": False,
            "dry_run": False,
            "seed": None,
            "planned_s": 7200.0,
        } | header
        create_run_file(
            path, self.header, {"recipe": Document("recipe.yaml", "procedure: made-up", None, {})}
        )
        self.writer = RunWriter(path, synced=False)

    @property
    def _when(self):
        return self.elapsed, time.time() if self.utc is None else self.utc

    def start(self, kind="started", **session):
        own = {"host": platform.node(), "pid": os.getpid(), "process_started": psutil.Process().create_time()}
        return self.event(kind, "Started.", instruments={}, **own | session).commit("Stressing")

    def event(self, kind, message, **details):
        self.writer.add_event(*self._when, kind, message, details)
        return self

    def record_result(self, kind, key, /, **data):
        self.writer.add_finding(*self._when, kind, key, data)
        return self

    def read(self, unit, quantity, value, flag=None, phase="stress"):
        row = (self.writer.scan, *self._when, unit, quantity, value, flag, self.elapsed, phase)
        self.writer.pending["readings"].append(row)
        return self

    def capture(self, name, codes, start_s, interval_s, scale, zero, **details):
        samples = (codes.dtype.str, codes.tobytes(), as_json(details))
        row = (self.writer.scan, *self._when, name, start_s, interval_s, scale, zero, *samples)
        self.writer.pending["waveforms"].append(row)
        return self

    def commit(self, activity=None):
        self.writer.commit((*self._when, activity, max(self.header["planned_s"] - self.elapsed, 0)))
        return self

    def finish(self):
        self.event("finished", "The run has finished.").commit("Finished")
        self.writer.close()
        return self.path
