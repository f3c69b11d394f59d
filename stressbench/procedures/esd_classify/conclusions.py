"""A classification, set out for an auditor."""

from collections.abc import Sequence
from typing import get_args

from stressbench.core.wording import first_few
from stressbench.procedures.common import post_test
from stressbench.procedures.common.esd_bench import humidity_facts, instrument_name
from stressbench.procedures.esd_classify import plots
from stressbench.procedures.esd_classify.leakage import in_words
from stressbench.procedures.esd_classify.outcome import Classification, Level, Sample, ZappedUnit
from stressbench.procedures.esd_classify.recipe import ClassifyRecipe
from stressbench.procedures.esd_classify.wording import method_facts, pin_blocks
from stressbench.report.page import Block, Facts, Heading, Notice, Table, Text
from stressbench.results.conclusion import Conclusion, Overview
from stressbench.results.run_record import show_utc
from stressbench.results.verdict import TONES, Verdict
from stressbench.runfile.reader import RunFile

_PINS_NAMED = 12


def conclude(runs: Sequence[tuple[RunFile, ClassifyRecipe]]) -> Conclusion:
    classification = Classification(runs)
    summary = [*_remarks(classification), Facts(_facts(classification)), *_level_table(classification)]
    evidence = [
        *plots.ladder(classification),
        *_changed_pins(classification),
        *plots.curves(classification),
        *_unit_table(classification),
        Heading("Method"),
        Facts(
            [
                *method_facts(classification.recipe),
                *(fact for run, _ in classification.runs for fact in humidity_facts(run)),
            ]
        ),
        Text("The tester's waveform is not checked in this run. Keep its verification with this report."),
        *pin_blocks(classification.recipe),
    ]
    test = f"ESD, {classification.recipe.model}"
    sample = f"{classification.recipe.units} per level"
    overview = Overview(
        test,
        classification.recipe.standard.name,
        sample,
        _result(classification),
        device=classification.recipe.device.name,
    )
    return Conclusion.of(classification.requirements, summary, evidence, classification.to_dict(), overview)


def _result(classification: Classification) -> str:
    recipe = classification.recipe
    if classification.class_name is None:
        so_far = (
            f" It has passed {classification.passed_so_far:g} V so far."
            if classification.passed_so_far
            else ""
        )
        return (
            f"{recipe.device.name} has no {recipe.model} class yet. {classification.no_class_because}{so_far}"
        )
    passes = f"withstands {classification.withstands:g} V" if classification.withstands else "passes no level"
    fails = f"fails at {classification.fails_at:g} V" if classification.fails_at else "was tested no higher"
    name = (
        f"{recipe.model} class "
        f"{classification.class_name}{' or higher' if classification.may_be_higher else ''}"
    )
    result = f"{recipe.device.name} is of {name}: it {passes}, and {fails}."
    if (corners := classification.corners_withstand or 0) > (classification.withstands or 0):
        result += f" Its corner pins withstand {corners:g} V."
    return result


def _remarks(classification: Classification) -> list[Block]:
    blocks = [
        notice
        for run, _ in classification.runs
        for notice in post_test.pending_notice(run, post_test.results(run))
    ]
    for level in classification.levels:
        if level.is_overturned:
            blocks.append(
                Notice(
                    f"{level.volts:g} V failed at first, and counts as passed since fresh units passed it."
                )
            )
        if classification.fails_at and level.volts > classification.fails_at and level.outcome == "pass":
            blocks.append(
                Notice(f"{level.volts:g} V passed, but does not count, since a lower level failed.")
            )
    if warned := [
        unit.name
        for unit in classification.units
        if unit.pins and unit.result and unit.result.outcome != "fail"
    ]:
        blocks.append(
            Notice(
                f"Leakage changed on {first_few(warned, _PINS_NAMED)}. That is a warning only: the "
                "post-test decides."
            )
        )
    if any(unit.result and unit.result.method == "measured" for unit in classification.units):
        blocks.append(
            Notice(
                "The post-test made here is of leakage alone. The standard asks for the data sheet's whole "
                "parametric and functional test: add its results with the post-test command."
            )
        )
    return blocks


def _facts(classification: Classification) -> list[tuple[str, str]]:
    recipe, weak = classification.recipe, classification.weak_pins or []
    facts = [
        ("Weak pins", first_few([recipe.device.by_number[pin].label for pin in weak], _PINS_NAMED)),
        ("Standard", recipe.standard.name),
        ("Date", show_utc(classification.runs[0][0].header["created_utc"])),
        (
            "Tester",
            "; ".join(dict.fromkeys(instrument_name(run, "tester") for run, _ in classification.runs)),
        ),
    ]
    return [(name, value) for name, value in facts if value]


def _level_table(classification: Classification) -> list[Block]:
    levels = [*classification.levels, *classification.corner_levels]
    has_retests = any(level.samples[1:] for level in levels)

    def row(level: Level) -> list[str]:
        first, *retests = map(_tally, level.samples)
        samples = [first, "; ".join(retests)] if has_retests else [first]
        pins = ", corner pins" if any(level is other for other in classification.corner_levels) else ""
        return [f"{level.volts:g} V{pins}", *samples, level.outcome.replace("fail", "FAIL")]

    columns = ["Level", *(["First sample", "Retest on fresh units"] if has_retests else ["Units"]), "Result"]
    tones = [TONES[level.outcome] for level in levels]
    return [Table(columns, list(map(row, levels)), tones=tones)] if levels else []


def _tally(sample: Sample) -> str:
    outcomes: list[str] = [unit.result.outcome for unit in sample.units if unit.result]
    counts = {word: outcomes.count(word) for word in get_args(Verdict)} | {
        "to come": sample.size - len(outcomes)
    }
    return ", ".join(f"{count} {word}" for word, count in counts.items() if count)


def _changed_pins(classification: Classification) -> list[Block]:
    rows = []
    for pin in classification.recipe.device.pins:
        if units := [unit for unit in classification.units if pin.number in unit.pins]:
            lowest = min(unit.level for unit in units)
            there = [unit for unit in units if unit.level == lowest]
            tested = sum(unit.level == lowest and unit.counts for unit in classification.units)
            how = ", ".join(dict.fromkeys(unit.pins[pin.number] for unit in there))
            rows.append((lowest, [pin.label, pin.type, f"{lowest:g} V", f"{len(there)} of {tested}", how]))
    columns = ["Pin", "Type", "First changed at", "Units there", "How"]
    table = Table(columns, [row for _, row in sorted(rows, key=lambda pair: pair[0])])
    return [Heading("Pins whose leakage changed"), table] if rows else []


def _unit_table(classification: Classification) -> list[Block]:
    tones = [TONES[unit.result.outcome if unit.result else "pending"] for unit in classification.units]
    table = Table(
        ["Unit", "Level", "Post-test", "How", "Remarks"],
        list(map(_unit_row, classification.units)),
        tones=tones,
    )
    return [Heading("Units"), table] if classification.units else []


def _unit_row(unit: ZappedUnit) -> list[str]:
    level = f"{unit.level:g} V" + (", corner pins" if unit.corners_only else "")
    if (result := unit.result) is None:
        return [unit.name, level, "set aside", "", unit.detail]
    how = result.method if result.method == "measured" else f"{result.method}, {show_utc(result.utc)[:10]}"
    remarks = [in_words(unit.pins), "" if result.method == "measured" else result.remarks]
    outcome = "discounted" if unit.fate == "discounted" else result.outcome.replace("fail", "FAIL")
    return [
        unit.name,
        level,
        outcome,
        "" if outcome == "pending" else how,
        " ".join(remarks).strip(),
    ]
