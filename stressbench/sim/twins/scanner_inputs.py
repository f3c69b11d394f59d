"""What is wired to a scanner's channels: the boards' shunts, daisy chains and thermocouples."""

import math
import random
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, NamedTuple

from stressbench.sim.parts.chips import Chips
from stressbench.sim.twins.accuracy import Accuracy, Error

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench

OVERLOAD = 9.9e37
_OVERRANGE = 1.2
_READING_S = 0.04  # one line cycle at 50 Hz, and another for auto-zero


class Range(NamedTuple):
    full_scale: float
    accuracy: Accuracy
    delay_s: float = 0.001  # for which the meter lets the input settle


def ranges(resolution: float, *rows: tuple[float, float, float, float]) -> list[Range]:
    """From a data sheet's rows: range, % of reading, % of range, delay. `resolution` is of the range."""
    return [
        Range(size, Accuracy(gain, offset / 100 * size, 3 * resolution * size, resolution * size), delay)
        for size, gain, offset, delay in rows
    ]


class MeterSpec(NamedTuple):
    volts: Sequence[Range]
    ohms: Sequence[Range]
    thermocouple: Accuracy
    card_volts: float  # the most thermal EMF of a channel
    path_ohms: float  # the most that a channel adds to a two-wire reading
    relay_s: float
    range_change_s: float


class ScannerInputs:
    def __init__(self, bench: "Bench", roles: Collection[str], spec: MeterSpec) -> None:
        self._bench = bench
        self._spec = spec
        self._name = next(iter(roles))
        self._ranges = {"V": spec.volts, "R": spec.ohms, "T": [Range(math.inf, spec.thermocouple)]}
        self._errors: dict[str, list[Error]] = {
            function: [row.accuracy.draw(bench, f"{self._name}/{function}/{row.full_scale}") for row in rows]
            for function, rows in self._ranges.items()
        }
        self._paths: dict[int, tuple[float, float]] = {}
        self._range = 0  # the one that the last reading left it on
        self._shunts: dict[int, tuple[int, float]] = {}
        self._chains: dict[int, int] = {}
        self._thermocouples: set[int] = set()
        sensors = [binding.sensor for binding in bench.station.instruments.values() if binding.sensor]
        self._thermocouples.update(_numbers([sensor.channel for sensor in sensors if sensor.role in roles]))
        wiring = bench.station.wiring
        for name, board in wiring.boards.items():
            if board.scanner in roles:
                first, ohms = wiring.sockets_before(name), board.shunt or 0.0
                self._shunts |= {n: (first + place, ohms) for place, n in enumerate(_numbers(board.shunts))}
                self._chains |= {n: first + place for place, n in enumerate(_numbers(board.chains))}
                self._thermocouples.update(_numbers(board.thermocouples))

    def read(self, channels: Sequence[int], functions: Sequence[str]) -> tuple[list[float], float]:
        """The readings, and the seconds that they take. Each function is `V`, `R` or `T`."""
        spec, noise = self._spec, self._bench.noise
        readings, seconds = [], (spec.relay_s + _READING_S) * len(channels)
        for function, value in zip(functions, self._inputs(channels, functions), strict=True):
            rows, index = self._ranges[function], 0
            while index + 1 < len(rows) and abs(value) > _OVERRANGE * rows[index].full_scale:
                index += 1
            seconds += rows[index].delay_s + spec.range_change_s * abs(index - self._range)
            self._range = index
            in_range = abs(value) < _OVERRANGE * rows[index].full_scale
            readings.append(self._errors[function][index].apply(value, noise) if in_range else OVERLOAD)
        return readings, seconds

    def _inputs(self, channels: Sequence[int], functions: Sequence[str]) -> list[float]:
        """What reaches the meter through each channel. An open circuit is infinite."""
        bench = self._bench
        chips = bench.parts if isinstance(bench.parts, Chips) else None
        currents = chips.sample_currents() if chips and "V" in functions else None
        chains = chips.chain_ohms() if chips and "R" in functions else None
        values = []
        for channel, function in zip(channels, functions, strict=True):
            value = math.inf
            thermal_emf, path_ohms = self._paths.get(channel) or self._draw_path(channel)
            if function == "V":
                socket, ohms = self._shunts.get(channel, (0, 0.0))
                value = thermal_emf + (currents[socket] * ohms if currents else 0.0)
            elif function == "R" and chains and channel in self._chains:
                value = chains[self._chains[channel]] + path_ohms
            elif function == "T" and channel in self._thermocouples:
                value = bench.climate.temperature
            values.append(value)
        return values

    def _draw_path(self, channel: int) -> tuple[float, float]:
        if not self._bench.calibration_errors:
            return 0.0, 0.0
        rng, spec = random.Random(f"{self._bench.seed}/{self._name}/{channel}"), self._spec
        self._paths[channel] = rng.uniform(-1, 1) * spec.card_volts, rng.uniform(0.2, 0.5) * spec.path_ohms
        return self._paths[channel]


def _numbers(channels: Sequence[str]) -> list[int]:
    return [int(channel) if channel.isdecimal() else 0 for channel in channels]
