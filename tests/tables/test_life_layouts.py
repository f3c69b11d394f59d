"""Dates, durations, blocks side by side, rows left out and arrays give the lives that a plain table would."""

import io
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from stressbench import InputError, life
from stressbench.core.documents import Attachment
from stressbench.readers.life.table import read_life_table

HOURS = [212, 388, 540, 701, 866, 1000, 1000, 1000]
FAILED = [True] * 5 + [False] * 3
WEIBULL = pytest.approx((1.777, 987.6), rel=3e-4)
START = datetime(2025, 3, 3, 8)


def file(text):
    return Attachment("lot.csv", text.replace(" / ", "\n").encode())


def weibull(result):
    return tuple(result["parameters"][name]["estimate"] for name in ("beta", "eta"))


def fit(source, **options):
    return weibull(life(source, bounds="wald", **options).to_dict())


def times(text, **options):
    return read_life_table(file(text), **options).data.last_seen.tolist()


@pytest.mark.parametrize(
    "layout",
    [
        "%Y-%m-%d %H:%M:%S",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d.%m.%Y %H:%M",
        "%d-%b-%Y %H:%M",
        "%Y-%m-%dT%H:%M:%S+09:00",
        "%b %d, %Y %H:%M",
        "%Y. %m. %d. %H:%M",
    ],
)
def test_dates(layout):
    rows = [
        f"{START:{layout}};{START + timedelta(hours=hours):{layout}};{'F' if failed else 'S'}"
        for hours, failed in zip(HOURS, FAILED, strict=True)
    ]
    assert fit(file(" / ".join(["Start date;End date;Result", *rows]))) == WEIBULL


@pytest.mark.parametrize("dated", [True, False])
def test_a_workbooks_own_dates_and_durations(dated):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Start", "End", "Failed"] if dated else ["TTF", "Failed"])
    for hours, failed in zip(HOURS, FAILED, strict=True):
        elapsed = timedelta(hours=hours)
        book.active.append([START, START + elapsed, failed] if dated else [elapsed, failed])
    book.save(content)
    assert fit(Attachment("lot.xlsx", content.getvalue())) == WEIBULL


AMBIGUOUS = "Start,End,Result / 01/02/2024,01/03/2024,F / 01/02/2024,02/03/2024,S"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (AMBIGUOUS, {"date_order": "dmy"}, [29 * 24, 30 * 24]),
        (AMBIGUOUS, {"date_order": "mdy"}, [24, 32 * 24]),
        ("Failed at,Result / 2025-03-04 09:30,F", {"start": "2025-03-03 08:00"}, [25.5]),
        ("Start,End,Result / 2025-03-29T12:00+01:00,2025-03-30T12:00+02:00,F", {}, [23]),
        ("Start,End,Hours,Result / 2025-03-03,2025-03-05,40,F", {}, [40]),
        ("Start,End,Stress on (h),Result / 2025-03-03,2025-03-05,5,F", {"time": "Stress on"}, [5]),
        ("TTF (h:mm:ss),Result / 212:30:00,F / 0:00:36,F", {}, [212.5, 0.01]),
        ("TBD (s),Result / 0:01:02.5,F", {}, [62.5]),
        ("TTF (mm:ss),Result / 90:00,F", {}, [1.5]),
        ("TTF (h:mm),Result / 90:30,F", {}, [90.5]),
        ("Time,Result,Valid / 5,F,1 / 6,F,0.0 / 7,S,1", {"leave_out": "valid=0"}, [5, 7]),
        ("Time,Result,Ignore / 5,F, / 6,F,x", {"leave_out": "none"}, [5, 6]),
        ("Time,Failed / 5,1 / 6,-1 / 7,0", {"leave_out": "Failed=-1"}, [5, 7]),
    ],
)
def test_times(text, options, expected):
    assert times(text, **options) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (AMBIGUOUS, {}, "01 February 2024 or 02 January 2024.*--date-order"),
        ("Start,End,Result / 13/02/2024,02/14/2024,F", {}, "not a date like the others"),
        ("Start,End,Result / 2025-03-03,2025-03-01,F", {}, "before the start"),
        ("Start,End,Result / 2025-03-03,2025-03-05,F / 2025-03-03,,S", {}, "row 3.*empty"),
        ("Failed at,Result / 2025-03-04 09:30,F", {}, "--start"),
        ("Start,End,Stress on (h),Result / 2025-03-03,2025-03-05,5,F", {}, "--time"),
        ("Start,End,Result / 45719.3,45728.1,F / 45719.3,45735.5,F", {}, "dates saved as numbers"),
        ("Start,At,End,Result / 2025-03-03,08:00,2025-03-05,F", {}, "clock times"),
        ("Time,Result / 08:15:00,F / 14:02:10,F", {}, "clock times or durations"),
        ("TTF,Result / 12:30,F", {}, "hours and minutes, or minutes and seconds"),
        ("TTF,Result / 212:00:00,F / 16.2,F", {}, "not a duration like the others"),
        ("Time,Result,Valid / 5,F,1 / 6,F,0 / 7,S,1", {}, "--leave-out 'Valid=0'"),
        ("Time,Result,Ignore / 5,F, / 6,F,x / 7,F,y", {"leave_out": "ignore=x"}, "Ignore=y"),
        ("Time,Result,Ignore / 5,F,0 / 6,F,1", {"leave_out": "ignore=yes"}, "no cell holds"),
        ("TBD 6V (s),TBD 7V (h) / 5,1 / 6,2", {}, "names or units"),
        ("TBD 6V,TBD 7V / 5,1 / ,2 / 7,3", {"stresses": ["voltage"]}, "row 3.*empty"),
        ("TBD 6.5V;TBD 7V / 812;95 / 1.430;160", {}, "decimal mark or a thousands mark"),
        ("TBD 6V,TBD 7V,Result / 5,1,F / 6,2,S", {}, "belongs to none"),
    ],
)
def test_what_is_unclear_is_refused(text, options, message):
    with pytest.raises(InputError, match=message):
        times(text, **options)


@pytest.mark.parametrize(
    ("head", "names"),
    [
        ("Time125,Cens125,Time150,Cens150", ["125", "150"]),
        ("Lot A,,Lot B, / Time (h),Status,Time (h),Status", ["Lot A", "Lot B"]),
        ("Hours at -40 C,Status at -40 C,Hours at 85 C,Status at 85 C", ["-40 C", "85 C"]),
    ],
)
def test_blocks_side_by_side(head, names):
    groups = read_life_table(file(f"{head} / 812,F,95,F / 1430,F,160,F / 3000,S,,")).split()
    assert {name: data.upper.tolist() for name, data in groups.items()} == {
        names[0]: [812, 1430, np.inf],
        names[1]: [95, 160],
    }


@pytest.mark.parametrize("head", ["TBD 2V (s),TBD 4.0 V (s)", "2 V,4 V", "tbd_2V,tbd_4V"])
def test_a_column_for_each_voltage_gives_the_law(head):
    result = life(file(f"{head} / 80,10 / 160,20 / 400,50"), laws={"voltage_v": "power"}, bounds="wald")
    assert result.to_dict()["parameters"]["voltage_v"]["estimate"] == pytest.approx(-3)


@pytest.mark.parametrize("flag", [{"failed": FAILED}, {"censored": [0, 0, 0, 0, 0, 1, 1, 1]}])
def test_numbers_read_as_their_text_does(flag):
    frame = pd.DataFrame({"Time (min)": HOURS, "temp (K)": [400, 420] * 4, **flag})
    text = frame.to_csv(index=False).replace("True", "TRUE").replace("False", "FALSE")
    results = [
        life(source, laws={"temp (K)": "arrhenius"}, bounds="wald").to_dict()
        for source in (frame, file(text))
    ]
    for result in results:
        del result["input"]["file"], result["input"]["format"]
    assert results[0] == results[1]


def test_arrays():
    hours, failed = np.array(HOURS), np.array(FAILED)
    assert fit(HOURS, failed=FAILED) == WEIBULL
    assert fit(hours, survived=~failed) == WEIBULL
    assert fit(pd.Series(pd.to_timedelta(hours, unit="h")), failed=failed.astype(int)) == WEIBULL
    assert fit(hours[:6], status=list("FFFFFS"), count=[1, 1, 1, 1, 1, 3]) == WEIBULL
    assert fit({"hours": hours, "failed": failed}) == WEIBULL
    with pytest.raises(InputError, match="one length"):
        life(hours, failed=failed[:5])
    with pytest.raises(InputError, match="row 2"):
        life([5, np.nan, 7])
    with pytest.raises(InputError, match="flat"):
        life([[5, 1], [7, 0]])
