"""One output of a power supply: constant voltage or constant current, its errors and its protection."""

from typing import TYPE_CHECKING, NamedTuple

from stressbench.sim.net import Drive
from stressbench.sim.twins.accuracy import Accuracy
from stressbench.sim.twins.scpi_syntax import Choice, Flag, Kind, Number

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench

_OPEN_SENSE_RISE = 1.02  # with remote sense on and no leads, it senses through its protection resistors


class OutputSpec(NamedTuple):
    volts: float  # the maximum
    amps: float
    default_amps: float
    programming: Accuracy  # of the voltage
    volts_readback: Accuracy
    amps_readback: Accuracy
    watts: float = 1000.0
    max_trip_delay_s: float = 0.255


class SupplyOutput:
    def __init__(self, bench: "Bench", line: str, spec: OutputSpec, *, has_sense_leads: bool) -> None:
        self._bench = bench
        self.source = bench.circuit.source(line)
        self.source.sinks = False
        self.kinds: dict[str, Kind] = {
            "volts": Number(0, spec.volts, 0),
            "amps": Number(0, spec.amps, spec.default_amps),
            "watts": Number(0, spec.watts, spec.watts),
            "ovp_level": Number(0, 1.1 * spec.volts, 1.1 * spec.volts),
            "ocp_level": Number(0, 1.1 * spec.amps, 1.1 * spec.amps),
            "ocp_delay": Number(0, spec.max_trip_delay_s, 0.02),
            "sense": Choice("INTernal", "EXTernal"),
            "priority": Choice("VOLTage", "CURRent"),
            "on": Flag(),
            "ovp": Flag(True),
            "ocp": Flag(),
            "track": Flag(),
            "timer": Flag(),
            "delayer": Flag(),
        }
        self.values = {name: kind.default for name, kind in self.kinds.items()}
        self.trips: set[str] = set()
        self.list_volts: float | None = None  # the step of a running list, which overrides the setting
        self.scale = 1.0  # of the terminals' voltage: below 1 for a failing output, or one of a series pair
        self._has_sense_leads = has_sense_leads
        self._programming = spec.programming.draw(bench, f"{line}/programming")
        self._readback = {
            "volts": spec.volts_readback.draw(bench, f"{line}/volts"),
            "amps": spec.amps_readback.draw(bench, f"{line}/amps"),
        }
        self.drive()

    @property
    def live(self) -> bool:
        return self.values["on"] and not self.trips

    def drive(self) -> None:
        volts = self.values["volts"] if self.list_volts is None else self.list_volts
        volts = max(self._programming.apply(volts), 0.0) * self.scale if volts else 0.0
        if self.values["sense"] == "EXT" and not self._has_sense_leads:
            volts *= _OPEN_SENSE_RISE
        self._bench.circuit.drive(
            self.source, Drive("VOLT", volts, self.values["amps"]) if self.live else None
        )

    def trip(self, cause: str) -> None:
        self.trips.add(cause)
        self.drive()

    def measure(self, quantity: str) -> float:
        actual = getattr(self.source, quantity) if self.live else 0.0
        if self.live and quantity == "volts":
            actual = self._bench.circuit.residual_volts(self.source) or actual
        return self._readback[quantity].apply(actual, self._bench.noise)
