"""The tables of a qualification report."""

import math
from collections import Counter
from collections.abc import Sequence

from stressbench.core.quantities import show_number
from stressbench.core.wording import counted, listed
from stressbench.procedures.life_test.mission import Coverage
from stressbench.qualification.evidence import RunEvidence
from stressbench.qualification.plan import Plan, PlannedTest
from stressbench.qualification.rows import Row, sample_words
from stressbench.report.page import Block, Facts, Heading, Table, Text, Tone
from stressbench.results.run_record import show_utc
from stressbench.results.verdict import TONES, VERDICT_WORDS

_STATUS_WORDS = {"met": "met", "failed": "FAILED", "missing": "missing"}
_RULE_WORDS = {
    "applies_to": "the need for it",
    "tested_at": "test temperatures",
    "high_voltage_window": "window",
    "mission": "mission constants",
}
_EVIDENCE_COLUMNS = {
    "read": "Read in the text",
    "second hand": "At second hand",
    "recalled": "Recalled",
    "own": "The plan's own",
}


def result_tables(rows: Sequence[Row]) -> list[Block]:
    """The tests that were run or could be, and then those that rest on the plan's entries."""
    on_bench = [row for row in rows if row.is_for_the_bench]
    exempt = [row for row in rows if row.basis == "not applicable"]
    others = [row for row in rows if row not in on_bench and row not in exempt]
    blocks: list[Block] = []
    if on_bench:
        columns = ["Test", "Name", "Method", "Conditions", "Lots × units", "Failed", "Status"]
        blocks.append(Table(columns, list(map(_bench_row, on_bench)), tones=list(map(_tone, on_bench))))
    if others:
        cells = [
            [row.label, row.test.rule.name, row.test.rule.method, _entry_words(row), _status(row)]
            for row in others
        ]
        columns = ["Test", "Name", "Method", "Not run with Stressbench", "Status"]
        blocks.append(Table(columns, cells, tones=list(map(_tone, others))))
    if exempt:
        by_reason: dict[str, list[str]] = {}
        for row in exempt:
            by_reason.setdefault(str(row.test.rule.not_applicable).rstrip("."), []).append(row.label)
        reasons = "; ".join(f"{', '.join(labels)} ({reason})" for reason, labels in by_reason.items())
        blocks.append(Text(f"Not applicable, by the plan: {reasons}."))
    return blocks


def _tone(row: Row) -> Tone:
    return "warning" if row.basis == "waiver" else TONES[row.status]


def _status(row: Row) -> str:
    return "waived" if row.basis == "waiver" else _STATUS_WORDS[row.status]


def _bench_row(row: Row) -> list[str]:
    rule, trial = row.test.rule, row.trial
    asked = sample_words(rule.lots, rule.units)
    if trial is None:
        conditions, sample, failed = str(rule.conditions[0]), asked and f"none of {asked}", ""
    else:
        sizes = sorted(Counter(trial.lots.values()).items(), reverse=True)
        sample = " + ".join(sample_words(lots, units) for units, lots in sizes)
        conditions, failed = trial.conditions_tested, f"{len(trial.failed)} / {len(trial.sample):,}"
        if trial.is_under_way:
            failed = f"{len(trial.failed)} so far"
        elif trial.is_to_failure:
            failed += " (life study)"
    return [
        row.label,
        rule.name,
        *(cell or "–" for cell in (rule.method, conditions, sample, failed)),
        _status(row),
    ]


def _entry_words(row: Row) -> str:
    rule = row.test.rule
    if result := rule.outside:
        facts = [
            f"{result.lab}, {result.reference}",
            result.conditions,
            sample_words(result.lots, result.units),
        ]
        return "; ".join(filter(None, facts))
    if rule.waiver:
        return f"{rule.waiver.reference}: {rule.waiver.reason}"
    return "no result" + (f"; only for {rule.applies_to}" if rule.applies_to else "")


def mission_table(coverages: Sequence[tuple[Row, Coverage]]) -> list[Block]:
    cells = [
        [
            one.profile.name,
            row.label,
            one.constants,
            f"{math.ceil(round(one.needed, 3)):,} {one.unit}",
            f"{math.floor(round(one.tested, 3)):,} {one.unit}",
            "covered" if one.covered else "NOT covered",
        ]
        for row, one in coverages
    ]
    tones = [TONES["met" if one.covered else "missing"] for _, one in coverages]
    columns = ["Mission profile", "Test", "Constants", "Needed", "Tested", "Status"]
    return [Table(columns, cells, tones=tones)] if cells else []


def key_figures(rows: Sequence[Row]) -> list[Block]:
    """Of each test that has a verdict: a failure rate in use, a share of early failures, a class, a life."""
    figures = []
    for row in rows:
        runs = row.trial.runs if row.trial and row.basis == "runs" else ()
        for run in {run.analysis: run for run in runs}.values():
            if run.analysis.verdict in ("pass", "fail") and (figure := _key_figure(run)):
                figures.append((row.test.key, figure))
    return [Facts(figures)] if figures else []


def _key_figure(run: RunEvidence) -> str:
    results = run.results
    if run.is_to_failure:
        return run.analysis.result
    if run.recipe.procedure == "burn-in" and (early := results["early_life"]):
        bound = math.ceil(early["ppm_60"])
        return f"At most {bound:,} ppm fail in {early['hours']:g} h of stress, at 60% confidence"
    if results.get("fit_60"):
        energies = listed([f"{ea:g}" for ea in dict.fromkeys(one["ea"] for one in results["mechanisms"])])
        return (
            f"At most {show_number(results['fit_60'], 3)} FIT at 60% confidence (Tj "
            f"{results['use']['temperature_c']:.4g} °C, {energies} eV), "
            f"from {results['device_hours']:,.0f} device-hours"
        )
    if results.get("withstands") is not None:
        return f"Class {results['class']}{' or higher' if results['class_may_be_higher'] else ''}"
    return ""


def left_to_do(items: Sequence[tuple[str, str]]) -> list[Block]:
    names: dict[str, list[str]] = {}
    for name, text in items:
        names.setdefault(text.partition(" It is only for ")[0], []).append(name)
    rows = [[", ".join(tests), text] for text, tests in names.items()]
    return [Heading("Left to do"), Table(["Test", "What is lacking"], rows)] if rows else []


def cautions(warnings: Sequence[str]) -> list[Block]:
    rows = [[str(number), text] for number, text in enumerate(warnings, start=1)]
    return (
        [Heading("Cautions"), Table(["No.", "Caution"], rows, tones=["warning"] * len(rows))] if rows else []
    )


def checks_table(rows: Sequence[Row]) -> list[Block]:
    cells, tones = [], []
    for row in (row for row in rows if row.trial):
        by_name = {(check.name, check.status, check.detail): check for check in row.checks}
        for number, check in enumerate(by_name.values()):
            cells.append(["" if number else row.label, check.name, _STATUS_WORDS[check.status], check.detail])
            tones.append(TONES[check.status])
    table = Table(["Test", "Rule", "Status", "Evidence"], cells, tones=tones)
    return [Heading("Each rule of each test"), table] if cells else []


def evidence_warning(plan: Plan) -> str:
    """Empty if every rule was read in its text, or is the plan's own."""
    counts = Counter[str](grade for test in plan.tests for grade in test.evidence.values())
    ways = [
        f"{counted(counts[grade], 'rule')} {words}"
        for grade, words in (("second hand", "at second hand"), ("recalled", "only from memory"))
        if counts[grade]
    ]
    return (
        f"This is no claim of compliance with {plan.basis or 'a standard'}: Stressbench has {listed(ways)}, "
        "not from the standard's text. The report lists them. Check them against your copy, and confirm or "
        "override each in the plan."
        if ways
        else ""
    )


def rules_table(plan: Plan) -> list[Block]:
    def rules(test: PlannedTest, grade: str) -> str:
        names = (_RULE_WORDS.get(name, name) for name, known in test.evidence.items() if known == grade)
        return ", ".join(dict.fromkeys(names)) or "–"

    grades = [g for g in _EVIDENCE_COLUMNS if any(g in test.evidence.values() for test in plan.tests)]
    if grades == ["own"]:
        return []
    tests: dict[tuple[str, ...], list[str]] = {}
    for test in plan.tests:
        tests.setdefault(tuple(rules(test, grade) for grade in grades), []).append(test.key)
    table = Table(
        ["Test", *(_EVIDENCE_COLUMNS[grade] for grade in grades)],
        [[", ".join(keys), *cells] for cells, keys in tests.items()],
        "At second hand: from a transcription, or as a vendor quotes it. Recalled: not confirmed anywhere.",
    )
    return [Heading("How each rule is known"), table]


def runs_table(runs: Sequence[RunEvidence], rows: Sequence[Row]) -> list[Block]:
    cells = [
        [
            run.name,
            ", ".join(row.test.key for row in rows if row.trial and run in row.trial.runs) or "none",
            show_utc(run.file.header["created_utc"])[:10],
            VERDICT_WORDS[run.analysis.verdict],
            run.analysis.result,
        ]
        for run in runs
    ]
    columns, tones = (
        ["Run", "Test", "Begun", "Own verdict", "Result"],
        [TONES[r.analysis.verdict] for r in runs],
    )
    return [Heading("Runs"), Table(columns, cells, "Each run's own report has its evidence.", tones)]
