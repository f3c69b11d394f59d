"""Columns, sheets and titles that change the answer are used, or refused by name."""

import io

import openpyxl
import pytest
from scipy.stats import chi2

from stressbench import InputError, failure_rate, life
from stressbench.core.documents import Attachment
from stressbench.readers.device_file import read_device
from stressbench.readers.die_table import read_dies
from stressbench.readers.life.table import read_life_table
from stressbench.readers.unit_list import read_unit_list


def file(text):
    """Rows are written with / between them."""
    return Attachment("lot.csv", text.replace(" / ", "\n").encode())


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return Attachment("lot.xlsx", content.getvalue())


def weibull(result):
    return tuple(result["parameters"][name]["estimate"] for name in ("beta", "eta"))


COUNTED = " / 120,1,2 / 260,0,5 / 340,1,1 / 480,1,4 / 610,0,8 / 720,1,3 / 1000,0,27"


@pytest.mark.parametrize("header", ["n_events", "No. of specimens", "multiplicity", "n_obs"])
def test_a_count_beside_a_flag(header):
    result = life(file(f"time,event,{header}{COUNTED}")).to_dict()
    assert (result["input"]["units"], result["input"]["failures"]) == (50, 10)
    assert weibull(result) == pytest.approx((1.300, 2676), rel=1e-3)


def test_a_count_under_an_unknown_header_is_asked_about():
    with pytest.raises(InputError, match="--count 'k'"):
        life(file(f"time,event,k{COUNTED}"))


def test_events_beside_the_units_at_risk_are_failures():
    data = read_life_table(file("time,n.risk,n.event / 168,50,2 / 500,48,0 / 1000,40,3")).data
    assert (data.units, data.failures) == (50, 5)


INTERVALS = "50,50,1 / 31,31,1 / 92,92,1 / 80,80,1 / 44,85,0 / 30,52,0 / 60,95,0 / 22,22,1 / 66,66,1"


def test_a_censored_row_with_both_ends_is_an_interval():
    result = life(file(f"lower_bound,upper_bound,event / {INTERVALS} / 70,,0 / 100,,0")).to_dict()
    assert result["input"]["failures"] == 9 and weibull(result) == pytest.approx((2.531, 75.07), rel=1e-3)


def test_without_an_open_ended_row_that_is_asked_about():
    table = file(f"left,right,event / {INTERVALS}")
    with pytest.raises(InputError, match=r"row 6.*--survived '0'"):
        read_life_table(table)
    assert read_life_table(table, survived="0").data.failures == 6
    assert read_life_table(file("from,to,failed / 0,168,1 / 168,500,1 / 500,1000,0")).data.failures == 2


@pytest.mark.parametrize(
    "text",
    [
        "Lot,Hours,Pass/Total / A,1000,76/77 / B,1000,77/77",
        "Lot,Hours,Passed / A,1000,76 of 77 / B,1000,77 of 77",
        "Lot,Hours,Good/Tested,Result / A,1000,76/77,FAIL / B,1000,77/77,PASS",
        "Lot,Hours,Fail/Total / A,1000,1/77 / B,1000,0/77",
        "Lot,Hours,SS/Rej / A,1000,77/1 / B,1000,77/0",
        "Lot,Hours,Tested,Passed / A,1000,77,76 / B,1000,77,77",
        "Lot,Hours,Total,Pass / A,1000,77,76 / B,1000,77,77",
        "Lot,Hours,Qty in,Qty out / A,1000,77,76 / B,1000,77,77",
        "Pass/Total / Lot,500 h,1000 h / A,77/77,76/77 / B,77/77,77/77",
    ],
)
def test_one_failure_in_two_lots_however_it_is_written(text):
    result = failure_rate(file(text), confidence=0.9).to_dict()
    assert (result["units"], result["failures"]) == (154, 1)
    assert result["fit"] == pytest.approx(chi2.ppf(0.9, 4) / 2 / 154_000 * 1e9, rel=1e-6)


@pytest.mark.parametrize("later", ["76/77 / A,1000,75/77", "76/76 / A,1000,75/76"])
def test_units_that_passed_at_successive_readouts(later):
    data = read_life_table(file(f"Lot,Hours,Pass/Total / A,168,76/77 / A,500,{later}")).data
    assert data.units == 77 and data.upper[data.failed].tolist() == [168, 1000]


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("Lot,Hours,Result / A,1000,77/77 / B,1000,76/77", "Result"),
        ("Lot,1000 h / A,77/77 / B,76/77", "1000 h"),
    ],
)
def test_most_of_a_lot_under_a_neutral_header_is_asked_about(text, header):
    with pytest.raises(InputError, match=f"--survived '{header}' or --failures '{header}'"):
        failure_rate(file(text))
    assert failure_rate(file(text), survived=header).to_dict()["failures"] == 1
    assert failure_rate(file(text), failures=header).to_dict()["failures"] == 153


COOL = " / ".join(f"{time},F" for time in (812, 1430, 1975, 2610, 3390, 4720))
HOT = " / ".join(f"{time},F" for time in (95, 160, 238, 301, 415, 590))


@pytest.mark.parametrize(
    "text",
    [
        f"125 C / Time (h),Status / {COOL} /  / 150 C / Time (h),Status / {HOT}",
        f"Oxide study / # T = 125°C / Time (h),Status / {COOL} / # T = 150°C / Time (h),Status / {HOT}",
        f"Temp,125 C / Time,Status / h,- / {COOL} /  / Temp,150 C / TIME,STATUS / h,- / {HOT}",
        f"Time (h),Status / 125C / {COOL} / 150C / {HOT}",
    ],
)
def test_stacked_tables_are_fitted_apart_or_by_a_law(text):
    cool, hot = life(file(text)).to_dict()["groups"].values()
    assert weibull(cool) == pytest.approx((2.059, 2821), rel=1e-3)
    assert weibull(hot) == pytest.approx((1.937, 339.6), rel=1e-3)
    data = read_life_table(file(text), stresses=["temperature"]).data
    assert data.stresses["temperature"].tolist() == [125] * 6 + [150] * 6
    assert "groups" not in life(file(text), by="none").to_dict()


def test_stacked_lots_keep_their_own_temperatures():
    stacked = (
        "Lot A, 125 C / Hours,Units,Failures / 1000,77,0 /  / Lot B, 85 C / Hours,Units,Failures / 1000,77,1"
    )
    flat = "Temperature (C),Hours,Units,Failures / 125,1000,77,0 / 85,1000,77,1"
    rates = [failure_rate(file(text), use_temp=55, ea=0.7).to_dict()["fit"] for text in (stacked, flat)]
    assert rates[0] == pytest.approx(rates[1])


def test_the_pages_of_one_table_are_one_table():
    table = read_life_table(
        file(f"HTOL page 1 / Time,Status / {COOL} /  / HTOL page 2 / Time,Status / {HOT}")
    )
    assert table.groups is None and table.data.failures == 12


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"Time (h),Status / {COOL} / Time (min),Status / {HOT}", "row 8: another table begins"),
        (f"Time,Status / {COOL} /  / Time,Status,Mode / 95,F,oxide", "row 1: a table with other columns"),
        (f"Time,Fate / {COOL} /  / Time,Status / {HOT}", "row 2: a table with other columns"),
        ("Lot,Hours,Pass/Total / A,1000, / B,1000,", "column 'Pass/Total': this column is empty"),
        ("Time,Status,Functional / 5,F,FAIL / 9,S,FAIL / 9,S,PASS", "row 3, column 'Functional'.*--status"),
        ("Lot,Oven (C),Hours,Units,Failures / A,125,1000,77,0 / B,85,1000,77,0", "column 'Oven .C.'"),
    ],
)
def test_what_would_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        failure_rate(file(text))


VOLTAGES = "Lot,Vdd (V),Hours,Units,Failures / A,3.6,1000,77,0 / B,3.45,1000,77,0"
DEVICE_HOURS = "Lot,Hours,Units,Failures,Device hours / A,1000,77,0,{}"


@pytest.mark.parametrize(
    ("text", "message", "option", "hours"),
    [
        (VOLTAGES, "--ignore-column 'Vdd", {"ignore_column": "Vdd (V)"}, 154_000),
        (DEVICE_HOURS.format(40_000), "adds up to 40,000", {"hours": "Device hours"}, 40_000),
        (DEVICE_HOURS.format(90_000), "adds up to 90,000", {"ignore_column": "Device hours"}, 77_000),
        ("Time,Status,Exclude / 5,S,no / 1,F,yes / 9,S,no", "Exclude=yes", {"leave_out": "Exclude=yes"}, 14),
    ],
)
def test_a_column_that_casts_doubt_on_a_rate_is_refused_until_settled(text, message, option, hours):
    with pytest.raises(InputError, match=message):
        failure_rate(file(text))
    assert failure_rate(file(text), **option).to_dict()["device_hours"] == hours


def test_a_sheet_of_data_without_the_usual_headers_is_not_passed_over():
    first, second = [("Time", "Status"), (5, "F"), (9, "S")], [(7, "F"), (8, "F")]
    with pytest.raises(InputError, match="--sheet one of: 'A', 'B'"):
        read_life_table(workbook(A=first, B=second))
    notes = read_life_table(workbook(A=first, Notes=[("Oven", 4), ("Checked",)])).to_dict()["notes"]
    assert notes == ["Sheets not read: 'Notes'."]
    with pytest.raises(InputError, match="a file of its own: 'A', 'B'"):
        read_unit_list(workbook(A=[("Serial",), ("U1",)], B=[("Serial",), ("U2",)]))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Assembly lot", "AB"),
        ("Sockt", "21"),
        ("BIB slot", "21"),
        ("Part number", "XY"),
        ("Role", ("stress", "control")),
        ("Skip", ("", "x")),
        ("Qty", ("77", "77")),
    ],
)
def test_a_unit_list_with_a_column_that_matters(header, cells):
    with pytest.raises(InputError, match=f"column '{header}'"):
        read_unit_list(file(f"Serial,{header} / U1,{cells[0]} / U2,{cells[1]}"))


def test_a_unit_list_with_columns_that_do_not():
    units = read_unit_list(file("Serial,Batch,Fab lot,Wafer,Note / U1,A,F1,3,marked / U2,B,F2,4,"))
    assert [(unit.serial, unit.lot) for unit in units] == [("U1", "A"), ("U2", "B")]


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("x (mm),y (um),p / 1,2,0.1 / 2,2,0.1", "y"),
        ("x,y,p,inked / 1,2,0.1,0 / 2,2,0.1,1", "inked"),
        ("x,y,p,count / 1,2,0.1,4 / 2,2,0.1,1", "count"),
    ],
)
def test_a_die_table_with_a_column_that_matters(text, header):
    with pytest.raises(InputError, match=f"column '{header}"):
        read_dies(file(text))


@pytest.mark.parametrize(
    "text",
    [
        "PIN,TYPE,VMAX (V),INOM (MA) / 1,Power,3.6,20",
        "pin,type,vmax_v,inom_ma / 1,Power,3.6 v,20 MA",
        "PIN,TYPE,VMAX,INOM / 1,Power,3600 MV,20MA",
        "Pin,Type,Vmax,Inom / -,–,V,MA / 1,Power,3.6,20",
        "Pin,Type,Vmax,Inom / ,,-,- / 1.0,Power,3.6 V,20 mA",
        "Pin,Type,Vmax,Inom / [-],[-],[V],[mA] / 1,Power,3.6,20",
    ],
)
def test_units_in_one_case_or_in_a_row_with_dashes(text):
    pin = read_device(file(f"{text} / 2,Ground,,")).pins[0]
    assert (pin.number, pin.vmax, pin.inom) == ("1", 3.6, 0.02)


@pytest.mark.parametrize(
    "text",
    [
        "Serial,Time,Status,Bias / -,s,-,- / A,5,F,3.6 v / B,9,S,3.3 V",
        "Serial,Time (S),Status,Bias (V) / A,5,F,3.6 v / B,9,S,3.3",
        "Serial,Time,Status,Bias / -,s,-,v / A,5,F,3.6 / B,9,S,3.3",
    ],
)
def test_the_same_in_a_table_of_lives(text):
    table = read_life_table(file(text), stresses=["bias"])
    assert table.time_unit == "s" and table.data.stresses["bias"].tolist() == [3.6, 3.3]
    assert table.stresses["bias"].level("1200 MV") == pytest.approx(1.2)
