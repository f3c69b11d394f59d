"""A tester's results: whatever could fail a unit is used, or refused with the option that settles it."""

import openpyxl
import pytest

from stressbench import InputError
from stressbench.readers.unit_results import read_unit_results
from stressbench.readers.verdict_columns import ResultOptions

UNITS = [f"E-{n}" for n in range(1, 7)]


@pytest.fixture
def read(tmp_path):
    """Columns are given as (header, a good unit's cell, E-3's cell). Each unit's Fmax is within limits."""

    def call(*columns, after="", before="", result_column=None, pass_bins=None, ignore_column=None):
        rows = [["Serial", *(column[0] for column in columns), "Fmax (MHz)"]]
        rows += [[unit, *(column[1 + (unit == "E-3")] for column in columns), "431"] for unit in UNITS]
        path = tmp_path / "results.csv"
        path.write_text(before + "\n".join(map(",".join, rows)) + "\n" + after, "utf-8")
        options = ResultOptions.from_arguments(None, result_column, pass_bins, ignore_column)
        return read_unit_results(path, UNITS, options, {"fmax": "Hz"}, (1000, "h"))

    return call


def failed(read):
    return [unit for unit, tested in read.results.items() if tested.passed is False]


@pytest.mark.parametrize(
    "column",
    [
        ("Judgement", "PASS", "FAIL"),
        ("Disposition", "Accept", "Scrap"),
        ("Functional", "ok", "NG"),
        ("PART_PF", "P", "F"),
        ("Scan chain", "GO", "NO-GO"),
        ("Anything", "合格", "不合格"),
        ("Failed?", "no", "yes"),
        ("passed", "TRUE", "FALSE"),
        ("Fail", "0", "1"),
        ("Visual", "", "FAIL"),
        ("Status (0=pass 1=fail)", "0", "1"),
    ],
)
def test_a_column_of_verdicts_is_used_under_any_header(read, column):
    assert failed(read(column)) == ["E-3"]


@pytest.mark.parametrize(
    ("column", "options"),
    [
        (("Hard Bin", "1", "7"), {"pass_bins": 1}),
        (("Bin", "1.00E+00", "7.00E+00"), {"pass_bins": 1}),
        (("SOFT_BIN", "100", "512"), {"pass_bins": "100, 101"}),
        (("HBIN", "Bin 01", "Bin 07"), {"pass_bins": [1, 2]}),
        (("PART_PF", "0", "1"), {"pass_bins": "0"}),
        (("Result", "TRUE", "FALSE"), {"pass_bins": "true"}),
        (("Disposition", "Ship", "Hold"), {"pass_bins": "ship"}),
        (("Cat", "1", "4"), {"result_column": "cat", "pass_bins": 1}),
        (("PART_FLG", "0", "8"), {"result_column": "PART_FLG", "pass_bins": 0}),
        (("Continuity", "yes", "no"), {"result_column": "Continuity", "pass_bins": "yes"}),
        (("Zustand", "heil", "kaputt"), {"result_column": "Zustand", "pass_bins": "heil"}),
    ],
)
def test_codes_are_refused_until_the_passing_ones_are_given(read, column, options):
    with pytest.raises(InputError, match=rf"column '{column[0]}'.*--pass-bins"):
        read(column)
    assert failed(read(column, **options)) == ["E-3"]
    ignored = read(column, ignore_column=column[0])
    assert failed(ignored) == [] and f"Ignored on request: '{column[0]}'." in ignored.notes


@pytest.mark.parametrize(
    "column",
    [
        ("Failing test", "", "IDDQ"),
        ("Comment", "", "failed at hot"),
        ("Hard Bin", "1", "7"),
        ("Hard Bin", "7", "7"),
        ("Errors", "0", "12"),
        ("Fmax hot (MHz)", "420", "371"),
        ("Readout (h)", "168", "168"),
        ("Hours", "1000", "500"),
    ],
)
def test_a_pass_does_not_hide_another_column(read, column):
    with pytest.raises(InputError, match="--ignore-column") as refusal:
        read(("Result", "pass", "pass"), column)
    assert f"column '{column[0]}'" in str(refusal.value)


def test_columns_that_cannot_change_the_result_are_only_noted(read):
    columns = [("Site", "1", "2"), ("Lot", "P", "F"), ("Operator", "Kim", "Lee"), ("Idd (mA)", "1", "2")]
    columns += [
        ("Comment", "no failure", "bent pin"),
        ("Hours", "1008", "1008"),
        ("Fmax limit", "400", "400"),
    ]
    plain = read(*columns, ("Bin", "1", "1"))
    assert failed(plain) == [] and len(plain.results) == 6
    assert (
        "Columns not used: 'Site', 'Lot', 'Operator', 'Idd (mA)', 'Hours', 'Fmax limit', 'Bin'."
        in plain.notes
    )
    assert failed(read(("Result", "P", "F"), ("Bin", "1", "7"), ("Failing test", "", "IDDQ"))) == ["E-3"]


@pytest.mark.parametrize("headers", [("Functional", "Result"), ("Result", "Retest"), ("Hot", "Cold")])
def test_two_columns_that_contradict_are_settled_by_naming_one_or_both(read, headers):
    columns = (headers[0], "PASS", "FAIL"), (headers[1], "PASS", "PASS")
    with pytest.raises(
        InputError, match=rf"row 4: '{headers[0]}' fails .* '{headers[1]}' .* --result-column"
    ):
        read(*columns)
    assert failed(read(*columns, result_column=headers)) == ["E-3"]
    second = read(*columns, result_column=headers[1])
    assert failed(second) == [] and f"Not counted, in '{headers[0]}': E-3 ('FAIL')." in second.notes


def test_a_pass_in_one_test_is_no_verdict_on_the_unit(tmp_path):
    path = tmp_path / "results.csv"
    path.write_text("Serial,Contact\nE-1,OK\nE-2,OK\n", "utf-8")
    with pytest.raises(InputError, match="--result-column 'Contact'"):
        read_unit_results(path, UNITS, ResultOptions())
    assert read_unit_results(path, UNITS, ResultOptions(result_column=("contact",))).results["E-1"].passed


def test_a_unit_that_fails_overall_may_pass_one_test(read):
    assert failed(read(("Result", "PASS", "FAIL"), ("Leakage", "PASS", "PASS"))) == ["E-3"]


@pytest.mark.parametrize(
    ("column", "options", "message"),
    [
        (("Result", "pass", ""), {}, "row 4, column 'Result': the unit has other results"),
        (("Functional", "pass", "not tested"), {}, "row 4, column 'Functional'"),
        (("Result", "pass", "pass"), {"after": "E-3,fail,431"}, "both passes and fails here and in row 4"),
        (("Result", "pass", "pass"), {"after": "e-3,pass,371"}, "has other values"),
        (("Result", "pass", "pass"), {"after": "E-9,fail,431"}, "no stressed unit 'E-9'"),
        (("Result", "pass", "pass"), {"after": "\nNote: E-3 failed at hot"}, "row 9 is outside the table"),
        (("Result", "pass", "pass"), {"before": "E-3 rejected by QA\n"}, "row 1 is outside the table"),
        (("Result", "pass", "pass"), {"before": "Serial,Result\nE-1,P\nE-2,P\n\n"}, "stands above"),
        (("Result", "pass", "pass"), {"after": "\nSerial,Result,Fmax (kHz)\nE-3,pass,431"}, "another table"),
        (("Result", "pass", "pass"), {"pass_bins": 1}, "no column of bins"),
        (("Result", "pass", "pass"), {"ignore_column": "Reslt"}, "Did you mean 'Result'"),
        (("Bin", "1", "#DIV/0!"), {"pass_bins": 1}, "is not a bin's number"),
        (("Bin", "1", "7"), {"pass_bins": 11}, "no unit is in a bin"),
        (("Bin", "1", "7"), {"result_column": "Bin", "ignore_column": "Bin"}, "--result-column"),
    ],
)
def test_rows_and_options_that_leave_a_result_open_are_refused(read, column, options, message):
    with pytest.raises(InputError, match=message):
        read(column, **options)


def test_rows_that_add_nothing_are_noted(read):
    notes = read(("Result", "pass", "pass"), after="E-3,pass,431\nX-1,,").notes
    assert notes[-2].endswith("the same result or none: E-3.") and notes[-1].endswith("not in the run: X-1.")


def test_a_datalog_with_rows_of_units_and_limits(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(
        "PART_ID,HARD_BIN,fmax\nUnit,,MHZ\nLo Limit,,400\nHi Limit,,\nE-1,1,431\nE-2,5,371\n", "utf-8"
    )
    read = read_unit_results(path, UNITS, ResultOptions(pass_bins=("1",)), {"fmax": "Hz"})
    assert failed(read) == ["E-2"] and read.results["E-2"].values == {"fmax": 371e6}


@pytest.mark.parametrize("state", ["visible", "hidden"])
def test_results_on_another_sheet_are_not_passed_over(tmp_path, state):
    book, path = openpyxl.Workbook(), tmp_path / "results.xlsx"
    for row in [("Serial", "Result"), *((unit, "PASS") for unit in UNITS)]:
        book.active.append(row)
    book.create_sheet("Cover").append(["Made on tester 4"])
    book.save(path)
    assert "Sheets not read: 'Cover'." in read_unit_results(path, UNITS, ResultOptions()).notes
    other = book.create_sheet("Hot")
    other.append(["E-3", "open"])
    other.sheet_state = state
    book.save(path)
    with pytest.raises(InputError, match=r"'Hot' could hold results too.*--sheet"):
        read_unit_results(path, UNITS, ResultOptions())
    assert "Sheets not read: 'Cover', 'Hot'." in read_unit_results(path, UNITS, ResultOptions("Sheet")).notes
