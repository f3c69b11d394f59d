"""What a verification is to do: its conditions, and how each is to be seen on the scope."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

from pydantic import Field, model_validator

from stressbench.core.documents import ConfigError, Section
from stressbench.core.errors import InputError
from stressbench.core.quantities import Hertz, Ohms, Volts, in_units, show
from stressbench.instruments.esd_tester.role import Model, Zap
from stressbench.instruments.scope.role import Speed, View
from stressbench.procedures.common.esd_bench import EsdRecipe, Plate
from stressbench.standards import cdm, hbm
from stressbench.standards.editions import Edition
from stressbench.standards.limits import Specification

_HEADROOM = 1.6  # times the highest peak allowed, so that a faulty tester's is measured and not clipped
_TRIGGER = 0.3  # times the lowest peak allowed

Levels = Annotated[list[Annotated[Volts, Field(gt=0)]], Field(min_length=1, max_length=20)]


@dataclass(frozen=True)
class Condition:
    load: str  # or module
    volts: float  # with its sign
    pulses: int


class Sensor(Section):
    attenuation_db: float = Field(default=0.0, ge=0, le=80)
    name: str = ""  # for the certificate: its model, serial number and calibration

    def _described(self, given: str) -> str:
        attenuator = f"behind {self.attenuation_db:g} dB" if self.attenuation_db else ""
        return ", ".join(filter(None, [self.name, given, attenuator]))


class CurrentProbe(Sensor):
    sensitivity: Annotated[float, in_units("V/A", "1 V/A")] = Field(default=1.0, ge=1e-3, le=100)
    bandwidth: Hertz = hbm.PROBE_BANDWIDTH
    # Its lower -3 dB frequency, to correct the droop by. Without it, the uncertainty allows for droop.
    low_frequency_corner: (
        Annotated[float, in_units("Hz", "25 kHz"), Field(ge=0, le=hbm.MAX_PROBE_CORNER)] | None
    ) = None

    @model_validator(mode="after")
    def _fast_enough(self) -> "CurrentProbe":
        if self.bandwidth < hbm.PROBE_BANDWIDTH:
            raise ConfigError(
                f"too slow: JS-001 needs {show(hbm.PROBE_BANDWIDTH, 'Hz')}. Use another", "bandwidth"
            )
        return self

    def __str__(self) -> str:
        band = show(self.bandwidth, "Hz")
        if self.low_frequency_corner:
            band = f"{show(self.low_frequency_corner, 'Hz')} to {band}, droop corrected"
        return self._described(f"{self.sensitivity:g} V/A, {band}")


class DiscResistor(Sensor):
    resistance: Ohms = Field(default=1.0, ge=0.9, le=1.1)  # as measured
    attenuation_db: float = Field(default=20.0, ge=0, le=80)

    def __str__(self) -> str:
        return self._described(f"{self.resistance:g} Ω")


class VerifyRecipe(EsdRecipe):
    model: ClassVar[Model]
    swings_back: ClassVar[float]  # the room left for the other polarity, as a share of the range for this
    window_s: ClassVar[tuple[float, float]]  # before and after the trigger

    check: str
    levels: Levels | None = None  # in place of the standard's

    @model_validator(mode="after")
    def _has_limits(self) -> "VerifyRecipe":
        for index, level in enumerate(self.levels or ()):
            try:
                self.specification(Condition(self.conditions[0].load, level, 1))
            except InputError as error:
                raise ConfigError(str(error), "levels", index) from None
        return self

    @property
    def conditions(self) -> list[Condition]:
        return self._conditions(sorted(set(self.levels)) if self.levels else None)

    @property
    def check_name(self) -> str:
        name = {"qualification": "Qualification"}.get(self.check, f"{self.check.capitalize()} check")
        is_whole = set(self._conditions(None)) <= set(self.conditions)
        return name if is_whole else f"Partial {name.lower()}"

    @property
    def speed(self) -> Speed:
        needed = self.specification(self.conditions[0]).scope
        return Speed(needed.bandwidth, needed.sample_rate, exact=needed == cdm.SCOPES["1GHz"])

    def view(self, condition: Condition) -> View:
        peak, sign = self.specification(condition).limits["peak_current"], 1 if condition.volts > 0 else -1
        top = sign * _HEADROOM * peak.high * self.volts_per_amp
        low, high = sorted([top, -self.swings_back * top])
        return View(low, high, sign * _TRIGGER * peak.low * self.volts_per_amp, *self.window_s)

    @property
    @abstractmethod
    def volts_per_amp(self) -> float:
        """At the scope's input."""

    @abstractmethod
    def _conditions(self, levels: list[float] | None) -> list[Condition]: ...

    @abstractmethod
    def specification(self, condition: Condition) -> Specification: ...

    @abstractmethod
    def zap(self, condition: Condition) -> Zap: ...

    @abstractmethod
    def load_name(self, load: str) -> str: ...

    @abstractmethod
    def level_name(self, volts: float) -> str: ...

    @abstractmethod
    def how_to_fit(self, load: str) -> str: ...

    @abstractmethod
    def facts(self) -> list[tuple[str, str]]: ...

    def name(self, condition: Condition) -> str:
        return f"{self.level_name(condition.volts)}, {self.load_name(condition.load)}"


class HbmVerifyRecipe(VerifyRecipe):
    model = "HBM"
    editions = hbm.VERIFY_EDITIONS
    swings_back = 0.2
    window_s = (100e-9, 900e-9)

    check: Literal["routine", "qualification"] = "routine"
    sensor: CurrentProbe = CurrentProbe()
    reference_pins: tuple[str, str] = ("1", "2")  # on terminals A and B

    @model_validator(mode="after")
    def _two_pins(self) -> "HbmVerifyRecipe":
        if self.reference_pins[0] == self.reference_pins[1]:
            raise ConfigError("terminals A and B can't be the same pin. Give two", "reference_pins")
        return self

    def _choices(self) -> Sequence[Edition]:
        """A recipe that asks for 50 V and names no edition means the one that has that level."""
        is_implied = self.edition is None and hbm.LOW_LEVEL in (self.levels or ())
        return self.editions[1:] if is_implied else self.editions

    @property
    def low_peak(self) -> tuple[float, float] | None:
        limits = self.standard.get("peak_at_50_v")
        if limits is not None and not (len(limits) == 2 and 0 < limits[0] < limits[1]):
            raise ConfigError("give the least and the most, like [27 mA, 40 mA]", "rules", "peak_at_50_v")
        return limits

    @property
    def volts_per_amp(self) -> float:
        return float(self.sensor.sensitivity * 10 ** (-self.sensor.attenuation_db / 20))

    def _conditions(self, levels: list[float] | None) -> list[Condition]:
        if self.check == "routine":
            return _both_polarities("short", levels or [1000, 4000], 1)
        levels = levels or [1000, 2000, 4000]
        into_resistor = [level for level in levels if level in hbm.PEAK_CURRENTS["500"]]
        return _both_polarities("short", levels, 5) + _both_polarities("500", into_resistor, 1)

    def specification(self, condition: Condition) -> Specification:
        if abs(condition.volts) == hbm.LOW_LEVEL and self.low_peak is None:
            raise InputError(f"{self.standard.name} has no 50 V level. Use `edition: JS-001-2017`.")
        specification = hbm.specification(condition.volts, condition.load, self.low_peak)
        return replace(specification, edition=self.standard.name)

    def zap(self, condition: Condition) -> Zap:
        return Zap(condition.volts, self.reference_pins[0], self.reference_pins[1:])

    def load_name(self, load: str) -> str:
        return f"into {hbm.LOADS[load]}"

    def level_name(self, volts: float) -> str:
        return f"{volts:+g} V"

    def how_to_fit(self, load: str) -> str:
        what = "the shorting wire" if load == "short" else "the 500 Ω resistor"
        return f"Fit {what} between pins {' and '.join(self.reference_pins)}, through the current probe."

    def facts(self) -> list[tuple[str, str]]:
        pins = "{} on terminal A, {} on terminal B".format(*self.reference_pins)
        return [("Current probe", str(self.sensor)), ("Reference pins", pins)]


class CdmVerifyRecipe(VerifyRecipe):
    model = "CDM"
    editions = (Edition(cdm.EDITION),)
    swings_back = 0.7
    window_s = (6e-9, 14e-9)

    check: Literal["routine", "quarterly", "qualification"] = "routine"
    modules: list[Literal["small", "large"]] = Field(default=["small", "large"], min_length=1)
    bandwidth: Hertz | None = None  # 1 GHz, unless it is a qualification
    discharges: int = Field(default=cdm.DISCHARGES, ge=cdm.DISCHARGES, le=100)
    sensor: DiscResistor = DiscResistor()
    plate: Plate = Plate()

    @model_validator(mode="after")
    def _as_the_standard_has_it(self) -> "CdmVerifyRecipe":
        if self.bandwidth not in (None, 1e9, 6e9):
            raise ConfigError(
                "there are limits for 1 GHz, and for 6 GHz or more. Write one of the two", "bandwidth"
            )
        if self.check == "qualification" and self.bandwidth == 1e9:
            raise ConfigError("a qualification needs 6 GHz. Remove this, or make it `quarterly`", "bandwidth")
        if self.check != "routine" and len(set(self.modules)) < 2:
            raise ConfigError("only a routine check may leave a module out. Remove this", "modules")
        return self

    @property
    def scope_class(self) -> str:
        return "6GHz" if self.check == "qualification" or self.bandwidth == 6e9 else "1GHz"

    @property
    def volts_per_amp(self) -> float:
        return float(self.sensor.resistance * 10 ** (-self.sensor.attenuation_db / 20))

    def _conditions(self, levels: list[float] | None) -> list[Condition]:
        levels = levels or ([500] if self.check == "routine" else list(cdm.TEST_CONDITIONS))
        modules = dict.fromkeys(self.modules)
        return [level for module in modules for level in _both_polarities(module, levels, self.discharges)]

    def specification(self, condition: Condition) -> Specification:
        return cdm.specification(condition.volts, condition.load, self.scope_class)

    def zap(self, condition: Condition) -> Zap:
        return Zap(self.plate.volts(condition.volts))

    def load_name(self, load: str) -> str:
        return f"{load} module"

    def level_name(self, volts: float) -> str:
        return f"TC {volts:+g}"

    def how_to_fit(self, load: str) -> str:
        return f"Clean the {load} verification module, and lay it on the field plate, under the probe."

    def facts(self) -> list[tuple[str, str]]:
        return [("Current sensor", str(self.sensor)), ("Plate voltage", str(self.plate))]


def _both_polarities(load: str, levels: list[float], pulses: int) -> list[Condition]:
    return [Condition(load, float(sign * level), pulses) for level in levels for sign in (1, -1)]
