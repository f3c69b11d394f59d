"""One output of a power supply: constant voltage or constant current, and its protection."""

from typing import TYPE_CHECKING

from stressbench.sim.net import Drive
from stressbench.sim.twins.scpi_syntax import Flag, Kind, Number

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench

_NOISE = {"volts": 1e-4, "amps": 2e-5}


class SupplyOutput:
    def __init__(self, bench: "Bench", line: str, volts: float, amps: float, default_amps: float) -> None:
        self._bench = bench
        self.source = bench.circuit.source(line)
        self.kinds: dict[str, Kind] = {
            "volts": Number(0, volts, 0),
            "amps": Number(0, amps, default_amps),
            "ovp_level": Number(0, 1.1 * volts, 1.1 * volts),
            "ocp_level": Number(0, 1.1 * amps, 1.1 * amps),
            "ocp_delay": Number(0, 0.255, 0.02),
            "on": Flag(),
            "ovp": Flag(True),
            "ocp": Flag(),
        }
        self.values = {name: kind.default for name, kind in self.kinds.items()}
        self.trips: set[str] = set()
        self.drive()

    @property
    def live(self) -> bool:
        return self.values["on"] and not self.trips

    def drive(self) -> None:
        drive = Drive("VOLT", self.values["volts"], self.values["amps"]) if self.live else None
        self._bench.circuit.drive(self.source, drive)

    def trip(self, cause: str) -> None:
        self.trips.add(cause)
        self.drive()

    def measure(self, quantity: str) -> float:
        actual = getattr(self.source, quantity) if self.live else 0.0
        return actual + self._bench.noise.gauss(0.0, _NOISE[quantity])
