"""The contract of the `Scope` role."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pytest

from stressbench.core.errors import InstrumentError, LimitError
from stressbench.instruments.scope.role import Speed, View
from stressbench.sim.parts.discharge import Signal
from stressbench.testing.contract import PASSING_FAULTS, RESOURCES, ROLE, DriverContract, Wired

VIEW = View(low=-0.3, high=1.3, trigger=0.3, before_s=100e-9, after_s=900e-9)
SPEED = Speed(350e6, 1e9)
_DECAY_S = 150e-9


def send_pulse(wired: Wired, volts: float, decay_s: float = _DECAY_S) -> None:
    """A step to `volts` at the scope's input, which then decays."""
    twin: Any = wired.bench.twins[ROLE]
    twin.see(Signal(np.array([volts + 0j]), np.array([-1 / decay_s + 0j])))


def capture(wired: Wired, volts: float, view: View = VIEW, decay_s: float = _DECAY_S) -> Any:
    wired.instrument.set_up(view, SPEED)
    wired.instrument.arm()
    send_pulse(wired, volts, decay_s)
    return wired.instrument.fetch()


def largest_error(record: Any, volts: float, decay_s: float = _DECAY_S) -> float:
    """Against the pulse that was sent, away from its edge."""
    times = record.start_s + record.interval_s * np.arange(len(record.codes))
    sent = np.where(times > 0, volts * np.exp(-np.abs(times) / decay_s), 0.0)
    return float(np.abs(record.volts - sent)[np.abs(times) > 8e-9].max())


class ScopeContract(DriverContract):
    simulated_parts = "hbm"

    def observe(self, wired: Wired) -> Callable[[], Any]:
        wired.instrument.set_up(VIEW, SPEED)

        def measure_peak() -> float:
            wired.instrument.arm()
            send_pulse(wired, 1.0)
            return round(float(wired.instrument.fetch().volts.max()), 0)

        return measure_peak

    @pytest.mark.parametrize("channel", [1, 3])
    @pytest.mark.parametrize("sign", [1, -1])
    def test_it_gives_the_volts_and_times_that_were_sent(self, driver: str, sign: int, channel: int) -> None:
        view = VIEW if sign > 0 else replace(VIEW, low=-1.3, high=0.3, trigger=-0.3)
        record = capture(self.wire(driver, channel=channel), sign * 1.0, view)
        assert largest_error(record, sign * 1.0) < 0.05
        assert record.start_s < -0.99 * VIEW.before_s + record.interval_s
        assert record.start_s + len(record.codes) * record.interval_s > 0.98 * VIEW.after_s
        assert record.interval_s <= 1 / SPEED.sample_rate
        assert not record.clipped

    @pytest.mark.parametrize("resource", RESOURCES, ids=lambda name: name[:4])
    def test_a_code_that_is_a_line_feed_is_only_a_code(self, driver: str, resource: str) -> None:
        # The decay passes through nearly every code, from the bottom of the range up.
        view = View(low=-0.7, high=0.1, trigger=-0.3, before_s=100e-9, after_s=900e-9)
        record = capture(self.wire(driver, resource=resource), -1.2, view, decay_s=400e-9)
        assert b"\n" in record.codes.tobytes()
        halfway = round((400e-9 * np.log(2) - record.start_s) / record.interval_s)
        assert record.volts[halfway] == pytest.approx(-0.6, abs=0.02)

    @pytest.mark.parametrize(("volts", "view"), [(2.0, VIEW), (-2.0, replace(VIEW, trigger=-0.1))])
    def test_a_pulse_past_the_range_is_marked_clipped(self, driver: str, volts: float, view: View) -> None:
        assert capture(self.wire(driver), volts, view).clipped

    def test_a_missed_pulse_gives_nothing_and_not_the_old_capture(self, driver: str) -> None:
        wired = self.wire(driver)
        assert capture(wired, 1.0) is not None
        assert capture(wired, 0.1) is None
        assert largest_error(capture(wired, 0.7), 0.7) < 0.05

    def test_a_capture_is_fetched_only_once(self, driver: str) -> None:
        wired = self.wire(driver)
        capture(wired, 1.0)
        with pytest.raises(InstrumentError, match="old capture"):
            wired.instrument.fetch()

    def test_stopping_it_by_hand_does_not_pass_for_a_trigger(self, driver: str) -> None:
        wired = self.wire(driver)
        capture(wired, 1.0)
        wired.instrument.arm()
        twin: Any = wired.bench.twins[ROLE]
        twin.stop()
        try:
            assert wired.instrument.fetch() is None
        except InstrumentError as error:
            assert "without a new capture" in str(error)

    @pytest.mark.parametrize("kind", [*PASSING_FAULTS, "power-cycle"])
    def test_a_fault_while_armed_never_passes_for_a_missed_pulse(self, driver: str, kind: str) -> None:
        wired = self.wire(driver, [{"kind": kind}])
        wired.instrument.set_up(VIEW, SPEED)
        wired.instrument.arm()
        send_pulse(wired, 1.0)
        wired.meet_fault()
        try:
            record = wired.instrument.fetch()
        except InstrumentError:
            return
        assert largest_error(record, 1.0) < 0.05

    def test_what_it_is_too_slow_or_too_small_for_is_refused(self, driver: str) -> None:
        scope = self.wire(driver).instrument
        with pytest.raises(LimitError, match="too slow"):
            scope.set_up(VIEW, Speed(200e9, 500e9))
        with pytest.raises(LimitError, match="attenuator"):
            scope.set_up(replace(VIEW, high=50.0), SPEED)
        with pytest.raises(InstrumentError, match=r"are needed|refused"):
            scope.set_up(replace(VIEW, after_s=0.1), SPEED)  # its memory can't hold that at full rate
