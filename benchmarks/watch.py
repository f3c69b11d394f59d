"""The live page with 20 unfinished runs of a million readings each: python benchmarks/watch.py

It needs 2 GB of temporary space. The yardstick is SQLite alone, finding each unit's last reading in
each file by a plain GROUP BY.
"""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import psutil
from long_runs import add_scans, write_run

from stressbench.runfile.writer import RunWriter

RUNS, READINGS = 20, 1_000_000


class Client:
    def __init__(self, url: str, server: psutil.Process) -> None:
        self._url, self._server, self._bytes = url.rstrip("/"), server, 0
        self.since = ""

    def get(self, path: str) -> str:
        with build_opener(ProxyHandler({})).open(self._url + path) as response:
            body = response.read()
        self._bytes += len(body)
        return body.decode()

    def plots(self, run: str, whole: bool = True) -> None:
        while True:
            news = json.loads(self.get(f"{run}/plots?since={self.since}"))
            self.since = news["since"]
            if news["read"] == 1 or not whole:
                return

    def report(
        self, what: str, action: Callable[[], object], prepare: Callable[[], object] | None = None
    ) -> float:
        """With `prepare`, the mean of ten."""
        repeats, wall, self._bytes = 10 if prepare else 1, 0.0, 0
        cpu = sum(self._server.cpu_times()[:2])
        for _ in range(repeats):
            if prepare:
                prepare()
            began = time.perf_counter()
            action()
            wall += (time.perf_counter() - began) / repeats
        cpu = (sum(self._server.cpu_times()[:2]) - cpu) / repeats
        print(f"{what:44}{wall:7.3f} s, {cpu:6.3f} s CPU, {self._bytes / repeats / 1e3:8,.0f} kB", flush=True)
        return cpu


def measure(folder: Path, writers: list[RunWriter]) -> float:
    command = [sys.executable, "-m", "stressbench", "watch", folder, "--port", "0", "--json"]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            url, process = json.loads(server.stdout.readline())["url"], psutil.Process(server.pid)
            wall, cpu = time.perf_counter() - began, sum(process.cpu_times()[:2])
            print(f"{'Starting':44}{wall:7.3f} s, {cpu:6.3f} s CPU")
            client = Client(url, process)

            def scan() -> None:
                for writer in writers:
                    add_scans(writer, 1)

            opening = client.report("Opening the page of all runs", lambda: client.get("/"))
            client.report("Refreshing it, with nothing new", lambda: client.get("/"), lambda: None)
            client.report("Refreshing it, with a new scan in each run", lambda: client.get("/"), scan)
            run = re.findall(r'href="(/run/\w+)"', client.get("/"))[0]
            client.report("Opening one run's page", lambda: client.get(run))
            client.report("Its plots, sketched", lambda: client.plots(run, whole=False))
            client.report("Its plots, from every reading (once)", lambda: client.plots(run))
            client.report("Refreshing its plots, with a new scan", lambda: client.plots(run), scan)
            client.report("/metrics, with a new scan in each run", lambda: client.get("/metrics"), scan)
            print(f"The server's memory: {process.memory_info().rss / 1e6:.0f} MB")
        finally:
            server.terminate()
    return opening


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        paths = [Path(name) / f"{number}.run" for number in range(RUNS)]
        write_run(paths[0], READINGS)
        for path in paths[1:]:
            shutil.copy(paths[0], path)
        writers = [RunWriter(path, synced=False) for path in paths]
        for writer in writers:
            add_scans(writer, 1)
        opening = measure(Path(name), writers)
        began = time.process_time()
        for writer in writers:
            writer.close()
            with closing(sqlite3.connect(writer.path)) as database:
                database.execute("SELECT unit, max(id), value FROM readings GROUP BY unit").fetchall()
        theirs = time.process_time() - began
        print(f"SQLite's GROUP BY: {theirs:.1f} s CPU; opening the page takes {opening / theirs:.3f} of that")


if __name__ == "__main__":
    main()
