"""The contract of the `EsdTester` role, for remotely controlled testers."""

from collections.abc import Callable
from typing import Any, cast

import pytest

from stressbench.core.errors import InstrumentError, LimitError
from stressbench.core.stations import StationSource
from stressbench.instruments.esd_tester.role import Zap
from stressbench.runner.dry_run import dry_rig
from stressbench.testing.contract import FAULT_AT_S, PASSING_FAULTS, RESOURCES, ROLE, DriverContract, Wired

ZAP = Zap(500.0, "3", ["1"])


def _fired(wired: Wired) -> int:
    return int(cast(Any, wired.bench.parts).fired)


def _is_armed(wired: Wired) -> bool:
    return bool(cast(Any, wired.bench.twins[ROLE]).armed)


class EsdTesterContract(DriverContract):
    simulated_parts = "hbm"

    def station(self, driver: str, binding: dict[str, Any]) -> StationSource:
        return super().station(driver, {"limits": {"voltage": "1 kV"}, **binding})

    def observe(self, wired: Wired) -> Callable[[], Any]:
        wired.instrument.aim(ZAP)
        return wired.instrument.is_on

    @pytest.mark.parametrize("volts", [600.0, -600.0])
    def test_the_pulse_reaches_the_pin_once_and_leaves_it_disarmed(self, driver: str, volts: float) -> None:
        wired = self.wire(driver, parts={"fails_at": "550 V"})
        wired.bench.operate("load", {"unit": "U1", "pins": ["1", "2", "3"]})
        wired.instrument.fire_all([Zap(volts, "2", ["1"]), ZAP])
        parts: Any = wired.bench.parts
        assert (parts.damaged, _fired(wired), _is_armed(wired)) == ({"U1": ["2"]}, 2, False)

    def test_pulses_keep_their_distance(self, driver: str) -> None:
        wired = self.wire(driver)
        wired.instrument.fire_all([ZAP] * 3, interval_s=0.0)
        assert wired.bench.now >= 0.2

    def test_a_pulse_is_fired_only_as_often_as_it_is_aimed(self, driver: str) -> None:
        wired = self.wire(driver)
        wired.instrument.fire_all([ZAP])
        with pytest.raises(InstrumentError, match="not aimed"):
            wired.instrument.fire()
        assert _fired(wired) == 1

    @pytest.mark.parametrize("volts", [1001.0, -1001.0, float("nan"), 0.0])
    def test_the_stations_limit_holds(self, driver: str, volts: float) -> None:
        wired = self.wire(driver)
        with pytest.raises(LimitError):
            wired.instrument.fire_all([Zap(volts, "3", ["1"])])
        assert _fired(wired) == 0

    def test_a_pins_name_stays_a_name(self, driver: str) -> None:
        with pytest.raises(LimitError):
            self.wire(driver).instrument.aim(Zap(500.0, "3;*RST", ["1"]))

    @pytest.mark.parametrize("kind", PASSING_FAULTS)
    @pytest.mark.parametrize("lead_s", [0.0, 0.005])
    def test_no_fault_makes_it_fire_twice(self, driver: str, kind: str, lead_s: float) -> None:
        wired = self.wire(driver, [{"kind": kind}])
        wired.instrument.aim(ZAP)
        wired.bench.advance(FAULT_AT_S - lead_s - wired.bench.now)
        try:
            wired.instrument.fire()
        except InstrumentError:
            assert _fired(wired) <= 1
        else:
            assert _fired(wired) == 1
        assert not _is_armed(wired)

    def test_an_open_lid_forbids_a_pulse(self, driver: str) -> None:
        wired = self.wire(driver, [{"kind": "interlock-open"}], interlock=True)
        wired.instrument.aim(ZAP)
        wired.meet_fault()
        with pytest.raises(InstrumentError, match="interlock"):
            wired.instrument.fire()
        assert _fired(wired) == 0

    def test_one_found_armed_is_disarmed_by_the_safe_state(self, driver: str) -> None:
        wired = self.wire(driver)
        wired.instrument.off = lambda: None  # as if its runner had died in the middle of a pulse
        wired.instrument.fire_all([ZAP])
        wired.rig.close()
        second = dry_rig(self.station(driver, {"resource": RESOURCES[0]}), wired.bench)
        second.connect()
        assert second.live_sources() == [ROLE]
        second[ROLE].make_safe()
        assert not _is_armed(wired)

    def test_the_smu_never_gets_a_pulse(self, driver: str) -> None:
        tester = self.wire(driver).instrument
        with pytest.raises(LimitError, match="SMU"):  # from `meter`, if the tester has no path to one
            tester.meter("3", ["1"])
            tester.aim(Zap(500.0))
