"""Makes the runs of one test, through public calls, and keeps those that other cases can reuse."""

import contextlib
import itertools
import json
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import stressbench

_RESUMES = 3
QUICK_CHAMBER = {"rate": "300 C/min", "time_constant": "5 s", "load_lag": "5 s", "drying_lag": "30 s"}


@dataclass(frozen=True)
class Test:
    """A recipe that passes on its station. `ways` gives the number of draws of each way to spoil it."""

    station: dict
    recipe: dict
    ways: dict[Callable, float]
    parts: dict = field(default_factory=dict)  # the planted values of good parts
    files: dict[str, str] = field(default_factory=dict)  # that the recipe names
    imported: dict = field(default_factory=dict)  # the keys that leave its results to another tester


@dataclass(frozen=True)
class Case:
    """`ridden out` is a fault after which good parts still had all their stress. Any verdict is fair then."""

    what: str
    truth: Literal["spoiled", "healthy", "ridden out"]
    headline: str

    @property
    def is_plain_pass(self):
        return self.headline.startswith("PASS:")


class Lab:
    def __init__(self, test, folder):
        self.test, self.folder = test, folder
        self.dry_runs = 0
        self.spoiled = {}  # finished and stopped runs, by what is wrong with them
        self._numbers, self._kept = itertools.count(), {}
        files = test.files | {"stations.yaml": json.dumps({"stations": {"bench": test.station}})}
        for name, text in files.items():
            (folder / name).write_text(text, "utf-8")

    def path(self, suffix):
        return self.folder / f"{next(self._numbers)}{suffix}"

    def run(self, seed=1, parts=None, faults=(), resume=True, **changes):
        """The analysis of a dry run of the recipe with these keys replaced, or with None removed."""
        self.dry_runs += 1
        keys = {key: value for key, value in (self.test.recipe | changes).items() if value is not None}
        simulation = {"chamber": QUICK_CHAMBER, "parts": self.test.parts | (parts or {}), "faults": faults}
        recipe, out = self.path(".yaml"), self.path(".run")
        recipe.write_text(json.dumps(keys | {"title": "Test", "simulation": simulation}), "utf-8")
        options = {"stations": self.folder / "stations.yaml", "dry_run": True, "seed": seed, "quiet": True}
        with contextlib.suppress(stressbench.RunStopped):
            return stressbench.run(recipe, "bench", out=out, **options)
        if not out.exists():
            return None  # it was refused before anything was switched on
        for _ in range(_RESUMES if resume else 0):
            with contextlib.suppress(stressbench.RunStopped):
                return stressbench.resume(out, quiet=True)
        return stressbench.analyze(out)

    def case(self, truth, **planted):
        """A new run with these things planted."""
        return self.judged(str(planted), truth, self.run(**planted))

    def judged(self, what, truth, analysis):
        if analysis and truth == "spoiled":
            self.spoiled[what] = analysis.run_files[0]
        return Case(what, truth, analysis.headline if analysis else "Not begun.")

    def kept(self, name, make):
        """The run file of `make()`, which is called once for each name."""
        if name not in self._kept:
            self._kept[name] = make().run_files[0]
        return self._kept[name]

    def good(self, lot=""):
        return self.kept(f"good {lot}", lambda: self.run(seed=2 + len(lot), **({"lot": lot} if lot else {})))

    @cached_property
    def length_s(self):
        return stressbench.load_run(self.good()).events["elapsed_s"].max()

    def copy(self, run):
        return shutil.copy(run, self.path(".run"))


def seed(rng):
    return rng.randrange(1, 10**6)


def units_of(run):
    units = stressbench.analyze(run).to_dict()["units"]
    return list(units.values()) if isinstance(units, dict) else units  # latch-up's are by name


def roles(lab, *prefixes):
    """Those that are instruments, and not made of others."""
    instruments = lab.test.station["instruments"]
    return [
        role
        for role, keys in instruments.items()
        if keys["driver"] != "latchup-smus" and role.startswith(prefixes or "")
    ]


def fault_of(lab, rng, at_s, lasts_s, among=()):
    """Any one fault that the bench can have, or that the roles `among` can."""
    role = rng.choice(roles(lab, *among))
    driver = lab.test.station["instruments"][role]["driver"]
    fault = {"role": role, "at": f"{at_s:.3f} s", "duration": f"{lasts_s:.3f} s"}
    kinds = [{"kind": kind} for kind in ("timeout", "power-cycle", "dropped-connection", "garbled-reply")]
    drifts = [{"kind": "chamber-drift", "by": f"{by} C"} for by in (-8, -15, -40, -90)]
    if driver == "chamber-operator":
        kinds = drifts
    elif role == "chamber":
        kinds += [*drifts, {"kind": "chamber-never-settles", "by": "20 C"}, {"kind": "chamber-alarm"}]
    elif role == "switch":
        channel = rng.choice([one for line in lab.test.station["wiring"]["lines"].values() for one in line])
        kinds += [
            {"kind": "stuck-relay", "channel": channel, "stuck": stuck, "visible": False}
            for stuck in ("open", "closed") * 6
        ]
    elif driver in ("keysight-n6700", "keysight-e36300", "rigol-dp800", "supply-profile"):
        kinds += [{"kind": "supply-shutdown"}, {"kind": "supply-sag"}] * 3
    elif lab.test.station["instruments"][role].get("interlock"):
        kinds += [{"kind": "interlock-open"}] * 2
    return fault | rng.choice(kinds)
