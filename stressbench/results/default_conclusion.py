"""The conclusion of a procedure that words none itself."""

from collections.abc import Sequence

from stressbench.report.page import Block, Heading, Text
from stressbench.results.conclusion import Conclusion, Overview
from stressbench.results.default_plots import reading_plots
from stressbench.results.default_tables import findings_by_kind, findings_table
from stressbench.results.verdict import CRITERION, Requirement, headline
from stressbench.runfile.reader import RunFile


def findings_passed(runs: Sequence[RunFile]) -> Requirement:
    """Every finding that has `passed` must have it true. A discounted failure is evidence of nothing."""
    findings = [finding["data"] for of_kind in findings_by_kind(runs).values() for finding in of_kind]
    judged = [None if data.get("discounted") else data["passed"] for data in findings if "passed" in data]
    failed, passed = (sum(value is outcome for value in judged) for outcome in (False, True))
    name, source = "Every finding passes", "the procedure"
    if failed:
        return Requirement(name, "failed", f"{failed} of {len(judged)} did not pass.", source)
    if not judged:
        return Requirement(CRITERION, "missing", "This test judges nothing.", source)
    if passed < len(judged):
        return Requirement(
            name, "missing", f"{len(judged) - passed} of {len(judged)} could not be judged.", source
        )
    return Requirement(name, "met", f"{passed} of {len(judged)} passed.", source)


def default_conclusion(test: str, runs: Sequence[RunFile], requirements: Sequence[Requirement]) -> Conclusion:
    """The findings as tables, and the readings as plots."""
    findings, plots = findings_by_kind(runs), reading_plots(runs)
    tables: list[Block] = [findings_table(kind, of_kind, len(runs) > 1) for kind, of_kind in findings.items()]
    return Conclusion.of(
        requirements,
        tables or [Text("No finding was recorded.")],
        [Heading("Readings"), *plots] if plots else [],
        {"reason": headline(requirements).text, "findings": findings},
        Overview(
            test,
            result=" ".join(
                requirement.detail for requirement in requirements if requirement.status == "met"
            ),
        ),
    )
