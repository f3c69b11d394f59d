"""Dry runs for tests: of edited recipes, with a look at the simulated bench, and killed at any commit."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

from ruamel.yaml import YAML

import stressbench
from stressbench.runfile.reader import RunFile
from stressbench.runfile.writer import RunWriter
from stressbench.runner.job import Job

ROOT = Path(__file__).parent.parent
STATIONS = ROOT / "stations.yaml"


def edited(recipe, folder, **changes):
    """A copy of a shipped recipe in `folder`, with these top-level keys replaced (or, if None, removed)."""
    data = YAML(typ="safe").load(ROOT / "recipes" / recipe)
    data = {key: value for key, value in (data | changes).items() if value is not None}
    for key, value in data.items():
        if isinstance(value, str) and len(value) < 100 and (ROOT / "recipes" / value).is_file():
            data[key] = str(ROOT / "recipes" / value)
    return write_yaml(data, Path(folder) / recipe)


def write_yaml(data, path):
    with path.open("wb") as file:  # given a path, ruamel writes in Windows' code page
        YAML().dump(data, file)
    return path


@dataclass
class Rehearsal:
    path: Path
    bench: object = None
    stopped: str | None = None  # the reason, if it stopped early
    commits: int = 0
    killed: dict[int, Path] = field(default_factory=dict)  # the file as a kill after that commit leaves it

    @property
    def file(self):
        return RunFile(self.path)

    @property
    def result(self):
        return stressbench.analyze(self.path).to_dict()

    def events(self, kind):
        return [event.message for event in self.file.events if event.kind == kind]


def rehearse(recipe, station, out, *, seed=1, stations=STATIONS, kill_after=()):
    options = {"stations": stations, "dry_run": True, "seed": seed, "out": out, "quiet": True}
    return _observed(Path(out), lambda: stressbench.run(recipe, station, **options), kill_after)


def resume(path, *, kill_after=()):
    return _observed(Path(path), lambda: stressbench.resume(path, quiet=True), kill_after)


def _observed(path, carry_out, kill_after):
    found = Rehearsal(path)
    make_bench, commit = Job.bench, RunWriter.commit

    def keep_bench(job, seed):
        found.bench = make_bench(job, seed)
        return found.bench

    def commit_and_copy(writer, *arguments):
        commit(writer, *arguments)
        found.commits += 1
        if found.commits in kill_after:
            copy = found.killed[found.commits] = path.with_name(f"{path.stem}-killed-{found.commits}.run")
            with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(copy)) as target:
                source.backup(target)

    with mock.patch.object(Job, "bench", keep_bench), mock.patch.object(RunWriter, "commit", commit_and_copy):
        try:
            carry_out()
        except stressbench.RunStopped as stopped:
            found.stopped = str(stopped)
    return found
