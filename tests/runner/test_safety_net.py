"""After the runner and its guardian are killed together, and something about the bench has changed.

The kill is acted within this process, which is cheap. test_takeovers.py and the kill campaign kill real ones.
"""

import contextlib
import threading
from unittest import mock

import pytest
from cabled import burn_in_recipe, cabled, tddb_recipe
from rehearsal import STATIONS
from served import serving, until

import stressbench
from stressbench.core.clock import Clock
from stressbench.core.stations import load_station
from stressbench.instruments.lock_files import lock_files
from stressbench.instruments.rig import Rig
from stressbench.runfile.reader import RunFile
from stressbench.runner import locks
from stressbench.runner.dry_run import dry_rig
from stressbench.runner.guard import Guard
from stressbench.runner.run import Run
from stressbench.runner.safe_state import SafeState, make_safe
from stressbench.runner.session import Session
from stressbench.runner.station_use import StationUse
from stressbench.sim.bench import build_bench

IS_SAFE = "The station is in its safe state"


class Killed(BaseException):
    pass


@pytest.fixture(autouse=True)
def quick_and_unguarded(monkeypatch, tmp_path):
    monkeypatch.setenv("STRESSBENCH_LOCKS", str(tmp_path / "locks"))
    monkeypatch.setattr(Guard, "_start", lambda guard: mock.Mock(pid=0, poll=lambda: None))
    sleep = Clock.sleep
    monkeypatch.setattr(Clock, "sleep", lambda clock, seconds: sleep(clock, min(seconds, 0.01)))


@contextlib.contextmanager
def killed_under_stress(station, folder, recipe, extra="", during="wait"):
    def die(session, failure):
        session._guard._stop_monitor()
        session._journal.writer._database.close()
        raise failure

    wait = getattr(Run, during)

    def wait_or_die(run, *arguments, **options):
        if run.stress.active:
            run.commit()
            raise Killed
        return wait(run, *arguments, **options)

    with cabled(station, folder, recipe, extra) as bench:
        with (
            mock.patch.object(Session, "_end", die),
            mock.patch.object(Run, during, wait_or_die),
            pytest.raises(Killed),
        ):
            stressbench.run(recipe, station, stations=bench.stations, out=folder / "a.run", quiet=True)
        assert bench.outputs_on()
        bench.run, bench.options = folder / "a.run", ("--station", station, "--stations", bench.stations)
        yield bench


@pytest.fixture
def probe(tmp_path):
    # In the first readout, since on a busy machine the whole stress may be over before the first wait.
    with killed_under_stress("probe-2600b", tmp_path, tddb_recipe(tmp_path, 0.5), during="check") as bench:
        yield bench


@pytest.fixture
def other_smu(tmp_path):
    """Someone else's 2600B, with their part at 3 V."""
    (folder := tmp_path / "other").mkdir()
    with serving("probe-2600b", folder) as (server, stations):
        server.bench.twins["stress"].serial_number = "4000001"
        with contextlib.closing(Rig(load_station("probe-2600b", stations), Clock())) as rig:
            rig.connect()
            rig["stress"].source_voltage(3, limit=1e-4)
        yield server


def messages(path, kind):
    return [event.message for event in RunFile(path).events if event.kind == kind]


def test_another_channel_is_refused_and_the_old_one_is_switched_off(cli, probe):
    probe.edit("stress", channel=2)
    outcome = cli("resume", probe.run, "--stations", probe.stations)
    assert outcome.status == 2 and "was on channel 1" in outcome.err and IS_SAFE in outcome.err
    assert not probe.outputs_on() and probe.server.bench.overstress.largest_step <= 0.5 + 1e-9

    result = cli("resume", probe.run, "--json").json  # the part was not withdrawn
    assert [unit["state"] for unit in result["units"]] == ["survived"]
    record = RunFile(probe.run)
    off_at = next(event.elapsed_s for event in record.events if event.kind == "safe")
    assert result["stress_in_doubt"] <= off_at


def test_an_accepted_channel_still_has_the_old_one_switched_off_first(cli, probe):
    probe.edit("stress", channel=2)
    cli("resume", probe.run, "--stations", probe.stations, "--accept-instruments")
    assert not probe.outputs_on() and "stress: output confirmed off" in messages(probe.run, "switched off")[0]


@pytest.mark.parametrize("moves", [False, True])
def test_safe_switches_off_the_channel_that_the_run_had(cli, probe, moves):
    probe.edit("stress", channel=2)
    if moves:
        probe.move("stress")
    outcome = cli("safe", *probe.options, "--json")
    assert outcome.status == 0 and not probe.outputs_on()
    assert [("channel 1" in output) for output in outcome.json["confirmed"]] == [False, True]
    assert RunFile(probe.run).state == "stopped" and "stressbench safe" in messages(probe.run, "safe")[0]
    assert list(cli("safe", *probe.options, "--json").json["confirmed"]) == ["stress"]


def test_a_run_resumes_at_a_new_address(cli, probe):
    probe.move("stress")
    outcome = cli("resume", probe.run, "--stations", probe.stations)
    assert outcome.status == 0 and "CHECK" not in outcome.err and not probe.outputs_on()


def test_a_replaced_instrument_is_switched_off_where_it_still_answers(cli, probe, other_smu):
    probe.move("stress", to=other_smu.ports["stress"])
    outcome = cli("resume", probe.run, "--stations", probe.stations)
    assert outcome.status == 2 and "--accept-instruments" in outcome.err and not probe.outputs_on()
    assert other_smu.bench.circuit.volts[0] == pytest.approx(3, abs=0.01)


def test_an_instrument_that_took_the_address_proves_nothing_of_the_old_one(cli, probe, other_smu):
    probe.cables["stress"].target = other_smu.ports["stress"]
    refused = cli("resume", probe.run)
    assert "CHECK THE BENCH BY HAND: stress" in refused.err and IS_SAFE not in refused.err
    assert other_smu.bench.circuit.volts[0] == pytest.approx(3, abs=0.01)

    outcome = cli("safe", *probe.options, "--json")
    assert outcome.status == 3 and "is now a" in str(outcome.json["unreached"]) and probe.outputs_on()
    assert [cli("safe", *probe.options, *more).status for more in ([], ["--force"], [])] == [3, 3, 0]
    accepted = cli("resume", probe.run, "--accept-instruments")
    assert "CHECK BY HAND that this is off: stress as it was" in accepted.err


@pytest.mark.parametrize("mistake", ["stations file", "wiring", "driver", "notify"])
def test_a_resume_that_is_refused_still_switches_off(cli, probe, tmp_path, mistake):
    text = probe.stations.read_text("utf-8")
    wrong = {
        "stations file": text[:-5],
        "wiring": text.replace('"simulated"', '"wiring": {"lines": {"stress": "1A01"}}, "simulated"'),
        "driver": text.replace("keithley-2600b", "keithley-2450"),
        "notify": text.replace('"simulated"', '"notify": ["$NO_SUCH_VARIABLE"], "simulated"'),
    }
    (tmp_path / "wrong.yaml").write_text(wrong[mistake], "utf-8")
    outcome = cli("resume", probe.run, "--stations", tmp_path / "wrong.yaml")
    assert outcome.status in (2, 3) and IS_SAFE in outcome.err and "Nothing was changed" not in outcome.err
    assert not probe.outputs_on()


def test_with_the_oven_gone_the_rest_is_switched_off_and_it_is_named(cli, tmp_path):
    with killed_under_stress("burn-in-small", tmp_path, burn_in_recipe(tmp_path)) as bench:
        bench.unplug("chamber")
        outcome = cli("resume", bench.run, "--stations", bench.stations)
        assert not bench.outputs_on()
    assert outcome.status == 3 and "CHECK THE BENCH BY HAND: chamber could" in outcome.err
    assert "Nothing was changed" not in outcome.err and "without cooling" in messages(bench.run, "safe")[0]


def test_every_command_that_leaves_a_dead_runs_source_on_says_so(cli, probe, tmp_path):
    warning = "A SOURCE MAY STILL BE ON"
    assert warning in cli("doctor", *probe.options, "--json").json["warnings"][0]
    probe.unplug("stress")
    assert (
        warning in cli("run", tmp_path / "tddb-quick.yaml", *probe.options, "--out", tmp_path / "b.run").err
    )
    with (
        pytest.raises(stressbench.InstrumentError, match=warning),
        stressbench.open_station("probe-2600b", stations=probe.stations),
    ):
        pass
    assert "Nothing was switched off" in cli("safe", "--station", "prob", "--stations", probe.stations).err
    probe.run.write_bytes(b"x" * 5000)
    assert "a source may still be on" in cli("resume", probe.run).err


def test_a_role_with_no_driver_does_not_keep_safe_from_the_others(cli, probe):
    probe.bindings["heater"] = {
        "driver": "not-installed",
        "resource": probe.cables["stress"].resource,
        "channel": 2,
    }
    probe.edit("stress")
    outcome = cli("safe", *probe.options, "--json")
    assert (outcome.status, list(outcome.json["unreached"])) == (3, ["heater"]) and not probe.outputs_on()


def test_safe_force_stops_a_live_run_that_has_the_only_connection(cli, tmp_path):
    recipe, stopped = tddb_recipe(tmp_path, 600), []

    def run():
        with pytest.raises(stressbench.RunStopped) as error:
            stressbench.run(recipe, "probe", stations=bench.stations, out=tmp_path / "a.run", quiet=True)
        stopped.append(str(error.value))

    with cabled("probe", tmp_path, recipe) as bench:
        (runner := threading.Thread(target=run, daemon=True)).start()
        until(lambda: bench.volts("stress") == 7, 120)
        assert stressbench.safe("probe", stations=bench.stations, force=True).safe and not bench.outputs_on()
        runner.join()
    assert "Stopped by `stressbench safe --force`" in stopped[0]


def test_a_request_that_a_killed_safe_left_stops_nothing():
    with locks.Locks("a run", takes_requests=True) as held:
        held.take({"key": "it"})
        locks.write_shared(lock_files("key")[1].with_suffix(".request"), {"cool_to": None})
        assert held.request() is None


def simulated(station, roles=None):
    source = load_station(station, STATIONS)
    rig = dry_rig(source, build_bench(source, None, source.station.simulated_parts, seed=1), roles)
    rig.connect()
    return rig


@pytest.mark.parametrize("loss", ["nothing", "supply", "relays"])
def test_the_record_says_cooled_under_bias_only_of_parts_that_had_it(loss):
    rig = simulated("burn-in")
    (board, *_) = rig.station.wiring.boards.values()
    supply = rig[board.feed]
    rig["chamber"].set_temperature(125)
    rig.clock.sleep(3600)
    rig["switch"].connect_line(board.feed, [1, 2])
    supply.apply(1.2, limit=0.5)
    meanwhile = {"nothing": lambda: None, "supply": supply.off, "relays": rig["switch"].make_safe}[loss]
    notes = make_safe(rig, SafeState(cool_to=55), lambda status: meanwhile()).notes
    assert notes[0].startswith(
        {"nothing": "cooled to", "supply": f"{supply.role} went off", "relays": "2 relays"}[loss]
    )


def test_the_record_names_a_supply_that_was_dead_before_the_cooling_began():
    rig = simulated("burn-in")
    rig["chamber"].set_temperature(60)
    rig.clock.sleep(3600)
    rig["core-1"].apply(1.2, limit=0.5)
    rig["io-2"].apply(1.2, limit=0.5)
    with mock.patch.object(rig["io-2"], "is_on", side_effect=stressbench.InstrumentError("no reply")):
        notes = make_safe(rig, SafeState(cool_to=55)).notes
    assert notes[0].startswith("io-2 was off or silent") and notes[1].startswith("the other parts cooled to")


def test_what_was_not_read_back_is_not_called_safe(cli, tmp_path):
    assert make_safe(simulated("latchup"), SafeState()).summary() == f"{IS_SAFE}."
    summary = make_safe(simulated("tddb", ["stress", "switch"]), SafeState()).summary()
    assert IS_SAFE not in summary and "not checked: meter, chamber" in summary
    (stations := tmp_path / "stations.yaml").write_text(
        "stations: {a: {instruments: {tester: {driver: hbm-operator}}}}"
    )
    report = stressbench.safe("a", stations=stations)
    assert (
        report.to_dict()["by_hand"] == ["tester"]
        and IS_SAFE not in cli("safe", "--station", "a", "--stations", stations).out
    )


def test_the_guardian_gets_a_channel_that_yaml_reads_as_a_number(tmp_path):
    switch = "{driver: keithley-707b, resource: 'GPIB0::16::INSTR'}"
    text = f"stations: {{a: {{instruments: {{switch: {switch}}}, wiring: {{lines: {{ground: [1E01]}}}}}}}}"
    (tmp_path / "stations.yaml").write_text(text, "utf-8")
    use = StationUse.of(load_station("a", tmp_path / "stations.yaml"), [], SafeState())
    assert use.source.station.wiring.lines == {"ground": ["1E01"]}
