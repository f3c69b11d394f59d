"""Tables that are easy to misread."""

import pytest

from stressbench import InputError, failure_rate, life
from stressbench.core.documents import Attachment
from stressbench.readers.life.table import read_life_table


def file(text):
    """Rows are written with / between them."""
    return Attachment("lot.csv", text.replace(" / ", "\n").encode())


@pytest.mark.parametrize(
    "text",
    [
        'Lot,Units,Failed at,,,Device-hours / ,,168 h,500 h,1000 h, / 1,500,10,2,1,"490,680" / 2,500,5,1,1,',
        "Lot,Units,Failures,, / ,,168 h,500 h,1000 h / 1,500,10,2,1 / 2,500,5,1,1",
        "| Lot | Units | 168 h | 500 h | 1000 h | / |---|:-:|--:|---|---| / |1|500|10|2|1| / |2|500|5|1|1|",
        "lot,units,f168,f500,f1000 / 1,500,10,2,1 / 2,500,5,1,1",
        "units,hours,failures / 500,168,10 / 490,500,2 / 488,1000,1 / 500,168,5 / 495,500,1 / 494,1000,1",
        "units,hours,failures / 500,168,10 / 500,500,2 / 500,1000,1 / 500,168,5 / 500,500,1 / 500,1000,1",
    ],
)
def test_two_lots_read_three_times(text):
    found = failure_rate(file(text)).to_dict()
    assert (found["units"], found["failures"]) == (1000, 20)
    assert found["device_hours"] == 15 * 168 + 3 * 500 + 982 * 1000


@pytest.mark.parametrize(
    "text",
    ["Hours,Lot 1,Lot 2 / 168,10,5 / 500,2,1 / 1000,1,1", "Hours,Defects seen / 110,4 / 340,0 / 910,2"],
)
def test_a_readout_table_with_unknown_headers_is_not_a_list_of_failures(text):
    with pytest.raises(InputError, match=r"--failures .* --status none"):
        read_life_table(file(text))
    assert read_life_table(file(text), status="none").data.failures == 3


@pytest.mark.parametrize(("failed", "survived"), [("TRUE", "FALSE"), ("False", "True")])
def test_the_times_settle_true_and_false_under_result(failed, survived):
    rows = [f"125,{time},{failed}" for time in (5, 9)] + [f"125,20,{survived}"] * 2
    rows += [f"150,3,{failed}", f"150,8,{survived}"]
    table = read_life_table(file(" / ".join(["temp,time,result", *rows])), stresses=["temp"])
    assert table.data.upper[table.data.failed].tolist() == [5, 9, 3]
    assert f"'{survived}' was taken to mean survived" in table.to_dict()["notes"][0]


@pytest.mark.parametrize(
    "text",
    [
        "time,status / 5,1 / 9,1 / 20,0 / 20,0 / 20,0",
        "time,result / 5,TRUE / 7,FALSE / 9,TRUE / 20,FALSE / 20,FALSE / 20,FALSE",
        "time,status / 5,FALSE / 7,TRUE / 9,FALSE / 20,TRUE / 20.1,TRUE / 20,TRUE",
        "time,status / 5,FALSE / 7,FALSE / 9,FALSE",
        "time,status / 20,TRUE / 20,TRUE / 20,TRUE",
    ],
)
def test_but_not_0_and_1_nor_a_true_that_may_well_be_a_pass(text):
    with pytest.raises(InputError, match="--failed"):
        read_life_table(file(text))


def test_true_under_status_is_otherwise_a_failure_and_every_result_says_so():
    lot = file("lot,hours,status / a,5,TRUE / a,7,FALSE / a,9,TRUE / a,20,FALSE / a,31,TRUE")
    for result in (life(lot), life(lot, by="lot"), failure_rate(lot)):
        found = result.to_dict()
        assert found["input"]["status_words"] == {"FALSE": "survived", "TRUE": "failed"}
        assert "--survived TRUE" in found["warnings"][0]
    other_way = read_life_table(lot, survived="TRUE")
    assert (other_way.data.failures, other_way.warnings()) == (2, [])


@pytest.mark.parametrize("header", ["censor", "passed", "alive"])
def test_headers_under_which_true_is_a_survivor(header):
    data = read_life_table(file(f"Hours on test,{header} / 5,TRUE / 9,FALSE")).data
    assert data.failed.tolist() == [False, True]


@pytest.mark.parametrize(
    "text",
    [
        "lot,time,status /  / A,10,F / B,12,5,F / A,20,F / B,22,F",
        "time,status,lot /  / 10,F,A / 12,5,F,B / 20,F,A / 22,F,B",
    ],
)
def test_a_row_with_too_many_cells_stops_only_its_lot(text):
    table = read_life_table(file(text), by="lot")
    assert table.split()["A"].upper.tolist() == [10, 20]
    assert list(table.errors) == ["B"] and "row 4" in table.errors["B"] and "beyond" in table.errors["B"]


def test_or_every_lot_if_it_could_belong_to_two():
    with pytest.raises(InputError, match=r"row 4.*beyond"):
        read_life_table(file("time,lot,status / 10,1,F / 20,2,F / 12,1,2,F"), by="lot")


@pytest.mark.parametrize(
    "header", ["failed,count", "event,# of units", "event,No. of parts", "event,unit_count", "Failed,Qty"]
)
def test_a_flag_beside_a_count(header):
    data = read_life_table(file(f"hours,{header} / 100,TRUE,2 / 200,TRUE,3 / 500,FALSE,40")).data
    assert (data.units, data.failures) == (45, 5)


@pytest.mark.parametrize(("verdicts", "failures"), [(("PASS", "PASS"), 0), (("0/77", "1/77"), 1)])
def test_a_qualification_summary_has_a_row_for_each_lot(verdicts, failures):
    summary = "Lot,Sample size,Hours,Result / A,77,1000,{} / B,77,1000,{}"
    found = failure_rate(file(summary.format(*verdicts))).to_dict()
    assert (found["device_hours"], found["failures"]) == (154_000, failures)


@pytest.mark.parametrize("size", ["Sample size", "Qty"])
def test_a_lot_that_failed_is_not_so_many_failures(size):
    with pytest.raises(InputError, match=r"row 3.*how many of its units"):
        failure_rate(file(f"Lot,{size},Hours,Result / A,77,1000,PASS / B,77,1000,FAIL"))


def test_percentages_are_not_counts():
    with pytest.raises(InputError, match="this is a share"):
        read_life_table(file("hours,failed (%),units / 168,2,200 / 500,5,200"))


def test_total_failures_at_successive_readouts_are_running_totals():
    assert read_life_table(file("hours,total failures,units / 168,15,99 / 500,18,99")).data.failures == 18


def test_a_bare_list_that_ends_in_ties_is_warned_of():
    assert "the 3 units at the last" in read_life_table(file("hours / 31 / 90 / 90 / 90")).warnings()[0]
    assert not read_life_table(file("hours / 31 / 64 / 90+ / 90+ / 90+")).warnings()
