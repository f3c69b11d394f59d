"""Soaking and cooling with a chamber that the operator sets: by its sensor, or else on their word."""

from stressbench.instruments.by_hand import Vouched
from stressbench.instruments.chamber.operator import OperatorChamber
from stressbench.instruments.chamber.role import Climate
from stressbench.runner.conditions import Band, Conditions, Soak

_LAGS_TO_WARM = 5  # time constants of the load, after which it is above any dew point short of saturation
_COLD_C = 15.0  # below this, room air may condense on the parts
_POLL_S = 20.0


def soak(conditions: Conditions, chamber: OperatorChamber, band: Band) -> None:
    """Dry air, then the temperature, then the humidity, so that no dew forms on the parts."""
    target, settings = band.target, band.soak
    dry = Band(Climate(target.temperature), settings)
    low, high = target.temperature - settings.tolerance, target.temperature + settings.tolerance
    conditions.band = None
    if target.humidity is not None:
        chamber.check_level("humidity", target.humidity)
    if not chamber.is_set_to(target):
        chamber.set_humidity(None)
        chamber.set_temperature(target.temperature)
        if target.humidity is not None:
            _settle(conditions, chamber, low, high, str(dry), settings, _warming_s(chamber))
            chamber.set_humidity(target.humidity)
    _settle(conditions, chamber, low, high, str(dry), settings, settings.time)
    if chamber.can_read:
        conditions.band = dry
    limits = {"low": low, "high": high}
    if target.humidity is not None:
        if chamber.can_read:
            chamber.vouch(Vouched("humidity", f"{target.humidity:g} % RH", limits))
        else:
            chamber.vouch(Vouched("temperature and humidity", str(band), limits))
    elif not chamber.can_read and target.temperature != chamber.binding.safe_temperature:
        chamber.vouch(Vouched("temperature", str(band), limits))


def cool(conditions: Conditions, chamber: OperatorChamber, low: float, high: float, settings: Soak) -> None:
    """Parts that come from the cold are warmed before room air gets in."""
    was_cold = chamber.known_set_point is not None and chamber.known_set_point < _COLD_C
    conditions.band = None
    turn_down(chamber)
    dwell_s = _warming_s(chamber) if was_cold else 0.0
    _settle(conditions, chamber, low, high, f"{low:g} to {high:g} °C", settings, dwell_s)


def turn_down(chamber: OperatorChamber) -> None:
    chamber.set_humidity(None)
    chamber.set_temperature(chamber.binding.safe_temperature)


def _warming_s(chamber: OperatorChamber) -> float:
    return _LAGS_TO_WARM * chamber.binding.load_lag


def _settle(
    conditions: Conditions,
    chamber: OperatorChamber,
    low: float,
    high: float,
    goal: str,
    settings: Soak,
    dwell_s: float,
) -> None:
    if chamber.can_read:
        conditions.settle(lambda now: low <= now.temperature <= high, goal, settings, dwell_s)
    else:
        chamber.confirm_between(low, high, goal, settings.timeout)
        conditions.wait(dwell_s, None, _POLL_S)
