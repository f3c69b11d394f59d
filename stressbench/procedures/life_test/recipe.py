"""What the recipes of life and environmental tests say. An age is in seconds under stress, or in cycles."""

import contextlib
import math
import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from stressbench.analysis.mission import MissionProfile
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.documents import AttachedFile, ConfigError, Section
from stressbench.core.errors import InputError, suggest
from stressbench.core.quantities import (
    Amperes,
    Celsius,
    Degrees,
    ElectronVolts,
    Fraction,
    Ohms,
    Percent,
    Seconds,
    Volts,
    in_units,
    parse,
    show_duration,
)
from stressbench.core.wording import counted
from stressbench.procedures.common.cells import MAX_DURATION_S
from stressbench.procedures.common.editions import StandardRecipe
from stressbench.procedures.common.preconditioning import Preconditioning
from stressbench.procedures.common.schedule import ON_TIME_S
from stressbench.procedures.life_test.parameters import Parameter
from stressbench.readers.mission_profile import read_mission_profile
from stressbench.readers.unit_list import MAX_UNITS, Listed, read_unit_list
from stressbench.runner.conditions import Soak
from stressbench.standards import environment
from stressbench.standards.editions import Edition, find_edition

MAX_READOUTS = 100
BOARD_STRAYS_C = 10.0  # from the set point, past which a board or its thermocouple is in doubt


class Sampling(Section):
    """Each lot passes with `accept` failures or fewer among `units`; or in a screen, with a share of it."""

    accept: int = Field(default=0, ge=0)
    units: int | None = Field(default=None, ge=1)  # by default, all of the lot that went under stress
    percent_defective: Percent | None = Field(default=None, gt=0, lt=100)  # or one unit, if that is more
    percent_functional: Percent | None = Field(default=None, gt=0, lt=100)  # of failures other than shifts

    @model_validator(mode="after")
    def _one_allowance(self) -> "Sampling":
        if self.percent_defective and "accept" in self.model_fields_set:
            raise ConfigError("give either this or `percent_defective`", "accept")
        if self.percent_functional and not self.percent_defective:
            raise ConfigError(
                "this needs a `percent_defective` for all failures. Add it", "percent_functional"
            )
        return self

    def __str__(self) -> str:
        if not self.percent_defective:
            return f"at most {counted(self.accept, 'failure')}" if self.accept else "no failure"
        functional = f", {self.percent_functional:g}% functional," if self.percent_functional else ""
        return f"at most {self.percent_defective:g}% defective{functional} or one unit"

    # Each takes one lot's counts, or arrays of them.

    def allowed(self, tested: Any, percent: float | None = None) -> Any:
        """The failures that a lot may have; with `percent`, by that share."""
        percent = percent or self.percent_defective
        return np.maximum(np.floor(tested * percent / 100 + 1e-9), 1).astype(int) if percent else self.accept

    def is_failed_by(self, failures: Any, functional: Any, tested: Any) -> Any:
        return (failures > self.allowed(tested)) | (
            functional > self.allowed(tested, self.percent_functional)
        )

    def is_filled_by(self, sample: Any, passed: Any, stressed: Any) -> Any:
        """Whether enough of the units that were stressed saw the test through."""
        return (sample >= (self.units or stressed)) & (passed > 0)


class LifeTestRecipe(StandardRecipe):
    age_unit: ClassVar[str] = "h"
    age_scale: ClassVar[float] = SECONDS_PER_HOUR  # ages in one `age_unit`

    units: AttachedFile | None = None
    lots: dict[str, Annotated[int, Field(ge=1, le=MAX_UNITS)]] = Field(default={}, max_length=100)
    parameters: list[Parameter] = Field(default=[], max_length=100)
    sampling: Sampling | None = None  # without one, nothing is judged
    preconditioning: Preconditioning | None = None

    @property
    @abstractmethod
    def schedule(self) -> list[float]:
        """The age at each readout, from the initial one to the last."""

    @property
    @abstractmethod
    def conditions(self) -> str: ...

    def _choices(self) -> Sequence[Edition]:
        editions = environment.EDITIONS.get(self.procedure.lower(), (environment.NO_STANDARD,))
        return editions[1:] or editions if self.edition is None and self._needs_later_edition else editions

    @property
    def _needs_later_edition(self) -> bool:
        """Whether it uses what the first edition lacks."""
        return False

    @property
    def plans(self) -> list[Sampling]:
        """Its own, and its edition's if that has one."""
        shares = {name: self.standard.get(name) for name in ("percent_defective", "percent_functional")}
        of_edition = Sampling().model_copy(update=shares) if shares["percent_defective"] else None
        return list(filter(None, (self.sampling, of_edition)))

    @property
    def mission(self) -> MissionProfile | None:
        use: ProfiledUse | None = getattr(self, "use", None)
        return use.mission if use else None

    @property
    def uses_smu(self) -> bool:
        return any(parameter.force for parameter in self.parameters)

    def show_age(self, age: float) -> str:
        return show_duration(age) if age else "0 h"

    def readout_at(self, typed: float | str) -> int | None:
        """Its number, from its age in hours or cycles, or as a quantity such as `168 h`."""
        age = math.nan
        with contextlib.suppress(ValueError):
            age = float(re.sub(r",(?=\d{3} (h|cycles)$)", "", str(typed)).removesuffix(self.age_unit))
            age *= self.age_scale
        with contextlib.suppress(ValueError):
            age = parse(typed, "s", "168 h") if self.age_unit == "h" else age
        return next((n for n, due in enumerate(self.schedule) if math.isclose(due, age, rel_tol=1e-6)), None)

    @cached_property
    def listed(self) -> list[Listed]:
        if self.units is None:
            return [
                Listed(f"{lot}-{n:03d}", lot) for lot, count in self.lots.items() for n in range(1, count + 1)
            ]
        try:
            return read_unit_list(self.units)
        except InputError as error:
            raise ConfigError(str(error), "units") from None

    def lot_of(self, unit: Listed) -> str:
        return unit.lot or self.lot or "all"

    @model_validator(mode="after")
    def _units_and_parameters(self) -> "LifeTestRecipe":
        if (self.units is None) != bool(self.lots):
            raise ConfigError(
                "give either `units: FILE` with serial numbers, or counts as in `lots: {A: 77}`"
            )
        if sum(self.lots.values()) > MAX_UNITS:
            raise ConfigError(f"this is past the limit of {MAX_UNITS:,} units. Split the test", "lots")
        names = [parameter.name.casefold() for parameter in self.parameters]
        for number, parameter in enumerate(self.parameters):
            if names.index(names[number]) != number:
                raise ConfigError("this name is taken. Give each its own", "parameters", number, "name")
            if self.uses_smu and not parameter.force:
                cure = "Give it a `force`, and add another tester's verdicts with `stressbench readout`"
                raise ConfigError(f"the SMU measures the others. {cure}", "parameters", number)
        return self


def _with_ends(readouts: Sequence[float], end: float) -> list[float]:
    if list(readouts) != sorted(set(readouts)) or any(not 0 < age <= end for age in readouts):
        raise ConfigError("list the readouts in rising order, above zero and within the test", "readouts")
    return [0.0, *(age for age in readouts if age < end), end]


class Rail(Section):
    name: str
    voltage: Volts
    current_limit: Amperes = Field(gt=0)  # for a whole board
    min_current: Amperes | None = Field(default=None, ge=0)  # of a board that has power
    over_voltage: Volts | None = None
    delay: Seconds = Field(default=0.1, ge=0, le=10)  # before the next rail comes up

    @model_validator(mode="after")
    def _room_to_work(self) -> "Rail":
        if not self.voltage:
            raise ConfigError("this is no bias. Give the rail its voltage, or remove it", "voltage")
        if self.over_voltage is not None and self.over_voltage / self.voltage <= 1:
            raise ConfigError(
                "this would trip at once. Put it further from zero than the voltage", "over_voltage"
            )
        return self


class Monitor(Section):
    """When a unit's supply current shows that it has failed."""

    short_above: Amperes = Field(gt=0)
    open_below: Amperes = Field(ge=0)
    drift: Percent | None = Field(default=None, gt=0)  # from its first reading under stress
    runaway: Percent = Field(default=20.0, gt=0)  # a rise since the last scan, which is still going on
    ignore_below: Amperes = Field(default=0.0, ge=0)  # under this a leakage is noise: no drift, no runaway

    @model_validator(mode="after")
    def _in_order(self) -> "Monitor":
        if self.open_below >= self.short_above:
            raise ConfigError(
                "no part could pass, as this is not below `short_above`. Lower it", "open_below"
            )
        return self

    # Each takes one unit's currents, or arrays of them.

    def is_outside(self, current: Any) -> Any:
        return (current < self.open_below) | (current > self.short_above)

    def has_risen(self, current: Any, last: Any) -> Any:
        return (current > last * (1 + self.runaway / 100)) & (current > self.ignore_below)

    def has_drifted(self, current: Any, first: Any) -> Any:
        is_resolved = (current > self.ignore_below) | (first > self.ignore_below)
        return self.drift is not None and (abs(current - first) > first * self.drift / 100) & is_resolved


class ProfiledUse(Section):
    profile: AttachedFile | None = None  # a mission profile

    @cached_property
    def mission(self) -> MissionProfile | None:
        try:
            return read_mission_profile(self.profile) if self.profile else None
        except InputError as error:
            raise ConfigError(str(error), "profile") from None


class Use(ProfiledUse):
    temperature: Celsius | None = None  # of the junction
    voltage: Volts | None = None  # of the boards' first rail
    humidity: Percent | None = Field(default=None, gt=0, le=100)

    @model_validator(mode="after")
    def _one_temperature(self) -> "Use":
        if (self.temperature is None) == (self.profile is None):
            raise ConfigError("give either a `temperature`, or a mission `profile`")
        if self.mission and not self.mission.dwells:
            raise ConfigError("this needs the columns 'hours' and 'temperature_c'. Add them", "profile")
        if self.mission and self.mission.has_humidity and self.humidity:
            raise ConfigError("the profile gives the humidity. Remove this", "humidity")
        return self

    @property
    def has_humidity(self) -> bool:
        return bool(self.humidity or (self.mission and self.mission.has_humidity))


class CyclingUse(ProfiledUse):
    @model_validator(mode="after")
    def _has_cycles(self) -> "CyclingUse":
        if not (self.mission and self.mission.cyclings):
            raise ConfigError("this needs a `profile` with the columns 'cycles' and 'swing_k'. Add it")
        return self


class CyclingAcceleration(Section):
    swing_exponent: float = Field(ge=0.1, le=20)  # Coffin and Manson's


Energy = Annotated[ElectronVolts, Field(ge=-1, le=3)]


class Acceleration(Section):
    activation_energy: Energy = 0.7
    theta_ja: Annotated[float, in_units("K/W", "40 C/W")] = Field(default=0.0, ge=0)  # in the socket
    gamma: Annotated[float, in_units("1/V", "4 /V")] | None = Field(default=None, gt=0, le=100)
    humidity_exponent: float | None = Field(default=None, gt=0, le=10)
    mechanisms: dict[str, Energy] = {}  # in place of the built-in table's


class BiasCycle(Section):
    """Bias that is on for the first part of each period, so that a warm die takes up moisture in the rest."""

    period: Seconds = Field(default=1800.0, ge=60)
    duty: Fraction = Field(default=0.5, gt=0, lt=1)
    package_thickness: Annotated[float, in_units("m", "2.4 mm")] | None = Field(default=None, gt=0)

    def __str__(self) -> str:
        return f"on for {100 * self.duty:g}% of each {show_duration(self.period)}"

    def phase_at(self, age: float) -> tuple[bool, float]:
        """Whether the bias is on at this age, and the age at which that ends."""
        began = math.floor((age + ON_TIME_S) / self.period) * self.period
        is_on = age + ON_TIME_S < began + self.duty * self.period
        return is_on, began + (self.duty if is_on else 1) * self.period


class EarlyLifeOptions(Section):
    period: Seconds = Field(default=8760 * SECONDS_PER_HOUR, gt=0)  # of use, that counts as early life
    weibull_shape: float | None = Field(default=None, gt=0, le=1)  # without one, the rate is constant


class SteadyRecipe(LifeTestRecipe):
    """Constant heat, with or without humidity and bias."""

    condition: str | None = None  # of storage: a letter, in place of `temperature`
    temperature: Celsius
    humidity: Percent | None = Field(default=None, gt=0, le=100)
    duration: Seconds = Field(gt=0, le=MAX_DURATION_S)
    readouts: list[Seconds] = Field(default=[], max_length=MAX_READOUTS)
    readout_window: Seconds | None = Field(default=None, gt=0)  # in place of the standard's
    log_every: Seconds = Field(default=3600.0, ge=1)
    soak: Soak = Soak()
    rails: list[Rail] = Field(default=[], max_length=8)  # in the order in which they come up
    monitor: Monitor | None = None
    use: Use | None = None  # without these, there is no failure rate
    acceleration: Acceleration = Acceleration()
    bias_cycle: BiasCycle | None = None
    early_life: EarlyLifeOptions = EarlyLifeOptions()

    @model_validator(mode="before")
    @classmethod
    def _implied_keys(cls, typed: Any) -> Any:
        """Biased parts cool under bias, and a storage condition has its temperature."""
        if not isinstance(typed, dict):
            return typed
        implied = {"safe_state": "cool_under_bias"} if typed.get("rails") else {}
        if typed.get("condition") is not None:
            celsius = _storage_temperature(
                typed.get("procedure"), typed.get("edition"), str(typed["condition"])
            )
            implied["temperature"] = f"{celsius:g} C"
        return implied | typed

    @cached_property
    def schedule(self) -> list[float]:
        return _with_ends(self.readouts, self.duration)

    @property
    def conditions(self) -> str:
        humid = [] if self.humidity is None else [f"{self.humidity:g}% RH"]
        bias = [f"{rail.name} {rail.voltage:g} V" for rail in self.rails] or ["unbiased"]
        bias += [f"bias {self.bias_cycle}"] if self.bias_cycle else []
        letter = [f"condition {self.condition.upper()}"] if self.condition else []
        return ", ".join([*letter, f"{self.temperature:g} °C", *humid, *bias])

    @property
    def _needs_later_edition(self) -> bool:
        return self.condition is not None

    def _tailored(self, edition: Edition) -> Edition:
        unused = {"readout_window", "high_voltage_window"} if self.readout_window else set()
        if not self.bias_cycle:
            unused |= {"duty", "longest_period", "longest_period_thick"}
        return replace(edition, rules=tuple(rule for rule in edition.rules if rule.name not in unused))

    @property
    def set_point(self) -> float:
        """Where the edition allows less below the temperature than the `soak` band has, the band moves up."""
        if "above_temperature" not in self.standard:
            return self.temperature
        return self.temperature + max(self.soak.tolerance - float(self.standard["below_temperature"]), 0.0)

    @property
    def duty(self) -> float:
        return self.bias_cycle.duty if self.bias_cycle else 1.0

    @model_validator(mode="after")
    def _keeps_to_its_edition(self) -> "SteadyRecipe":
        standard = self.standard
        if self.condition:
            celsius = _storage_temperature(self.procedure, self.edition, self.condition)
            if celsius != self.temperature:
                raise ConfigError(f"this is {celsius:g} °C. Remove it, or the `temperature`", "condition")
        above = standard.get("above_temperature", math.inf)
        if self.set_point + self.soak.tolerance > self.temperature + above:
            message = f"{standard.name} allows {above:g} °C above the temperature, and this band passes that"
            raise ConfigError(f"{message}. Lower it", "soak", "tolerance")
        if "least_times" in standard:
            self._check_burn_in_table()
        if self.bias_cycle:
            self._check_bias_cycle(self.bias_cycle)
        return self

    def _check_burn_in_table(self) -> None:
        """Between two rows, the cooler one's time holds."""
        standard = self.standard
        rows = zip(standard["ambients"], standard["least_times"], strict=True)
        if not (reached := [row for row in rows if row[0] <= self.temperature]):
            raise ConfigError(
                f"{standard.name} needs {min(standard['ambients']):g} °C or more", "temperature"
            )
        if self.duration < (least := max(reached)[1]):
            message = f"{standard.name} needs {show_duration(least)} at {self.temperature:g} °C, as recalled"
            raise ConfigError(f"{message}. Raise this, or correct `least_times` under `rules`", "duration")

    def _check_bias_cycle(self, cycle: BiasCycle) -> None:
        standard = self.standard
        if "duty" not in standard:
            raise ConfigError("only `hast` and `thb` cycle their bias. Remove this", "bias_cycle")
        if not math.isclose(100 * cycle.duty, standard["duty"]):
            message = f"the standard's is {standard['duty']:g}%. Use that, or set `duty` under `rules` too"
            raise ConfigError(message, "bias_cycle", "duty")
        is_thick = (cycle.package_thickness or 0.0) >= environment.THICK_PACKAGE_M
        if cycle.period > (longest := standard["longest_period_thick" if is_thick else "longest_period"]):
            cure = "Lower this" + ("" if is_thick else ", or give a `package_thickness` of 2 mm or more")
            raise ConfigError(f"the longest is {show_duration(longest)}. {cure}", "bias_cycle", "period")
        if self.duration < cycle.period:
            raise ConfigError("the test is shorter than this. Lower it", "bias_cycle", "period")

    @model_validator(mode="after")
    def _agrees(self) -> "SteadyRecipe":
        _with_ends(self.readouts, self.duration)
        if len({rail.name for rail in self.rails}) < len(self.rails):
            raise ConfigError("a rail is named twice. Give each its own name", "rails")
        if self.monitor and not self.rails:
            raise ConfigError("an unbiased part draws no current. Add `rails`, or remove this", "monitor")
        use, constants = self.use, self.acceleration
        if constants.theta_ja and not self.monitor:
            raise ConfigError(
                "self-heating needs each unit's current. Add `monitor`", "acceleration", "theta_ja"
            )
        if constants.gamma and not (self.rails and use and use.voltage):
            raise ConfigError(
                "this needs `rails`, and a `voltage` under `use`. Add them", "acceleration", "gamma"
            )
        if self.humidity and self.mission and self.mission.has_humidity and not constants.humidity_exponent:
            raise ConfigError("its humidity needs a `humidity_exponent` under `acceleration`. Add it", "use")
        if constants.humidity_exponent and not (self.humidity and use and use.has_humidity):
            message = "this needs a `humidity`, and one under `use`. Add them"
            raise ConfigError(message, "acceleration", "humidity_exponent")
        return self


class Chains(Section):
    """When a daisy chain has failed. It is read at the end of every soak."""

    open_above: Ohms = Field(default=1000.0, gt=0)
    rise: Fraction = Field(default=0.2, gt=0)  # over its first reading at the same extreme


class CyclingRecipe(LifeTestRecipe):
    age_unit = "cycles"
    age_scale = 1.0
    letters: ClassVar[Mapping[str, tuple[float, float]]] = environment.TEMPERATURE_CYCLING

    condition: str | None = None
    cold: Celsius | None = None
    hot: Celsius | None = None
    beyond: Degrees = Field(default=environment.BEYOND_EXTREME_C, gt=0)
    cycles: int = Field(ge=1, le=100_000)
    readouts: list[int] = Field(default=[], max_length=MAX_READOUTS)
    dwell: Seconds = Field(default=600.0, gt=0, le=86_400)
    soak_mode: Literal[1, 2, 3, 4] | None = None  # in place of `dwell`, or as the least that it may be
    reach_within: Seconds = Field(default=7200.0, gt=0, le=86_400)
    log_every: Seconds = Field(default=60.0, ge=1, le=600)
    chains: Chains | None = None
    use: CyclingUse | None = None
    acceleration: CyclingAcceleration | None = None

    @cached_property
    def schedule(self) -> list[float]:
        return _with_ends(self.readouts, self.cycles)

    @property
    def extremes(self) -> tuple[float, float]:
        if self.cold is None or self.hot is None:
            cold, hot = self.standard.get("extremes") or self.letters[str(self.condition).upper()]
            return cold, hot
        return self.cold, self.hot

    @property
    def soak_s(self) -> float:
        """At each extreme."""
        return self.dwell if "dwell" in self.model_fields_set else self.standard.get("soak_time", self.dwell)

    @property
    def _needs_later_edition(self) -> bool:
        return bool(self.soak_mode) or (self.condition or "A").upper() not in ("A", "B", "C", "D")

    def _tailored(self, edition: Edition) -> Edition:
        letter = (self.condition or "").upper()
        rules = [environment.extremes_rule(letter, self.letters[letter])] if letter in self.letters else []
        rules += [environment.soak_rule(self.soak_mode)] if self.soak_mode else []
        return edition.revised(edition.name, *rules)

    @property
    def conditions(self) -> str:
        letter = f"condition {self.condition.upper()}, " if self.condition else ""
        cold, hot = self.extremes
        mode = f" (mode {self.soak_mode})" if self.soak_mode else ""
        return f"{letter}{cold:g} to {hot:g} °C, {show_duration(self.soak_s)} soaks{mode}".replace("-", "−")

    def show_age(self, age: float) -> str:
        return f"{age:,.0f} cycle{('s' if age != 1 else '')}"

    @model_validator(mode="after")
    def _two_extremes(self) -> "CyclingRecipe":
        if {self.cold is None, self.hot is None} != {self.condition is not None}:
            raise ConfigError(f"give either a `condition` ({', '.join(self.letters)}), or `cold` and `hot`")
        _check_letter(self.condition, self.letters)
        if self.extremes[0] >= self.extremes[1]:
            raise ConfigError("this is not above `cold`. Raise it", "hot")
        if self.soak_s < (least := self.standard.get("soak_time", 0.0)):
            raise ConfigError(f"mode {self.soak_mode} soaks for {show_duration(least)}. Raise this", "dwell")
        if self.beyond > (most := self.standard.get("most_beyond", math.inf)):
            raise ConfigError(f"{self.standard.name} allows {most:g} °C at most. Lower this", "beyond")
        _with_ends(self.readouts, self.cycles)
        if self.use and not self.acceleration:
            raise ConfigError("this needs the law's exponent. Add `acceleration: {swing_exponent: M}`", "use")
        return self


class ShockRecipe(CyclingRecipe):
    letters = environment.THERMAL_SHOCK

    dwell: Seconds = Field(default=300.0, gt=0, le=86_400)
    reach_within: Seconds = Field(default=300.0, gt=0, le=86_400)  # slower than this is no shock
    log_every: Seconds = Field(default=30.0, ge=1, le=600)

    @model_validator(mode="after")
    def _no_soak_mode(self) -> "ShockRecipe":
        if self.soak_mode:
            raise ConfigError("thermal shock has no soak modes. Give a `dwell`", "soak_mode")
        return self


class SaltRecipe(LifeTestRecipe):
    condition: str | None = None
    duration: Seconds | None = Field(default=None, gt=0, le=MAX_DURATION_S)
    readouts: list[Seconds] = Field(default=[], max_length=MAX_READOUTS)
    salt: Percent = Field(default=environment.SALT_PERCENT, gt=0, le=30)

    @cached_property
    def schedule(self) -> list[float]:
        end = self.duration or environment.SALT_HOURS[str(self.condition).upper()] * SECONDS_PER_HOUR
        return _with_ends(self.readouts, end)

    @property
    def conditions(self) -> str:
        return (f"condition {self.condition.upper()}, " if self.condition else "") + f"{self.salt:g}% salt"

    @model_validator(mode="after")
    def _one_length(self) -> "SaltRecipe":
        if (self.condition is None) == (self.duration is None):
            raise ConfigError(
                f"give either a `condition` ({', '.join(environment.SALT_HOURS)}), or a `duration`"
            )
        _check_letter(self.condition, environment.SALT_HOURS)
        weakest, strongest = self.standard.get("salt_range", (0.0, math.inf))
        if not weakest <= self.salt <= strongest:
            message = (
                f"{self.standard.name} has {weakest:g} to {strongest:g}% salt. Give a `salt` within that"
            )
            raise ConfigError(message, "salt" if "salt" in self.model_fields_set else "edition")
        _with_ends(self.readouts, self.schedule[-1])
        return self


def _check_letter(letter: str | None, letters: Mapping[str, object]) -> None:
    if letter is not None and letter.upper() not in letters:
        raise ConfigError(f"there is no condition '{letter}'. {suggest(letter, letters)}", "condition")


def _storage_temperature(procedure: object, named: object, letter: str) -> float:
    if str(procedure).lower() != "hts":
        raise ConfigError("only storage has lettered conditions. Give a `temperature`", "condition")
    editions = environment.EDITIONS["hts"]
    try:
        edition = find_edition(str(named), editions) if named else editions[1]
    except InputError as error:
        raise ConfigError(str(error), "edition") from None
    if not (letters := environment.STORAGE.get(edition.name)):
        raise ConfigError(f"{edition.name} has no letters. Give a `temperature`", "condition")
    _check_letter(letter, letters)
    return letters[letter.upper()]
