import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stressbench.core.documents import Attachment
from stressbench.core.errors import InputError
from stressbench.readers import sheets
from stressbench.readers.tables import read_table

CLEAN = "Time (h),Status\n17.88,F\n1250.5,S\n"


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_table(Attachment("lot.csv", content), **{"expect": ["time", "status"]} | options)


def workbook(**named_sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in named_sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


SAVED = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": "Time (h);Status\n17,88;F\n1.250,5;S\n",
    "spaces as thousands marks": "Time (h);Status\n17,88;F\n1\u00a0250,5;S\n",
    "quoted thousands": 'Time (h),Status\n17.88,F\n"1,250.5",S\n',
    "quoted decimal commas": 'Time (h),Status\n"17,88",F\n"1250,5",S\n',
    "sep line": "sep=|\nTime (h)|Status\n17.88|F\n1250.5|S\n",
    "aligned with spaces": "Time(h)   Status\n  17.88   F\n 1250.5   S\n",
    "stray spaces and case": ' TIME [h] , status \n 17.88 , "F" \n1250.5,S  \n',
    "titles": "HTOL, lot 7; March\nOperator,Kim\n\n" + CLEAN,
    "commented header": "# Time (h),Status\n17.88,F\n# oven opened\n1250.5,S\n",
    "unit row": "Time,Status\nh,\n17.88,F\n1250.5,S\n",
    "unit twice": "Time (h),Status\n(h),-\n17.88 h,F\n1250.5h,S\n",
    "unit at the end": "time_h,status\n1.788E+01,F\n+1250.50,S\n",
    "empty rows and columns": ",,,\n,Time (h),Status,\n,17.88,F,\n,,,\n\n,1250.5,S\n,,,\n",
    "footer": CLEAN + "Total,2\n\nExported by the tester, page 1 of 1, 12:30\n",
    "two files joined": "Time (h),Status\n17.88,F\nTime (h),Status\n1250.5,S\n",
    "kept as text": 'Time (h),Status\n\'17.88,F\n="1250.5",S\n',
    "workbook": workbook(
        Notes=[["Read me"]], Data=[["Lot 7"], [], ["Time (h)", "Status"], [17.88, "F"], ["1250,5", " S"]]
    ),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them_read_alike(content):
    table = read(content)
    assert table.numbers("time").tolist() == [17.88, 1250.5]
    assert table.texts("status") == ["F", "S"]
    assert table.require("time").unit == "h"


@pytest.mark.parametrize(
    ("encoding", "header", "cell"),
    [("cp949", "온도 (℃)", "고장"), ("cp949", "Temp (℃)", "x"), ("cp1252", "I (µA) at 25 °C", "Prüfung é")],
)
def test_code_pages_are_told_apart(encoding, header, cell):
    table = read(f"time,{header}\n1,{cell}\n".encode(encoding))
    assert (table.columns[1].header, table.cells[1]) == (header, [cell])
    assert encoding in table.format


def test_damaged_utf8_is_refused_at_its_line():
    with pytest.raises(InputError, match="line 3: this is not utf-8"):
        read("time,mode\n1,métal é\n2,".encode() + b"\xff\n")


@pytest.mark.parametrize(
    ("content", "point", "comma"), [("time;x\n1.234;a\n", 1.234, 1234), ("time\n1,234\n", 1234, 1.234)]
)
def test_a_mark_that_could_be_either_is_refused_until_settled(content, point, comma):
    with pytest.raises(InputError, match=r"row 2, column 'time'.*--decimal"):
        read(content).numbers("time")
    assert read(content, decimal="point").numbers("time") == [point]
    assert read(content, decimal=",").numbers("time") == [comma]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("time;volts\n1.234;3,3\n", [1234]),
        ("time;volts\n1.234;3.3\n", [1.234]),
        ("time;x\n168;a\n1.000;b\n", [168, 1000]),
        ('time,x\n168,a\n"1,008",b\n', [168, 1008]),
        ("time,x\n168,a\n1.008,b\n", [168, 1.008]),
        ("time\n17,88\n3\n", [17.88, 3]),
    ],
)
def test_other_cells_settle_the_mark(content, expected):
    assert read(content).numbers("time").tolist() == expected


@pytest.mark.parametrize(
    "cell", ["", "n/a", "inf", "nan", "1e999", "1_000", "12 min", "1.2.3", "#DIV/0!", "1,5"]
)
def test_a_bad_cell_is_named_by_the_files_own_row(cell):
    table = read(f"Lot 7\n\nTime (h);Status\n1.5;F\n\n{cell};F\n2;F\n")
    with pytest.raises(InputError, match=r"lot.csv, row 6, column 'Time \(h\)'"):
        table.numbers("time")


def test_empty_cells_can_be_allowed():
    assert read("time,status\n,F\n-,F\n2\n").numbers("time", blank=-1).tolist() == [-1, -1, 2]


def test_rows_left_out_are_listed():
    table = read("time,status\n1,F\n# paused\n2,F\nTotal,2\n")
    assert table.rows.tolist() == [2, 4]
    assert table.notes == ["Left out as not data: rows 3 ('# paused'), 5 ('Total')."]


def test_names_that_look_like_remarks_are_data():
    assert read("unit,time\n# 1,5\n#2,6\nSUM,7\nEND,8\n").numbers("time").tolist() == [5, 6, 7, 8]


def test_a_file_without_a_header_loses_no_row():
    table = read("1.5\n2\n")
    assert not table.has_header
    assert table.numbers("column 1").tolist() == [1.5, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of data"),
        ("time,status\n", "no rows of data"),
        ('time,status\n1,"F\n2,F\n3,F\n', "row 2: a quotation mark"),
        ("time,status\n1,F\n17,88,F\n", "row 3: 'F' lies beyond"),
        ("time,time\n1,2\n", "could each be 'time'"),
        ("tmie,status\n1,F\n", "no column 'time'.*tmie"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file|not .* text"),
        (b"PK\x03\x04 cut short", "can't be read as a workbook"),
        (workbook(A=[["time"], [1]], B=[["time"], [2]]), "--sheet one of: 'A', 'B'"),
    ],
    ids=range(9),
)
def test_bad_files_get_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content).numbers("time")


def test_a_workbooks_numbers_are_not_subject_to_the_decimal_mark():
    content = workbook(A=[["time"], [9]], B=[["time"], [1.234], ["1.234"]])
    assert read(content, sheet="b", decimal="comma").numbers("time").tolist() == [1.234, 1234]


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_loaded():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["ZZ1000000"] = "time", 1
    book.save(saved)
    with pytest.raises(InputError, match="past the limit"):
        read(saved.getvalue())


def test_size_limits(monkeypatch):
    monkeypatch.setattr(sheets, "MAX_ROWS", 100)
    monkeypatch.setattr(sheets, "MAX_BYTES", 10_000)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 20_000)
    for content in ("time\n" + "1\n" * 101, "time," + "x," * 2001 + "\n1\n"):
        with pytest.raises(InputError, match="past the limit"):
            read(content)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(packed.getvalue())


def test_a_dataframe_with_gaps_and_a_named_index():
    frame = pd.DataFrame({"time": [1.234, None], "ok": [True, False]}, index=pd.Index(["a", "b"], name="lot"))
    assert read_table(frame).cells == [["a", "b"], ["1.234", ""], ["TRUE", "FALSE"]]


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
)
def test_what_pandas_writes_comes_back_exactly(values, marks):
    values = [0.5, *values]
    text = pd.DataFrame({"time": values, "status": "a; b, c"}).to_csv(sep=marks[0], decimal=marks[1])
    assert read(text).numbers("time").tolist() == values
