"""`plan mission`: the hours or cycles on test that cover a mission profile."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from stressbench.analysis.acceleration import Acceleration, Conditions
from stressbench.analysis.mission import MissionProfile
from stressbench.core.errors import InputError, check_range
from stressbench.core.quantities import show_number
from stressbench.readers.mission_profile import read_mission_profile
from stressbench.readers.tables import Source
from stressbench.report.page import Block, Facts, Notice, Page, Table
from stressbench.report.result import Result
from stressbench.studies.failure_rate.display import show_conditions, show_constants, show_hours
from stressbench.studies.failure_rate.inputs import Typed, checked, option
from stressbench.studies.failure_rate.warnings import about_factors


@dataclass(frozen=True)
class MissionPlan(Result):
    profile: MissionProfile
    law: Acceleration
    stress: Conditions
    swing: float | None
    swing_exponent: float | None

    @property
    def _hours(self) -> list[float]:
        return [] if self.law.ea is None else self.profile.test_hours(self.law, self.stress)

    @property
    def _cycles(self) -> list[float]:
        if not (self.swing and self.swing_exponent):
            return []
        return self.profile.test_cycles(self.swing_exponent, self.swing)

    @property
    def test_hours(self) -> float | None:
        return sum(self._hours) if self._hours else None

    @property
    def test_cycles(self) -> float | None:
        return sum(self._cycles) if self._cycles else None

    @property
    def effective_temperature(self) -> float | None:
        return None if self.law.ea is None else self.profile.effective_temperature(self.law.ea)

    def to_dict(self) -> dict[str, Any]:
        profile = self.profile
        return {
            "test_hours": self.test_hours,
            "test_cycles": self.test_cycles,
            "mission_hours": profile.hours,
            "mission_cycles": profile.cycles,
            "acceleration_factor": profile.hours / self.test_hours if self.test_hours else None,
            "effective_temperature_c": self.effective_temperature,
            "rows": [
                {"name": d.name, "hours": d.hours, "temperature_c": d.temperature, "test_hours": hours}
                for d, hours in zip(profile.dwells, self._hours, strict=False)
            ]
            + [
                {"name": c.name, "cycles": c.cycles, "swing_k": c.swing, "test_cycles": cycles}
                for c, cycles in zip(profile.cyclings, self._cycles, strict=False)
            ],
            "warnings": list(self._warnings()),
        }

    def _warnings(self) -> Iterator[str]:
        profile = self.profile
        yield from profile.warnings
        if profile.dwells and not self._hours:
            yield "The profile's hours are not covered here. Give --stress-temp and --ea for them."
        if profile.cyclings and not self._cycles:
            yield "The profile's cycles are not covered here. Give --stress-swing and --swing-exponent."
        if self._hours and profile.has_humidity and self.stress.humidity is None:
            yield "The profile's humidity is not counted. Give --stress-humidity and --humidity-exponent."
        if self.test_hours and self.law.ea is not None:
            yield from about_factors(np.array([profile.hours / self.test_hours]), self.law.ea)
        if self._cycles and max(cycling.swing for cycling in profile.cyclings) > (self.swing or 0):
            yield "Some cycles in use swing further than the test's, and may fail parts in other ways."

    def _page(self) -> Page:
        profile = self.profile
        answers: list[Block] = []
        details: list[Block] = []
        if hours := self.test_hours:
            test = f"{math.ceil(round(hours, 6)):,} h at {show_conditions(self.stress)}"
            answers.append(Notice(f"{test} cover the mission's {show_hours(profile.hours)} h.", "plain"))
            amounts = [(d.name, show_conditions(d.conditions), d.hours) for d in profile.dwells]
            facts = [
                ("Constants", show_constants(self.law)),
                ("Effective temperature", f"{self.effective_temperature:.1f} °C"),
            ]
            details += [_table("Hours", amounts, self._hours), Facts(facts)]
        if cycles := self.test_cycles:
            test = f"{math.ceil(round(cycles, 6)):,} cycles of {self.swing:g} K"
            answers.append(Notice(f"{test} cover the mission's {profile.cycles:,.0f} cycles.", "plain"))
            amounts = [(c.name, f"{c.swing:g} K", c.cycles) for c in profile.cyclings]
            facts = [("Coffin-Manson exponent", f"{self.swing_exponent:g}")]
            details += [_table("Cycles", amounts, self._cycles), Facts(facts)]
        return Page(f"Mission profile: {profile.name}", [*answers, *map(Notice, self._warnings()), *details])


def _table(what: str, amounts: list[tuple[str, str, float]], on_test: list[float]) -> Table:
    total = sum(on_test)
    rows = [
        [
            name,
            level,
            show_hours(amount),
            show_number(amount / test, 4),
            show_hours(test),
            f"{test / total:.1%}",
        ]
        for (name, level, amount), test in zip(amounts, on_test, strict=True)
    ]
    return Table(["Phase", "Conditions", f"{what} in use", "Acceleration", f"{what} on test", "Share"], rows)


def plan_mission(
    profile: Source,
    *,
    stress_temp: Typed = None,
    ea: Typed = None,
    stress_humidity: Typed = None,
    humidity_exponent: Typed = None,
    stress_swing: float | None = None,
    swing_exponent: float | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> MissionPlan:
    """The hours or cycles on test that age a part as much as a mission does.

    Args:
        profile: A file or a DataFrame with the columns `hours`, `temperature_c` and optionally
            `humidity_pct`; or `cycles` and `swing_k`; or all of them.
        stress_temp: The junction temperature in the test, in °C.
        ea: The activation energy, in eV.
        stress_humidity: The relative humidity in the test, in percent.
        humidity_exponent: n of Peck's law (RHs/RHu)ⁿ.
        stress_swing: The swing of the test's temperature cycles, in K.
        swing_exponent: m of Coffin and Manson's law (ΔTs/ΔTu)ᵐ.
        sheet: The workbook's sheet.
        encoding: The file's encoding, if it is guessed wrongly.
        decimal: The file's decimal mark.

    Raises:
        InputError: An option is wrong or missing, or the file can't be read.
    """
    typed = {name: value for name, value in locals().items() if value is not None}
    mission = read_mission_profile(profile, sheet=sheet, encoding=encoding, decimal=decimal)
    for level, constant, is_there, columns in (
        ("stress_temp", "ea", mission.dwells, "the columns 'hours' and 'temperature_c'"),
        ("stress_humidity", "humidity_exponent", mission.has_humidity, "a column 'humidity_pct'"),
        ("stress_swing", "swing_exponent", mission.cyclings, "the columns 'cycles' and 'swing_k'"),
    ):
        if (level in typed) != (constant in typed):
            raise InputError(f"{option(level)} and {option(constant)} go together. Give both.")
        if level in typed and not is_there:
            raise InputError(f"{option(level)} needs {columns} in {mission.name}.")
    if stress_temp is None and (stress_swing is None or stress_humidity is not None):
        raise InputError(
            "Give --stress-temp and --ea for hours, or --stress-swing and --swing-exponent for cycles."
        )
    if stress_swing is not None and swing_exponent is not None:
        check_range("--stress-swing", stress_swing, 1, 1000)
        check_range("--swing-exponent", swing_exponent, 0.1, 20)
    names = ("stress_temp", "ea", "stress_humidity", "humidity_exponent")
    given = {name: checked(name, typed[name]) for name in names if name in typed}
    law = Acceleration(given.get("ea"), humidity_exponent=given.get("humidity_exponent"))
    stress = Conditions(given.get("stress_temp"), humidity=given.get("stress_humidity"))
    return MissionPlan(mission, law, stress, stress_swing, swing_exponent)
