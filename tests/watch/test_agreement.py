"""The live page says nothing of a run that `analyze` would not."""

import html
import shutil
import sqlite3
from contextlib import closing
from unittest import mock

import pytest
from made_runs import MadeRun
from rehearsal import ROOT, edited, rehearse
from watch_pages import get, metric, only_run, state

import stressbench
from stressbench.commands import analyze
from stressbench.runfile.reader import RunFile


@pytest.fixture
def page(tmp_path):
    with stressbench.watch_folder(tmp_path, port=0) as page:
        yield page


def verdict(page):
    get(page)
    (found,) = (name for name, value in metric(page, "run_verdict", "verdict").items() if value)
    return found


@pytest.mark.parametrize(("required", "expected", "failures"), [(100, "pending", 0), (200, "fail", 3)])
def test_a_latch_is_a_failure_only_at_the_required_level(page, tmp_path, required, expected, failures):
    changes = {"triggers": ["100 mA", "200 mA"], "required": f"{required} mA", "post_test": "imported"}
    done = rehearse(edited("latchup.yaml", tmp_path, **changes), "latchup-profile", tmp_path / "a.run")
    assert len(done.result["latches"]) > 3
    assert verdict(page) == done.result["verdict"] == expected
    assert metric(page, "run_failures") == {"a.run": failures}
    assert done.result["reason"] in html.unescape(get(page).text)


def test_the_verdict_never_delays_the_first_page_and_follows_an_amendment(page, tmp_path):
    done = rehearse(ROOT / "recipes/burn-in-small.yaml", "burn-in-small", tmp_path / "a.run")
    (failed,) = (unit["unit"] for unit in done.result["units"] if unit["status"] == "failed")
    with mock.patch.object(analyze, "analyze", wraps=analyze.analyze) as work:
        assert "Working out" in get(page).text and not work.called
        assert verdict(page) == "fail" and "Finished: fail" in get(page, only_run(page)).text
        assert work.call_count == 1 and metric(page, "run_failures") == {"a.run": 1}
    amended = stressbench.discount_unit(done.path, failed, reason="It was dropped.")
    assert verdict(page) == amended.verdict != "fail" and metric(page, "run_failures") == {"a.run": 0}
    assert "It was dropped." in get(page).text


def test_a_changed_reading_gets_no_verdict(page, tmp_path):
    rehearse(ROOT / "recipes/salt-atmosphere.yaml", "salt", tmp_path / "a.run")
    assert verdict(page) == "pass"
    with closing(sqlite3.connect(tmp_path / "a.run")) as database:
        database.executescript("DROP TRIGGER readings_no_update; UPDATE readings SET value = 1 WHERE id = 1")
    assert verdict(page) == "refused" and "is damaged" in get(page).text


def test_a_hold_shows_until_the_chamber_has_settled(page, tmp_path, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("held")
    drift = {"kind": "chamber-drift", "role": "chamber", "at": "5 h", "by": "-10 C", "duration": "10 min"}
    recipe = edited("burn-in-small.yaml", elsewhere, simulation={"faults": [drift]})
    done = rehearse(recipe, "burn-in-small", elsewhere / "a.run", kill_after=range(20, 60))
    seen = []
    for path in done.killed.values():
        shutil.copy(path, tmp_path / path.name)
        seen.append(state(page))
        last = next(reversed(list(RunFile(path).readings(unit="chamber"))))
        assert seen[-1] == "held" or last.phase != "excursion"
        assert seen[-1] != "held" or last.phase != "stress"
        (tmp_path / path.name).unlink()
    assert "held" in seen and seen[0] == seen[-1] == "running"


def test_another_packages_failures_are_its_findings_or_else_its_events(page, tmp_path):
    run = MadeRun(tmp_path / "a.run").start().event("failure", "One.").event("failure", "Two.").commit()
    assert metric(page, "run_failures") == {"a.run": 2}
    run.record_result("unit", "U1", passed=False).record_result("unit", "U2", passed=True).record_result(
        "unit", "U3", passed=None
    )
    assert run.commit() and metric(page, "run_failures") == {"a.run": 1}
    assert run.finish() and verdict(page) == "refused" and "no procedure" in get(page).text
