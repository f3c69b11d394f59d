"""A sample of the campaign in benchmarks/false_pass.py, and the kinds of false PASS that it has found."""

import html
import sys

import pytest
from rehearsal import ROOT

import stressbench

sys.path.append(str(ROOT / "benchmarks"))

from false_pass import cases_of
from spoiling.lab import Lab
from spoiling.table import TESTS


@pytest.mark.parametrize(("name", "scale"), [("burn-in", 0.13), ("cdm-classify", 0.13)])
def test_a_sample_of_the_campaign_has_no_false_pass_and_fails_no_healthy_run(tmp_path, name, scale):
    cases = [case for _, case, _ in cases_of(name, tmp_path, seed=1, scale=scale)]
    assert {case.is_plain_pass for case in cases if case.truth == "spoiled"} == {False}
    assert {case.is_plain_pass for case in cases if case.truth == "healthy"} == {True}


@pytest.fixture(scope="module")
def storage(tmp_path_factory):
    return Lab(TESTS["hts"], tmp_path_factory.mktemp("storage"))


def untested(lab):
    return lab.copy(lab.kept("untested", lambda: lab.run(**lab.test.imported)))


def add(run, at, values=(3.1, 3.2, 3.3, 3.4), lot="K2451", **options):
    rows = [f"SN10{number},{lot},{value}" for number, value in enumerate(values, start=1)]
    (sheet := run.with_suffix(".csv")).write_text("\n".join(["Serial,Lot,Idd (mA)", *rows]), "utf-8")
    return stressbench.import_readout(run, sheet, at=at, **options)


def test_another_lots_results_are_refused_unless_their_lot_column_is_ignored(storage):
    run = untested(storage)
    with pytest.raises(stressbench.InputError, match="lot 'K2451' in the run, and of 'K2452' here"):
        add(run, 0, lot="K2452")
    for options in ({"lot": "Lot k-2451"}, {"lot": ""}, {"lot": "K2452", "ignore_column": "Lot"}):
        assert add(run, 0, **options).verdict == "pending"


@pytest.mark.parametrize(
    ("first", "second", "start"),
    [
        (
            (3.1, 3.2, 3.3, 3.4),
            (3.1, 3.2, 3.3, 3.4),
            "PASS, with reservations: Every value at 2 h is the same",
        ),
        ((3.1, 3.2, 3.3, 3.4), (3.1, 3.2, 3.3, 3.5), "PASS: "),
        ((3, 3, 3, 3.2), (3, 3, 3, 3.2), "PASS: "),  # too coarse to tell
    ],
)
def test_one_file_under_two_readouts_is_no_plain_pass(storage, first, second, start):
    run = untested(storage)
    add(run, 0, (3.0, 3.05, 3.1, 3.15)), add(run, 1, first)
    assert add(run, 2, second).headline.startswith(start)


def test_a_pass_with_a_question_mark_is_refused(storage):
    (sheet := storage.path(".csv")).write_text("Serial,Result\nSN101,pass\nSN102,pass?\n", "utf-8")
    with pytest.raises(stressbench.InputError, match=r"row 3.*not a sure result"):
        stressbench.import_readout(untested(storage), sheet, at=0)


def test_a_welded_relay_does_not_pass_the_open_unit_after_it(storage):
    weld = {"kind": "stuck-relay", "role": "switch", "channel": "3003", "stuck": "closed", "visible": False}
    parts = {"mishaps": [{"socket": 4, "at": "30 min", "mode": "open"}]}
    stopped = storage.run(parts=parts, faults=[weld | {"at": "30 min"}], readouts=None, resume=False)
    assert stopped.verdict is None and not stopped.complete
    units = stressbench.resume(stopped.run_files[0], quiet=True).to_dict()["units"]
    assert [unit["fate"] for unit in units] == ["passed", "passed", "passed", "unconfirmed"]


@pytest.fixture(scope="module")
def oxide(tmp_path_factory):
    return Lab(TESTS["tddb-probe"], tmp_path_factory.mktemp("oxide"))


@pytest.mark.parametrize(
    ("parts", "units", "reason"),
    [
        ({"opens": "100 %"}, 1, "NO VERDICT: No unit of lot B was seen under stress."),
        ({"eta": "12 min"}, 2, "NO VERDICT: The lots disagree, and lot B alone does not demonstrate"),
        ({"eta": "5 h"}, 6, "PASS: "),  # they disagree, and the worse one is good enough
    ],
)
def test_no_oxide_lot_passes_on_the_strength_of_another(oxide, parts, units, reason):
    cells = [cell | {"units": units} for cell in oxide.test.recipe["cells"]]
    other = oxide.run(7, parts, lot="B", target=None, cells=cells).run_files[0]
    assert stressbench.analyze(oxide.good(), other).headline.startswith(reason)


def test_a_gap_in_the_stress_does_not_lengthen_a_weak_oxides_life(tmp_path):
    """The source is silent for 5 minutes. Over 40% of these would fail where the target allows 10%."""
    silence = {"kind": "garbled-reply", "role": "stress", "at": "138.812 s", "duration": "300 s"}
    result = Lab(TESTS["tddb"], tmp_path).run(226828, {"eta": "67.51 s"}, [silence])
    assert result.verdict is None and "if the stress was off during the run's gaps" in result.headline


def test_an_empty_socket_is_no_survivor_when_the_stress_is_close_to_the_use_voltage(tmp_path):
    cells = [{"voltage": "7 V", "units": 2, "duration": "1 min"}]
    result = Lab(TESTS["tddb-parallel"], tmp_path).run(parts={"opens": "100 %"}, cells=cells)
    assert not any(unit["good_until"] for unit in result.to_dict()["units"])


def test_a_summary_shows_a_reservation_in_its_tests_row(oxide, storage):
    run = untested(storage)
    for at in (0, 1, 2):
        add(run, at)
    page = stressbench.analyze(run, oxide.good())._repr_html_()
    assert ">PASS, with reservations<" in html.unescape(page)


def test_an_oxide_that_lives_longer_at_a_higher_voltage_does_not_pass(oxide):
    def cell(volts, eta):
        cells = [{"voltage": f"{volts} V", "units": 8, "duration": "20 h"}]
        parts = {"eta": eta, "at": {"voltage": f"{volts} V", "temperature": "25 C"}}
        target = {"life": "1 s", "failed": "10 %"} if volts == 7 else None
        return oxide.run(int(2 * volts), parts, cells=cells, target=target).run_files[0]

    result = stressbench.analyze(cell(7, "1 h"), cell(7.5, "4 h"))
    assert result.verdict is None and "Life grows with voltage" in result.headline
