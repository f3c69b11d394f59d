"""Moist air, from -100 °C to beyond the 130 °C of HAST. Humidity is relative to liquid water throughout."""

import math

from stressbench.core.constants import ZERO_CELSIUS_K

_CRITICAL_K, _CRITICAL_PA = 647.096, 22.064e6
# The saturation line of IAPWS (Wagner and Pruss). Magnus's formula is 4% high at 130 °C.
_TERMS = (
    (-7.85951783, 1.0),
    (1.84408259, 1.5),
    (-11.7866497, 3.0),
    (22.6807411, 3.5),
    (-15.9618719, 4.0),
    (1.80122502, 7.5),
)

_COLDEST_C = -100.0
_SLOPE_K = 5200.0  # latent heat over the gas constant: -d(ln p)/d(1/T), to within 20%


def saturation_pressure(celsius: float) -> float:
    """The saturation pressure of water vapour in Pa, clamped to the ends of the valid range."""
    kelvin = min(max(celsius, _COLDEST_C) + ZERO_CELSIUS_K, _CRITICAL_K)
    below = 1 - kelvin / _CRITICAL_K
    return _CRITICAL_PA * math.exp(_CRITICAL_K / kelvin * sum(a * below**power for a, power in _TERMS))


def relative_humidity(celsius: float, dew_point: float) -> float:
    """The % RH of air or at a surface at `celsius`. Over 100, water condenses there."""
    return 100 * saturation_pressure(dew_point) / saturation_pressure(celsius)


def dew_point(celsius: float, humidity: float) -> float:
    """The dew point in °C of air at `humidity` % RH. Air that is drier than the range gives -100 °C."""
    pressure = saturation_pressure(celsius) * humidity / 100
    if pressure <= saturation_pressure(_COLDEST_C):
        return _COLDEST_C
    dew = min(celsius, _CRITICAL_K - ZERO_CELSIUS_K)
    for _ in range(30):
        excess = math.log(saturation_pressure(dew) / pressure)
        if abs(excess) < 1e-7:
            break
        dew = 1 / (1 / (dew + ZERO_CELSIUS_K) + excess / _SLOPE_K) - ZERO_CELSIUS_K
    return dew
