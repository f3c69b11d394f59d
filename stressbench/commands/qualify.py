"""`qualify`: runs held against a standard's qualification plan, or the user's own."""

from pathlib import Path

from stressbench.commands.analyze import analyze_test, tests_in
from stressbench.qualification.evidence import RunEvidence
from stressbench.qualification.plan import load_plan
from stressbench.qualification.result import Qualification
from stressbench.results.conclusion import AnalysisOptions
from stressbench.results.pooling import in_order, run_labels


def qualify(
    *run_files: Path | str,
    standard: str | None = None,
    grade: int | None = None,
    plan: Path | str | None = None,
    mission: Path | str | None = None,
) -> Qualification:
    """Hold runs against a qualification plan: its tests, conditions, samples, temperatures and windows.

    Args:
        *run_files: The runs of one product, in any order.
        standard: `aec-q100` or `jesd47`.
        grade: For AEC-Q100, from 0 to 3.
        plan: A YAML plan. It may name a standard, change its rules, and enter outside results and waivers.
        mission: A mission profile that the tests must cover, in place of the plan's.

    Returns:
        The verdict, with a requirement for each test of the plan, and what is left to do.

    Raises:
        InputError: A file is no run, or the plan is wrong.
    """
    rules, tests = load_plan(standard, grade, plan, mission), tests_in(run_files)
    labels = run_labels(in_order([run for test in tests for run, _ in test]))
    evidence = {}
    for test in tests:
        analysis = analyze_test(test, AnalysisOptions())
        for run, source in test:
            units = source.procedure.units(run, source.recipe)
            evidence[run] = RunEvidence(run, labels[run].as_posix(), source.recipe, units, analysis)
    return Qualification(rules, [evidence[run] for run in labels])
