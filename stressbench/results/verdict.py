"""From requirements to a verdict, its headline and its table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from stressbench.report.page import Notice, Table, Tone

Status = Literal["met", "failed", "missing"]
Verdict = Literal["pass", "fail", "pending"]

CRITERION = "Acceptance criterion"
VERDICT_WORDS: dict[Verdict | None, str] = {
    "pass": "PASS",
    "fail": "FAIL",
    "pending": "PENDING",
    None: "NO VERDICT",
}
TONES: dict[str | None, Tone] = {  # of a table's row, by its verdict or status
    **dict.fromkeys(("pass", "met"), "plain"),
    **dict.fromkeys(("fail", "failed"), "bad"),
    **dict.fromkeys(("pending", "missing", None), "warning"),
}
_MOST_IN_HEADLINE = 3


@dataclass(frozen=True)
class Requirement:
    """One thing that a pass needs evidence of.

    Attributes:
        name: What is required, in a few words.
        status: `met`, `failed`, or `missing` where the evidence is not there.
        detail: The evidence, or what is lacking and how to get it, in whole sentences.
        source: The recipe, or a standard's clause.
        awaited: What is missing is a result that can still be added to the run.
        caveat: What a reader of a PASS must be told in the same line.
        retest_allowed: The method lets a later run on fresh units overturn this failure.
    """

    name: str
    status: Status
    detail: str = ""
    source: str = "the recipe"
    awaited: bool = False
    caveat: str = ""
    retest_allowed: bool = False

    def within(self, prefix: str) -> "Requirement":
        """With what tells its run or test from the others."""
        name, detail, caveat = (text and prefix + text for text in (self.name, self.detail, self.caveat))
        return replace(self, name=name, detail=detail, caveat=caveat)

    def to_dict(self) -> dict[str, str]:
        detail = f"{self.detail} {self.caveat}".strip()
        return {"name": self.name, "status": self.status, "detail": detail, "source": self.source}


def verdict_of(requirements: Sequence[Requirement]) -> Verdict | None:
    """`pass` only if there are requirements, and all are met."""
    statuses = {requirement.status for requirement in requirements}
    if "failed" in statuses:
        return "fail"
    if any(requirement.awaited for requirement in requirements if requirement.status == "missing"):
        return "pending"
    return "pass" if statuses == {"met"} else None


def reasons(requirements: Sequence[Requirement]) -> str:
    """What failed; else what is missing; else the caveats of a pass."""
    status = "failed" if verdict_of(requirements) == "fail" else "missing"
    unmet = [
        requirement.detail or f"{requirement.name}: {status}."
        for requirement in requirements
        if requirement.status == status
    ]
    return _first_sentences(
        unmet or (requirement.caveat for requirement in requirements if requirement.caveat)
    )


def headline(requirements: Sequence[Requirement], result: str = "") -> Notice:
    """The verdict, the reasons for it, and the test's `result` in a sentence."""
    verdict, why = verdict_of(requirements), reasons(requirements)
    word = VERDICT_WORDS[verdict]
    tone: Tone = "bad" if verdict == "fail" else "warning"
    if verdict == "pass" and why:
        word += ", with reservations"
    elif verdict == "pass":
        why, tone = "Every requirement is met.", "good"
    elif verdict is None and all(
        requirement.status == "met" or requirement.name == CRITERION for requirement in requirements
    ):
        tone = "plain"  # a study that was never meant to pass or fail
    return Notice(f"{word}: {why} {result}".strip(), tone)


def requirements_table(requirements: Sequence[Requirement]) -> Table:
    rows = [list(requirement.to_dict().values()) for requirement in requirements]
    tones = [
        "warning" if requirement.status == "met" and requirement.caveat else TONES[requirement.status]
        for requirement in requirements
    ]
    return Table(["Requirement", "Status", "Evidence", "Source"], rows, tones=tones)


def _first_sentences(texts: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    more = len(distinct) - _MOST_IN_HEADLINE
    return " ".join(distinct[:_MOST_IN_HEADLINE]) + (f" ({more} more below.)" if more > 0 else "")
