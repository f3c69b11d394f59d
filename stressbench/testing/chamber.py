"""The contract of the `Chamber` role. The twin has a `controller`, as those in `sim.twins.controller` do."""

from collections.abc import Callable, Sequence
from typing import Any

import pytest

from stressbench.core.errors import InstrumentError, LimitError
from stressbench.core.stations import StationSource
from stressbench.runner.dry_run import dry_rig
from stressbench.sim.settings import Fault
from stressbench.testing.contract import PASSING_FAULTS, RESOURCES, ROLE, DriverContract, Wired, station_of

_LIMITS = {"temperature": "180 C", "min_temperature": "-70 C", "humidity": "95 %"}
_SETTLING_S = 2 * 3600.0
_SAFE_WITHIN_S = 20.0


def _controller(wired: Wired) -> Any:
    return getattr(wired.bench.twins[ROLE], "controller")  # noqa: B009 (only chambers have it)


class ChamberContract(DriverContract):
    def station(self, driver: str, binding: dict[str, Any]) -> StationSource:
        return station_of({ROLE: {"driver": driver, "limits": _LIMITS, **binding}})

    def observe(self, wired: Wired) -> Callable[[], Any]:
        chamber = wired.instrument
        chamber.set_temperature(85)
        chamber.set_humidity(60)
        return lambda: (chamber.set_point(), chamber.humidity_set_point(), chamber.mode(), chamber.alarms())

    def humid(self, driver: str, faults: Sequence[dict[str, Any]] = (), **binding: Any) -> Wired:
        wired = self.wire(driver, faults, **binding)
        self.observe(wired)
        return wired

    def test_connecting_changes_nothing(self, driver: str) -> None:
        wired = self.humid(driver)
        wired.rig.close()
        second = dry_rig(self.station(driver, {"resource": RESOURCES[0]}), wired.bench)
        second.connect()
        second.verify()
        controller = _controller(wired)
        assert (controller.set_point, controller.humidity_set_point) == pytest.approx((85, 60))

    @pytest.mark.parametrize("celsius", [-65.0, -0.5, 175.3])
    def test_it_starts_and_the_parts_reach_the_temperature(self, driver: str, celsius: float) -> None:
        wired = self.wire(driver)
        wired.instrument.set_temperature(celsius)
        wired.bench.advance(_SETTLING_S)
        assert wired.bench.parts.temperature == pytest.approx(celsius, abs=0.06)
        assert wired.instrument.read().temperature == pytest.approx(celsius, abs=0.3)
        wired.instrument.verify()

    @pytest.mark.parametrize("wiring", [{}, {"run_event": 5, "humidity_event": 2}], ids=["plain", "events"])
    def test_humidity_comes_and_goes(self, driver: str, wiring: dict[str, int]) -> None:
        wired = self.humid(driver, **self.wired_events(driver, wiring))
        wired.bench.advance(_SETTLING_S)
        assert wired.bench.climate.humidity == pytest.approx(60, abs=0.1)
        assert wired.instrument.read().humidity == pytest.approx(60, abs=1.5)
        wired.instrument.set_humidity(None)
        wired.bench.advance(_SETTLING_S)
        assert wired.bench.climate.humidity < 5
        assert wired.instrument.humidity_set_point() is None
        wired.instrument.verify()

    def wired_events(self, driver: str, wiring: dict[str, int]) -> dict[str, Any]:
        """Those of the station's keys for events that this driver takes."""
        takes = self.wire(driver).instrument.station_keys
        return {key: event for key, event in wiring.items() if key in takes}

    def test_a_dry_oven_refuses_humidity_and_is_never_asked_for_it(self, driver: str) -> None:
        wired = self.wire(driver, limits={})
        with pytest.raises(LimitError, match="humidi"):
            wired.instrument.set_humidity(50)
        wired.instrument.set_humidity(None)
        wired.instrument.set_temperature(85)
        wired.instrument.verify()
        assert not wired.instrument.has_humidity
        assert wired.instrument.read().humidity is None
        assert "humidity" not in wired.instrument.make_safe()
        assert "retry" not in wired.events

    def test_the_stations_limits_hold(self, driver: str) -> None:
        wired = self.humid(driver)
        for celsius in (180.1, -70.1, float("nan")):
            with pytest.raises(LimitError):
                wired.instrument.set_temperature(celsius)
        for percent in (95.1, 0, -50, float("nan")):
            with pytest.raises(LimitError):
                wired.instrument.set_humidity(percent)
        wired.instrument.verify()

    def test_a_set_point_that_the_controller_will_not_take_is_an_error(self, driver: str) -> None:
        chamber = self.wire(driver, limits={}).instrument
        with pytest.raises(InstrumentError, match=driver):
            chamber.set_temperature(-150)

    def test_a_change_at_the_panel_is_noticed(self, driver: str) -> None:
        wired = self.humid(driver)
        other = dry_rig(self.station(driver, {"resource": RESOURCES[0]}), wired.bench)
        other.connect()
        other[ROLE].set_humidity(40)
        with pytest.raises(InstrumentError, match="40 % RH, not 60"):
            wired.instrument.verify()
        other[ROLE].set_temperature(90)
        with pytest.raises(InstrumentError, match="90 °C, not 85"):
            wired.instrument.verify()

    def test_an_alarm_is_named_and_forbids_heating_but_not_the_safe_state(self, driver: str) -> None:
        wired = self.humid(driver, [{"kind": "chamber-alarm"}])
        wired.meet_fault()
        alarm, *_ = wired.instrument.alarms()
        for action in (wired.instrument.verify, lambda: wired.instrument.set_temperature(125)):
            with pytest.raises(InstrumentError, match="has an alarm") as raised:
                action()
            assert alarm in str(raised.value)
        assert "confirmed" in wired.instrument.make_safe()
        assert _controller(wired).set_point == pytest.approx(25) or not _controller(wired).running

    @pytest.mark.parametrize("in_program", [False, True], ids=["constant", "program"])
    def test_a_stranger_makes_it_safe_in_seconds_humidity_first(self, driver: str, in_program: bool) -> None:
        wired = self.humid(driver)
        controller = _controller(wired)
        if in_program:
            controller.start_program()
        wired.rig.close()
        other = dry_rig(self.station(driver, {"resource": RESOURCES[0]}), wired.bench)
        seen: list[tuple[float, float]] = []
        other[ROLE].link.trace = lambda *_: seen.append((controller.set_point, controller.humidity_set_point))
        began = wired.bench.now
        other.connect()
        assert other[ROLE].make_safe() == "humidity off, set point confirmed at 25 °C"
        assert wired.bench.now - began < _SAFE_WITHIN_S
        assert {humidity for celsius, humidity in seen if celsius < 80} == {0}
        assert controller.conditioning and not controller.in_program
        assert controller.active_set_point == pytest.approx(25)

    def test_the_safe_state_does_not_start_a_chamber(self, driver: str) -> None:
        wired = self.wire(driver, safe_temperature="30 C", **self.wired_events(driver, {"run_event": 1}))
        was_conditioning = _controller(wired).conditioning
        assert "confirmed" in wired.instrument.make_safe()
        assert _controller(wired).conditioning <= was_conditioning
        assert not _controller(wired).in_program

    def test_a_program_is_noticed_and_a_set_point_ends_it(self, driver: str) -> None:
        wired = self.humid(driver)
        _controller(wired).start_program()
        with pytest.raises(InstrumentError):
            wired.instrument.verify()
        wired.instrument.set_temperature(85)
        wired.instrument.verify()
        assert not _controller(wired).in_program

    def test_after_a_power_cycle_it_can_be_set_up_again(self, driver: str) -> None:
        wired = self.humid(driver, [{"kind": "power-cycle", "duration": "1 s"}], resource=RESOURCES[2])
        wired.meet_fault()
        with pytest.raises(InstrumentError, match="lose power"):
            wired.instrument.verify()
        assert self.observe(wired)() == (pytest.approx(85), 60, "constant", [])

    @pytest.mark.parametrize("resource", RESOURCES[2:], ids=lambda name: name[:4])
    @pytest.mark.parametrize("kind", PASSING_FAULTS)
    def test_a_fault_at_any_reply_spoils_no_setting_and_no_reading(
        self, driver: str, kind: str, resource: str
    ) -> None:
        """The fault begins with the first message, then with the second, and so on to the last."""
        wired = self.wire(driver, resource=resource)
        twin, faulty, sent = wired.bench.twins[ROLE], 0, 0
        fault = Fault(kind=kind, role=ROLE)

        def inject(direction: str, message: bytes) -> None:
            nonlocal sent
            sent += direction == ">"
            if direction == ">" and sent == faulty:
                twin.hang_up() if kind == "dropped-connection" else twin.faults.append(fault)

        wired.instrument.link.trace = inject
        while faulty <= sent:
            faulty, sent = faulty + 1, 0
            celsius, percent = 60 + faulty % 2, 50 + faulty % 3
            wired.instrument.set_temperature(celsius)
            wired.instrument.set_humidity(percent)
            assert wired.instrument.read().temperature == pytest.approx(wired.bench.climate.air(), abs=1.5)
            assert _controller(wired).set_point == pytest.approx(celsius, abs=0.06)
            assert _controller(wired).humidity_set_point == percent
        assert wired.events.count("retry") >= faulty // 3
