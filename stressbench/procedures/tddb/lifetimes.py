"""Each capacitor's record, as the run files have it."""

import math
from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from stressbench.analysis.life.data import NO_LOT, LifeData
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.procedures.common.cells import Cell, Die, show_die
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.procedures.tddb.rules import AREA, UM2_PER_M2
from stressbench.results.unit_record import Fate, UnitRecord
from stressbench.runfile.reader import RunFile
from stressbench.runfile.stress_clock import StressClock

_FATES: dict[str, Fate] = {
    "waiting": "waiting",
    "stressed": "on test",
    "survived": "passed",
    "failed": "failed",
    "withdrawn": "pulled",
    "short": "rejected",
    "open": "rejected",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Lifetime(UnitRecord):
    cell: Cell
    socket: int | None
    found_early_h: float = 0.0  # before `failed_by`, where the interval runs on to the next readout
    doubtful_h: float = 0.0  # in `failed_by`: time that may or may not have been stress
    charge_c: float | None = None  # to breakdown
    charges_c: tuple[float, float] | None = None  # by `good_until`, and at most by its breakdown
    die: Die | None = None
    area: float | None = None
    soft_h: tuple[float, float] | None = (
        None  # the interval of a soft breakdown after which the stress went on
    )
    soft_criterion: str = ""

    @property
    def time_to_breakdown_h(self) -> float | None:
        """The middle of the interval in which it was found."""
        found_at = self.found_at_h if self.counts_as_failure else None
        return None if found_at is None else (self.good_until + found_at) / 2

    @property
    def charge_interval(self) -> tuple[float, float] | None:
        """As `interval`, in coulombs. None unless it had all its stress in one run."""
        if self.charges_c is None or self.earlier:
            return None
        least, most = self.charges_c
        if not math.isfinite(self.interval[1]):
            return least, math.inf
        return (
            (least * self.good_until / self.found_at_h, most)
            if least >= most and self.found_at_h
            else (least, most)
        )

    @property
    def found_at_h(self) -> float | None:
        return None if self.failed_by is None else self.failed_by - self.found_early_h

    def without_doubtful_time(self) -> "Lifetime":
        """As it is if the stress was off whenever that is not known."""
        if self.failed_by is None:
            return self
        return replace(self, failed_by=max(self.good_until, self.failed_by - self.doubtful_h))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "voltage_v": self.cell.voltage or None,
            "temperature_c": self.cell.temperature,
            "socket": self.socket,
            "state": self.state or self.fate,
            "good_until_h": self.good_until if self.has_life else None,
            "failed_by_h": self.failed_by,
            "found_at_h": self.found_at_h,
            "charge_to_breakdown": self.charge_c,
            "time_to_breakdown_s": (hours := self.time_to_breakdown_h) and hours * SECONDS_PER_HOUR,
            "soft_breakdown": self.soft_h
            and dict(
                zip(
                    ("good_until_h", "failed_by_h", "criterion"),
                    (*self.soft_h, self.soft_criterion),
                    strict=True,
                )
            ),
            "die": self.die and {"x": self.die[0], "y": self.die[1]},
            "area_m2": self.area,
            "remark": self.detail or self.reason,
        }


def lifetimes_in(run: RunFile, recipe: TddbRecipe) -> list[Lifetime]:
    findings, clock, lifetimes = run.findings("unit"), StressClock.of(run), []
    for number, cell in enumerate(recipe.cells):
        for name, die in zip_longest(recipe.names(number), cell.dies):
            finding = findings.get(name, {"state": "waiting"})
            good_s = finding.get("good_until_s")
            if good_s is None:
                good_s = _last_good_reading_s(run, name) if clock.certain(name) else 0.0
            breakdown: dict[str, Any] = {}
            if finding["state"] == "failed":
                failed_by_s, charge = (
                    finding["failed_by_s"],
                    (finding["charge_c"] + finding["charge_at_most_c"]) / 2,
                )
                breakdown = {
                    "failed_by": failed_by_s / SECONDS_PER_HOUR,
                    "found_early_h": (failed_by_s - finding.get("found_s", failed_by_s)) / SECONDS_PER_HOUR,
                    "doubtful_h": (clock.at_most(name) - clock.certain(name)) / SECONDS_PER_HOUR,
                    "charge_c": charge or None,
                    "measured": {"charge_to_breakdown_c": charge or None},
                    "detail": finding.get("criterion", ""),
                }
            if soft := finding.get("soft"):
                soft_h = soft["good_until_s"] / SECONDS_PER_HOUR, soft["failed_by_s"] / SECONDS_PER_HOUR
                breakdown |= {"soft_h": soft_h, "soft_criterion": soft["criterion"]}
            if "charge_c" in finding:
                breakdown["charges_c"] = finding["charge_c"], finding.get("charge_at_most_c", math.inf)
            socket = finding.get("socket")
            place = f"socket {socket}" if socket else ""
            lifetimes.append(
                Lifetime.from_finding(
                    run,
                    name,
                    finding,
                    # A log starts at zero stress, so a name in two imports is two units.
                    generated=run.imported or not cell.serials,
                    lot=finding.get("lot") or run.header["lot"],
                    cell=cell,
                    stress=str(cell),
                    socket=socket,
                    place=show_die(die) if die else place,
                    die=die,
                    area=recipe.area_of(cell),
                    fate=_FATES[finding["state"]],
                    state=finding["state"],
                    exposure=clock.certain(name) / SECONDS_PER_HOUR,
                    good_until=good_s / SECONDS_PER_HOUR,
                    **breakdown,
                )
            )
    return lifetimes


def time_unit(lifetimes: Sequence[Lifetime]) -> tuple[str, float]:
    """Seconds, unless a unit may last an hour. Its symbol, and how many of it make an hour."""
    brief = all(
        min(unit.cell.duration / SECONDS_PER_HOUR, unit.failed_by or math.inf) < 1 for unit in lifetimes
    )
    return ("s", SECONDS_PER_HOUR) if brief else ("h", 1.0)


def _last_good_reading_s(run: RunFile, name: str) -> float:
    latest = "id = (SELECT max(id) FROM readings WHERE id <= ? AND unit = ? AND phase = 'stress')"
    return next(
        (stress_s for (stress_s,) in run.rows("readings", latest, [run.reading_count, name], "stress_s")), 0.0
    )


def leakage_traces(run: RunFile, phase: str = "stress") -> dict[str, np.ndarray]:
    """By unit, rows of hours and amperes. A reading in compliance is NaN."""
    points: dict[str, array[float]] = defaultdict(lambda: array("d"))
    for unit, stress_s, current in run.rows(
        "readings", "quantity = 'current_a' AND phase = ?", [phase], "unit, stress_s, value"
    ):
        points[unit].extend((stress_s / SECONDS_PER_HOUR, np.nan if current is None else abs(current)))
    return {unit: np.reshape(rows, (-1, 2)) for unit, rows in points.items()}


def life_data(lifetimes: Sequence[Lifetime]) -> LifeData:
    """In hours, with each unit's stresses."""
    fitted = [unit for unit in lifetimes if unit.has_life]
    stresses = {"voltage_v": np.array([abs(unit.cell.voltage) for unit in fitted])}
    if all(unit.cell.temperature is not None for unit in lifetimes):
        stresses["temperature_c"] = np.array([unit.cell.temperature for unit in fitted], dtype=float)
    if any(unit.cell.area for unit in lifetimes):
        stresses[AREA] = np.array([float(f"{(unit.area or 0.0) * UM2_PER_M2:.9g}") for unit in fitted])
    lower, upper = np.reshape([unit.interval for unit in fitted], (-1, 2)).T
    lots = np.array([unit.lot or NO_LOT for unit in fitted], dtype=np.str_)
    return LifeData(lower, upper, np.ones(len(fitted)), stresses, lots=lots)
