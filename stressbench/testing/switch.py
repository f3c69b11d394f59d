"""The contract of the `Switch` role."""

from collections.abc import Callable
from typing import Any

import pytest

from stressbench.core.errors import InstrumentError, LimitError
from stressbench.core.stations import StationSource
from stressbench.instruments.catalogue import find_driver
from stressbench.testing.contract import ROLE, DriverContract, Wired, station_of


def _channels(driver: str) -> list[str]:
    example: str = getattr(find_driver(driver), "channel_example")  # noqa: B009 (only switches have it)
    return [example[:-1] + digit for digit in "123"]


class SwitchContract(DriverContract):
    def station(self, driver: str, binding: dict[str, Any]) -> StationSource:
        smu = {"driver": "keithley-2400", "resource": "GPIB0::24::INSTR"}
        wiring = {"lines": {"smu": _channels(driver)}}
        return station_of({ROLE: {"driver": driver, **binding}, "smu": smu}, wiring=wiring)

    def take_over(self, wired: Wired) -> None:
        wired.instrument.make_safe()

    def observe(self, wired: Wired) -> Callable[[], Any]:
        wired.instrument.connect_line("smu", [1, 3])
        return wired.instrument.closed

    def test_it_moves_just_the_relays_asked_for(self, driver: str) -> None:
        wired, (first, second, third) = self.wire(driver), _channels(driver)
        closed = wired.bench.circuit.closed_channels
        wired.instrument.connect_line("smu", [1, 3])
        wired.instrument.connect_line("smu", [2])
        assert closed() == wired.instrument.closed() == {first, second, third}
        wired.instrument.disconnect_line("smu", [1])
        assert closed() == {second, third}
        wired.instrument.open_all()
        assert closed() == wired.instrument.closed() == set()

    def test_it_does_not_switch_under_load_unless_told_that_it_may(self, driver: str) -> None:
        wired = self.wire(driver)
        wired.rig["smu"].source_voltage(3, limit=1e-4)
        with pytest.raises(LimitError, match="under load"):
            wired.instrument.connect_line("smu", [1])
        assert not wired.bench.circuit.closed_channels()
        wired.instrument.connect_line("smu", [1], under_bias=True)
        assert wired.bench.circuit.volts[0] == pytest.approx(3)

    @pytest.mark.parametrize(("line", "socket"), [("smu", 0), ("smu", 4), ('") os.exit() --', 1)])
    def test_only_what_is_wired_can_be_switched(self, driver: str, line: str, socket: int) -> None:
        with pytest.raises(LimitError):
            self.wire(driver).instrument.connect_line(line, [socket])

    def test_a_relay_that_does_not_move_is_named(self, driver: str) -> None:
        channel = _channels(driver)[1]
        wired = self.wire(driver, [{"kind": "stuck-relay", "channel": channel, "stuck": "open"}])
        wired.meet_fault()
        with pytest.raises(InstrumentError, match=channel):
            wired.instrument.connect_line("smu", [2])
