"""The air round the parts: it follows the chamber's set point, no faster than the chamber can.

The parts lag the air, and the air's moisture lags its own set point. Whenever either changes, the parts'
`heat` is called, and they can read `bench.climate.humidity` and `condensing`.
"""

import math
from typing import TYPE_CHECKING

from stressbench.analysis.psychrometry import dew_point, relative_humidity
from stressbench.sim.settings import ChamberSettings

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench

# While the air changes, the parts take its temperature at fixed times, so that their ageing does not
# depend on when they are measured.
TICK = 5.0
_SETTLED_WITHIN = 0.005
_HUNTING_PERIOD = 600.0
_ROOM_HUMIDITY = 40.0
_COIL_BELOW_LOAD = 5.0  # with the humidifier off, the cooling coil freezes out what is wetter than this
_WET_BELOW_DEW = 0.25  # so that saturated air, as in a pressure cooker, is not counted
_HUMIDITY_NOISE_PER_K = 4.0


class Climate:
    def __init__(
        self,
        bench: "Bench",
        settings: ChamberSettings,
        temperature: float | None = None,
        dew: float | None = None,
    ) -> None:
        self._bench = bench
        self.settings = settings
        self.temperature = settings.ambient if temperature is None else temperature  # of the parts
        self._room_dew = dew_point(settings.ambient, _ROOM_HUMIDITY)
        self.dew_point = self._room_dew if dew is None else dew
        self.condensing = False  # on the parts
        self._humidity_set_point: float | None = None
        self.disturbed = False  # by a fault, and not settled since
        self._set_point = settings.ambient
        self._rate = settings.rate
        self._drift = 0.0
        self._hunting = 0.0
        self._origin = (bench.now, self.temperature)
        self._ticking = False

    def air(self) -> float:
        return self._approach() + self._hunting * math.sin(2 * math.pi * self._bench.now / _HUNTING_PERIOD)

    def sensed(self) -> float:
        return self.air() + self._bench.noise.gauss(0.0, self.settings.noise)

    @property
    def humidity(self) -> float:
        """In % RH at the parts' own temperature."""
        return min(relative_humidity(self.temperature, self.dew_point), 100.0)

    def sensed_humidity(self) -> float:
        noise = self._bench.noise.gauss(0.0, self.settings.noise * _HUMIDITY_NOISE_PER_K)
        return min(max(relative_humidity(self.air(), self.dew_point) + noise, 0.0), 100.0)

    def steer(self, set_point: float | None, rate: float = math.inf, humidity: float | None = None) -> None:
        """Head for `set_point` at `rate` (K/s) or slower. None lets the chamber fall to the room."""
        self._start_leg()
        self._humidity_set_point = humidity
        self._set_point = self.settings.ambient if set_point is None else set_point
        self._rate = min(rate, self.settings.rate)

    def disturb(self, drift: float, hunting: float) -> None:
        """Settle `drift` away from the set point, and swing by `hunting` either side of that."""
        self._start_leg()
        self._drift, self._hunting, self.disturbed = drift, hunting, True

    @property
    def _target(self) -> float:
        return self._set_point + self._drift

    def _approach(self) -> float:
        """At full rate while the gap is wide, then exponentially."""
        began, start = self._origin
        elapsed, gap = self._bench.now - began, abs(self._target - start)
        knee = min(gap, self._rate * self.settings.time_constant)
        ramping = (gap - knee) / self._rate
        if elapsed < ramping:
            left = gap - self._rate * elapsed
        else:
            left = knee * math.exp((ramping - elapsed) / self.settings.time_constant)
        return self._target - math.copysign(left, self._target - start)

    def _start_leg(self) -> None:
        self._origin = (self._bench.now, self._approach())
        if not self._ticking:
            self._plan_tick()

    def _plan_tick(self) -> None:
        self._ticking = True
        self._bench.agenda.add((self._bench.now // TICK + 1) * TICK, self._tick)

    def _tick(self) -> None:
        air = self.air()
        load = _follow(self.temperature, air, self.settings.load_lag)
        target = self._dew_target(air, load)
        lag = self.settings.humidifying_lag if target > self.dew_point else self.settings.drying_lag
        frozen_out = self._humidity_set_point is None and target < min(self.dew_point, self._room_dew)
        dew = target if frozen_out else _follow(self.dew_point, target, lag)
        left = max(abs(air - self._target), abs(load - self._target), abs(dew - target) / 10)
        if self._hunting or left > _SETTLED_WITHIN:
            self._plan_tick()
        else:
            load, dew, self._ticking, self.disturbed = self._target, target, False, bool(self._drift)
        self.temperature, self.dew_point = max(load, -270.0), dew
        was_wet, self.condensing = self.condensing, load < dew - _WET_BELOW_DEW
        self._bench.overstress.condensations += self.condensing and not was_wet
        self._bench.parts.heat(self.temperature)
        self._bench.circuit.solve()

    def _dew_target(self, air: float, load: float) -> float:
        if self._humidity_set_point is not None:
            return dew_point(air, self._humidity_set_point)
        coil = min(air, load) - _COIL_BELOW_LOAD
        return min(self._room_dew, coil)


def _follow(value: float, target: float, lag: float) -> float:
    return target + (value - target) * math.exp(-TICK / lag) if lag else target
