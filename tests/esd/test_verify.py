import io
import sys
from unittest import mock

import numpy as np
import pytest
from esd_stations import OPERATOR, station_with
from rehearsal import ROOT, STATIONS, edited, rehearse, resume

import stressbench
from stressbench.core.errors import InputError
from stressbench.sim.parts.discharge import discharge

SHORT = {"hbm": {"check": "routine", "levels": ["1 kV"]}, "cdm": {"modules": ["small"]}}


def recipe(model, folder, tester=None, scope=None, faults=(), **changes):
    simulation = {"parts": {"tester": tester or {}, "scope": scope}, "faults": list(faults)}
    return edited(f"{model}-verify.yaml", folder, **SHORT[model] | changes, simulation=simulation)


def verify(model, folder, name="verify", roles=None, kill_after=(), **changes):
    stations = station_with(model, folder, **roles or {})
    out = folder / f"{name}.run"
    return rehearse(recipe(model, folder, **changes), model, out, stations=stations, kill_after=kill_after)


def test_the_simulated_circuit_is_the_textbooks():
    times = np.linspace(0, 400e-9, 4000)
    fast, slow = sorted(np.roots([5e-6, 1500, 1e10]))
    textbook = 1000 / 5e-6 * (np.exp(slow * times) - np.exp(fast * times)) / (slow - fast)
    pulse = discharge(1000, 100e-12, 1500, 5e-6)
    assert pulse.at(times) == pytest.approx(textbook, abs=1e-6)
    assert pulse.at(times).max() == pytest.approx(0.624, abs=1e-3)
    charge = np.trapezoid(pulse.through(200e6, 4).at(10 * times), 10 * times)
    assert charge == pytest.approx(100e-12 * 1000, rel=1e-3)


@pytest.mark.parametrize(("model", "pulses", "prompts"), [("hbm", 34, 2), ("cdm", 40, 3)])
def test_the_shipped_recipes_pass_and_make_a_certificate(model, pulses, prompts, tmp_path):
    run = rehearse(ROOT / "recipes" / f"{model}-verify.yaml", model, tmp_path / "a.run", seed=77)
    analysis = stressbench.analyze(run.path)
    assert (analysis.verdict, run.bench.parts.fired, len(run.events("prompt"))) == ("pass", pulses, prompts)
    assert [each.codes.dtype.itemsize for each in run.file.waveforms()] == [2] * pulses
    assert not run.bench.twins["tester"].armed
    page = analysis.write_report(tmp_path / "a.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("SIMULATED", "PASS", "JS-00", "serial", "Approved by"))


@pytest.mark.parametrize(
    ("model", "tester", "failed", "problems"),
    [
        ("hbm", {"capacitance": "130 %"}, ["decay_time"], []),
        ("hbm", {"inductance": "220 %"}, ["rise_time"], []),
        ("hbm", {"ringing": "20 %"}, ["ringing"], []),
        ("hbm", {"voltage": "85 %"}, ["peak_current"], []),
        ("hbm", {"voltage": "250 %"}, [], ["clipped"]),
        ("hbm", {"missed_pulses": [2]}, [], ["missed pulse"]),
        ("cdm", {"capacitance": "70 %"}, ["peak_current"], []),
        ("cdm", {"inductance": "200 %"}, ["rise_time"], []),
        ("cdm", {"ringing": "25 %"}, ["undershoot"], []),
        ("cdm", {"missed_pulses": [4]}, [], ["missed pulse"]),
    ],
)
def test_a_faulty_tester_fails_for_the_right_reason(model, tester, failed, problems, tmp_path, cli):
    options = [
        "--stations",
        station_with(model, tmp_path),
        "--dry-run",
        "--out",
        tmp_path / "a.run",
        "--json",
    ]
    outcome = cli("run", recipe(model, tmp_path, tester), "--station", model, *options)
    assert (outcome.status, outcome.json["failed"], outcome.json["problems"]) == (1, failed, problems)
    captured = sum(each["captured"] for each in outcome.json["conditions"])
    assert captured == {"hbm": 2, "cdm": 20}[model] - len(tester.get("missed_pulses", ()))


@pytest.mark.parametrize(
    ("model", "driver", "changes"),
    [
        ("hbm", "rigol-scope", {}),
        ("hbm", "keysight-infiniium", {"sensor": {"sensitivity": "5 mV/mA", "attenuation_db": 20}}),
        ("cdm", "keysight-infiniium", {"check": "qualification", "levels": ["125 V"], "bandwidth": None}),
        ("cdm", "tektronix-scope", {"scope": "MSO64B"}),
    ],
)
def test_any_fast_enough_scope_serves(model, driver, changes, tmp_path):
    modules = {"modules": None} if "check" in changes else {}
    run = verify(model, tmp_path, roles={"scope": {"driver": driver}}, **changes, **modules)
    assert run.result["verdict"] == "pass"


def test_a_certificate_says_when_a_rise_time_is_too_close_to_call(tmp_path, cli):
    run = verify("hbm", tmp_path, tester={"inductance": "172 %"})
    said = " ".join(cli("analyze", run.path).out.split())
    assert "NO VERDICT: Into a short: rise time within" in said and "more than its margin" in said
    assert run.result["sure"] is False and "rise time" in run.result["doubts"][0]


@pytest.mark.parametrize(
    ("model", "tester", "anomaly"),
    [
        ("cdm", {"weak_pulses": {4: "45 %"}}, "misfire"),
        ("cdm", {"extra_pulse": {"size": "90 %", "delay": "2 ns"}}, "extra pulse"),
        ("hbm", {"extra_pulse": {"size": "-25 %", "delay": "600 ns"}}, "extra pulse"),
    ],
)
def test_a_fault_that_no_limit_covers_leaves_the_requirement_missing(model, tester, anomaly, tmp_path):
    result = verify(model, tmp_path, tester=tester).result
    assert (result["verdict"], result["sure"], result["failed"]) == (None, False, [])
    (requirement,) = result["requirements"]
    assert requirement["status"] == "missing" and anomaly in requirement["detail"]
    assert result["anomalies"] == [anomaly] and anomaly in result["warnings"][0]


def test_a_probes_droop_does_not_hide_a_long_decay(tmp_path):
    tester = {"capacitance": "125 %", "probe_corner": "100 kHz"}
    unknown = verify("hbm", tmp_path, "unknown", tester=tester).result
    assert unknown["verdict"] is None and "droop" in unknown["doubts"][0]
    known = verify("hbm", tmp_path, "known", tester=tester, sensor={"low_frequency_corner": "100 kHz"}).result
    assert (known["verdict"], known["sure"]) == ("fail", True)
    assert known["conditions"][0]["measurements"]["decay_time"]["value"] == pytest.approx(180e-9, rel=0.02)


def test_an_operator_can_work_the_tester(tmp_path):
    run = verify("hbm", tmp_path, roles={"tester": OPERATOR | {"driver": "hbm-operator"}})
    assert run.result["verdict"] == "pass"
    assert run.events("prompt")[2].startswith("Fire one HBM pulse of -1000 V on pin 1 against pin 2.")


def test_the_factor_that_is_given_centres_the_peak(tmp_path):
    weak = {"voltage": "80 %"}
    first = verify("cdm", tmp_path, "first", tester=weak).result["conditions"][0]
    second = verify("cdm", tmp_path, "second", tester=weak, plate={"factor": first["factor"]}).result
    assert (first["verdict"], second["verdict"]) == ("fail", "pass")
    assert second["conditions"][0]["measurements"]["peak_current"]["value"] == pytest.approx(5.15, rel=0.03)


def test_damp_air_stops_the_run_before_any_pulse_and_blames_no_tester(tmp_path):
    run = verify("cdm", tmp_path, tester={"humidity": "45 %"})
    assert "too damp" in run.stopped
    assert (run.bench.parts.fired, run.result["verdict"]) == (0, None)
    stressbench.analyze(run.path).write_report(tmp_path / "empty.html")


@pytest.mark.parametrize(
    ("model", "roles", "changes", "message"),
    [
        ("cdm", {"scope": {"driver": "rigol-scope"}}, {}, r"bandwidth: .*800 MHz. That is too slow"),
        ("cdm", {}, {"bandwidth": "6 GHz"}, r"bandwidth: .*1.5 GHz. That is too slow"),
        ("cdm", {}, {"discharges": 9}, r"discharges: .*10"),
        ("cdm", {}, {"check": "quarterly"}, r"modules: only a routine check"),
        ("hbm", {}, {"levels": ["1500 V"]}, r"levels\[1\]: There are no limits"),
        (
            "hbm",
            {"tester": {"limits": {"voltage": "500 V"}}},
            {},
            r"levels: 1 kV is past the station's limit",
        ),
        ("hbm", {"tester": {"limits": {}}}, {}, r"tester: nothing says how high"),
        ("hbm", {"tester": {"profile": None}}, {}, r"tester: .*Name it under `profile:`"),
        ("hbm", {"tester": OPERATOR | {"driver": "cdm-operator"}}, {}, r"needs a tester for HBM"),
        ("hbm", {}, {"sensor": {"sensitivity": "50 V/A"}}, r"sensor: .*Fit an attenuator"),
        ("hbm", {}, {"sensor": {"bandwidth": "100 MHz"}}, r"sensor.bandwidth: too slow"),
        ("hbm", {}, {"interval": "10 ms"}, r"interval"),
    ],
)
def test_what_check_refuses(model, roles, changes, message, tmp_path):
    with pytest.raises(InputError, match=rf"yaml, line \d+: .*{message}"):
        stressbench.check(
            recipe(model, tmp_path, **changes), model, stations=station_with(model, tmp_path, **roles)
        )


def test_a_slow_model_is_refused_on_connecting(tmp_path):
    with pytest.raises(InputError, match="MDO3024, with 200 MHz"):
        verify("hbm", tmp_path, scope="MDO3024")
    assert not (tmp_path / "verify.run").exists()


@pytest.mark.parametrize("role", ["scope", "tester"])
def test_a_fault_of_the_bench_stops_the_run_and_fails_nothing(role, tmp_path):
    fault = {"kind": "timeout", "role": role, "at": "0.5 s", "duration": "30 s"}
    run = verify("cdm", tmp_path, faults=[fault])
    assert run.stopped and run.result["verdict"] is None
    assert resume(run.path).result["verdict"] == "pass"


def test_after_a_kill_at_any_commit_no_pulse_is_repeated(tmp_path):
    whole = verify("hbm", tmp_path, kill_after=range(1, 100))
    assert len(whole.killed) >= 9
    for path in list(whole.killed.values())[:-1]:
        again = resume(path)
        names = [each.name for each in again.file.waveforms()]
        assert (again.result["verdict"], again.bench.parts.fired, len(set(names))) == ("pass", 2, 2)


def test_several_runs_show_the_drift(tmp_path):
    runs = [
        verify("hbm", tmp_path, f"week-{week}", tester={"capacitance": f"{percent} %"}).path
        for week, percent in enumerate([100, 110, 125])
    ]
    analysis = stressbench.analyze(*reversed(runs))
    result = analysis.to_dict()
    assert (result["verdict"], [each["verdict"] for each in result["history"]]) == (
        "fail",
        ["pass", "pass", "fail"],
    )
    largest = max(result["drift"], key=lambda each: abs(each["share_of_range"]))
    assert largest["measurement"] == "decay_time"
    assert largest["last"] / largest["first"] == pytest.approx(1.25, abs=0.02)
    assert len(analysis.figure("drift-short").axes) == 4


def test_it_works_in_real_time_against_the_served_simulator(tmp_path):
    served, routine = tmp_path / "served.yaml", recipe("hbm", tmp_path)
    with (
        stressbench.serve_simulator("hbm", write_stations=served, stations=STATIONS),
        mock.patch.object(sys, "stdin", io.StringIO()),
    ):
        analysis = stressbench.run(routine, "hbm", stations=served, out=tmp_path / "a.run", quiet=True)
    assert (analysis.verdict, analysis.simulated, analysis.to_dict()["readings"]) == ("pass", True, 2)


@pytest.mark.parametrize(
    ("model", "tester", "words"),
    [
        ("hbm", {}, ""),
        ("hbm", {"voltage": "85 %"}, "peak current too low"),
        ("cdm", {"ringing": "25 %"}, "undershoot"),
    ],
)
def test_a_waveform_out_of_limits_is_a_failure_event(model, tester, words, tmp_path):
    run = verify(model, tmp_path, tester=tester)
    failed = [each for each in run.result["conditions"] if each["verdict"] == "fail"]
    assert len(run.events("failure")) == len(failed) and bool(failed) == bool(tester)
    assert all(words in event for event in run.events("failure"))
