"""An instrument, or the whole network, that is away for minutes."""

import threading
from types import SimpleNamespace

import pytest
from rehearsal import STATIONS, resume
from small_boards import burn, not_passed
from small_study import STURDY, UNDER_STRESS, assert_safe, assert_true_to_the_parts, small_study

from stressbench.core.clock import Clock
from stressbench.core.stations import load_station
from stressbench.instruments.rig import Rig
from stressbench.runner import safe_state
from stressbench.runner.dry_run import VirtualClock
from stressbench.runner.signals import StopRequest

TDDB = ("stress", "meter", "switch", "chamber")


def away(*roles, at=UNDER_STRESS, duration="5 min", kind="dropped-connection"):
    return [{"kind": kind, "role": role, "at": at, "duration": duration} for role in roles]


def received_h(study, unit):
    return study.bench.parts.unit(unit["name"]).damage * 1e9


@pytest.mark.parametrize("kind", ["dropped-connection", "timeout"])
@pytest.mark.parametrize("roles", [["stress"], ["chamber"], ["stress", "switch"], TDDB], ids=" ".join)
def test_an_outage_is_ridden_out_and_its_stress_is_bracketed(tmp_path, roles, kind):
    study = small_study(tmp_path, away(*roles, kind=kind), STURDY)
    assert study.stopped is None and len(study.events("hold")) == 1
    result = study.result
    for unit in result["units"]:
        assert unit["good_until_h"] == pytest.approx(2, abs=0.002)
        assert 1.995 < received_h(study, unit) < 2.005 + result["stress_in_doubt"] / 3600
    # Only parts that nothing could take off the bus go on being stressed.
    is_stuck_on = {"stress", "switch"} <= set(roles)
    assert (received_h(study, result["units"][0]) > 2.07) == is_stuck_on
    assert (result["stress_in_doubt"] > 290) == ("stress" in roles)


def test_parts_that_break_during_an_outage_get_intervals_that_hold_the_truth(tmp_path):
    study = small_study(tmp_path, away(*TDDB, at="1.9 h", duration="12 min"))
    widths = [u["failed_by_h"] - u["good_until_h"] for u in study.result["units"] if u["failed_by_h"]]
    assert study.stopped is None and max(widths) > 0.19
    assert_true_to_the_parts(study)


def test_a_longer_outage_stops_the_run_which_resumes(tmp_path):
    study = small_study(tmp_path, away("meter", duration="16 min"), STURDY)
    assert "The run held for 15 min" in study.stopped
    assert not any(study.bench.circuit.volts)
    assert resume(study.path).result["complete"]


def test_a_link_that_keeps_failing_stops_the_run(tmp_path):
    faults = [each for hour in (1.2, 1.7, 2.2, 2.7) for each in away("chamber", at=f"{hour} h")]
    study = small_study(tmp_path, faults, STURDY)
    assert "outage 4 within a day" in study.stopped and len(study.events("hold")) == 3
    assert_safe(study.bench)


def test_a_chamber_that_comes_back_without_its_settings_stops_the_run(tmp_path):
    study = small_study(tmp_path, away("chamber", kind="power-cycle"), STURDY)
    assert "Did it lose power" in study.stopped


def test_ctrl_c_is_heard_during_an_outage(tmp_path, monkeypatch):
    sleep, raise_if_requested, pressed = VirtualClock.sleep, StopRequest.raise_if_requested, []

    def press_after_a_minute(clock, seconds):
        pressed.extend([True] * (clock.now() > 1.5 * 3600 + 60))
        sleep(clock, seconds)

    def hear(stop):
        stop.reason = "Ctrl-C" if pressed else None
        raise_if_requested(stop)

    monkeypatch.setattr(VirtualClock, "sleep", press_after_a_minute)
    monkeypatch.setattr(StopRequest, "raise_if_requested", hear)
    study = small_study(tmp_path, away("meter"), STURDY)
    assert "Stopped by Ctrl-C" in study.stopped and study.file.elapsed_s < 1.5 * 3600 + 70


@pytest.mark.parametrize(
    ("role", "why"),
    [("scanner", None), ("io1", None), ("core1", "watchdog"), ("chamber", "does not answer")],
)
def test_a_life_test_keeps_its_bias_through_an_outage_while_that_is_safe(tmp_path, role, why):
    study = burn(tmp_path, faults=away(role, at="58 min"), duration="3 h", readouts=None, log_every="1 min")
    assert study.stopped is None and len(study.events("hold")) == 1
    assert not_passed(study.result) == {}
    warnings = [warning for warning in study.events("warning") if "may anneal" in warning]
    assert len(warnings) == bool(why) and all(why in warning for warning in warnings)


def test_the_switch_does_not_wait_for_a_dead_sources_retries(monkeypatch):
    monkeypatch.setattr(safe_state, "_NO_REPLY_WAIT_S", 0.0)
    rig, opened, order = Rig(load_station("tddb", STATIONS), Clock()), threading.Event(), []
    for instrument in rig:
        instrument.connect = lambda: None
        instrument.make_safe = lambda role=instrument.role: order.append(role)
    rig["stress"]._link = SimpleNamespace(is_failing=True)
    rig["stress"].connect = lambda: opened.wait(30)
    rig["switch"].make_safe = lambda: (order.append("switch"), opened.set())
    safe_state.make_safe(rig, safe_state.SafeState())
    assert order[:2] == ["meter", "switch"] and "stress" in order
