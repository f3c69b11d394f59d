"""The result of `analyze` for one test."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

from stressbench.core.recipe import Product, Recipe
from stressbench.core.title_block import TitleBlock
from stressbench.core.wording import first_few
from stressbench.report.page import Block, Facts, Notice, Page, Plot, Text
from stressbench.report.result import Result
from stressbench.results import calibration, first_page, operator_word, run_record, sources
from stressbench.results.conclusion import Conclusion, Overview
from stressbench.results.pooling import pooling_warnings
from stressbench.results.unit_record import UnitRecord
from stressbench.results.verdict import (
    CRITERION,
    Requirement,
    Status,
    Verdict,
    headline,
    requirements_table,
    verdict_of,
)
from stressbench.runfile.reader import RunFile

_SET_ASIDE = {"discounted": "failed, and was discounted", "pulled": "left the test early"}
_MOST_NAMED = 10
_STANDARD = re.compile(r"(?:JESD|JEP|JS-|AEC-Q|IEC |MIL-[A-Z]+-|J-STD-)\d[\w-]*(?:\.\d+)?")


class Analysis(Result):
    """What runs come to.

    Attributes:
        procedure: As the recipe names it, or `qualification` for a summary of several tests.
        run_files: In the order in which they were begun.
        verdict: `pass` only if every requirement is met; else `fail`, `pending` or None.
        result: What the test showed, in a sentence or two.
        requirements: Each with its `name`, `status`, `detail` and `source`.
        warnings: What a reader must know before relying on the result.
        simulated: Whether any of the runs was made on simulated instruments.
        complete: Whether all of them have finished.
    """

    def __init__(
        self,
        runs: Sequence[RunFile],
        procedure: str,
        title: str,
        conclusion: Conclusion,
        records: Sequence[UnitRecord] = (),
        recipes: Sequence[Recipe] = (),
    ) -> None:
        self._runs, self._title, self._conclusion = runs, title, conclusion
        self._product = recipes[0].product if recipes else Product()
        self._title_block = reduce(TitleBlock.updated, (one.title_block for one in recipes), TitleBlock())
        self._notes = " / ".join(dict.fromkeys(recipe.notes.strip() for recipe in recipes if recipe.notes))
        self._lots = ", ".join(
            dict.fromkeys(filter(None, [u.lot for u in records] or [r.header["lot"] for r in runs]))
        )
        self._about_sample = [*pooling_warnings(records), *_set_aside(records)]
        self._blocks = [*conclusion.summary, *map(Notice, self._about_sample)]
        sentences = (block.text for block in conclusion.summary if isinstance(block, Notice | Text))
        self._overview = conclusion.overview or Overview(title, result=next(sentences, ""))
        self.result = self._overview.result
        self._product_name = str(self._product) or self._overview.device
        self._tests_parts = bool(records)  # and not a tester
        self.procedure = procedure
        self.run_files = [run.path for run in runs]
        self.simulated = any(run.header["simulated"] for run in runs)
        self.complete = all(run.state == "finished" for run in runs)
        self.requirements = _note_discounts(conclusion.requirements, records)
        self.verdict: Verdict | None = verdict_of(self.requirements)
        reservations = [*calibration.reservations(runs), *sources.reservations(runs)]
        self._reservations = [reservation.caveat for reservation in reservations]
        self._blocks[:0] = map(Notice, self._reservations)
        if self.verdict == "pass":
            self.requirements += [*sources.stress_as_stated(runs), *reservations]
        notices = [
            block.text for block in self._blocks if isinstance(block, Notice) and block.tone == "warning"
        ]
        self.warnings = list(
            dict.fromkeys([*notices, *self._overview.notes, *operator_word.notes(self.requirements)])
        )

    @property
    def headline(self) -> str:
        """The verdict's own line."""
        return self._headline.text

    @property
    def _headline(self) -> Notice:
        line = headline(
            self.requirements, self._conclusion.overview.result if self._conclusion.overview else ""
        )
        unsaid = [note for note in operator_word.notes(self.requirements) if note not in line.text]
        return replace(line, text=" ".join([line.text, *unsaid]))

    def to_dict(self) -> dict[str, Any]:
        return {
            "procedure": self.procedure,
            "simulated": self.simulated,
            "complete": self.complete,
            "readings": sum(run.reading_count + run.last_ids["waveforms"] for run in self._runs),
            "verdict": self.verdict,
            "headline": self.headline,
            "requirements": [requirement.to_dict() for requirement in self.requirements],
            "warnings": self.warnings,
            "product": self._product.model_dump(),
            "run_files": [str(path) for path in self.run_files],
            "imported": any(run.imported for run in self._runs),
            "source_files": sources.source_files(self._runs),
            "stress_in_doubt": sum(map(run_record.doubtful_seconds, self._runs)),
            **self._conclusion.keys,
        }

    def _summary(self) -> Page:
        tested = [
            (name, text)
            for name, text in (("Product", str(self._product)), ("Lot", self._lots), ("Notes", self._notes))
            if text
        ]
        blocks: list[Block] = [self._headline, *([Facts(tested)] if tested else [])]
        blocks += [requirements_table(self.requirements), *self._blocks]
        return Page(self._title, blocks, run_record.banners(self._runs))

    def _page(self) -> Page:
        gravest = {"The measurement": self._reservations, "The sample": self._about_sample}
        blocks = first_page.arrange(
            self._headline, self.requirements, self._blocks, self._conclusion.evidence, gravest
        )
        return self._document([*blocks, *run_record.blocks(self._runs)])

    def _plots(self) -> list[Plot]:
        """In the procedure's order, whichever of them the first page takes."""
        return [block for block in (*self._blocks, *self._conclusion.evidence) if isinstance(block, Plot)]

    def _document(self, blocks: Sequence[Block]) -> Page:
        """Blocks under this result's banners and title block."""
        unnamed = "not named" if self._tests_parts else ""
        subject = [
            ("Simulated dates" if self.simulated else "Test dates", run_record.dates(self._runs)),
            ("Product", self._product_name or unnamed),
            ("Lots" if "," in self._lots else "Lot", self._lots or unnamed),
            ("Standard", self._standard),
            ("Notes", self._notes),
        ]
        return Page(self._title, blocks, run_record.banners(self._runs), subject, self._title_block)

    def _describe_as(self, tests: Sequence["Analysis"]) -> None:
        """For a result over several tests: its title block has all their products and lots."""
        self._title_block = reduce(TitleBlock.updated, (test._title_block for test in tests), TitleBlock())
        self._tests_parts = any(test._tests_parts for test in tests)
        products = dict.fromkeys(test._product_name for test in tests if test._tests_parts)
        if any(products):
            self._product_name = "; ".join(
                name or "not named in every test" for name in sorted(products, key=lambda name: not name)
            )
        self._lots = ", ".join(dict.fromkeys(lot for test in tests for lot in test._lots.split(", ") if lot))

    @property
    def _standard(self) -> str:
        """The conclusion's `standard`; or else those that its requirements cite."""
        if isinstance(named := self._conclusion.keys.get("standard"), str):
            return named
        cited = (name for one in self.requirements for name in _STANDARD.findall(one.source))
        return ", ".join(dict.fromkeys(cited))


def all_requirements(conclusion: Conclusion, runs: Sequence[RunFile]) -> list[Requirement]:
    """The procedure's, and the one that every test has: that it ran to its end."""
    requirements = list(conclusion.requirements)
    if not requirements or verdict_of(requirements) != conclusion.verdict:  # it gave a verdict of its own
        verdict = conclusion.verdict
        status: Status = "met" if verdict == "pass" else "failed" if verdict == "fail" else "missing"
        detail = (
            f"The procedure's own verdict is {verdict}." if verdict else "The procedure gives no verdict."
        )
        requirements = [Requirement(CRITERION, status, detail, "the procedure", awaited=verdict == "pending")]
    if unfinished := [run.path.name for run in runs if run.state != "finished"]:
        detail = f"{first_few(unfinished, _MOST_NAMED)} has not finished."
        requirements.insert(0, Requirement("The whole test", "missing", detail))
    return requirements + operator_word.requirements(runs)


def _set_aside(records: Sequence[UnitRecord]) -> list[str]:
    names: dict[tuple[str, str], list[str]] = {}
    for unit in records:
        if unit.fate in _SET_ASIDE:
            names.setdefault((_SET_ASIDE[unit.fate], unit.reason or unit.detail), []).append(unit.name)
    return [f"{first_few(units, _MOST_NAMED)} {what}: {why}" for (what, why), units in names.items()]


def _note_discounts(requirements: Sequence[Requirement], records: Sequence[UnitRecord]) -> list[Requirement]:
    """A pass that rests on someone's word says so."""
    if not (names := [unit.name for unit in records if unit.fate == "discounted"]):
        return list(requirements)
    caveat = f"The failure of {first_few(names, _MOST_NAMED)} was discounted."
    return [
        *requirements,
        Requirement("A reason for each discounted failure", "met", "", "the record", caveat=caveat),
    ]
