import re
from contextlib import suppress
from math import inf

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stressbench.core.documents import Attachment
from stressbench.core.errors import InputError
from stressbench.readers.life.table import read_life_table


def read(text, **options):
    """Rows are written with / between them."""
    return read_life_table(Attachment("lot.csv", text.replace(" / ", "\n").encode()), **options)


def records(table):
    data = table.data
    return sorted(zip(data.lower.tolist(), data.upper.tolist(), data.count.tolist(), strict=True))


def test_published_sets_have_their_published_totals(shared):
    sources = (shared / "life-data" / "SOURCES.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `(\w+)` \| (\d+) / (\d+) ", sources, re.MULTILINE)
    assert len(listed) == 10
    for name, units, failures in listed:
        found = read_life_table(shared / "life-data" / f"{name}.csv").to_dict()
        assert (found["units"], found["failures"]) == (int(units), int(failures))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,status / 5,failed / 9,survived", {}),
        ("TTF [h],State / 5,F / 9,S", {}),
        ("Duration,Category / 5,f / 9,C", {}),
        ("Cycles,Result / 5,FAIL / 9,PASS", {}),
        ("hours,censored / 5,0 / 9,1", {}),
        ("hours,event / 5,1.0 / 9,0.0", {}),
        ("hours,Failed? / 5,TRUE / 9,FALSE", {}),
        ("hours,event / 5,T / 9,F", {}),
        ("hours,event / 5,F / 9,S", {}),
        ("hours,suspended / 5,no / 9,yes", {}),
        ("Time (µs),status / 5,F / 9,S", {}),
        ("hours\tstatus / \t / 5,0\tF / 9,0\tS", {}),
        ("Cycles (k),status / 5,F / 9,S", {}),
        ("DUT,temp,hours,status / 1,125,5,F / 2,125,9,S", {}),
        ("hours,fail_flag / 5,1 / 9,0", {}),
        ("hours,Failed Y/N / 5,Y / 9,N", {}),
        ("hours,Failed / 5,x / 9,", {}),
        ("hours,Censored (1=yes) / 5,FALSE / 9,TRUE", {}),
        ("hours,censored (1=failed) / 5,1 / 9,0", {}),
        ("hours,Status (F=2; S=1) / 5,2 / 9,1", {}),
        ("hours,Status 1=failed 0=censored / 5,1 / 9,0", {}),
        ("hours,result,mode / 5,FALSE,short / 9,TRUE,", {}),
        ("hours,cause / 5,2 / 9,0", {}),
        ("Zeit [Std];Ausgefallen / 5,0;ja / 9,0;nein", {}),
        ("시간,고장여부 / 5,O / 9,X", {}),
        ("hours,Pre-test,Post-test / 5,PASS,FAIL / 9,PASS,PASS", {}),
        ("Min,Max,Tfail (h),status / 1,2,5,F / 1,2,9,S", {}),
        ("hours,Frequency (MHz),status / 5,100,F / 9,100,S", {}),
        ("Failure time (h),Test time (h) / 5,9 / ,9", {}),
        ("Failures (h),Suspensions (h) / 5,9", {"time": "Failures"}),
        ("hours,status,qty / 5,F,7 / 9,S,7", {"count": "none"}),
        ("hours,Status (0=failed; 1=censored) / 5,0 / 9,1", {}),
        ("시간,상태 / 5,고장 / 9,관측중단", {}),
        ("Number in State,State F or S,State End Time / 1,F,5 / 1,S,9", {}),
        ("Time,Hours,Verdict / 08:30,5,failed / 12:30,9,suspended", {}),
        ("Oven hrs,status / 5 h,F / 9 h,S", {}),
        ("5 / >9", {}),
        ("time,mode / 5,short / 9,", {}),
        ("failure times,suspension times / 5,9", {}),
        ("time,status,count / 5,F,1 / 7,F,0 / 9,S,1", {}),
        ("time,failed,quantity / 5,1,1 / 9,0,1", {}),
        ("time,status / 5,1 / 9,0", {"failed": "1"}),
        ("time,status / 5,0 / 9,1", {"failed": 0}),
        ("time,censored / 5,1 / 9,0", {"failed": "1"}),
        ("time,status / 5,X / 9,", {"failed": "X", "survived": ""}),
        (
            "Dauer,Zustand,Stück / 5,kaputt,1 / 9,läuft,1",
            {"time": "dauer", "status": "zustand", "count": "stück", "failed": ["kaputt"]},
        ),
    ],
)
def test_one_failure_and_one_survivor_however_written(text, options):
    assert records(read(text, **options)) == [(5, 5, 1), (9, inf, 1)]


LOT = [(0, 168, 2), (168, 500, 1), (500, 1000, 3), (1000, inf, 71)]
PULLED = [(0, 168, 2), (168, 500, 1), (500, 1000, 3), (500, inf, 10), (1000, inf, 61)]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("hours,failures,units / 168,2,77 / 500,1,77 / 1000,3,77", {}, LOT),
        ("readout,failed,on test / 1000,3,74 / 0,0,77 / 168,2,77 / 500,1,75", {}, LOT),
        ("hours,failed,sample size / 168,2,77 / 500,1, / 1000,3,", {}, LOT),
        ("hours,failures,survivors / 168,2,75 / 500,1,74 / 1000,3,71", {}, LOT),
        ("hours,failures,survivors / 168,2,0 / 500,1,0 / 1000,3,71", {}, LOT),
        ("hours,failures / 168,2 / 500,1 / 1000,3", {"units": 77}, LOT),
        ("hours,cumulative failures,units / 168,2,77 / 500,3,77 / 1000,6,77", {}, LOT),
        ("hours,failures,units / 168,2,77 / 500,3,77 / 1000,6,77", {"cumulative": True}, LOT),
        ("lot,units,Failed at 168 h,500 h,1000hrs / A,77,2,1,3", {}, LOT),
        ('lot,qty,168,500,"1,000" / A,77,2,1,3', {}, LOT),
        ("units,168,500,1000 / 77,2,1,3", {}, LOT),
        ("lot,units,168 h,500 h,1000 h,total failures / A,77,2,3,6,6", {}, LOT),
        ("로트,시료수,168시간,500시간,1000시간 / A,77,2,1,3 / 합계,77,2,1,3", {}, LOT),
        ("start,end,count / 0,168,2 / 168,500,1 / 500,1000,3 / 1000,,71", {}, LOT),
        ("lower,upper,failures / ,168,2 / 168,500,1 / 500,1000,3 / 1000,inf,71", {}, LOT),
        ("time,last good,status,n / 168,,left,2 / 500,168,F,1 / 1000,500,I,3 / 1000,,S,71", {}, LOT),
        ("Lot;Anzahl;168 h;500 h;1.000 h / A;77;2;1;3", {}, LOT),
        ("lot,units,0-168 h,168-500 h,Final 1 000 h / A,77,2,1,3", {}, LOT),
        ("hours,Failures (cumulative),units / 168,2,77 / 500,3,77 / 1000,6,77", {}, LOT),
        ("hours,failures,units,survivors / 168,2,77,75 / 500,3,77,74 / 1000,6,77,71", {}, LOT),
        ("hours,rejects,qty,result / 168,2,77,Fail / 500,1,75,Pass / 1000,3,74,Fail", {}, LOT),
        ("lot,units,168 h,500 h,1000 h,survivors / A,77,2,3,6,71", {}, LOT),
        (
            "SN,hours,result / a,168,PASS / b,168,PASS / c,168,FAIL / a,500,FAIL / b,500,PASS / c,500,FAIL",
            {"serial": "SN"},
            [(0, 168, 1), (168, 500, 1), (500, inf, 1)],
        ),
        (
            "DUT,hours,result / 1,5,F / 2,9,S / 1,7,F / 2,8,F",
            {},
            [(5, 5, 1), (7, 7, 1), (8, 8, 1), (9, inf, 1)],
        ),
        ("hours,Fail/SS / 168,2/77 / 500,1/75 / 1000,3/74", {}, LOT),
        ("Start Time,End Time,Freq / .,168,2 / 168,500,1 / 500,1000,3 / 1000,.,71", {}, LOT),
        ("from,hours,status,weight / 0,168,F,2 / 168,500,F,1 / 500,1000,F,3 / ,1000,S,71", {}, LOT),
        ("hours,failures,at risk / 168,2,77 / 500,1,75 / 1000,3,64", {}, PULLED),
        ("hours,failures,removed / 168,2,0 / 500,1,10 / 1000,3,61", {}, PULLED),
        ("hours,failures,removed,units / 168,2,,77 / 500,1,10,77 / 1000,3,,77", {}, PULLED),
        ("lot,168 h,500 h,1000 h / A,2/77,1/75,3/64", {}, PULLED),
        ("lot,168 h,500 h,1000 h,survivors / ,-,-,-,- / A,2/77,1/75,3/64,61", {}, PULLED),
        ("lot,units,168 h,500 h,1000 h / A,77,-,1,", {}, [(0, 500, 1), (500, inf, 76)]),
        ("SN,168 h,500 h / a,PASS,FAIL / b,F,F / c,ok,", {}, [(0, 168, 1), (168, 500, 1), (168, inf, 1)]),
        ("lot,units,168 h,500 h,1000 h / A,77,2,1,3 / Sum,77,2,1,3", {}, LOT),
        ("lot,hours,failures,units / Aa,168,2,77 / AA.,500,1,77 / aa,1000,3,77", {}, LOT),
        ("hours;failures;units / -;-;- / 168;1;1.001", {}, [(0, 168, 1), (168, inf, 1000)]),
        ("hours,failed,qty / 168,0,77 / 500,1,77", {}, [(168, 500, 1), (500, inf, 76)]),
    ],
)
def test_readouts_and_intervals(text, options, expected):
    assert records(read(text, **options)) == expected


def test_readouts_of_several_cells_are_followed_apart():
    table = read("temp,hours,failures,units / 150,168,1,10 / 175,48,2,20 / 150,500,3,10 / 175,96,4,20")
    assert records(table) == [
        (0, 48, 2),
        (0, 168, 1),
        (48, 96, 4),
        (96, inf, 14),
        (168, 500, 3),
        (500, inf, 6),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,status / 5,1 / 9,0", "column 'status'.*--failed"),
        ("time,result / 5,TRUE / 9,FALSE", "--failed"),
        ("time,status / 5,T / 9,F", "--failed"),
        ("time,censor / 5,0 / 9,1", "--failed"),
        ("time,flag / 5,1 / 9,0", "--status 'flag'"),
        ("time,status / 5,F / 9,Fial", "row 3, column 'status': 'Fial'"),
        ("time,status / 5,F / 9,", "row 3, column 'status': the cell is empty"),
        ("time,status / 5, / 9,", "row 2, column 'status': the cell is empty"),
        ("time,censored / 5, / 9,", "row 2, column 'censored': the cell is empty"),
        ("time,censored / 5,0 / 9,-1", "row 3, column 'censored'"),
        ("time,status,censored / 5,F,0 / 9,F,1", "row 3.*disagrees"),
        ("hours,cycles,status / 5,50,F", "--time"),
        ("a,b / 5,6", "--time"),
        ("Time A,Status A,Time B,Status B / 5,F,7,F", "--time"),
        ("Duration (h),Failed at (h),status / 90,5,F / 90,90,S", "--time"),
        ("hours,censored (1=odd) / 5,1 / 9,0", "--failed"),
        ("DUT,time,leakage / 1,10,1e-9 / 1,20,1e-4 / 2,10,1e-9 / 2,20,1e-9", "a row at each readout"),
        ("lot,units,168 h,500 h,removed / A,77,2,1,10", "column 'removed': when"),
        ("lot,units,168 h,500 h,survivors / A,77,2,1,64", "row 2, column 'survivors'.*fewer"),
        ("hours,bin / 5,7 / 6,7 / 90,2 / 90,2", "--status 'bin'"),
        ("hours,contact,status / 5,OK,1 / 9,OK,0", "column 'status'.*--failed"),
        ("hours,status,k / 5,F,1 / 7,F,1 / 8,F,2 / 9,S,40", "--count 'k'"),
        ("hours,status,frequency / 5,F,50 / 7,F,50 / 9,S,50", "--count none"),
        ("lo,hours,status / 0,24,F / 24,48,F / 48,96,F / ,96,S", "--time-lower 'lo'"),
        ("lot,units,168 h,500 h,1k h / A,77,2,1,3", "column '1k h'.*readout"),
        ("time,time_lower / 5,4 / 9,", "row 3.*no status column"),
        ("lot,units,168 h / A,77,1 / B,77,0 / ,154,1", "row 4.*sum of the rows above"),
        ("SN,168 h,500 h / a,PASS,FAIL / b,PASS,?", "row 3, column '500 h'"),
        ("5,F / 9,S", "no headers.*--time"),
        ("time,status / -5,F / x,F / 3,F", r"row 2.*negative.*bad cell \(1\): 3"),
        ("time,status / 0,F", "row 2.*can't be 0"),
        ("time,status / 2026-03-01,F", "date"),
        ("time,status / 5 h,F / 9 min,F", "row 3"),
        ("time,unit,status / 5,h,F / 9,min,F", "row 3, column 'unit'"),
        ("time,status / >5,F", "disagrees"),
        ("time,count / 5,1.5", "row 2, column 'count'"),
        ("time,count / 5,0", "no units"),
        ("time,status / 5,interval", "--time-lower"),
        ("start,end / 9,5", "row 2, column 'start'.*later"),
        ("start (min),end (h) / 1,5", "one unit"),
        ("hours,failures / 168,2 / 500,1", "--units"),
        ("hours,failures,removed / 168,2,5 / 500,1,0", "row 3.*--units"),
        ("hours,failures,units / 168,6,10 / 500,5,10", "row 3.*only 4"),
        ("hours,failures,on test / 168,2,75 / 500,1,74", "row 3.*'remaining'"),
        ("lot,hours,failures,units / A,168,1,77 / A,168,1,77", "row 3.*twice"),
        ("hours,failed,count / 5,1,3 / 9,0,40", "--status 'failed'.*--failures 'failed'"),
        ("lot,units,168 h,500 h,total failures / A,77,1,2,4", "not the total"),
        ("lot,units,168 h,500 h / A,9,0,0 / B,,1,2", "row 3, column 'units'"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_failed_must_name_a_value_that_is_there_and_spares_no_typo():
    with pytest.raises(InputError, match="no cell holds"):
        read("time,status / 5,1 / 9,0", failed="F")
    with pytest.raises(InputError, match="row 4"):
        read("time,status / 5,X / 9,PASS / 7,XX", failed="X")


def test_only_the_user_can_tell_a_log_from_boards_whose_sockets_repeat():
    text = "DUT,hours,result / 1,500,PASS / 2,500,PASS / 3,500,FAIL / 1,1000,PASS / 2,1000,FAIL"
    with pytest.raises(InputError, match=r"--serial 'DUT'.*--serial none"):
        read(text)
    assert records(read(text, serial="DUT")) == [(0, 500, 1), (500, 1000, 1), (1000, inf, 1)]
    assert read(text, serial="none").data.units == 5


@pytest.mark.parametrize(
    "text",
    [
        "DUT,hours,result / 1,5,F / 2,90,S / 1,90,S / 2,90,S",
        "DUT,hours,result / 1,5,F / 2,5,F / 1,9,S / 2,9,S",
        "DUT,SN,hours,result / 1,a,5,S / 2,b,5,S / 1,c,9,F / 2,d,9,S",
        "DUT,hours / 1,5 / 2,6 / 1,7 / 2,8",
        "lot,DUT,hours,result / A,1,5,S / A,2,5,S / B,1,9,F / B,2,9,S",
        "temp,DUT,hours,result / 150,1,5,S / 150,2,5,S / 125,1,9,F / 125,2,9,S",
    ],
)
def test_serials_that_merely_repeat_are_separate_units(text):
    assert read(text).data.units == 4


def test_a_log_with_a_missed_readout_and_a_recovery():
    text = "SN,hours,result / a,24,P / b,25,P / c,26,F / a,48,P / c,50,P / a,96,P / b,97,F"
    with pytest.raises(InputError, match="--serial 'SN'"):
        read(text)
    table = read(text, serial="SN")
    assert records(table) == [(0, 26, 1), (25, 97, 1), (96, inf, 1)]
    assert "row 6" in table.warnings()[0]
    with pytest.raises(InputError, match=r"row 9.*read twice"):
        read(text + " / a,96,F", serial="SN")


def test_a_row_number_is_not_a_count():
    text = "n,time / 1,5 / 2,6 / 3,7 / 4,8"
    assert (read(text).data.units, read(text, count="n").data.units) == (4, 10)


def test_nor_is_one_that_starts_again_with_each_lot():
    assert read("lot,number,time / A,1,5 / A,2,6 / A,3,7 / B,1,8 / B,2,9 / B,3,4").data.units == 6


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("hours,status / 168,F / 168,F / 500,F / 1000,S", "--time-lower"),
        ("hours,remark / 5, / 7,pulled early / 8, / 9, / 12,", "If 'remark' tells survivors apart"),
        ("hours,failures,suspended / 5,1,0 / 7,1,0 / 8,1,0 / 9,1,0 / 20,0,6", "If the times are exact"),
    ],
)
def test_a_guess_that_could_change_the_result_is_a_warning(text, warning):
    assert warning in read(text).warnings()[0]


def test_the_account_of_the_file():
    table = read("SN,TTF (hrs),Result,Qty,Cause / a,5,NG,2,short / b,9,OK,30,none")
    facts = dict(table.facts())
    assert facts["Units"] == "32: 2 failed, 30 survived"
    assert facts["Status"] == "'NG' = failed, 'OK' = survived"
    assert facts["Columns"].endswith("not used: 'SN'")
    assert table.to_dict()["columns"] == {
        "time": "TTF (hrs)",
        "status": "Result",
        "count": "Qty",
        "mode": "Cause",
    }
    assert (table.time_unit, table.data.modes.tolist()) == ("h", ["short", ""])


def test_a_bad_cell_stops_only_its_own_lot():
    table = read("lot,time,status / B,1,F / A,2,F / C,x,F / B,3,S / C,4,F / ,5,F", by="lot")
    assert [(lot, data.lower.tolist()) for lot, data in table.split().items()] == [("B", [1, 3]), ("A", [2])]
    assert list(table.errors) == ["C", "(empty)"]
    assert "row 4, column 'time'" in table.errors["C"]
    assert read("lot,time / A,x", by="lot").split() == {}


@pytest.mark.parametrize(
    ("header", "cell", "asked", "level", "typed", "in_use"),
    [
        ("Temperature (°C)", "125", "temperature_c", 125, "328.15 K", 55),
        ("Temp (K)", "398.15", "temp", 125, "328.15", 55),
        ("temp_k", "398.15", "temp_k", 125, "55C", 55),
        ("TempK", "398.15", "tempk", 125, "328.15", 55),
        ("temp", "398.15", "temp (K)", 125, "55 °C", 55),
        ("T [°F]", "257", "T", 125, "131", 55),
        ("oven", "125 °C", "oven", 125, "55", 55),
        ("Delta T (K)", "165", "delta t", 165, "40", 40),
        ("Bias (mV)", "3600", "bias", 3600, "3.3 V", 3300),
        ("voltage_v", "7", "voltage_v", 7, "3300mV", 3.3),
        ("humidity_pct", "85", "humidity_pct", 85, "40%", 40),
    ],
)
def test_stress_units(header, cell, asked, level, typed, in_use):
    table = read(f"time,{header} / 5,{cell}", stresses=[asked])
    assert table.data.stresses[asked] == pytest.approx([level])
    assert table.stresses[asked].level(typed) == pytest.approx(in_use)


def test_temperatures_that_could_be_misread_are_refused():
    with pytest.raises(InputError, match="in K or in °C"):
        read("time,temp / 5,398 / 6,423", stresses=["temp"])
    with pytest.raises(InputError, match="55C or 55K"):
        read("time,temp (K) / 5,398", stresses=["temp"]).stresses["temp"].level("55")
    with pytest.raises(InputError, match="not a level"):
        read("time,bias / 5,7", stresses=["bias"]).stresses["bias"].level("3300 mV")


def test_a_dataframe():
    frame = pd.DataFrame({"hours": [5.0, 9.0], "event": [True, False]})
    assert records(read_life_table(frame)) == [(5, 5, 1), (9, inf, 1)]


HEADERS = "time,status,count,failed,failures,units,removed,survivors,start,end,lot,mode,168 h,500 h,event,x"
CELLS = ["", "0", "1", "2", "77", "168", "1.5", "-1", "F", "S", "interval", "1/77", ">5", "5 h", "inf", "é"]


@settings(max_examples=200)
@given(
    st.lists(st.sampled_from(HEADERS.split(",")), min_size=1, max_size=4, unique=True),
    st.lists(st.lists(st.sampled_from(CELLS), min_size=4, max_size=4), min_size=1, max_size=3),
)
def test_any_table_gives_sound_data_or_an_input_error(headers, rows):
    with suppress(InputError):
        data = read("\n".join(",".join(row[: len(headers)]) for row in [headers, *rows])).data
        assert ((data.lower >= 0) & (data.lower <= data.upper) & (data.upper > 0) & (data.count >= 1)).all()
        assert (data.lower[~data.failed] > 0).all()
