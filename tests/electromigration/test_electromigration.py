"""Electromigration, against worked numbers and the simulator's planted values."""

import json
import math

import numpy as np
import pytest
from scipy.stats import norm

import stressbench
from stressbench.analysis.electromigration import Thermometer
from stressbench.analysis.life.data import LifeData
from stressbench.sim.parts.metal_line import MetalLines
from stressbench.studies.life.study import analyze_life

SMU = {"driver": "keithley-2600b", "sense": "remote", "limits": {"voltage": "6 V", "current": "50 mA"}}
OVEN = {
    "driver": "watlow-f4t",
    "resource": "TCPIP::oven.invalid::5025::SOCKET",
    "limits": {"temperature": "360 C"},
}
QUICK = {"rate": "300 C/min", "time_constant": "5 s", "load_lag": "5 s"}


def cell(density=2, celsius=300, units=2, hours=200):
    return {
        "current_density": f"{density} MA/cm2",
        "temperature": f"{celsius} C",
        "units": units,
        "duration": f"{hours} h",
    }


@pytest.fixture
def dry_run(tmp_path):
    def run(parts=None, faults=(), sockets=2, smu=SMU, **keys):
        smus = {f"smu-{n}": smu | {"resource": f"GPIB0::{n}::INSTR"} for n in range(1, sockets + 1)}
        station = {"instruments": smus | {"chamber": OVEN}, "wiring": {"direct": list(smus)}}
        simulation = {"chamber": QUICK, "fixture": {"lead_resistance": "20 ohm"}, "faults": faults}
        recipe = {
            "procedure": "electromigration",
            "line": {"width": "0.5 um", "thickness": "0.4 um", "resistance": "100 ohm"},
            "use": {"current_density": "0.5 MA/cm2", "temperature": "105 C"},
            "target": {"life": "10 h", "failed": "10 %"},
            "cells": [cell()],
            "compliance": "3 V",
            "readouts": {"every": "7 h"},
            "soak": {"time": "2 min", "log_every": "24 h"},
            "simulation": simulation | {"parts": {"heating": "10 K"} | (parts or {})},
        }
        (tmp_path / "stations.yaml").write_text(json.dumps({"stations": {"bench": station}}))
        (tmp_path / "em.yaml").write_text(json.dumps(recipe | keys))
        options = {"stations": tmp_path / "stations.yaml", "out": tmp_path / "em.run", "seed": 1}
        return stressbench.run(tmp_path / "em.yaml", "bench", dry_run=True, quiet=True, **options)

    return run


def unmet(analysis):
    return [one.name for one in analysis.requirements if one.status != "met"]


def test_the_worked_temperature():
    line = Thermometer.fit([(50, 108.75), (150, 143.75), (250, 178.75)], reference=25)
    assert (line.ohms, line.tcr) == pytest.approx((100, 0.0035))
    assert line.resistance(300) == pytest.approx(196.25)
    assert line.temperature(199.75) == pytest.approx(310)


@pytest.mark.parametrize(("celsius", "factor"), [(310, 263_469), (300, 192_762)])
def test_the_worked_projection(celsius, factor):
    """Two lives a cell, at σ either side of its median, make the fit exactly the planted one."""
    density, hot = np.repeat([2.0, 4.0, 2.0], 2), np.repeat([celsius, celsius, 350.0], 2)
    colder = 1 / (hot + 273.15) - 1 / (celsius + 273.15)
    hours = 100 * (2 / density) ** 2 * np.exp(0.9 / 8.617333262e-5 * colder + np.tile([-0.4, 0.4], 3))
    data = LifeData(hours, hours, np.ones(6), {"j": density, "t": hot})
    laws, use = {"j": "power", "t": "arrhenius"}, {"j": 0.5, "t": 105}
    life = analyze_life(data, dist="lognormal", laws=laws, use=use, bounds="wald")
    assert life.to_dict()["life_at_use"]["estimate"] / 100 == pytest.approx(factor, rel=1e-5)
    if celsius == 310:
        (first_in_1000,) = life.fit.quantiles([0.001], use, 0.9, "wald")
        assert first_in_1000.estimate / 8760 == pytest.approx(874, abs=0.5)


def test_the_worked_line_is_measured_through_its_leads(dry_run):
    result = dry_run({"sigma": 0, "resistance_spread": 0}).to_dict()
    for unit in result["units"]:
        measured = unit["measured"]
        assert (measured["reference_ohm"], measured["tcr_per_k"]) == pytest.approx((100, 0.0035), rel=3e-3)
        assert measured["initial_ohm"] == pytest.approx(199.75, rel=2e-3)
        assert unit["line_temperature_c"] == pytest.approx(310, abs=1)
        assert (unit["good_until"], unit["failed_by"]) == pytest.approx((98, 105), abs=0.01)


def test_blacks_equation_is_fitted_at_the_lines_temperature(dry_run, tmp_path):
    """At the oven's temperature, these lines would give an n near 3."""
    cells = [cell(2, 300, 4), cell(3, 300, 4, 60), cell(2, 340, 4, 60)]
    target, readouts = {"life": "10 years", "failed": "0.1 %"}, {"spacing": "linear", "count": 60}
    analysis = dry_run({"sigma": 0.05}, sockets=4, cells=cells, target=target, readouts=readouts)
    result = analysis.to_dict()
    assert result["life"]["distribution"] == "lognormal" and analysis.headline.startswith("PASS:")
    assert result["black"]["n"]["estimate"] == pytest.approx(2, abs=0.2)
    assert result["black"]["activation_energy_ev"]["estimate"] == pytest.approx(0.9, abs=0.07)
    # The current density at which the estimate meets the target with room to spare, and the bound does not.
    highest = result["life"]["target"]["highest"]
    between = {"current_density": math.sqrt(highest["lower"] * highest["estimate"])}
    assert (
        highest["lower"]
        < 0.5 * math.sqrt(263_469 * 100 * math.exp(0.05 * norm.ppf(0.001)) / 87_600)
        < highest["upper"]
    )
    assert stressbench.analyze(tmp_path / "em.run", use=between).verdict == "fail"
    analysis.write_report(tmp_path / "em.html")


def test_empty_sockets_and_shorts_never_survive(dry_run):
    analysis = dry_run({"opens": "50 %", "shorts": "50 %"}, sockets=4, cells=[cell(units=4)])
    units = analysis.to_dict()["units"]
    assert {(unit["state"], unit["fate"], unit["exposure"]) for unit in units} == {
        ("open", "rejected", 0),
        ("out of limits", "rejected", 0),
    }
    assert analysis.verdict is None


@pytest.mark.parametrize("volts", [0.5, 0.84])  # a line takes 0.8 V, and 0.88 V at its failure
def test_a_source_in_compliance_earns_no_stress_time(dry_run, volts):
    analysis = dry_run({"resistance_spread": 0}, compliance=f"{volts} V")
    assert "Every line gets its current" in unmet(analysis)
    for unit in analysis.to_dict()["units"]:
        assert unit["fate"] == "rejected" and unit["exposure"] <= (0 if volts < 0.8 else 1e-3)


def test_an_open_ends_the_stress_time_at_once(dry_run):
    (unit,) = dry_run({"sigma": 0, "abrupt": 1, "resistance_spread": 0}, cells=[cell(units=1)]).to_dict()[
        "units"
    ]
    assert (unit["fate"], unit["detail"]) == ("failed", "open")
    assert (unit["good_until"], unit["exposure"], unit["failed_by"]) == pytest.approx((98, 100, 105), abs=0.1)


def test_lines_that_open_together_wait_for_a_diagnosis(dry_run, tmp_path, monkeypatch):
    current = MetalLines.current

    def unplugged(parts, socket, volts):
        return 0.0 if parts.bench.now > 50 * 3600 else current(parts, socket, volts)

    monkeypatch.setattr(MetalLines, "current", unplugged)
    analysis = dry_run({"sigma": 0})
    assert [unit["fate"] for unit in analysis.to_dict()["units"]] == ["unconfirmed"] * 2
    assert "Every failure is the line's" in unmet(analysis)
    for name in ("A01", "A02"):
        analysis = stressbench.diagnose_unit(tmp_path / "em.run", name, mechanism="void", reason="SEM")
    assert "Every failure is the line's" not in unmet(analysis)


def test_a_stopped_run_keeps_its_first_resistances(dry_run, tmp_path):
    """At 90 h the lines have risen by 7.5% already."""
    fault = {"kind": "power-cycle", "role": "smu-1", "at": "90 h", "duration": "1 h"}
    with pytest.raises(stressbench.RunStopped):
        dry_run({"sigma": 0, "resistance_spread": 0}, faults=[fault])
    for unit in stressbench.resume(tmp_path / "em.run", quiet=True).to_dict()["units"]:
        assert 97 < unit["good_until"] <= 100 <= unit["failed_by"] < 107


def test_a_hot_oven_is_no_failure(dry_run):
    """60 °C more raises the resistance by 10%."""
    fault = {"kind": "chamber-drift", "role": "chamber", "at": "6.95 h", "duration": "10 min", "by": "58 C"}
    analysis = dry_run(faults=[fault], cells=[cell(hours=14)], failure={"rise": "2 %"})
    assert [unit["fate"] for unit in analysis.to_dict()["units"]] == ["passed"] * 2


@pytest.mark.parametrize(
    ("keys", "name"),
    [({"max_heating": "5 C"}, "Joule heating of at most 5 °C"), ({"cells": [cell(2), cell(3)]}, "Target")],
)
def test_no_pass_where_heating_leaves_the_fit_in_doubt(dry_run, keys, name):
    analysis = dry_run(**keys)
    assert analysis.verdict is None and any(one.startswith(name) for one in unmet(analysis))


def test_a_worn_line_is_not_pooled_with_its_second_run(dry_run, tmp_path):
    cells = [cell(units=1, hours=7) | {"serials": ["L1"]}]
    first = dry_run(cells=cells).run_files[0].rename(tmp_path / "first.run")
    with pytest.raises(stressbench.InputError, match="from a worn line"):
        stressbench.analyze(first, dry_run(cells=cells).run_files[0])


def test_cells_that_confound_n_and_ea_are_warned_of(dry_run):
    analysis = dry_run(cells=[cell(2, 300, 1, 7), cell(3, 340, 1, 7)])
    messages = stressbench.load_run(analysis.run_files[0]).events["message"]
    assert any("n can hardly be told from Ea" in message for message in messages)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"smu": SMU | {"sense": "local"}}, "sense: remote"),
        ({"cells": [cell(30)]}, "limit"),
        ({"use": {"current_density": "0.5 mA/cm2", "temperature": "105 C"}}, "MA/cm2"),
        ({"tcr": {"temperatures": ["50 C", "300 C"]}}, "below the coolest"),
        ({"tcr": {"current": "2 mA"}}, "would heat the line"),
    ],
)
def test_refusals(dry_run, keys, message):
    with pytest.raises(stressbench.InputError, match=message):
        dry_run(**keys)
