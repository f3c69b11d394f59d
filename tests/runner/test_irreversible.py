"""A procedure of our own, to see what the runner does for any procedure."""

import pytest
from rehearsal import rehearse, resume

from stressbench.core.recipe import Recipe
from stressbench.instruments.smu.role import Smu
from stressbench.procedures import catalogue
from stressbench.results.conclusion import Conclusion
from stressbench.runner import session
from stressbench.runner.procedure import Plan, Procedure


class Pulses(Procedure):
    name, recipe = "Pulses", Recipe

    def __init__(self):
        self.fired, self.then = [], lambda run: None

    def plan(self, recipe, needs):
        needs.role("stress", Smu)
        return Plan(3.0)

    def sequence(self, run, recipe):
        for number in range(3):
            run.irreversible(f"pulse {number}", self.fired.append, number)
        self.then(run)

    def conclude(self, runs, options):
        return Conclusion(None, [])


@pytest.fixture
def pulses(monkeypatch, tmp_path):
    procedure = Pulses()
    monkeypatch.setattr(catalogue, "find_procedure", lambda *_: procedure)
    (tmp_path / "r.yaml").write_text("procedure: pulses", "utf-8")
    return procedure


@pytest.mark.parametrize(("answer", "expected"), [("skip", [2]), ("repeat", [1, 2])])
def test_a_pulse_that_may_have_been_made_waits_for_the_operators_word(
    pulses, tmp_path, monkeypatch, answer, expected
):
    killed = rehearse(tmp_path / "r.yaml", "probe", tmp_path / "a.run", kill_after=[4]).killed[4]
    pulses.fired.clear()
    monkeypatch.setattr(session, "simulated_answer", lambda bench, request: answer)
    resumed = resume(killed)
    assert pulses.fired == expected
    assert "pulse 1" in resumed.events("prompt")[0]


def test_a_bug_in_a_procedure_ends_safe_and_resumable(pulses, tmp_path):
    def slip(run):
        run["stress"].source_voltage(5, limit=1e-4)
        run.record("part", "current_a", run["stress"].measure().current)
        raise KeyError("slip")

    pulses.then = slip
    study = rehearse(tmp_path / "r.yaml", "probe", tmp_path / "a.run")
    assert "KeyError" in study.stopped
    assert study.bench.circuit.volts == [0] and study.bench.overstress.largest_step <= 0.5
    assert study.file.reading_count == 1


def test_a_procedure_cannot_pass_the_stations_limit(pulses, tmp_path):
    pulses.then = lambda run: run["stress"].source_voltage(21, limit=1e-4)
    study = rehearse(tmp_path / "r.yaml", "probe", tmp_path / "a.run")
    assert "station's limit" in study.stopped and study.bench.overstress.largest_voltage == 0
