"""Runs of different tests on one page: a row for each test."""

from collections.abc import Sequence

from stressbench.report.page import Block, Heading, Notice, Page, Table, Text
from stressbench.results import run_record
from stressbench.results.analysis import Analysis
from stressbench.results.conclusion import Conclusion, Overview
from stressbench.results.pooling import in_order, run_labels
from stressbench.results.verdict import TONES, VERDICT_WORDS, Requirement, reasons, verdict_of

_MOST_NOTES = 4  # for each test
_NO_PRODUCT = "not named"


class Summary(Analysis):
    """Runs of different tests. It passes only if they are of one product, and every one of `tests` passes."""

    def __init__(self, tests: Sequence[Analysis]) -> None:
        self.tests = list(tests)
        runs = in_order([run for test in tests for run in test._runs])
        files, kinds = run_labels(runs), [test._overview.test for test in tests]
        names = [
            kind if kinds.count(kind) == 1 else f"{kind} ({files[test._runs[0]].as_posix()})"
            for kind, test in zip(kinds, tests, strict=True)
        ]
        requirements = [
            requirement.within(f"{name}: ")
            for name, test in zip(names, tests, strict=True)
            for requirement in test.requirements
        ]
        products = _products(tests)
        verdicts = {
            part: verdict_of([requirement for test in of_product for requirement in test.requirements])
            for part, of_product in products.items()
        }
        warnings = [
            f"{name}: {text}" for name, test in zip(names, tests, strict=True) for text in test.warnings
        ]
        blocks: list[Block] = [_table(names, tests)]
        if len(named := [part for part in products if part != _NO_PRODUCT]) > 1:
            each_one = "; ".join(f"{part}: {VERDICT_WORDS[verdict]}" for part, verdict in verdicts.items())
            detail = f"These are {len(named)} products, which share no verdict ({each_one})."
            requirements.insert(0, Requirement("One product", "missing", detail))
        elif _NO_PRODUCT in products:
            blocks.append(
                Notice("Not every recipe has a `product`, so nothing shows that these tests are of one.")
            )
        if notes := [
            Text(f"{name}: {note}")
            for name, test in zip(names, tests, strict=True)
            for note in first_notes(test)
        ]:
            blocks += [Heading("Notes"), *notes]
        listed = ", ".join(label.as_posix() for label in files.values())
        blocks.append(Text(f"From the run files {listed}. Each test's own report has its evidence."))
        passed = f"{sum(test.verdict == 'pass' for test in tests)} of {len(tests)} tests passed."
        keys = {
            "products": [{"name": part, "verdict": verdict} for part, verdict in verdicts.items()],
            "tests": [test.to_dict() for test in tests],
        }
        conclusion = Conclusion.of(
            requirements, blocks, (), keys, Overview("Summary", result=passed, notes=warnings)
        )
        super().__init__(runs, "qualification", "Summary of tests", conclusion)
        self._describe_as(tests)

    def _summary(self) -> Page:
        return Page(self._title, [self._headline, *self._blocks], run_record.banners(self._runs))

    def _page(self) -> Page:
        return self._document(
            [*self._summary().blocks, *run_record.instruments(self._runs), *run_record.checksums(self._runs)]
        )


def first_notes(test: Analysis) -> list[str]:
    """What must not be left out where a test's result is quoted."""
    notes = [*filter(None, [reasons(test.requirements)]), *test.warnings]
    more = len(notes) - _MOST_NOTES
    return notes[:_MOST_NOTES] + ([f"{more} more notes are in its own report."] if more > 0 else [])


def _products(tests: Sequence[Analysis]) -> dict[str, list[Analysis]]:
    """By part number; or where no recipe gives one, by the names in their device files."""
    numbered = any(test._product.part_number for test in tests)
    spellings: dict[str, str] = {}
    products: dict[str, list[Analysis]] = {}
    for test in tests:
        part = (test._product.part_number if numbered else test._overview.device).strip() or _NO_PRODUCT
        products.setdefault(spellings.setdefault(part.casefold(), part), []).append(test)
    return products


def _verdict_words(test: Analysis) -> str:
    if test.verdict is None:
        return "not judged" if test.complete else "incomplete"
    is_reserved = test.verdict == "pass" and reasons(test.requirements)
    return "PASS, with reservations" if is_reserved else VERDICT_WORDS[test.verdict]


def _table(names: Sequence[str], tests: Sequence[Analysis]) -> Table:
    rows = []
    for name, test in zip(names, tests, strict=True):
        overview = test._overview
        cells = (
            str(test._product) or overview.device or test._title,
            test._lots,
            overview.conditions,
            overview.sample,
            overview.result,
        )
        rows.append([name, _verdict_words(test), *(cell or "–" for cell in cells)])
    caption = "A sample is given as lots × units in each." if any("×" in row[5] for row in rows) else ""
    columns = ["Test", "Verdict", "Product", "Lot", "Conditions", "Sample", "Result"]
    return Table(columns, rows, caption, [TONES[test.verdict] for test in tests])
