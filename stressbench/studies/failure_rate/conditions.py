"""The stress and use conditions of a failure rate, from options and from a file's columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.acceleration import Acceleration, Conditions, junction_temperature
from stressbench.analysis.life.data import Floats, LifeData
from stressbench.analysis.mission import MissionProfile
from stressbench.core.errors import InputError
from stressbench.studies.failure_rate.inputs import option

_OPTION_WORD = {"temperature": "temp", "voltage": "voltage", "humidity": "humidity", "power": "power"}
_CONSTANTS = {
    "temperature": "--ea",
    "voltage": "--gamma, --voltage-exponent or --oxide-thickness",
    "humidity": "--humidity-exponent",
}


@dataclass(frozen=True)
class Cells:
    """The distinct stress conditions of a test."""

    conditions: list[Conditions]
    index: NDArray[np.intp]  # for each row of the data

    def factors(self, constants: Acceleration, use: Conditions) -> Floats:
        return np.array([constants.factor(stress, use) for stress in self.conditions])[self.index]


def stresses_needed(given: Mapping[str, float], profile: MissionProfile | None = None) -> list[str]:
    """Which columns of a file count. Temperature always does, since lots can't be pooled across it."""
    kinds = [kind for kind in ("voltage", "humidity") if f"use_{kind}" in given]
    if profile and profile.has_humidity and "humidity_exponent" in given:
        kinds.append("humidity")
    if "theta_ja" in given:
        kinds.append("power")
    return ["temperature", *kinds]


def use_conditions(given: Mapping[str, float]) -> Conditions:
    temperature, theta = given.get("use_temp"), given.get("use_theta_ja", given.get("theta_ja"))
    if "use_power" in given:
        if temperature is None or theta is None:
            raise InputError("--use-power needs --use-temp (the ambient) and --theta-ja.")
        temperature = junction_temperature(temperature, given["use_power"], theta)
    elif temperature is not None and theta is not None:
        # Heating the stress side alone inflates the factor, so it must be asked for in so many words.
        raise InputError("With --theta-ja, give --use-power too: 0 if --use-temp is already the junction's.")
    return Conditions(temperature, given.get("use_voltage"), given.get("use_humidity"))


def over_profile(
    given: Mapping[str, float], use: Conditions, profile: MissionProfile, mechanisms: Sequence[Acceleration]
) -> Conditions:
    if not profile.dwells:
        raise InputError(f"A failure rate needs the columns 'hours' and 'temperature_c' in {profile.name}.")
    if use.temperature is not None or (profile.has_humidity and "use_humidity" in given):
        repeated = "--use-humidity" if use.temperature is None else "--use-temp"
        raise InputError(f"{profile.name} gives the conditions in use. Leave out {repeated}.")
    return profile.as_use(next((law for law in mechanisms if law.humidity_exponent), mechanisms[0]), use)


def stress_cells(given: Mapping[str, float], data: LifeData, at_junction: bool) -> Cells:
    """`at_junction` says that the file's temperatures already include self-heating."""
    levels = {kind: column for kind in _OPTION_WORD if (column := _levels(kind, given, data)) is not None}
    power = levels.pop("power", None)
    if at_junction:
        if "stress_power" in given:
            raise InputError("The file gives junction temperatures already. Leave out --stress-power.")
    elif power is not None:
        if "temperature" not in levels or "theta_ja" not in given:
            raise InputError("--stress-power needs --stress-temp (the ambient) and --theta-ja.")
        levels["temperature"] = levels["temperature"] + power * given["theta_ja"]
    elif "theta_ja" in given:
        raise InputError("With --theta-ja, give --stress-power too: 0 if --stress-temp is the junction's.")
    if not levels:
        return Cells([Conditions()], np.zeros(len(data.count), dtype=np.intp))
    distinct, index = np.unique(np.column_stack(list(levels.values())), axis=0, return_inverse=True)
    return Cells(
        [Conditions(**dict(zip(levels, row, strict=True))) for row in distinct.tolist()], index.ravel()
    )


def _levels(kind: str, given: Mapping[str, float], data: LifeData) -> Floats | None:
    name, column = f"stress_{_OPTION_WORD[kind]}", data.stresses.get(kind)
    if name not in given:
        return column
    if column is not None and not np.allclose(column, given[name], rtol=1e-6, atol=0):
        raise InputError(f"The file gives another {kind} than {option(name)} does. Leave the option out.")
    return np.full(len(data.count), given[name])


def check_complete(cells: Cells, use: Conditions, mechanisms: Sequence[Acceleration]) -> None:
    """A stress needs its two levels and a constant. Half of them would silently earn no credit."""
    has_constants = {
        "temperature": any(constants.ea is not None for constants in mechanisms),
        "voltage": any(
            constants.gamma is not None or constants.voltage_exponent is not None for constants in mechanisms
        ),
        "humidity": any(constants.humidity_exponent is not None for constants in mechanisms),
    }
    for kind, has_constant in has_constants.items():
        levels = {getattr(stress, kind) for stress in cells.conditions}
        parts = {
            f"--stress-{_OPTION_WORD[kind]}": None not in levels,
            f"--use-{_OPTION_WORD[kind]}": getattr(use, kind) is not None,
            _CONSTANTS[kind]: has_constant,
        }
        missing = [name for name, present in parts.items() if not present]
        if missing and (has_constant or getattr(use, kind) is not None):
            raise InputError(f"{kind.capitalize()} acceleration also needs {' and '.join(missing)}.")
        if missing and len(levels) > 1:
            raise InputError(f"The lots differ in {kind}. To pool them, give {' and '.join(missing)}.")
    voltages = [conditions.voltage for conditions in (*cells.conditions, use)]
    if 0 in voltages and any(constants.voltage_exponent is not None for constants in mechanisms):
        raise InputError("A power law has no value at 0 V. Give voltages other than 0, or use --gamma.")
