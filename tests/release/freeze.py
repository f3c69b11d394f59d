"""Freeze the checked-out version as a release: `python tests/release/freeze.py NAME` writes the folder NAME.

Run it once, at the release's commit. What it wrote is never generated again by a later version.
"""

import contextlib
import getpass
import io
import json
import os
import platform
import re
import shutil
import signal
import sqlite3
import sys
import tarfile
import tempfile
from pathlib import Path
from unittest import mock

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
sys.path[:0] = [str(ROOT), str(ROOT / "tests"), str(ROOT / "benchmarks")]

import small_recipes
from installing import install
from release import describe_api, describe_commands, describe_runs
from release.using import command_json, copy_inputs, extension_from, unpack_runs
from ruamel.yaml import YAML

import stressbench

EXAMPLE = ROOT / "examples/stressbench-vramp"

# A small run of each procedure: the shipped recipe's name, its station, and the keys that differ.
SMALL = {name: (name, *rest) for name, rest in small_recipes.RECIPES.items()}
_CELLS = [
    {"voltage": volts, "temperature": celsius, "units": 6, "duration": duration}
    for volts, celsius, duration in (
        ("7 V", "250 C", "3 h"),
        ("7.5 V", "250 C", "1 h"),
        ("7.5 V", "225 C", "2 h"),
    )
]
_TARGET = {"target": {"life": "10 years", "failed": "0.01 %"}}
SMALL["tddb-life"] = ("tddb", "tddb", SMALL["tddb"][2] | {"cells": _CELLS} | _TARGET)
_MISHAPS = [{"socket": 7, "at": "9 h", "mode": "short"}, {"socket": 12, "at": "15 h", "mode": "open"}]
SMALL["burn-in-amended"] = (
    "burn-in-small",
    "burn-in-small",
    {"simulation": {"parts": {"mishaps": _MISHAPS}}},
)
SMALL["cdm-post-test"] = ("cdm-classify", "cdm", SMALL["cdm-classify"][2])
AMENDMENTS = [
    "readout burn-in-amended.run recipes/data/readout-24h.csv --at '24 h'",
    "unit diagnose burn-in-amended.run E-012 --mechanism electromigration --reason 'Void in metal 2'",
    "unit discount burn-in-amended.run E-007 --reason 'Solder bridge on the socket'",
    "post-test cdm-post-test.run --file recipes/data/post-test.csv",
    "post-test cdm-post-test.run --fail U10 --reason 'Final test'",
]
ONLY_FINISHED = {"tddb-life", "burn-in-amended", "cdm-post-test"}
ALSO_KILLED = {"tddb", "htol"}

_OXIDE = "life recipes/data/oxide-breakdown.csv --law temperature_c=arrhenius --law voltage_v=exponential"
_CYCLES = "life recipes/data/temperature-cycles.csv"
_RATE = "failure-rate --stress-temp 125 --use-temp 55"
_PULSE = "recipes/data/hbm-1kv.csv"
# Their JSON keys are frozen. Each runs in a new folder, with the release's inputs and run files.
COMMANDS = [
    "init lab",
    "doctor --station probe --dry-run --exercise --save heard.jsonl",
    "run recipes/tddb-quick.yaml --station probe --dry-run --seed 2 --out new.run",
    "analyze hts.run salt-atmosphere.run",
    "analyze hbm-verify.run hbm-verify-stopped.run",
    "report salt-atmosphere.run --out salt.html",
    "post-test cdm-classify.run --pass U1 --fail U2 --reason Retested",
    "readout burn-in-amended.run recipes/data/readout-24h.csv --at '24 h'",
    "unit pull hts-stopped.run A-001 --reason Dropped",
    "unit diagnose burn-in-amended.run E-007 --mechanism electromigration --reason Void",
    "unit discount burn-in-amended.run E-012 --reason Socket",
    "export hts.run --out hts.xlsx",
    "export hts.run pct.run --format parquet --table readings --out lab",
    f"{_CYCLES} --compare",
    f"{_CYCLES} --method weibayes --beta 2",
    f"{_CYCLES} --by lot --bounds wald",
    f"{_OXIDE} --use temperature_c=85 --mission 10y --target 0.01% --area-ratio 100 --bounds wald",
    f"{_OXIDE} --method rhie",
    "life recipes/data/early-failures.csv --dist defective --bounds wald",
    "life recipes/data/two-populations.csv --dist mixture --bounds wald",
    "failure-rate recipes/data/htol-lots.csv --use-temp 55 --ea 0.7",
    f"{_RATE} --units 77 --hours 1000 --failures 1 --ea 0.7 --stress-voltage 3.6 --use-voltage 3.3 --gamma 2",
    f"{_RATE} --units 2400 --hours 1000 --failures 2 --mechanism electromigration,failures=2",
    f"{_RATE} --beta 0.54 --eta 1317 --ea 0.83 --mission 10y",
    "pins hbm recipes/devices/demo16.yaml",
    "pins latchup recipes/devices/adc14.csv --triggers 50mA,100mA",
    f"waveform show {_PULSE}",
    f"waveform hbm {_PULSE} --level 1kV --amps-per-volt 0.2",
    "waveform cdm recipes/data/cdm-tc500.csv --level 750 --module small --bandwidth 1GHz",
    f"waveform mm {_PULSE} --level 400",
    f"waveform iec {_PULSE} --level 2kV",
    "tlp recipes/data/tlp.csv",
    "model wafer-burn-in recipes/models/wafer.yaml --dies recipes/data/dies.csv --export sorted.csv",
    "model wafer-burn-in recipes/models/from-fit.yaml",
    "model burn-in-yield recipes/models/oxide.yaml",
    "model solder recipes/models/bga.yaml",
    "plan fit 50 --hours 1000 --stress-temp 125 --use-temp 55 --ea 0.7 --true-fit 10",
    "plan ltpd 5 --failures 1 --true-percent 0.5",
    "plan b-life 10y --beta 2 --units 30 --acceleration 78",
    "rehearse recipes/tddb.yaml --runs 20",
    "rehearse recipes/htol.yaml --runs 20",
]
STATIONS = {name: station for name, (station, _) in small_recipes.RECIPES.items()}
STATIONS |= {"burn-in": "burn-in", "latchup-hot": "latchup"}

# Of these objects, only the members below count. Their classes are internal, or are in api.json already.
PARTLY_PUBLIC = {
    "run.stress": ["start", "stop", "certain"],
    "needs.station": ["instruments", "wiring"],
    "needs.station.wiring": ["lines"],
    "driver": ["role", "binding", "clock", "identity"],
    "driver.binding": ["driver", "resource", "channel", "timeout", "limits", "interlock"],
    "driver.link": ["query", "ask", "send"],
    "twin": ["bench", "roles", "binding", "serial_number"],
    "twin.bench": ["now", "wait", "circuit", "parts"],
    "twin.bench.circuit": ["source", "drive", "measure"],
    "parts": ["settings", "volts", "temperature"],
    "station": ["__getitem__", "__contains__", "__iter__", "name", "clock"],
    "station.clock": ["now", "sleep"],
}


def main(name):
    release = HERE / name
    release.mkdir()
    shutil.copytree(ROOT / "recipes", release / "recipes")
    shutil.copy(ROOT / "stations.yaml", release)
    shutil.copytree(EXAMPLE, release / "extension", ignore=shutil.ignore_patterns("__pycache__", ".*"))
    with tempfile.TemporaryDirectory() as site:
        install(release / "extension", site)
        with extension_from(site):
            with new_folder(release):
                write_runs(release / "runs.tar.xz")
            freeze_api(release)
            freeze_runs(release)
    freeze_commands(release)


@contextlib.contextmanager
def new_folder(release):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        copy_inputs(release, Path(folder))
        if (release / "runs.tar.xz").exists():
            unpack_runs(release, Path(folder))
        with mock.patch.dict(os.environ, STRESSBENCH_LOCKS=str(Path(folder, "locks"))):
            yield


def write_json(path, data):
    """One line for each key of each entry."""

    def entry(value):
        lines = [
            f"  {json.dumps(key)}: {json.dumps(item, ensure_ascii=False)}" for key, item in value.items()
        ]
        return "{\n" + ",\n".join(lines) + "\n }"

    text = ",\n".join(f" {json.dumps(key)}: {entry(value)}" for key, value in data.items())
    path.write_bytes(anonymous(f"{{\n{text}\n}}\n".encode()))


def anonymous(content):
    private = [str(ROOT), str(Path.home()), tempfile.gettempdir(), sys.prefix]
    leaks = [path for path in private if len(path) > 1 and f"{path}{os.sep}".encode() in content]
    assert not leaks, f"This machine's paths would be frozen: {leaks}"
    return content


def freeze_api(release):
    pages = [ROOT / "docs/python.md", ROOT / "docs/extending.md"]
    code = [span for page in pages for span in re.findall(r"`+([^`]+)`+", page.read_text("utf-8"))]
    code += [
        " ".join(re.findall(r"(?:\.|def )(\w+)", path.read_text("utf-8"))) for path in EXAMPLE.rglob("*.py")
    ]
    documented = frozenset(re.findall(r"\w+", " ".join(code)))
    modules = describe_api.exports().items()
    write_json(
        release / "api.json", {name: describe_api.module(name, names, documented) for name, names in modules}
    )
    with new_folder(release):
        objects = describe_api.results() | describe_api.handed_objects()
        described = {name: describe_api.instance(value) for name, value in objects.items()}
    for name, members in PARTLY_PUBLIC.items():
        described[name] = {member: described[name][member] for member in members}
    write_json(release / "objects.json", described)


def freeze_commands(release):
    write_json(release / "command-line.json", describe_commands.command_line())
    checks = [
        f"check recipes/{path.name} --station {STATIONS[path.stem]}"
        for path in sorted(release.glob("recipes/*.yaml"))
    ]
    outputs = {}
    for line in (*checks, *COMMANDS):
        with new_folder(release):
            outputs[line] = describe_commands.output(line)
    write_json(release / "outputs.json", outputs)
    write_json(
        release / "schemas.json",
        {kind: describe_commands.schema_keys(kind) for kind in ("recipe", "stations")},
    )
    with new_folder(release):
        write_json(release / "servers.json", describe_commands.servers())


def freeze_runs(release):
    with new_folder(release):
        names = sorted(path.name for path in Path().glob("*.run"))
        write_json(release / "analyses.json", {name: describe_runs.analysis(name) for name in names})
        write_json(release / "exports.json", {name: describe_runs.exported(name) for name in names})
        unfinished = [name for name in names if name.endswith(("-stopped.run", "-killed.run"))]
        write_json(release / "resumed.json", {name: describe_runs.resumed(name) for name in unfinished})


def write_runs(archive_path):
    Path("device.yaml").write_text(small_recipes.DEVICE, encoding="utf-8")
    stations = YAML(typ="safe").load(Path("stations.yaml"))["stations"]
    jobs = {}
    for name, (shipped, station, changes) in SMALL.items():
        write_recipe(name, Path(f"recipes/{shipped}.yaml"), changes)
        with Path(f"{station}-station.yaml").open("wb") as file:
            YAML().dump({"stations": {station: stations[station]}}, file)
        jobs[name] = station, f"{station}-station.yaml"
    write_recipe("vramp", Path("extension/vramp.yaml"), {"units": ["A1", "A2", "A3"], "step": "0.5 V"})
    jobs["vramp"] = "femto", "extension/stations.yaml"

    with on_a_neutral_pc():
        for name, (station, stations_file) in jobs.items():
            options = {"station": station, "stations": stations_file, "dry_run": True, "quiet": True}
            stressbench.run(f"{name}.yaml", out=f"{name}.run", **options)
            if name in ONLY_FINISHED:
                continue
            killed = f"{name}-killed.run" if name in ALSO_KILLED else None
            with interrupted(middle_scan(f"{name}.run"), f"{name}-stopped.run", killed):
                stressbench.run(f"{name}.yaml", out=f"{name}-stopped.run", **options)
        for line in AMENDMENTS:
            command_json(line)

    with tarfile.open(archive_path, "w:xz") as archive:
        for path in sorted(Path().glob("*.run")):
            member = tarfile.TarInfo(path.name)
            member.size = path.stat().st_size
            archive.addfile(member, io.BytesIO(anonymous(path.read_bytes())))


def write_recipe(name, shipped, changes):
    keys = YAML(typ="safe").load(shipped) | changes
    with Path(f"{name}.yaml").open("wb") as file:
        YAML().dump({key: value for key, value in keys.items() if value is not None}, file)


@contextlib.contextmanager
def on_a_neutral_pc():
    read_text = Path.read_text

    def without_boot_id(path, *arguments, **options):
        return "" if path.name == "boot_id" else read_text(path, *arguments, **options)

    with (
        mock.patch.object(platform, "node", return_value="bench-pc"),
        mock.patch.object(getpass, "getuser", return_value="operator"),
        mock.patch.object(Path, "read_text", without_boot_id),
    ):
        yield


def middle_scan(path):
    """The commit in the middle of the stress; for pulses, the one in the middle of the run."""
    queries = (
        "SELECT scan FROM readings WHERE phase IN ('stress', 'ramp') ORDER BY id",
        "SELECT scan FROM steps ORDER BY id",
    )
    with contextlib.closing(sqlite3.connect(path)) as database:
        scans = next(rows for query in queries if (rows := database.execute(query).fetchall()))
    return scans[len(scans) * 2 // 5][0]


@contextlib.contextmanager
def interrupted(scan, path, killed_copy):
    """Press Ctrl-C as the run in `path` commits that scan, and copy the file as a kill would leave it."""
    connect, scans = sqlite3.connect, []

    def count_scans(statement):
        if statement.startswith("INSERT INTO scans"):
            scans.append(statement)
            if len(scans) == scan:
                if killed_copy:
                    with (
                        contextlib.closing(connect(path)) as run,
                        contextlib.closing(connect(killed_copy)) as copy,
                    ):
                        run.backup(copy)
                signal.raise_signal(signal.SIGINT)

    def traced(*arguments, **options):
        database = connect(*arguments, **options)
        database.set_trace_callback(count_scans)
        return database

    with mock.patch.object(sqlite3, "connect", traced):
        try:
            yield
        except stressbench.RunStopped as stopped:
            assert "Ctrl-C" in str(stopped), stopped
        else:
            raise AssertionError(f"{path} ran to its end")


if __name__ == "__main__":
    main(*sys.argv[1:])
