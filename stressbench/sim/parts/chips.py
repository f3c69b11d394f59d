"""Packaged parts on boards. Each gathers damage from the bias, heat, humidity and cycles that it really gets.

The bench steps far more often than anything changes, so damage is added up only when conditions move.
"""

import base64
import math
from collections.abc import Mapping, Sequence
from functools import partial
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from stressbench.core.constants import BOLTZMANN_EV_PER_K, ZERO_CELSIUS_K
from stressbench.sim.parts.base import Parts
from stressbench.sim.parts.chip_settings import ChipSettings, Mishap

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench

_SOUND, _OPEN, _SHORT, _DRIFTED, _RUNAWAY, _REMOVED = range(6)
_STATES = {"open": _OPEN, "short": _SHORT, "drift": _DRIFTED, "runaway": _RUNAWAY}
_OPERATING, _STORAGE, _CORROSION, _FATIGUE = range(4)
_SHORT_OHMS = 0.1
_CURRENT_BY_STATE = np.array([1.0, 0.0, 0.0, 1.7, 1.0, 0.0])
_SPIKE = 4.0
_RUNAWAY_STEP_S, _RUNAWAY_GROWTH, _RUNAWAY_MAX = 10.0, 1.02, 500.0
_REVERSAL_K = 20.0  # a smaller turn of temperature is no half cycle
_THOUSAND_HOURS = 3.6e6
_OVERSTRESS = 1.5  # times the reference voltage
_COPPER_PER_K = 0.0039
_CURRENTS_HOLD_S = 60.0  # so that each step of a ramp need not work out the drift again


def _arrhenius(ea: float, celsius: Any, reference: float) -> Any:
    kelvin = np.maximum(celsius + ZERO_CELSIUS_K, 100.0)
    return np.exp(ea / BOLTZMANN_EV_PER_K * (1 / (reference + ZERO_CELSIUS_K) - 1 / kelvin))


class Chips(Parts):
    settings_model = ChipSettings
    settings: ChipSettings

    def __init__(self, bench: "Bench", settings: ChipSettings) -> None:
        super().__init__(bench, settings)
        count, boards = len(self.volts), bench.station.wiring.boards.values()
        rng = np.random.default_rng(self.rng("chips").getrandbits(64))
        self._size = settings.current / settings.at.voltage**2 * rng.lognormal(0.0, 0.05, count)
        self._drift = settings.drift / 100 * rng.uniform(0.5, 1.5, count)
        self._chain = settings.chain * rng.uniform(0.95, 1.05, count)
        lives = (settings.wear_out, settings.storage, settings.corrosion, settings.fatigue, settings.defects)
        *main, early = (life.eta * rng.weibull(life.beta, count) for life in lives)
        self.defective = rng.random(count) < settings.defects.share
        self.lives = np.array(main)
        self.lives[_OPERATING] = np.where(self.defective, np.minimum(early, main[0]), main[0])
        self._fails_as = rng.choice([_STATES[mode] for mode in settings.modes], count)
        shunts = [board.shunt or 0.0 for board in boards for _ in range(board.sockets)]
        self._shorted = 1 / (_SHORT_OHMS + np.array(shunts + [0.0] * (count - len(shunts))))
        self._noise = np.random.default_rng(bench.noise.getrandbits(64))
        self.damage = np.zeros((4, count))
        self.states = np.zeros(count, np.int8)
        self._boost = np.ones(count)  # of a part in thermal runaway
        self._swaps: list[list[int]] = []
        self._spikes: set[int] = set()
        self._turned_at = self._farthest = self.temperature
        self._rates = np.zeros((4, count))
        self._bias = np.zeros(count)
        self._pending_s = 0.0  # seconds that have passed since the damage was added up
        self._currents_age = 0.0
        self._biased = self._running_away = False
        self._growth = np.zeros(count)
        self._conditions: tuple[float, float] | None = None  # those that the rates are for
        self._update()
        for mishap in settings.mishaps:
            if mishap.at >= bench.now and mishap.socket <= count:
                bench.agenda.add(
                    mishap.at, partial(self._apply_mishap, mishap), abrupt=mishap.mode != "spike"
                )

    def overstress(self, volts: Mapping[str, float]) -> str | None:
        boards = self.bench.station.wiring.boards.values()
        first_rails = [role for board in boards for role in list(board.supplies.values())[:1]]
        asked = max((abs(volts.get(role, 0.0)) for role in first_rails), default=0.0)
        if asked <= _OVERSTRESS * self.settings.at.voltage:
            return None
        return (
            f"The simulated parts are made for {self.settings.at.voltage:g} V, so at {asked:g} V they may "
            "trip the supply or fail. Describe yours in the recipe, as in "
            f"`simulation: {{parts: {{at: {{voltage: {asked:g} V}}, current: 1 mA}}}}`."
        )

    def current(self, socket: int, volts: float) -> float:
        return volts * (self._square[socket] * abs(volts) + self._linear[socket])

    def load(self, sockets: Sequence[int], volts: float) -> float:
        if len(sockets) < 2:
            return super().load(sockets, volts)
        pick = itemgetter(*sockets)
        return volts * (sum(pick(self._square)) * abs(volts) + sum(pick(self._linear)))

    def noise(self, socket: int) -> float:
        return self.settings.noise

    def is_sound(self, socket: int) -> bool:
        return bool(self.states[socket] == _SOUND)

    def sample_currents(self) -> list[float]:
        """Every socket's current now, with its noise."""
        self._update()
        self.bench.circuit.solve()
        volts = self._bias
        currents = volts * (self._squares * volts + self._linears)
        currents *= 1 + self.settings.noise * self._noise.standard_normal(len(currents))
        while self._spikes:
            currents[self._spikes.pop()] *= _SPIKE
        return currents.tolist()

    def chain_ohms(self) -> list[float]:
        whole = self._chain * (1 + _COPPER_PER_K * (self.temperature - 25))
        return np.where(np.isin(self.states, (_OPEN, _REMOVED)), math.inf, whole).tolist()

    def bias(self, volts: Sequence[float]) -> None:
        super().bias(volts)
        self._bias = np.abs(np.fromiter(volts, float, len(volts)))
        self._biased = any(volts)
        self._accumulate_damage()
        stale = self._currents_age > _CURRENTS_HOLD_S or self._conditions != self._rounded_conditions()
        if stale or self.settings.theta_ja:
            self._compute_currents()
        self._compute_rates()

    def heat(self, temperature: float) -> None:
        super().heat(temperature)
        leg, back = self._farthest - self._turned_at, self._farthest - temperature
        if leg * back <= 0:
            self._farthest = temperature
        elif abs(back) > _REVERSAL_K:
            fatigue = self.settings.fatigue
            self.damage[_FATIGUE] += 0.5 * (abs(leg) / fatigue.swing) ** fatigue.exponent
            self._turned_at, self._farthest = self._farthest, temperature
            self._conditions = None
        if self._rounded_conditions() != self._conditions:
            self._update()

    def next_change(self) -> float:
        return max(self._due - self._pending_s, 0.0)

    def age(self, seconds: float) -> bool:
        self._pending_s += seconds
        if self._pending_s < self._due * (1 - 1e-12):
            return False
        self._accumulate_damage()
        spent = (self.damage >= self.lives * (1 - 1e-9)) & (self.states == _SOUND)
        self.states[spent[_OPERATING]] = self._fails_as[spent[_OPERATING]]
        self.states[spent[_STORAGE]] = _DRIFTED
        self.states[spent[_CORROSION] | spent[_FATIGUE]] = _OPEN
        self._update()
        return True

    def operate(self, action: str, details: dict[str, Any]) -> str | None:
        if action == "remove":
            sockets = [n - 1 for n in details.get("sockets", ()) if n in range(1, len(self.states) + 1)]
            self.states[sockets] = _REMOVED
            self._update()
        elif action == "move":
            sockets = [n - 1 for n in details.get("sockets", ()) if n in range(1, len(self.states) + 1)]
            if len(sockets) == 2 and sockets not in self._swaps[-1:]:  # a prompt is repeated after a crash
                self._accumulate_damage()
                self._swap(sockets)
                self._update()
        return None

    def _swap(self, sockets: list[int]) -> None:
        """Two sockets' parts change places."""
        self._swaps.append(sockets)
        traits = (self._size, self._drift, self._chain, self.defective, self._fails_as, *self.lives)
        for row in (*traits, *self.damage, self.states, self._boost):
            row[sockets] = row[sockets[::-1]]

    def snapshot(self) -> Any:
        """Every commit writes one, so a row that is the same for all parts is kept as one value."""
        rows = (*(self.damage + self._rates * self._pending_s), self.states, self._boost)
        raw = (row.astype("<f8").tobytes() for row in rows)
        packed = [base64.b64encode(row[:8] if row[8:] == row[:-8] else row).decode("ascii") for row in raw]
        return {"rows": packed, "turns": [self._turned_at, self._farthest], "swaps": self._swaps}

    def restore(self, state: Any) -> None:
        for sockets in state.get("swaps", ()):
            self._swap(sockets)
        for row, packed in zip((*self.damage, self.states, self._boost), state["rows"], strict=True):
            row[:] = np.frombuffer(base64.b64decode(packed), "<f8")
        self._turned_at, self._farthest = state["turns"]
        self._update()

    def _apply_mishap(self, mishap: Mishap) -> None:
        if mishap.mode == "spike":
            self._spikes.add(mishap.socket - 1)
        elif self.states[mishap.socket - 1] != _REMOVED:
            self.states[mishap.socket - 1] = _STATES[mishap.mode]
            self._update()
            self.bench.circuit.solve()

    def _rounded_conditions(self) -> tuple[float, float]:
        step = 1.0 if self._biased else 5.0
        humid = self.settings.corrosion.eta < ChipSettings.model_fields["corrosion"].default.eta
        return step * round(self.temperature / step), round(self.bench.climate.humidity) if humid else 0.0

    def _accumulate_damage(self) -> None:
        self.damage += self._rates * self._pending_s
        if self._running_away:
            growth = np.exp(np.minimum(self._growth * self._pending_s, 9))
            self._boost = np.minimum(self._boost * growth, _RUNAWAY_MAX)
        self._currents_age += self._pending_s
        self._pending_s = 0.0

    def _update(self) -> None:
        """Add up the damage so far, and work out the currents and rates that hold from now on."""
        self._accumulate_damage()
        self._compute_currents()
        self._compute_rates()

    def _compute_currents(self) -> None:
        """And the junctions' temperatures, on which they depend, with the ageing that those alone cause."""
        settings, states = self.settings, self.states
        air, humidity = self._conditions = self._rounded_conditions()
        aged = 1 + self._drift * np.minimum(self.damage[_OPERATING] / _THOUSAND_HOURS, 5.0) ** 0.25
        size = self._size * np.maximum(aged, 0.1) * self._boost * _CURRENT_BY_STATE[states]
        junction: Any = air
        for _ in range(4 if settings.theta_ja else 1):
            square = size * 2 ** ((junction - settings.at.temperature) / settings.current_doubles_every)
            if settings.theta_ja:
                junction = np.minimum(air + settings.theta_ja * square * self._bias**3, 300.0)
        self._squares, self._linears = square, self._shorted * (states == _SHORT)
        self._square, self._linear = self._squares.tolist(), self._linears.tolist()  # quicker one by one
        self._currents_age = 0.0
        self._rates[_STORAGE] = _arrhenius(settings.activation_energy, junction, settings.at.temperature)
        corrosion = settings.corrosion
        self._peck = humidity and (humidity / 85) ** corrosion.exponent * _arrhenius(
            corrosion.activation_energy, junction, 85.0
        )

    def _compute_rates(self) -> None:
        settings, volts, rates = self.settings, self._bias, self._rates
        powered = volts > settings.at.voltage / 2
        field = np.exp(np.minimum(settings.voltage_acceleration * (volts - settings.at.voltage), 50.0))
        rates[_OPERATING] = powered * rates[_STORAGE] * field
        rates[_CORROSION] = self._peck * np.where(powered, 1.0, settings.corrosion.unbiased)
        left = (self.lives - self.damage) / np.maximum(rates, 1e-30)
        left[:, self.states != _SOUND] = math.inf
        self._due = max(float(left.min()), 0.0)
        running_away = powered & (self.states == _RUNAWAY)
        self._running_away = bool(np.count_nonzero(running_away))
        if self._running_away:
            self._growth = running_away * (math.log(_RUNAWAY_GROWTH) / _RUNAWAY_STEP_S)
            if (running_away & (self._boost < _RUNAWAY_MAX)).any():
                self._due = min(self._due, _RUNAWAY_STEP_S)
