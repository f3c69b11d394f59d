"""The contract of the `Smu` role."""

import contextlib
from collections.abc import Callable
from typing import Any

import pytest

from stressbench.core.errors import InstrumentError, LimitError
from stressbench.instruments.catalogue import find_driver
from stressbench.runner.dry_run import dry_rig
from stressbench.sim.circuit import OverstressStats
from stressbench.testing.contract import FAULT_AT_S, PASSING_FAULTS, RESOURCES, ROLE, DriverContract, Wired

_STEP_V = 0.51
_FIXTURE_LEAKAGE_A = 2e-12
_SHORTED = {"shorts": 1}


class SmuContract(DriverContract):
    def take_over(self, wired: Wired) -> None:
        wired.instrument.make_safe()
        wired.bench.overstress = OverstressStats()

    def passing_fault(self, driver: str, kind: str) -> dict[str, Any]:
        allowance_s = getattr(find_driver(driver), "autorange_allowance_s")  # noqa: B009 (only SMUs have it)
        return {"kind": kind, "delay": f"{allowance_s + 3} s"} if kind == "late-reply" else {"kind": kind}

    def observe(self, wired: Wired) -> Callable[[], Any]:
        wired.instrument.source_voltage(5, limit=1e-4)
        return lambda: round(wired.instrument.measure().voltage, 1)

    @pytest.mark.parametrize("volts", [7.0, -7.0, 0.05])
    def test_it_measures_what_the_part_really_draws(self, driver: str, volts: float) -> None:
        wired = self.wire(driver, parts={"noise": 0, "leakage": "1 uA"})
        wired.instrument.source_voltage(volts, limit=1e-4)
        wired.bench.advance(1.0)  # for the cable to settle
        reading = wired.instrument.measure()
        assert wired.bench.circuit.volts[0] == pytest.approx(volts)
        assert reading.flag is None
        assert reading.voltage == pytest.approx(volts, rel=1e-3, abs=5e-3)
        drawn, floor = wired.bench.parts.current(0, volts), wired.instrument.current_floor
        assert reading.current == pytest.approx(drawn, rel=2e-3, abs=1.2 * floor + _FIXTURE_LEAKAGE_A)

    def test_it_sources_current(self, driver: str) -> None:
        wired = self.wire(driver, parts=_SHORTED)
        wired.instrument.source_current(2e-3, limit=5)
        reading = wired.instrument.measure()
        assert reading.current == pytest.approx(2e-3, rel=2e-3)
        assert reading.voltage == pytest.approx(wired.bench.circuit.volts[0], abs=1e-3)

    def test_compliance_is_a_flag_and_no_number(self, driver: str) -> None:
        wired = self.wire(driver, parts=_SHORTED)
        wired.instrument.source_voltage(7, limit=1e-4)
        reading = wired.instrument.measure()
        assert (reading.current, reading.flag) == (None, "compliance")
        assert wired.bench.overstress.largest_current == pytest.approx(1e-4)

    def test_voltage_compliance_is_a_flag_too(self, driver: str) -> None:
        smu = self.wire(driver).instrument
        smu.source_current(1e-3, limit=2)
        reading = smu.measure()
        assert (reading.voltage, reading.flag) == (None, "compliance")

    def test_every_change_is_a_ramp(self, driver: str) -> None:
        wired = self.wire(driver)
        for volts in (3.3, 7, -7, 1):
            wired.instrument.source_voltage(volts, limit=1e-4)
        wired.instrument.off()
        assert 0 < wired.bench.overstress.largest_step <= _STEP_V
        assert wired.bench.overstress.largest_voltage == pytest.approx(7)
        assert wired.bench.circuit.source(ROLE).volts == 0
        assert not wired.instrument.is_on()

    def test_a_part_found_live_is_left_alone_and_then_ramped_down(self, driver: str) -> None:
        wired = self.wire(driver)
        wired.instrument.source_voltage(7, limit=1e-4)
        wired.rig.close()
        second = dry_rig(self.station(driver, {"resource": RESOURCES[0]}), wired.bench)
        second.connect()
        assert wired.bench.circuit.volts[0] == pytest.approx(7)
        assert second.live_sources() == [ROLE]
        second[ROLE].source_voltage(2, limit=1e-4)
        assert wired.bench.overstress.largest_step <= _STEP_V

    @pytest.mark.parametrize(
        ("volts", "limit"), [(10.1, 1e-4), (-10.1, 1e-4), (5, 2e-3), (float("nan"), 1e-4), (5, 0)]
    )
    def test_the_stations_limits_hold(self, driver: str, volts: float, limit: float) -> None:
        wired = self.wire(driver, limits={"voltage": "10 V", "current": "1 mA"})
        with pytest.raises(LimitError):
            wired.instrument.source_voltage(volts, limit=limit)
        assert wired.bench.overstress.largest_voltage == 0

    def test_the_models_rating_holds(self, driver: str) -> None:
        with pytest.raises(LimitError, match="rating"):
            self.wire(driver).instrument.source_voltage(5000, limit=1e-4)

    def test_what_the_instrument_refuses_is_raised(self, driver: str) -> None:
        with pytest.raises(InstrumentError, match="refused"):
            self.wire(driver).instrument.command("no such command")

    def test_measuring_never_switches_the_output_on(self, driver: str) -> None:
        wired = self.wire(driver, [{"kind": "power-cycle"}])
        self.observe(wired)
        wired.meet_fault()
        with pytest.raises(InstrumentError, match="lost its settings"):
            wired.instrument.measure()
        assert not wired.instrument.is_on()

    def test_an_open_interlock_stops_and_forbids_sourcing(self, driver: str) -> None:
        wired = self.wire(driver, [{"kind": "interlock-open"}], interlock=True)
        self.observe(wired)
        wired.meet_fault()
        with pytest.raises(InstrumentError, match="interlock"):
            wired.instrument.verify()
        wired.instrument.off()
        with pytest.raises(InstrumentError, match="interlock"):
            wired.instrument.source_voltage(1, limit=1e-4)
        assert wired.bench.circuit.volts[0] == 0

    def test_an_open_interlock_switches_off_with_no_pc_unless_the_driver_says_not(self, driver: str) -> None:
        wired = self.wire(driver, [{"kind": "interlock-open"}], interlock=True)
        self.observe(wired)
        wired.meet_fault()
        assert wired.bench.circuit.volts[0] == 0 or wired.instrument.interlock_caveat()

    def test_a_cut_is_the_first_command_and_is_confirmed(self, driver: str) -> None:
        wired = self.wire(driver, parts=_SHORTED)
        smu, seen = wired.instrument, []
        smu.step_voltage(5, limit=1e-3)
        smu.link.trace = lambda way, data: seen.append((way, wired.bench.circuit.volts[0] > 0.01))
        reading = smu.measure_unverified()
        smu.cut()
        assert seen[:4] == [(">", True), ("<", True), (">", True), (">", False)]
        assert reading.limited and reading.current == pytest.approx(1e-3, rel=2e-3)
        smu.verify()
        assert wired.rig.live_sources() == []
        smu.source_voltage(1, limit=0.1)
        assert wired.bench.circuit.volts[0] == pytest.approx(1)

    def test_settings_lost_before_a_cut_still_show_after_it(self, driver: str) -> None:
        wired = self.wire(driver, [{"kind": "power-cycle"}])
        wired.instrument.step_voltage(5, limit=1e-3)
        wired.meet_fault()
        wired.instrument.cut()
        with pytest.raises(InstrumentError, match="lost its settings"):
            wired.instrument.verify()


class PulsingSmuContract:
    """For the drivers that are a `PulsingSmu`."""

    left_over = False
    starting_state = DriverContract.starting_state

    def pulsed(self, driver: str, *faults: dict[str, Any], **binding: Any) -> tuple[Wired, list[Any]]:
        """An SMU at 1 V on 50 ohms, and the time and voltage of each change from then on."""
        contract = SmuContract()
        contract.left_over = self.left_over
        wired, edges = contract.wire(driver, faults, _SHORTED, **binding), []
        wired.instrument.step_voltage(1, limit=0.03)
        bench, bias = wired.bench, wired.bench.parts.bias

        def note(volts: Any) -> None:
            edges.append((bench.now, volts[0]))
            bias(volts)

        vars(bench.parts)["bias"] = note
        return wired, edges

    @pytest.mark.parametrize("channel", [1, 2])
    @pytest.mark.parametrize("width", [0.002, 0.01])
    def test_the_instrument_times_the_pulse(self, driver: str, width: float, channel: int) -> None:
        wired, edges = self.pulsed(driver, channel=channel)
        reading = wired.instrument.pulse_voltage(-4, limit=0.1, width=width)
        (began, peak), (ended, rest) = edges
        assert (ended - began, peak, rest) == pytest.approx((width, -4, 1))
        assert (reading.voltage, reading.current) == pytest.approx((-4, -0.08), rel=0.05)
        assert not reading.limited
        assert wired.instrument.measure().current == pytest.approx(0.02, rel=0.05)

    def test_a_burst_shows_a_passing_sag_and_changes_nothing(self, driver: str) -> None:
        wired, edges = self.pulsed(driver)
        smu, bench, current = wired.instrument, wired.bench, wired.bench.parts.current
        smu.arm_burst(4, 0.002)
        smu.start_burst()
        for seconds, overload in ((0.0035, 10), (0.002, 1)):
            bench.advance(seconds)
            vars(bench.parts)["current"] = lambda at, volts, by=overload: by * current(at, volts)
            bench.circuit.solve()
        assert smu.read_burst(4) == pytest.approx([1, 1, 0.15, 1], rel=0.02)
        began = bench.now
        assert smu.measure().current == pytest.approx(0.02, rel=0.05)
        assert bench.now - began == pytest.approx(1 / 60, rel=0.1)
        assert len(edges) == 2

    def test_a_small_limit_holds_in_a_pulse_from_a_large_one(self, driver: str) -> None:
        smu = self.pulsed(driver)[0].instrument
        smu.step_voltage(0.1, limit=0.05)
        assert smu.pulse_voltage(4, limit=0.004, width=0.005).current == pytest.approx(0.004, rel=0.02)
        smu.verify()

    def test_a_limited_pulse_says_what_it_reached(self, driver: str) -> None:
        reading = self.pulsed(driver)[0].instrument.pulse_voltage(9, limit=0.05, width=0.005)
        assert (reading.voltage, reading.current) == pytest.approx((2.5, 0.05), rel=0.02)
        assert reading.limited

    @pytest.mark.parametrize(
        ("volts", "limit", "width"),
        [(10.1, 0.05, 0.005), (-11, 0.05, 0.005), (5, 0.2, 0.005), (5, 0.05, 1e-4)],
    )
    def test_limits_hold_for_pulses(self, driver: str, volts: float, limit: float, width: float) -> None:
        wired, edges = self.pulsed(driver, limits={"voltage": "10 V", "current": "100 mA"})
        with pytest.raises(LimitError):
            wired.instrument.pulse_voltage(volts, limit=limit, width=width)
        assert edges == []

    @pytest.mark.parametrize("kind", PASSING_FAULTS)
    def test_no_fault_repeats_a_pulse(self, driver: str, kind: str) -> None:
        wired, edges = self.pulsed(driver, {"kind": kind})
        wired.bench.advance(FAULT_AT_S - 0.002 - wired.bench.now)
        with contextlib.suppress(InstrumentError):
            wired.instrument.pulse_voltage(4, limit=0.1, width=0.005)
        assert [volts for _, volts in edges] == [4, 1]
