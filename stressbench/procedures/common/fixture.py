"""How parts are biased and measured: each on an SMU of its own, or many on a stress bus with one meter."""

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
    if roles := direct_roles(needs.station):
        for role in roles:
            needs.role(role, Smu)
        return roles, len(roles)
    needs.role("stress", Smu)
    needs.role("meter", Smu)
    needs.role("switch", Switch)
    sockets, metered = needs.line("stress"), needs.line("meter")
    if metered != sockets:
        wired = f"the station's line 'stress' has {sockets} channels, and 'meter' has {metered}"
        raise ConfigError(f"{wired}. Give each a channel for every socket", "procedure")
    return ["stress", "meter"], sockets


def sockets_of(station: Station) -> int:
    """As `plan_fixture` gives it, of a station that it has accepted."""
    return len(direct_roles(station) or station.wiring.lines["stress"])


def direct_roles(station: Station) -> list[str]:
    """The SMUs that are wired straight to sockets 1, 2, ... None are on a station with a stress bus."""
    if station.wiring.direct:
        return station.wiring.direct
    return [] if {"meter", "switch"} & set(station.instruments) else ["stress"]


def scan_seconds(needs: Needs, units: int, amperes: float, samples: int = 1) -> float:
    """About how long one readout takes, of `units` that each draw `amperes`."""
    if roles := direct_roles(needs.station):
        return samples * sum(needs.role(role, Smu).reading_seconds(amperes) for role in roles[:units])
    bus_s = needs.role("stress", Smu).reading_seconds(units * amperes)
    meter_s = needs.role("meter", Smu).reading_seconds(amperes)
    return units * (4 * needs.role("switch", Switch).relay_seconds + samples * meter_s + bus_s) + 2 * bus_s


def open_fixture(run: Run, compliance: float) -> "Direct | Matrix":
    roles = direct_roles(run.station)
    return Direct(run, roles, compliance) if roles else Matrix(run, compliance)


class Channel:
    """One SMU, and what it reads with no part."""

    def __init__(self, run: Run, role: str, compliance: float) -> None:
        self.smu: Smu = run[role]
        self.empty = EmptyFixture()
        self._run = run
        self._compliance = compliance

    def measure_offset(self, short_above: float, lowest_range: float = 0.0) -> None:
        """At 0 V a part draws nothing, so it may be in place. The output is left on."""
        amperes = self.read_empty(0.0, short_above, lowest_range)
        self.empty = EmptyFixture.at_zero_volts(amperes or [0.0, 0.0], self.smu)

    def read_empty(self, volts: float, short_above: float, lowest_range: float = 0.0) -> list[float] | None:
        """None if it finds a short."""
        self.smu.source_voltage(volts, limit=self._compliance)
        self.smu.limit_autorange(min(lowest_range, self._compliance))
        self._run.pause(SETTLING_S if volts else 0.0)
        amperes = []
        for _ in range(_ZERO_READINGS):
            reading = self.smu.measure()
            self._run.record(
                self.smu.role, "zero_a", reading.current, reading.flag, f"empty fixture at {volts:g} V"
            )
            if reading.current is None or abs(reading.current) > short_above:
                return None
            amperes.append(reading.current)
        return amperes

    def measure_settled(self, volts: float) -> Measurement:
        """The output is left on."""
        self.smu.source_voltage(volts, limit=self._compliance)
        self._run.pause(SETTLING_S)
        return self.smu.measure()


class Direct:
    """Each part is wired straight to an SMU, which biases and measures it. `channels` are by socket."""

    def __init__(self, run: Run, roles: Sequence[str], compliance: float) -> None:
        self.channels = [Channel(run, role, compliance) for role in roles]
        self.sockets = len(roles)

    def measure_empty(self, volts: float, short_above: float) -> None:
        """Find what the SMUs read with no part.

        Args:
            volts: A voltage that is safe for the parts.
            short_above: A larger current is a fault, and no leakage to allow for.
        """
        for channel in self.channels:
            channel.measure_offset(short_above)
            channel.smu.off()

    def empty_at(self, socket: int) -> EmptyFixture:
        return self.channels[socket - 1].empty

    def measure_cold(self, socket: int, volts: float) -> Measurement:
        """One measurement with nothing else biased."""
        channel = self.channels[socket - 1]
        measurement = channel.measure_settled(volts)
        channel.smu.off()
        return measurement


class Matrix:
    """A unit goes from the bus to the meter and back make-before-break, so that it never loses its bias.
    Both SMUs are current-limited, which is what allows switching under bias here."""

    def __init__(self, run: Run, compliance: float) -> None:
        self._bus, self._meter = Channel(run, "stress", compliance), Channel(run, "meter", compliance)
        self.bus, self.meter = self._bus.smu, self._meter.smu
        self.empty = EmptyFixture()  # on the meter
        self.empty_bus = EmptyFixture()
        self._switch: Switch = run["switch"]
        self.sockets = len(run.station.wiring.lines["stress"])
        self._compliance = compliance
        self._volts = 0.0

    def measure_empty(self, volts: float, short_above: float) -> None:
        """As `Direct.measure_empty`, with the leakage of the meter's line too."""
        self._bus.measure_offset(short_above)
        self.bus.off()
        self._meter.measure_offset(short_above)
        amperes = self._meter.read_empty(volts, short_above)
        self.meter.off()
        if amperes is None:
            raise RunStopped(
                "The meter finds a short with no socket on it. A relay on its line is stuck closed, or the "
                "line leaks."
            )
        self.empty_bus, zero = self._bus.empty, self._meter.empty
        self.empty = replace(zero, leakage=(statistics.fmean(amperes) - zero.offset) / volts)

    def empty_at(self, socket: int) -> EmptyFixture:
        return self.empty

    def measure_cold(self, socket: int, volts: float) -> Measurement:
        """One measurement with nothing else biased."""
        self._switch.connect_line("meter", [socket])
        measurement = self._meter.measure_settled(volts)
        self.verify()
        self.meter.off()
        self._switch.disconnect_line("meter", [socket])
        return measurement

    def bias(self, units: Sequence[Socketed], volts: float) -> None:
        self._volts = volts
        self._switch.connect_line("stress", [unit.socket for unit in units])
        self.meter.source_voltage(volts, limit=self._compliance)
        self.bus.source_voltage(volts, limit=self._compliance)

    def release(self) -> None:
        self.bus.off()
        self.meter.off()
        self._switch.open_all()

    def verify(self) -> None:
        """Before a low current is believed: a switch that lost power has opened its relays."""
        self._switch.verify()

    def take(self, unit: Socketed, *, from_bus: bool = True) -> None:
        """Put the unit on the meter alone."""
        self._switch.connect_line("meter", [unit.socket], under_bias=True)
        if from_bus:
            self._switch.disconnect_line("stress", [unit.socket], under_bias=True)

    def give_back(self, unit: Socketed) -> None:
        """From the meter to the bus."""
        self._switch.connect_line("stress", [unit.socket], under_bias=True)
        self.set_aside(unit)

    def set_aside(self, unit: Socketed) -> None:
        """From the meter to nowhere."""
        self._switch.disconnect_line("meter", [unit.socket], under_bias=True)

    def check_meter(self, tolerance: float, unit: Socketed | None = None) -> None:
        """Raise unless the meter has nothing on it but `unit`, to within a current of `tolerance`."""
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
        """Those of the units that the bus does not really reach."""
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
