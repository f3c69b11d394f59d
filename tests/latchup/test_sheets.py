"""A tester that is worked by hand: one sheet for each unit."""

import csv
import json
import pathlib
from unittest import mock

import pytest
from latchup_runs import small_run
from rehearsal import resume

from stressbench.runner import operator
from stressbench.sim.sheets import work_sheet

HOT = {"class": "II", "temperature": "125 C", "soak": {"time": "1 min"}}


def station(folder, **tester):
    instruments = {
        "tester": {"driver": "latchup-operator"} | tester,
        "chamber": {"driver": "chamber-operator"},
    }
    (path := folder / "s.yaml").write_text(
        json.dumps({"stations": {"s": {"instruments": instruments}}}), "utf-8"
    )
    return {"station": "s", "stations": path}


def with_edit(folder, edit, **changes):
    """A run whose last sheet is changed by `edit` before it is handed in."""

    def work_and_edit(action, details, *arguments, **options):
        work_sheet(action, details, *arguments, **options)
        if details["file"].endswith("U3.csv"):
            with pathlib.Path(details["file"]).open(encoding="utf-8-sig", newline="") as file:
                rows = list(csv.DictReader(file))
            edit(rows)
            with pathlib.Path(details["file"]).open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
                writer.writeheader()
                writer.writerows(rows)

    with mock.patch.object(operator, "work_sheet", work_and_edit):
        return small_run(folder, **station(folder), **changes)


def test_a_hot_test_by_hand_takes_a_few_prompts_and_names_the_tester(tmp_path):
    done = small_run(
        tmp_path, **station(tmp_path, make="Acme", model="LU-1"), kill_after=range(9, 60, 9), **HOT
    )
    result = done.result
    assert result["verdict"] == "pass" and "results count on the operator's word" in result["headline"]
    assert "Acme LU-1" in str(result["requirements"]) and len(done.events("prompt")) <= 35
    assert len(list(tmp_path.glob("a-sheets-*/*.csv"))) == 3 and list(
        tmp_path.glob("a-sheets-*/pin-plan.html")
    )
    for path in done.killed.values():
        again = resume(path).result
        assert (again["verdict"], len(again["pulses"])) == ("pass", len(result["pulses"]))


@pytest.mark.parametrize("remove", [True, False])
def test_a_blank_or_missing_row_is_no_pass_even_below_one_that_passed(tmp_path, remove):
    def edit(rows):
        assert rows[2]["force (mA)"] == "50" and rows[3]["force (mA)"] == "100"
        rows.pop(2) if remove else rows[2].update(dict.fromkeys(list(rows[2])[6:], ""))

    result = with_edit(tmp_path, edit, triggers=["50 mA", "100 mA"]).result
    assert result["verdict"] is None and "U3 has no result for pin 2" in result["headline"]


def test_a_blank_sheet_is_no_unit(tmp_path):
    def edit(rows):
        for row in rows:
            row.update(dict.fromkeys(list(row)[6:], ""))

    assert with_edit(tmp_path, edit, post_test="measured").result["verdict"] is None


@pytest.mark.parametrize(
    ("row", "column", "cell"), [(2, "VDD after (mA)", "45"), (-1, "VDD before (mA)", "15")]
)
def test_a_latch_or_damage_on_the_sheet_fails(tmp_path, row, column, cell):
    assert with_edit(tmp_path, lambda rows: rows[row].update({column: cell})).result["verdict"] == "fail"


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda rows: rows[2].update({"unit": "U2"}), "U3 is in the tester"),
        (lambda rows: rows.append(rows[2]), "of this step too"),
        (lambda rows: rows[2].update({"latched": "yes"}), "would go unread"),
        (lambda rows: rows[2].update({"VDD after (mA)": ""}), "only partly filled"),
        (lambda rows: rows[2].update({"force (mA)": "90"}), "no step of the pin plan"),
        (lambda rows: rows.pop(), "damage can't be judged"),
    ],
)
def test_a_doubtful_sheet_is_asked_for_again(tmp_path, edit, message):
    done = with_edit(tmp_path, edit)
    assert message in done.events("prompt")[-1] and done.result["verdict"] != "pass"


def test_a_run_that_was_begun_with_prompts_goes_on_with_them(tmp_path):
    whole = small_run(tmp_path, **station(tmp_path, sheets=False), kill_after=[20])
    with mock.patch("stressbench.core.stations.Binding.sheets", property(lambda _: True), create=True):
        done = resume(whole.killed[20])
    assert done.result["complete"] and len(done.events("sheet")) == 2
