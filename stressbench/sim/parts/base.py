"""What the bench asks of the things in its sockets. Sockets are counted from 0."""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from stressbench.core.documents import Section

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench


class Parts(ABC):
    settings_model: ClassVar[type[Section]]  # of the recipe's `simulation.parts`
    terminals: ClassVar[Sequence[str]] = ()  # of `TerminalParts`. Others lie between a socket and ground

    def __init__(self, bench: "Bench", settings: Any) -> None:
        self.bench = bench
        self.settings = settings
        self.volts: Sequence[float] = [0.0] * len(bench.circuit.volts)
        self.temperature = bench.climate.temperature

    def rng(self, name: str) -> random.Random:
        """Random numbers that depend on the seed and `name` alone: for a part's planted properties."""
        return random.Random(f"{self.bench.seed}/part/{name}")

    dice = rng  # the released name

    @abstractmethod
    def current(self, socket: int, volts: float) -> float:
        """The current to ground at `volts`. It rises with the voltage, and is 0 at 0 V."""

    def load(self, sockets: Sequence[int], volts: float) -> float:
        """The current of these sockets together."""
        return sum([self.current(socket, volts) for socket in sockets])

    def noise(self, socket: int) -> float:
        """The rms noise of that current, as a fraction of it."""
        return 0.0

    def is_sound(self, socket: int) -> bool:
        """Whether there is a part here that rough handling could still harm."""
        return True

    def bias(self, volts: Sequence[float]) -> None:
        """The sockets have these voltages from now on."""
        self.volts = volts

    def heat(self, temperature: float) -> None:
        self.temperature = temperature

    def next_change(self) -> float:
        """Seconds until a part changes abruptly, if bias and temperature stay as they are."""
        return math.inf

    def age(self, seconds: float) -> bool:
        """Let no more than `next_change()` pass, and say whether a part changed abruptly."""
        return False

    def check_pins(self, types: Mapping[str, str]) -> None:
        """Raise ConfigError if the settings don't suit the recipe's device, which has these types of pin."""
        return None

    def overstress(self, volts: Mapping[str, float]) -> str | None:
        """A warning, if these parts are not made for the most that the recipe asks of each role."""
        return None

    def operate(self, action: str, details: dict[str, Any]) -> str | None:
        """What an operator does at a prompt. Returns what they would type, if anything."""
        return None

    @abstractmethod
    def snapshot(self) -> Any:
        """What has happened to the parts, fit for JSON."""

    @abstractmethod
    def restore(self, state: Any) -> None:
        """Take up a snapshot. Called on parts that are new."""


class TerminalParts(Parts):
    """Parts with several terminals, wired to the SMU roles of the same names (see `sim.terminals`).
    The `socket` of `current`, `noise` and `is_sound` is here an index into `volts`: one terminal."""

    @abstractmethod
    def currents(self, socket: int, volts: Sequence[float]) -> Sequence[float]:
        """The current into each terminal of this part, at these voltages. Each rises with its terminal's
        voltage. The circuit calls it with trial voltages, so it must change nothing."""

    def terminal_volts(self, socket: int) -> Sequence[float]:
        count = len(self.terminals)
        return self.volts[socket * count : (socket + 1) * count]

    def current(self, socket: int, volts: float) -> float:
        part, terminal = divmod(socket, len(self.terminals))
        levels = list(self.terminal_volts(part))
        levels[terminal] = volts
        return self.currents(part, levels)[terminal]
