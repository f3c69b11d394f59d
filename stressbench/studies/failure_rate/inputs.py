"""The conditions and mechanisms of a failure rate, checked. Messages name the command's options."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

from stressbench.analysis.acceleration import Acceleration, gamma_from_thickness
from stressbench.analysis.life.data import LifeData
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.errors import InputError, suggest
from stressbench.core.quantities import parse
from stressbench.core.wording import counted
from stressbench.standards import activation_energies as energies

Typed = float | str | None  # a number in the option's usual unit, or text with a unit
Mechanisms = Mapping[str, Mapping[str, float | str] | None]
MAX_MECHANISMS = 100


@dataclass(frozen=True)
class _Range:
    unit: str  # as `parse` knows it; empty for a plain number
    low: float
    high: float
    example: str


_HOURS = _Range("h", 1e-9, 1e15, "1000")
_TEMPERATURE = _Range("degC", -273.0, 1000, "125")
_VOLTAGE = _Range("V", -1e5, 1e5, "3.3")
_HUMIDITY = _Range("percent", 1.001, 100, "85")
_POWER = _Range("W", 0, 1e5, "0.5")
_THETA = _Range("K/W", 0, 1e5, "40")
RANGES = {
    "units": _Range("", 1, 1e12, "231"),
    "failures": _Range("", 0, 1e12, "0"),
    "confidence": _Range("", 0.5, 0.999999, "0.6"),
    "ea": _Range("eV", -1, 5, "0.7"),
    "gamma": _Range("1/V", 0, 1000, "2"),
    "voltage_exponent": _Range("", 0, 200, "40"),
    "humidity_exponent": _Range("", 0, 20, "2.7"),
    "oxide_thickness": _Range("m", 1e-10, 1e-5, "9nm"),
    "beta": _Range("", 0.01, 100, "0.54"),
    "eta": _Range("h", 1e-9, 1e100, "1317"),
    **dict.fromkeys(("hours", "mission"), _HOURS),
    **dict.fromkeys(("stress_temp", "use_temp"), _TEMPERATURE),
    **dict.fromkeys(("stress_voltage", "use_voltage"), _VOLTAGE),
    **dict.fromkeys(("stress_humidity", "use_humidity"), _HUMIDITY),
    **dict.fromkeys(("stress_power", "use_power"), _POWER),
    **dict.fromkeys(("theta_ja", "use_theta_ja"), _THETA),
}
_CONSTANTS = ("ea", "gamma", "voltage_exponent", "humidity_exponent")


def option(name: str) -> str:
    return "--" + name.replace("_", "-")


def checked(name: str, typed: float | str, place: str | None = None) -> float:
    allowed, place = RANGES[name], place or option(name)
    try:
        value = float(typed)
    except (ValueError, TypeError):
        try:
            unit = "s" if allowed.unit == "h" else allowed.unit
            value = parse(typed, unit, allowed.example) if unit else math.nan
        except ValueError as error:
            raise InputError(f"{place}: {error}.") from None
        value /= SECONDS_PER_HOUR if allowed.unit == "h" else 1
    whole = name in ("units", "failures")
    if not allowed.low <= value <= allowed.high or (whole and value % 1):
        unit = {"degC": "°C", "percent": "%"}.get(allowed.unit, allowed.unit)
        span = f"from {allowed.low:g} to {allowed.high:g} {unit}".strip()
        kind = "a whole number" if whole else "a fraction" if name == "confidence" else "a number"
        raise InputError(f"{place} must be {kind} {span}, such as {allowed.example}; not {str(typed)[:40]}.")
    return value


def base_constants(given: Mapping[str, float]) -> Acceleration:
    laws = [option(name) for name in ("gamma", "voltage_exponent", "oxide_thickness") if name in given]
    if len(laws) > 1:
        raise InputError(f"{' and '.join(laws)} are each a voltage law. Give one.")
    constants = Acceleration(**{name: given[name] for name in _CONSTANTS if name in given})
    if "oxide_thickness" in given:
        return replace(constants, gamma=gamma_from_thickness(given["oxide_thickness"]))
    return constants


@dataclass(frozen=True)
class Mechanism:
    name: str | None  # None where the failures are not told apart
    failures: int
    constants: Acceleration
    ea_source: str | None

    @property
    def from_table(self) -> bool:
        return self.ea_source in (energies.SOURCE, energies.RECALLED)


def assign_mechanisms(
    named: Mechanisms, base: Acceleration, data: LifeData, need_ea: bool
) -> list[Mechanism]:
    """Every failure gets a mechanism, from the file or from `named`, and every mechanism its constants."""
    modes = _modes(data)
    if modes and not named and (base.ea is not None or not need_ea):
        modes = {}  # one --ea for everything: the file's modes would only split the evidence
    names = {energies.mechanism_key(name): name for name in (*modes, *named)}
    if len(names) > MAX_MECHANISMS or len({energies.mechanism_key(name) for name in named}) < len(named):
        raise InputError(f"Name each mechanism once, and at most {MAX_MECHANISMS} of them.")
    in_file: Counter[str] = Counter()
    for name, count in modes.items():
        in_file[energies.mechanism_key(name)] += count
    mechanisms = []
    for key, name in names.items():
        settings = _settings(name, named.get(name) or {})
        whole_test = data.failures if len(names) == 1 and not modes else 0
        failures = round(settings.pop("failures", in_file.get(key, whole_test)))
        if modes and failures != in_file[key]:
            raise InputError(f"The file has {in_file[key]} failures by {name}. Leave failures= out.")
        mechanisms.append(_mechanism(name, failures, settings, base, need_ea))
    assigned = sum(mechanism.failures for mechanism in mechanisms)
    if assigned > data.failures:
        raise InputError(
            f"The mechanisms have {counted(assigned, 'failure')}, but the test had {data.failures}."
        )
    if assigned < data.failures or not mechanisms:
        if need_ea and base.ea is None:
            raise InputError(_no_energy(data.failures - assigned, bool(mechanisms)))
        source = None if base.ea is None else "given"
        mechanisms.append(Mechanism("other" if mechanisms else None, data.failures - assigned, base, source))
    return mechanisms


def _no_energy(failures: int, others_named: bool) -> str:
    if others_named:
        return (
            f"Failures without a mechanism: {failures}. Assign them, as in --mechanism corrosion,failures="
            f"{failures}; or give --ea, which is then theirs."
        )
    return "Temperature acceleration needs an activation energy. Give --ea (0.7 is usual), or a --mechanism."


def _modes(data: LifeData) -> dict[str, int]:
    counts: Counter[str] = Counter()
    if data.modes is not None:
        named = data.modes != ""
        for mode, count in zip(data.modes[named].tolist(), data.count[named].tolist(), strict=True):
            counts[mode] += round(count)
    return counts


def _settings(name: str, typed: Mapping[str, float | str]) -> dict[str, float]:
    settings = {}
    for key, value in typed.items():
        key = key.strip().lower().replace("-", "_")
        if key not in (*_CONSTANTS, "failures"):
            cure = suggest(key, (*_CONSTANTS, "failures"))
            raise InputError(f"--mechanism {name}: '{key}' is not a setting. {cure}")
        settings[key] = checked(key, value, f"--mechanism {name}: {key}")
    if "gamma" in settings and "voltage_exponent" in settings:
        raise InputError(f"--mechanism {name}: gamma and voltage_exponent are each a voltage law. Give one.")
    return settings


def _mechanism(
    name: str, failures: int, settings: dict[str, float], base: Acceleration, need_ea: bool
) -> Mechanism:
    if "gamma" in settings or "voltage_exponent" in settings:
        base = replace(base, gamma=None, voltage_exponent=None)
    constants = replace(base, **settings)
    if "ea" in settings:
        return Mechanism(name, failures, constants, "given")
    if not need_ea:
        return Mechanism(name, failures, constants, None)
    if listed := energies.listed_name(name):
        constants = replace(constants, ea=energies.ACTIVATION_ENERGIES[listed])
        return Mechanism(name, failures, constants, energies.source_of(listed))
    if base.ea is None:
        cure = suggest(name, energies.ACTIVATION_ENERGIES)
        raise InputError(
            f"No activation energy is known for '{name}'. Give --mechanism '{name},ea=EV'. {cure}"
        )
    return Mechanism(name, failures, constants, "given")
