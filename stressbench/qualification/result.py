"""The result of `qualify`: one verdict from every row of the plan."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from stressbench.core.recipe import Product
from stressbench.core.wording import counted, first_few, listed
from stressbench.qualification import pages
from stressbench.qualification.evidence import RunEvidence
from stressbench.qualification.mission import coverages, mission_requirements
from stressbench.qualification.plan import Plan
from stressbench.qualification.plots import sample_plot
from stressbench.qualification.rows import rows_of
from stressbench.report.page import Block, Facts, Notice, Page, Plot, Table, Tone
from stressbench.results import run_record
from stressbench.results.analysis import Analysis
from stressbench.results.conclusion import Conclusion
from stressbench.results.verdict import VERDICT_WORDS, Requirement

_MOST_NAMED = 6


class Qualification(Analysis):
    """Runs held against a plan.

    Attributes:
        verdict: `pass` only if every requirement is met; else `fail`, `pending` or None.
        qualified: Whether the verdict is `pass`, and no run was simulated.
        requirements: One for the product, one for each test of the plan, and those of a mission profile.
        to_do: What is left, in sentences.
    """

    def __init__(self, plan: Plan, runs: Sequence[RunEvidence]) -> None:
        self._plan, self._evidence = plan, runs
        product, one_product, barred = _one_product(plan, runs)
        if not all(run.is_simulated for run in runs):
            barred |= {r: f"{r.name} was simulated, and qualifies nothing." for r in runs if r.is_simulated}
        self._rows = rows_of(plan, runs, barred)
        self._coverages = coverages(self._rows, plan.mission)
        self._general = [one_product, *mission_requirements(self._coverages, plan.mission)]
        used = {run for row in self._rows if row.trial for run in row.trial.runs}
        self._unused = [run for run in runs if run not in used]
        if (simulated := [run.name for run in runs if run.is_simulated]) and len(simulated) < len(runs):
            detail = (
                f"{first_few(simulated, _MOST_NAMED)} was simulated, and the others were not. Leave it out."
            )
            self._general.append(Requirement("Real runs only", "missing", detail))
        self._general += _failures_outside_plan(self._unused)
        requirements = [*(row.requirement for row in self._rows), *self._general]
        if not all(one.awaited for one in requirements if one.status == "missing"):
            requirements = [replace(one, awaited=False) for one in requirements]  # more than results is due
        files, recipes = [run.file for run in runs], [run.recipe for run in runs]
        super().__init__(files, "qualification", plan.title, Conclusion.of(requirements, ()), (), recipes)
        self._product, self._product_name, self.requirements = product, str(product), requirements
        self._title_block = self._title_block.updated(plan.title_block)
        self._lots = ", ".join(
            dict.fromkeys(lot for row in self._rows if row.trial for lot in row.trial.lots if lot)
        )
        self.qualified = self.verdict == "pass" and not self.simulated
        self._left = [(row.label, text) for row in self._rows for text in row.unmet]
        self._left += [(one.name, one.detail) for one in self._general if one.status != "met"]
        self.to_do = [f"{name}: {text}" for name, text in self._left]
        self.warnings = self._warnings()

    def _warnings(self) -> list[str]:
        """Reservations on a row come before the warnings of its runs. Each is said once."""
        notes = [(row, caveat) for row in self._rows for caveat in row.caveats]
        notes += [
            (row, text)
            for row in self._rows
            if row.trial
            for run in row.trial.runs
            for text in run.analysis.warnings
        ]
        tests: dict[str, dict[str, None]] = {}
        for row, text in notes:
            tests.setdefault(text, {})[row.test.key] = None
        warnings = [f"{', '.join(keys)}: {text}" for text, keys in tests.items()]
        if not self._plan.surface_mount:
            warnings.append(
                "By the plan the part is not surface-mounted, so no preconditioning was asked for."
            )
        if self._unused:
            names = first_few([run.name for run in self._unused], _MOST_NAMED)
            warnings.append(f"The plan has no test for {names}.")
        warnings += dict.fromkeys(text for _, one in self._coverages for text in one.profile.warnings)
        return [*filter(None, [pages.evidence_warning(self._plan)]), *warnings]

    @property
    def _headline(self) -> Notice:
        rows = [row for row in self._rows if row.basis != "not applicable" or row.status != "met"]
        met = sum(row.status == "met" for row in rows)
        text, word = (
            f"{met} of {counted(len(rows), 'test')} in the plan are met.",
            VERDICT_WORDS[self.verdict],
        )
        for status in ("failed", "missing"):
            names = [row.test.key for row in rows if row.status == status]
            names += [one.name for one in self._general if one.status == status]
            text += f" {status.capitalize()}: {first_few(names, _MOST_NAMED)}." if names else ""
        tone: Tone = "bad" if self.verdict == "fail" else "warning"
        if self.verdict == "pass":
            reservations = self._caveats()
            word += ", with reservations" if reservations else ""
            text, tone = (
                " ".join([text, *reservations]),
                "warning" if reservations or self.simulated else "good",
            )
        if all(run.is_simulated for run in self._evidence):
            word = f"REHEARSAL, which qualifies nothing. {word}"
        return Notice(f"{word}: {text}", tone)

    def _caveats(self) -> list[str]:
        """What a reader of a PASS must be told in the same line."""
        waived = [row.test.key for row in self._rows if row.basis == "waiver"]
        changed = [row.test.key for row in self._rows if row.test.changes]
        noted = [row.test.key for row in self._rows if row.caveats and row.test.key not in waived + changed]
        texts = [f"Waived: {listed(waived)}."] if waived else []
        texts += [f"The plan changes the rules of {listed(changed)}."] if changed else []
        texts += [f"See the cautions on {listed(noted)}."] if noted else []
        if pages.evidence_warning(self._plan):
            texts.append("Not every rule was checked against the standard's own text.")
        return texts

    def to_dict(self) -> dict[str, Any]:
        plan = self._plan
        return super().to_dict() | {
            "requirements": [*(row.to_dict() for row in self._rows), *(r.to_dict() for r in self._general)],
            "qualified": self.qualified,
            "standard": plan.standard or None,
            "grade": plan.grade,
            "plan": str(plan.file) if plan.file else None,
            "to_do": self.to_do,
            "mission": [{"test": row.test.key, **one.to_dict()} for row, one in self._coverages],
            "unused_runs": [str(run.file.path) for run in self._unused],
        }

    def _tables(self) -> list[Block]:
        return [
            *pages.result_tables(self._rows),
            *pages.key_figures(self._rows),
            *pages.mission_table(self._coverages),
        ]

    def _summary(self) -> Page:
        facts = [("Product", self._product_name), ("Lots", self._lots), ("Standard", self._plan.basis)]
        blocks: list[Block] = [self._headline, Facts([(name, text) for name, text in facts if text])]
        blocks += [*self._tables(), *pages.left_to_do(self._left), *map(Notice, self.warnings)]
        return Page(self._title, blocks, run_record.banners(self._runs))

    def _page(self) -> Page:
        blocks: list[Block] = [self._headline, *self._tables(), *sample_plot(self._rows)]
        blocks += [*pages.left_to_do(self._left), *pages.cautions(self.warnings)]
        blocks += [*pages.checks_table(self._rows), *pages.rules_table(self._plan)]
        blocks += [
            *pages.runs_table(self._evidence, self._rows),
            *run_record.instruments(self._runs),
            *run_record.checksums(self._runs),
        ]
        if file := self._plan.file:
            blocks.append(Table(["Plan", "SHA-256"], [[file.name, self._plan.sha256]]))
        return self._document(blocks)

    def _plots(self) -> list[Plot]:
        return [block for block in sample_plot(self._rows) if isinstance(block, Plot)]

    @property
    def _standard(self) -> str:
        return self._plan.basis or "the lab's own plan"


def _one_product(
    plan: Plan, runs: Sequence[RunEvidence]
) -> tuple[Product, Requirement, dict[RunEvidence, str]]:
    """The product, whether every run is of it, and the runs that can't be counted for it."""
    products = [plan.product, *(run.recipe.product for run in runs)]
    barred, differences, agreed = {}, [], {}
    for key in ("part_number", "package"):
        names = {getattr(p, key).strip().casefold(): getattr(p, key).strip() for p in reversed(products)}
        names.pop("", None)
        agreed[key] = getattr(plan.product, key) or " / ".join(sorted(names.values()))
        if len(names) > 1:
            differences.append(listed(sorted(names.values())))
            planned = getattr(plan.product, key).strip().casefold()
            for run in runs:
                if not planned or getattr(run.recipe.product, key).strip().casefold() not in ("", planned):
                    barred[run] = f"{run.name} can't count, as these are not all of one product."
    product, name = plan.product.model_copy(update=agreed), "One product"
    if differences:
        detail = f"These are different products: {'; '.join(differences)}. Qualify each with its own runs."
        return product, Requirement(name, "missing", detail), barred
    # Wear-out is measured on a technology's test structures, which have no part number.
    if unnamed := [r.name for r in runs if not (r.recipe.product.part_number.strip() or r.is_to_failure)]:
        detail = (
            f"Nothing shows the product of {first_few(unnamed, _MOST_NAMED)}. Give each recipe a `product` "
            "with its `part_number`."
        )
        return product, Requirement(name, "missing", detail), barred
    return (
        product,
        Requirement(name, "met", f"{product}." if str(product) else "Only test structures were run."),
        barred,
    )


def _failures_outside_plan(unused: Sequence[RunEvidence]) -> list[Requirement]:
    """A failure is never passed over, even in a test that the plan does not ask for."""
    return [
        Requirement(f"{run.name}, which is not in the plan", "failed", run.analysis.headline)
        for run in unused
        if run.analysis.verdict == "fail"
    ]
