"""The simulator's packaged parts by the thousand, with no instruments, aged from readout to readout."""

import random
from types import SimpleNamespace
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats
from stressbench.sim.parts.chip_settings import ChipSettings
from stressbench.sim.parts.chips import Chips

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench

ROOM_C = 25.0


class Load:
    """The same seed and count give the parts of a dry run on a station with that many sockets."""

    def __init__(self, settings: ChipSettings, count: int, seed: int) -> None:
        self._count = count
        self._climate = SimpleNamespace(temperature=ROOM_C, humidity=0.0)
        bench = SimpleNamespace(  # only the attributes that the parts use
            seed=seed,
            noise=random.Random(seed),
            climate=self._climate,
            circuit=SimpleNamespace(volts=range(count)),
            station=SimpleNamespace(wiring=SimpleNamespace(boards={})),
        )
        self._chips = Chips(cast("Bench", bench), settings.model_copy(update={"mishaps": []}))
        self._volts = [0.0] * count

    def hold(self, temperature: float = ROOM_C, volts: float = 0.0, humidity: float = 0.0) -> None:
        self._climate.temperature, self._climate.humidity = temperature, humidity
        self._volts = [volts] * self._count
        self._chips.heat(temperature)
        self._chips.bias(self._volts)

    def wait(self, seconds: float) -> Floats:
        """Returns the share of that time after which each part wore out: 0 if before, infinite if not."""
        before = self.damage
        self._chips.age(seconds)
        return self._worn_out_since(before)

    def wear(self, damage: Floats) -> Floats:
        """As `wait`, for this much more damage by mechanism."""
        before = self.damage
        self._chips.damage += damage
        self._chips.bias(self._volts)
        self._chips.age(0.0)
        return self._worn_out_since(before)

    @property
    def damage(self) -> Floats:
        return self._chips.damage.copy()

    def _worn_out_since(self, before: Floats) -> Floats:
        self._chips.bias(self._volts)  # which brings the damage up to date
        left, gained = self._chips.lives - before, self._chips.damage - before
        with np.errstate(all="ignore"):
            share = np.where(left <= 0, 0.0, np.where(gained >= left, left / gained, np.inf))
        return share.min(axis=0)

    def currents(self, volts: float) -> Floats:
        current = self._chips.current
        return np.array([current(socket, volts) for socket in range(self._count)])

    def voltages(self, amperes: float, compliance: float) -> Floats:
        """At a forced current, with each part's current taken as a power of its voltage."""
        full, half = self.currents(compliance), self.currents(compliance / 2)
        with np.errstate(all="ignore"):
            volts = compliance * (abs(amperes) / full) ** (1 / np.log2(full / half))
        return np.copysign(np.where(full > 0, volts, np.inf), amperes)

    def chain_ohms(self) -> Floats:
        return np.array(self._chips.chain_ohms())

    def broken(self) -> NDArray[np.bool_]:
        return ~np.array([self._chips.is_sound(socket) for socket in range(self._count)])
