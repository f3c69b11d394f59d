"""How parts are biased and measured: one on a lone SMU, or many on a stress bus with a meter to share."""

import contextlib
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Protocol, TypeVar

from stressbench.core.documents import ConfigError
from stressbench.core.errors import InstrumentError, RunStopped
from stressbench.core.stations import Station
from stressbench.instruments.smu.role import Measurement, Smu
from stressbench.instruments.switch.role import Switch
from stressbench.procedures.common.low_current import SETTLING_S, EmptyFixture
from stressbench.runner.procedure import Needs
from stressbench.runner.run import Run

_PROBE = 0.95  # set this much lower than the bus, a meter that is still joined to it must sink current
_ZERO_READINGS = 4


class Socketed(Protocol):
    socket: int
    current: float | None  # its size at the last good readout


S = TypeVar("S", bound=Socketed)


def plan_fixture(needs: Needs) -> tuple[list[str], int]:
    """Ask for what the station's fixture needs. Returns its SMUs' roles, and how many sockets it has."""
    needs.role("stress", Smu)
    if not {"meter", "switch"} & set(needs.station.instruments):
        return ["stress"], 1
    needs.role("meter", Smu)
    needs.role("switch", Switch)
    sockets, metered = needs.line("stress"), needs.line("meter")
    if metered != sockets:
        wired = f"the station's line 'stress' has {sockets} channels, and 'meter' has {metered}"
        raise ConfigError(f"{wired}. Give each a channel for every socket", "procedure")
    return ["stress", "meter"], sockets


def sockets_of(station: Station) -> int:
    """As `plan_fixture` gives it, of a station that it has accepted."""
    return len(station.wiring.lines["stress"]) if "switch" in station.instruments else 1


def scan_seconds(needs: Needs, units: int, amperes: float, samples: int = 1) -> float:
    """About how long one readout takes, of `units` that each draw `amperes`."""
    bus_s = needs.role("stress", Smu).reading_seconds(units * amperes)
    if "switch" not in needs.roles:
        return (1 + samples) * bus_s
    meter_s = needs.role("meter", Smu).reading_seconds(amperes)
    return units * (4 * needs.role("switch", Switch).relay_seconds + samples * meter_s + bus_s) + 2 * bus_s


def open_fixture(run: Run, compliance: float) -> "LoneSmu":
    return Matrix(run, compliance) if "switch" in run else LoneSmu(run, compliance)


class LoneSmu:
    """The one part is wired straight to the source, which measures it too."""

    def __init__(self, run: Run, compliance: float) -> None:
        self.bus: Smu = run["stress"]
        self.meter = self.bus
        self.sockets = 1
        self.empty = EmptyFixture()  # on the meter
        self.empty_bus = EmptyFixture()
        self._run = run
        self._compliance = compliance

    def measure_empty(self, volts: float, short_above: float) -> None:
        """Find what the SMUs read with no part. At 0 V a part draws nothing, so it may be in place.

        Args:
            volts: A voltage that is safe for the parts.
            short_above: A larger current is a fault, and no leakage to allow for.
        """
        self.empty = self.empty_bus = self._measure_offset(self.meter, short_above)
        self.meter.off()

    def measure_cold(self, socket: int, volts: float) -> Measurement:
        """One measurement with nothing else biased."""
        self.meter.source_voltage(volts, limit=self._compliance)
        self._run.pause(SETTLING_S)
        measurement = self.meter.measure()
        self.verify()
        self.meter.off()
        return measurement

    def bias(self, units: Sequence[Socketed], volts: float) -> None:
        self.bus.source_voltage(volts, limit=self._compliance)

    def release(self) -> None:
        self.bus.off()

    def verify(self) -> None:
        """Before a low current is believed: a switch that lost power has opened its relays."""

    def take(self, unit: Socketed, *, from_bus: bool = True) -> None:
        """Put the unit on the meter alone."""

    def give_back(self, unit: Socketed) -> None:
        """From the meter to the bus."""

    def set_aside(self, unit: Socketed) -> None:
        """From the meter to nowhere."""

    def check_meter(self, tolerance: float, unit: Socketed | None = None) -> None:
        """Raise unless the meter has nothing on it but `unit`, to within a current of `tolerance`."""

    def cut_off(self, units: Sequence[S]) -> list[S]:
        """Those of the units that the bus does not really reach."""
        return []

    def _measure_offset(self, smu: Smu, short_above: float) -> EmptyFixture:
        amperes = self._read_empty(smu, 0.0, short_above)
        return EmptyFixture.at_zero_volts(amperes or [0.0, 0.0], smu)

    def _read_empty(self, smu: Smu, volts: float, short_above: float) -> list[float] | None:
        """None if it finds a short."""
        smu.source_voltage(volts, limit=self._compliance)
        self._run.pause(SETTLING_S if volts else 0.0)
        amperes = []
        for _ in range(_ZERO_READINGS):
            reading = smu.measure()
            self._run.record(
                smu.role, "zero_a", reading.current, reading.flag, f"empty fixture at {volts:g} V"
            )
            if reading.current is None or abs(reading.current) > short_above:
                return None
            amperes.append(reading.current)
        return amperes


class Matrix(LoneSmu):
    """A unit goes from the bus to the meter and back make-before-break, so that it never loses its bias.
    Both SMUs are current-limited, which is what allows switching under bias here."""

    def __init__(self, run: Run, compliance: float) -> None:
        super().__init__(run, compliance)
        self.meter = run["meter"]
        self._switch: Switch = run["switch"]
        self.sockets = len(run.station.wiring.lines["stress"])
        self._volts = 0.0

    def measure_empty(self, volts: float, short_above: float) -> None:
        self.empty_bus = self._measure_offset(self.bus, short_above)
        self.bus.off()
        zero = self._measure_offset(self.meter, short_above)
        amperes = self._read_empty(self.meter, volts, short_above)
        self.meter.off()
        if amperes is None:
            raise RunStopped(
                "The meter finds a short with no socket on it. A relay on its line is stuck closed, or the "
                "line leaks."
            )
        self.empty = replace(zero, leakage=(statistics.fmean(amperes) - zero.offset) / volts)

    def measure_cold(self, socket: int, volts: float) -> Measurement:
        self._switch.connect_line("meter", [socket])
        measurement = super().measure_cold(socket, volts)
        self._switch.disconnect_line("meter", [socket])
        return measurement

    def bias(self, units: Sequence[Socketed], volts: float) -> None:
        self._volts = volts
        self._switch.connect_line("stress", [unit.socket for unit in units])
        self.meter.source_voltage(volts, limit=self._compliance)
        super().bias(units, volts)

    def release(self) -> None:
        super().release()
        self.meter.off()
        self._switch.open_all()

    def verify(self) -> None:
        self._switch.verify()

    def take(self, unit: Socketed, *, from_bus: bool = True) -> None:
        self._switch.connect_line("meter", [unit.socket], under_bias=True)
        if from_bus:
            self._switch.disconnect_line("stress", [unit.socket], under_bias=True)

    def give_back(self, unit: Socketed) -> None:
        self._switch.connect_line("stress", [unit.socket], under_bias=True)
        self.set_aside(unit)

    def set_aside(self, unit: Socketed) -> None:
        self._switch.disconnect_line("meter", [unit.socket], under_bias=True)

    def check_meter(self, tolerance: float, unit: Socketed | None = None) -> None:
        # A mainframe reports what it told its relays, not what they did. Only a measurement finds a weld.
        with self._meter_lowered():
            self.meter.limit_autorange(tolerance)  # an empty line would take it down to its slowest range
            reading = self.empty.subtract(self.meter.measure(), _PROBE * self._volts)
        held_up = reading.voltage is not None and reading.voltage / self._volts > (1 + _PROBE) / 2
        if unit is None and (reading.current is None or abs(reading.current) > tolerance):
            raise InstrumentError(
                "The meter draws current with no socket on it. A relay on its line is stuck closed."
            )
        if unit and (
            held_up
            or (
                reading.current is not None
                and reading.current * self._volts < 0
                and abs(reading.current) > tolerance
            )
        ):
            raise InstrumentError(f"Socket {unit.socket} stays on the stress bus. Its relay is stuck closed.")

    def cut_off(self, units: Sequence[S]) -> list[S]:
        return [unit for unit in units if all(self._adds_nothing_to_bus(unit) for _ in range(3))]

    def _adds_nothing_to_bus(self, unit: Socketed) -> bool:
        before = self.bus.measure().current
        self.take(unit)
        without = self.bus.measure().current
        self.give_back(unit)
        after = self.bus.measure().current
        if before is None or without is None or after is None or not unit.current:
            return False
        can_tell = unit.current > max(5 * abs(before - after), abs(before) / 100)
        return can_tell and abs(before) - abs(without) < 0.3 * unit.current

    @contextlib.contextmanager
    def _meter_lowered(self) -> Iterator[None]:
        self.meter.source_voltage(_PROBE * self._volts, limit=self._compliance)
        yield
        self.meter.source_voltage(self._volts, limit=self._compliance)
