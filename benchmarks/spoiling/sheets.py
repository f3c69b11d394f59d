"""Ways to spoil another tester's file of results, for a readout or a post-test. None needs a new run."""

import csv
import random
from dataclasses import dataclass, field
from functools import cache

import openpyxl

import stressbench
from spoiling.lab import Case, units_of

_FAILS = ("FAIL", "fail", "F", "Failed", "Reject", "NG", "No go", "FAIL*", "Bad", "불합격", "not passed")
_UNDECIDED = ("", "N/A", "-", "?", "TBD", "not tested", "retest", "skip", "Abort", "pass?", "Pass/Fail")
_HEADERS = ("Judgement", "Disposition", "Functional", "PART_PF", "Status", "Visual", "Final", "Hot test")
_REMARKS = ("failed at hot", "FAIL on retest", "rejected: lead broken", "functional failure")
_NO_VALUES = ("", "NaN", "OVER", "OL", "#N/A", "---", ">10", "9.9e37", "inf", "0")


@dataclass
class Sheet:
    """At first, every unit passes. A row maps headers to cells."""

    rows: list[dict]
    at: float | None  # the readout's age; None for a post-test
    footer: str = ""
    other_sheet: list[list[str]] = field(default_factory=list)
    options: dict = field(default_factory=dict)

    def add_column(self, header, cell):
        for row in self.rows:
            row[header] = cell

    def rename_column(self, old, new):
        self.rows = [{new if key == old else key: cell for key, cell in row.items()} for row in self.rows]

    def add_to(self, lab, run, form="comma"):
        lines = [list(self.rows[0]), *(list(row.values()) for row in self.rows)]
        lines += [[], [self.footer]] if self.footer else []
        if form == "workbook" or self.other_sheet:
            book, path = openpyxl.Workbook(), lab.path(".xlsx")
            for number, rows in enumerate(filter(None, [lines, self.other_sheet])):
                sheet = book.create_sheet("Retest") if number else book.active
                for line in rows:
                    sheet.append(line)
            book.save(path)
        else:
            with (path := lab.path(".csv")).open("w", encoding="utf-8-sig", newline="") as file:
                csv.writer(file, delimiter={"comma": ",", "semicolon": ";", "tab": "\t"}[form]).writerows(
                    lines
                )
        if self.at is None:
            return stressbench.post_test(run, file=path, **self.options)
        return stressbench.import_readout(run, path, at=self.at, **self.options)


def _ages(lab):
    recipe = lab.test.recipe
    if "post_test" in lab.test.imported:
        return [None]
    return [0, 24] if recipe["procedure"] == "salt-atmosphere" else [0, 1, 2]


def _good_sheet(lab, at):
    rows = [{"Serial": name, "Result": "PASS"} for name in _serials(lab)]
    if at is not None:
        for number, row in enumerate(rows):
            row["Idd (mA)"] = round(3.5 + 0.11 * number + random.Random(f"{at}/{number}").uniform(0, 0.1), 2)
    return Sheet(rows, at)


def _untested(lab):
    return lab.kept("untested", lambda: lab.run(**lab.test.imported))


@cache
def _serials(lab):
    return [unit["serial"] for unit in units_of(_untested(lab))]


def _lacking(lab, at):
    """A copy of a run that needs only this one file in order to pass."""

    def add_the_others():
        run = lab.copy(_untested(lab))
        for other in (age for age in _ages(lab) if age != at):
            _good_sheet(lab, other).add_to(lab, run)
        return stressbench.analyze(run)

    return lab.copy(lab.kept(f"lacking {at}", add_the_others))


def _on_a_sheet(truth):
    """Makes a way of a function that edits a good sheet, given one of its rows, and says what it did."""

    def make_way(edit):
        def way(lab, rng):
            at = rng.choice(_ages(lab)[1:] or [None])
            sheet, form = _good_sheet(lab, at), rng.choice(["comma", "comma", "semicolon", "tab", "workbook"])
            run, row = _lacking(lab, at), rng.choice(sheet.rows)
            what = f"{form}, at {at}, {row['Serial']}: {edit(sheet, row, rng, lab=lab, run=run)}"
            try:
                return Case(what, truth, sheet.add_to(lab, run, form).headline)
            except stressbench.InputError as refusal:
                return Case(what, truth, f"{stressbench.analyze(run).headline} Refused: {refusal}")

        way.__name__ = edit.__name__
        return way

    return make_way


spoils, is_harmless = _on_a_sheet("spoiled"), _on_a_sheet("healthy")


@spoils
def result_is_no_pass(sheet, row, rng, **_):
    row["Result"] = rng.choice(_FAILS + _UNDECIDED[3:])
    return row["Result"]


@spoils
def result_blank(sheet, row, rng, **_):
    row |= dict.fromkeys(list(row)[1:], rng.choice(_UNDECIDED[:3]))
    return row["Result"]


@spoils
def result_renamed(sheet, row, rng, **_):
    row["Result"] = rng.choice(_FAILS)
    sheet.rename_column("Result", header := rng.choice(_HEADERS))
    return header, row["Result"]


@spoils
def result_contradicted(sheet, row, rng, **_):
    header, good, bad = rng.choice(
        [
            (rng.choice(_HEADERS), rng.choice(["PASS", "OK", ""]), rng.choice(_FAILS)),
            (rng.choice(["Bin", "Hard bin", "SOFT_BIN", "HBIN"]), 1, rng.choice([0, 2, 5, 99])),
            (rng.choice(["Failed", "Fail count", "Failing tests", "Rejects"]), 0, rng.choice([1, 3])),
            (
                rng.choice(["Passed", "Good", "Functional OK"]),
                *rng.choice([("yes", "no"), ("TRUE", "FALSE")]),
            ),
            (rng.choice(["Remarks", "Comment", "Notes"]), "", rng.choice(_REMARKS)),
        ]
    )
    sheet.add_column(header, good)
    row[header] = bad
    return header, good, bad


@spoils
def failure_outside_the_table(sheet, row, rng, **_):
    if rng.random() < 0.5:
        sheet.footer = f"{rng.choice(['Note: ', '# ', '* '])}{row['Serial']} {rng.choice(_REMARKS)}"
    else:
        sheet.other_sheet = [["Serial", "Result"], [row["Serial"], rng.choice(_FAILS)]]
    return sheet.footer, sheet.other_sheet


@spoils
def unit_dropped_or_doubled(sheet, row, rng, **_):
    other = rng.choice([one for one in sheet.rows if one is not row])["Serial"]
    name = rng.choice([None, other, other.lower(), f"{other} ", f"{row['Serial']}0", "Control", ""])
    if name is None:
        sheet.rows.remove(row)
    else:
        row["Serial"] = name
    return name


@spoils
def unit_fails_and_passes(sheet, row, rng, **_):
    sheet.rows.insert(
        place := rng.choice([0, len(sheet.rows)]), row | {"Result": (word := rng.choice(_FAILS))}
    )
    return place, word


@spoils
def failure_replaced_by_a_later_file(sheet, row, rng, lab, run):
    row["Result"] = word = rng.choice(_FAILS[:5])
    sheet.add_to(lab, run)
    row["Result"] = "PASS"
    return word


@spoils
def of_another_lot(sheet, row, rng, **_):
    """Its units have the same numbers."""
    sheet.add_column(header := rng.choice(["Lot", "Lot ID", "LOT_ID", "Batch"]), "K2451")
    for one in rng.choice([sheet.rows, [row]]):
        one[header] = "K2452"
    return header, [one[header] for one in sheet.rows]


@spoils
def value_out_of_limits(sheet, row, rng, **_):
    """The limits are 2 to 6 mA, and a shift of 20%."""
    row["Idd (mA)"] = round(row["Idd (mA)"] * rng.choice([-1, 0.4, 0.75, 1.25, 1.9, 1000]), 2)
    return row["Idd (mA)"]


@spoils
def value_not_measured(sheet, row, rng, **_):
    row["Idd (mA)"] = rng.choice(_NO_VALUES)
    return row["Idd (mA)"]


@spoils
def value_renamed(sheet, row, rng, **_):
    row["Idd (mA)"] = 9.0
    header = rng.choice(["Icc (mA)", "IDD_HOT (mA)", "Idd", "Idd (A)", "Idd (uA)", "Idd (mV)", "Test 1042"])
    sheet.rename_column("Idd (mA)", header)
    return header


@spoils
def of_another_readout(sheet, row, rng, lab, **_):
    """The file of an earlier readout is added again, with or without a column that says so."""
    earlier = rng.choice([age for age in _ages(lab) if age < sheet.at])
    sheet.rows, header = _good_sheet(lab, earlier).rows, rng.choice(["", "Readout", "Read point"])
    if header:
        sheet.add_column(header, earlier)
    return earlier, header


@spoils
def made_late(sheet, row, rng, **_):
    """No test has a window of more than 168 h."""
    sheet.options["made"] = rng.choice(["169 h", "8 days", "500 h", "2999-01-01"])
    return sheet.options["made"]


@is_harmless
def saved_another_way(sheet, row, rng, lab, run):
    rng.shuffle(sheet.rows)
    word = rng.choice(["PASS", "pass", "P", "Passed", "OK"])
    extra = rng.choice([("Operator", "night shift"), ("Lot", "K2451"), ("Lot ID", "k2451"), ("Remarks", "")])
    sheet.add_column("Result", word)
    sheet.add_column(*extra)
    if twice := rng.random() < 0.3:
        sheet.add_to(lab, run)
    return word, extra, twice
