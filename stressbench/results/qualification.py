"""The one page that a customer asks for: a row for each test of a qualification."""

from collections.abc import Sequence
from dataclasses import dataclass

from stressbench.report.page import Block, Heading, Notice, Table, Text, Tone

_TONES: dict[str | None, Tone] = {"pass": "plain", "fail": "bad", "pending": "warning", None: "warning"}
_MOST_NOTES = 4  # for each test


@dataclass(frozen=True)
class Overview:
    """A test in a few words each."""

    test: str
    conditions: str = ""
    sample: str = ""
    result: str = ""
    notes: Sequence[str] = ()  # what a reader of this page alone must be told


@dataclass(frozen=True)
class Entry:
    overview: Overview
    verdict: str | None
    complete: bool
    run_files: Sequence[str]


def blocks(entries: Sequence[Entry], verdict: str | None) -> list[Block]:
    rows = [
        [
            each.overview.test,
            *(cell or "–" for cell in (each.overview.conditions, each.overview.sample, each.overview.result)),
            each.verdict.upper() if each.verdict else "not judged" if each.complete else "incomplete",
        ]
        for each in entries
    ]
    caption = "A sample of 3 × 77 is three lots of 77 units." * any("×" in row[2] for row in rows)
    tones = [_TONES[each.verdict] for each in entries]
    found: list[Block] = [
        _headline(entries, verdict),
        Table(["Test", "Conditions", "Sample", "Result", "Verdict"], rows, caption, tones),
    ]
    if notes := [
        Text(f"{each.overview.test}: {note}") for each in entries for note in first_notes(each.overview)
    ]:
        found += [Heading("Notes"), *notes]
    files = ", ".join(name for each in entries for name in each.run_files)
    return [*found, Text(f"From the run files {files}. Each test's own report has its evidence.")]


def first_notes(overview: Overview) -> list[str]:
    more = len(overview.notes) - _MOST_NOTES
    return [*overview.notes[:_MOST_NOTES], *[f"{more} more notes are in its own report."] * (more > 0)]


def _headline(entries: Sequence[Entry], verdict: str | None) -> Notice:
    def tests(wanted: str | None) -> str:
        return ", ".join(each.overview.test for each in entries if each.verdict == wanted)

    passed = f"{sum(each.verdict == 'pass' for each in entries)} of {len(entries)} tests passed."
    if verdict == "fail":
        return Notice(f"FAIL: {tests('fail')}. {passed}", "bad")
    if verdict == "pending":
        return Notice(f"PENDING: results are awaited for {tests('pending')}. {passed}")
    if verdict is None:
        return Notice(f"{passed} There is no verdict on the whole, as there is none on {tests(None)}.")
    return Notice(f"PASS: all {len(entries)} tests passed.", "good")
