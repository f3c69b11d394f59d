"""A step-stress profile: a row for each step, with the time at which it ends and its stresses."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from stressbench.analysis.life.data import LifeData, StressProfile
from stressbench.analysis.life.step_stress import with_profiles
from stressbench.core.errors import InputError
from stressbench.readers.life import words
from stressbench.readers.life.cells import Reading
from stressbench.readers.life.stress_columns import Stress, find_stress, read_stress
from stressbench.readers.table import quoted
from stressbench.readers.tables import Column, Source, read_table


@dataclass(frozen=True)
class ProfileTable:
    name: str
    profile: StressProfile
    time_unit: str | None
    stresses: dict[str, Stress]

    def apply(self, data: LifeData, time_unit: str | None) -> LifeData:
        """The data under this profile. A stress that they have themselves stays constant for each unit."""
        until = self.profile.until
        if time_unit and self.time_unit and time_unit != self.time_unit:
            if not {time_unit, self.time_unit} <= words.HOURS_IN.keys():
                raise InputError(f"{self.name} is in {self.time_unit}, and the lives are in {time_unit}.")
            factor = words.HOURS_IN[self.time_unit] / words.HOURS_IN[time_unit]
            until = np.array([float(f"{time * factor:.13g}") for time in until])  # keeps a step's end exact
        if (longest := data.last_seen.max()) > until[-1]:
            raise InputError(
                f"{self.name}: the last step ends at {until[-1]:g}, and a unit was on test until "
                f"{longest:g}. Add the later steps, or leave the last one's end empty."
            )
        cell = data.cell_numbers(data.stresses)
        profiles = []
        for row in np.unique(cell, return_index=True)[1]:
            constant = {name: np.full(len(until), levels[row]) for name, levels in data.stresses.items()}
            profiles.append(StressProfile(until, {**self.profile.stresses, **constant}))
        return with_profiles(data, [profiles[number] for number in cell])


def read_profile(source: Source, stresses: Collection[str], decimal: str | None = None) -> ProfileTable:
    """`stresses` are the columns that have laws. Those that the profile lacks come with the lives."""
    table = read_table(source, expect=["until", *stresses], decimal=decimal)
    reading = Reading(table)
    ends = reading.roles["until"] = table.find("until") or table.require("until_h")
    until = reading.times(ends)
    until[-1] = np.inf if np.isnan(until[-1]) else until[-1]
    reading.reject(
        ~(np.diff(until, prepend=0) > 0),
        ends,
        "{} is not later than the step before. Give the time since the test began at which each step ends.",
    )
    levels, described = {}, {}
    for name in stresses:
        if table.find(name) or table.find(Column.from_header(0, name).name):
            column, unit = find_stress(reading, name)
            reading.roles[f"stress {name}"] = column
            levels[name], described[name] = read_stress(reading, column, unit)
    reading.raise_problems()
    for column in table.unused(reading.roles.values()):
        is_stress = column.is_called(*words.CONDITION) or words.in_other_unit(column)
        if is_stress and len(set(table.texts(column))) > 1:
            cure = f"Give it one, as in --law {quoted(column.header + '=power')}."
            raise table.error(f"this changes from step to step, and has no law. {cure}", column=column)
    if not levels:
        raise table.error(
            "none of its columns has a law. Name the stepped stress, as in --law voltage_v=power."
        )
    return ProfileTable(table.name, StressProfile(until, levels), reading.time_unit, described)
