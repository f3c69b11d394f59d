"""The contract of the `Supply` role."""

from collections.abc import Callable
from typing import Any

import pytest

from stressbench.core.errors import LimitError
from stressbench.core.stations import StationSource
from stressbench.instruments.catalogue import find_driver
from stressbench.instruments.supply.role import OVER_CURRENT, Tripped
from stressbench.runner.dry_run import dry_rig
from stressbench.testing.contract import ROLE, DriverContract, Wired, station_of

_PART = {"at": {"voltage": "3 V", "temperature": "25 C"}, "current": "100 mA", "drift": "0 %"}
_3_VOLTS = pytest.approx(3.0, abs=0.025)  # a supply's programming accuracy
_SHORTING = _PART | {"mishaps": [{"socket": 1, "at": "10 s", "mode": "short"}]}


class SupplyContract(DriverContract):
    simulated_parts = "chips"

    def station(self, driver: str, binding: dict[str, Any]) -> StationSource:
        return station_of({ROLE: {"driver": driver, **binding}})

    def observe(self, wired: Wired) -> Callable[[], Any]:
        wired.instrument.apply(1.0, limit=0.5)
        return lambda: round(wired.instrument.measure().voltage, 1)

    def test_it_ramps_up_measures_and_ramps_down(self, driver: str) -> None:
        wired = self.wire(driver, parts=_PART, channel=min(2, find_driver(driver).channels))
        wired.instrument.apply(3.0, limit=0.5)
        output = wired.instrument.measure()
        assert output.voltage == pytest.approx(3.0, abs=0.04)
        assert output.current == pytest.approx(wired.bench.parts.current(0, 3.0), rel=0.02, abs=0.005)
        assert wired.instrument.is_on() and wired.instrument.is_protected()
        wired.instrument.off()
        assert wired.bench.circuit.volts == [0.0] and not wired.instrument.is_on()
        assert wired.bench.overstress.largest_step <= 0.61

    def test_applying_again_leaves_a_live_part_alone(self, driver: str) -> None:
        wired = self.wire(driver, parts=_PART)
        wired.instrument.apply(3.0, limit=0.5)
        wired.bench.overstress.largest_step = 0.0
        wired.instrument.apply(3.0, limit=0.5)
        assert wired.bench.overstress.largest_step == 0.0

    def test_a_level_past_a_limit_is_never_sent(self, driver: str) -> None:
        wired = self.wire(driver, limits={"voltage": "4 V", "current": "1 A"})
        for volts, limit in ((4.1, 0.5), (3.0, 1.1), (-1.0, 0.5), (float("nan"), 0.5), (3.0, 0.0)):
            with pytest.raises(LimitError):
                wired.instrument.apply(volts, limit=limit)
        assert wired.bench.overstress.largest_voltage == 0

    def test_a_short_trips_it_and_the_trip_is_read(self, driver: str) -> None:
        wired = self.wire(driver, parts=_SHORTING)
        wired.instrument.apply(3.0, limit=0.5)
        wired.bench.advance(11.0)
        with pytest.raises(Tripped) as caught:
            wired.instrument.verify()
        assert (caught.value.role, caught.value.cause) == (ROLE, OVER_CURRENT)
        assert wired.bench.circuit.volts == [0.0]
        wired.instrument.off()
        wired.instrument.apply(3.0, limit=0.2, trips=False)
        assert wired.instrument.measure().current == pytest.approx(0.2, abs=0.005)
        assert not wired.instrument.is_protected()
        assert wired.bench.overstress.largest_current <= 0.5

    def test_another_process_can_make_it_safe(self, driver: str) -> None:
        wired = self.wire(driver, parts=_PART)
        wired.instrument.apply(3.0, limit=0.5)
        wired.rig.close()
        guardian = dry_rig(self.station(driver, {"resource": wired.instrument.binding.resource}), wired.bench)
        guardian.connect()
        assert wired.bench.circuit.volts == [_3_VOLTS] and guardian[ROLE].is_protected()
        began = wired.bench.now
        guardian[ROLE].make_safe()
        assert wired.bench.circuit.volts == [0.0] and wired.bench.now - began < 0.5

    def test_a_watchdog_that_it_claims_cuts_the_output(self, driver: str) -> None:
        wired = self.wire(driver, parts=_PART)
        armed = wired.instrument.arm_watchdog(30.0)
        wired.bench.advance(100.0)  # with the output off, silence does no harm
        wired.instrument.apply(3.0, limit=0.5)
        wired.bench.advance(29.0)
        wired.instrument.verify()
        wired.bench.advance(31.0)
        assert wired.bench.circuit.volts == [0.0 if armed else _3_VOLTS]
        if armed:
            with pytest.raises(Tripped, match="watchdog"):
                wired.instrument.verify()
