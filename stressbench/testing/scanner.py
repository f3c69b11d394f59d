"""The contract of the `Scanner` role."""

from collections.abc import Callable, Sequence
from typing import Any

import pytest

from stressbench.core.errors import LimitError
from stressbench.core.stations import StationSource
from stressbench.instruments.catalogue import find_driver
from stressbench.testing.contract import ROLE, DriverContract, Wired, station_of

_ROOM = pytest.approx(25, abs=1.0)  # a thermocouple input's accuracy
_SECOND_IS_OPEN = {"noise": 0, "mishaps": [{"socket": 2, "mode": "open"}]}


def _channels(driver: str, digits: str) -> list[str]:
    example: str = getattr(find_driver(driver), "channel_example")  # noqa: B009 (not every role has it)
    return [example[:-1] + digit for digit in digits]


class ScannerContract(DriverContract):
    simulated_parts = "chips"

    def station(self, driver: str, binding: dict[str, Any]) -> StationSource:
        board = {"sockets": 3, "supplies": {"vdd": "supply"}, "scanner": ROLE, "shunt": "2 ohm"}
        wiring = {"shunts": "123", "chains": "456", "thermocouples": "8"}
        channels = {key: _channels(driver, digits) for key, digits in wiring.items()}
        supply = {"driver": "keysight-e36300", "resource": "GPIB0::5::INSTR"}
        instruments = {ROLE: {"driver": driver, **binding}, "supply": supply}
        return station_of(instruments, wiring={"boards": {"B1": board | channels}})

    def observe(self, wired: Wired) -> Callable[[], Any]:
        channels = _channels(wired.instrument.binding.driver, "8")
        return lambda: wired.instrument.celsius(channels)[0] == _ROOM

    def wire(self, driver: str, faults: Sequence[dict[str, Any]] = (), *more: Any, **keys: Any) -> Wired:
        # A sweep's first reply is the error queue's, whose text can be garbled without harm.
        twice = [fault | {"count": 2} if fault["kind"] == "garbled-reply" else fault for fault in faults]
        return super().wire(driver, twice, *more, **keys)

    def test_a_power_cycle_is_noticed(self, driver: str) -> None:
        """It has nothing to lose: each sweep sets itself up."""
        wired = self.wire(driver, [{"kind": "power-cycle"}])
        measure = self.observe(wired)
        assert measure()
        wired.meet_fault()
        assert measure()

    def test_readings_come_in_the_order_asked_for(self, driver: str) -> None:
        wired = self.wire(driver, parts=_SECOND_IS_OPEN)
        wired.rig["supply"].apply(1.2, limit=0.5)
        expected = [
            2 * wired.bench.parts.current(socket, wired.bench.circuit.volts[socket]) for socket in (2, 0, 1)
        ]
        assert wired.instrument.volts(_channels(driver, "312")) == pytest.approx(expected, abs=1e-5)
        assert expected[0] != pytest.approx(expected[1], abs=2e-5)

    def test_an_overload_is_never_a_number(self, driver: str) -> None:
        scanner = self.wire(driver, parts=_SECOND_IS_OPEN).instrument
        assert scanner.ohms(_channels(driver, "45")) == [pytest.approx(11, abs=1.6), None]  # with its leads
        assert scanner.celsius(_channels(driver, "98"), "T") == [None, _ROOM]

    @pytest.mark.parametrize("channel", ["9001", "1A01", '1001") os.exit() --', ""])
    def test_a_channel_that_it_can_not_have_is_never_sent(self, driver: str, channel: str) -> None:
        with pytest.raises(LimitError):
            self.wire(driver).instrument.volts([channel])
