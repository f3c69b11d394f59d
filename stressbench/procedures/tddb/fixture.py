"""How parts are biased and measured: one on a lone SMU, or many on a stress bus with a meter to share."""

import contextlib
from collections.abc import Iterator, Sequence

from stressbench.core.errors import InstrumentError
from stressbench.instruments.smu.role import Measurement, Smu
from stressbench.instruments.switch.role import Switch
from stressbench.procedures.tddb.unit import Unit
from stressbench.runner.run import Run

_PROBE = 0.95  # set this much lower than the bus, a meter that is still joined to it must sink current


class LoneSmu:
    """The one part is wired straight to the source, which measures it too."""

    def __init__(self, run: Run, compliance: float) -> None:
        self.bus: Smu = run["stress"]
        self.meter = self.bus
        self._compliance = compliance

    def measure_cold(self, unit: Unit | None, volts: float) -> Measurement:
        """One measurement with nothing else biased. No unit measures the empty fixture."""
        self.meter.source_voltage(volts, limit=self._compliance)
        measurement = self.meter.measure()
        self.verify()
        self.meter.off()
        return measurement

    def bias(self, units: Sequence[Unit], volts: float) -> None:
        self.bus.source_voltage(volts, limit=self._compliance)

    def release(self) -> None:
        self.bus.off()

    def verify(self) -> None:
        """Before a low current is believed: a switch that lost power has opened its relays."""

    def take(self, unit: Unit, *, from_bus: bool = True) -> None:
        """Put the unit on the meter alone."""

    def give_back(self, unit: Unit) -> None:
        """From the meter to the bus."""

    def set_aside(self, unit: Unit) -> None:
        """From the meter to nowhere."""

    def check_meter(self, tolerance: float, unit: Unit | None = None) -> None:
        """Raise unless the meter has nothing on it but `unit`, to within a current of `tolerance`."""

    def cut_off(self, units: Sequence[Unit]) -> list[Unit]:
        """Those of the units that the bus does not really reach."""
        return []


class Matrix(LoneSmu):
    """A unit goes from the bus to the meter and back make-before-break, so that it never loses its bias.
    Both SMUs are current-limited, which is what allows switching under bias here."""

    def __init__(self, run: Run, compliance: float) -> None:
        super().__init__(run, compliance)
        self.meter = run["meter"]
        self._switch: Switch = run["switch"]
        self._volts = 0.0

    def measure_cold(self, unit: Unit | None, volts: float) -> Measurement:
        sockets = [unit.socket] if unit else []
        self._switch.connect_line("meter", sockets)
        measurement = super().measure_cold(unit, volts)
        self._switch.disconnect_line("meter", sockets)
        return measurement

    def bias(self, units: Sequence[Unit], volts: float) -> None:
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

    def take(self, unit: Unit, *, from_bus: bool = True) -> None:
        self._switch.connect_line("meter", [unit.socket], under_bias=True)
        if from_bus:
            self._switch.disconnect_line("stress", [unit.socket], under_bias=True)

    def give_back(self, unit: Unit) -> None:
        self._switch.connect_line("stress", [unit.socket], under_bias=True)
        self.set_aside(unit)

    def set_aside(self, unit: Unit) -> None:
        self._switch.disconnect_line("meter", [unit.socket], under_bias=True)

    def check_meter(self, tolerance: float, unit: Unit | None = None) -> None:
        # A mainframe reports what it told its relays, not what they did. Only a measurement finds a weld.
        with self._meter_lowered():
            found = self.meter.measure()
        held_up = found.voltage is not None and found.voltage / self._volts > (1 + _PROBE) / 2
        if unit is None and (found.current is None or abs(found.current) > tolerance):
            raise InstrumentError(
                "The meter draws current with no socket on it. A relay on its line is stuck closed."
            )
        if unit and (
            held_up
            or (
                found.current is not None
                and found.current * self._volts < 0
                and abs(found.current) > tolerance
            )
        ):
            raise InstrumentError(f"Socket {unit.socket} stays on the stress bus. Its relay is stuck closed.")

    def cut_off(self, units: Sequence[Unit]) -> list[Unit]:
        return [unit for unit in units if all(self._adds_nothing_to_bus(unit) for _ in range(3))]

    def _adds_nothing_to_bus(self, unit: Unit) -> bool:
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
