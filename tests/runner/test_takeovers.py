"""A burn-in that must cool under bias, with its real processes killed on the way."""

import signal
import sys

import psutil
import pytest
from cabled import burn_in_recipe, cabled
from served import has_ended, process, until

from stressbench.runfile.reader import RunFile

PATIENCE_S = 180  # only for a machine that is very busy


@pytest.fixture
def burn_in(tmp_path, monkeypatch):
    """Under stress, in a chamber that will not cool."""
    monkeypatch.setenv("STRESSBENCH_LOCKS", str(tmp_path / "locks"))
    recipe = burn_in_recipe(tmp_path)
    with cabled("burn-in-small", tmp_path, recipe, "heartbeat: 300 s") as bench:
        bench.run, bench.options = tmp_path / "a.run", ("--station", bench.name, "--stations", bench.stations)
        with process("run", recipe, *bench.options, "--out", bench.run) as bench.runner:
            until(
                lambda: bench.outputs_on() and list(RunFile(bench.run, verify=False).stress_rows()),
                PATIENCE_S,
            )
            bench.hold_temperature()
            yield bench


def events(bench, kind):
    return [event for event in RunFile(bench.run, verify=False).events if event.kind == kind]


def test_safe_force_and_a_cooling_guardian_cooperate(cli, burn_in):
    (guardian,) = [event.details["guardian_pid"] for event in events(burn_in, "started")]
    psutil.Process(burn_in.runner.pid).kill()
    (first,) = until(lambda: events(burn_in, "guardian"), PATIENCE_S)
    assert "sources are still on" in first.message and burn_in.outputs_on()
    assert psutil.Process(guardian).children()  # the guardian is guarded too, for these hours

    outcome = cli("safe", *burn_in.options, "--force")
    assert outcome.status == 0 and not burn_in.outputs_on()
    until(lambda: has_ended(guardian), PATIENCE_S)
    record = " ".join(event.message for event in events(burn_in, "guardian"))
    assert "without cooling" in record and "safe --force` asked" in record and "cooled to" not in record


@pytest.mark.skipif(sys.platform == "win32", reason="Windows can't send Ctrl-C to one process")
def test_a_run_is_guarded_while_it_cools(burn_in):
    burn_in.runner.send_signal(signal.SIGINT)
    until(lambda: events(burn_in, "cooling"), PATIENCE_S)
    runner = psutil.Process(burn_in.runner.pid)
    (first,) = runner.children()
    first.kill()
    (warning,) = until(lambda: [e for e in events(burn_in, "warning") if "guardian" in e.message], PATIENCE_S)
    runner.kill()
    until(lambda: events(burn_in, "guardian"), PATIENCE_S)
    assert burn_in.outputs_on()

    burn_in.release_temperature()
    until(lambda: has_ended(warning.details["guardian_pid"]), PATIENCE_S)
    assert not burn_in.outputs_on() and "°C under bias; " in events(burn_in, "guardian")[-1].message
