"""A classification, set out for an auditor."""

from collections.abc import Sequence

from stressbench.procedures.common import post_test
from stressbench.procedures.common.esd_bench import SIGNATURES, humidity_facts, instrument_name
from stressbench.procedures.esd_classify import plots
from stressbench.procedures.esd_classify.leakage import in_words
from stressbench.procedures.esd_classify.outcome import Classification, Level, Sample, Unit
from stressbench.procedures.esd_classify.recipe import ClassifyRecipe
from stressbench.procedures.esd_classify.wording import method_facts, pin_blocks
from stressbench.report.page import Block, Facts, Heading, Notice, Table, Text, Tone
from stressbench.results.qualification import Overview
from stressbench.results.run_record import show_utc
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import Conclusion

_TONES: dict[str, Tone] = {"pass": "plain", "fail": "bad", "pending": "warning"}
_PINS_NAMED = 12


def conclude(runs: Sequence[tuple[RunFile, ClassifyRecipe]]) -> Conclusion:
    found = Classification(runs)
    summary = [_headline(found), *_remarks(found), Facts(_facts(found)), *_level_table(found)]
    evidence = [
        *plots.ladder(found),
        *_changed_pins(found),
        *plots.curves(found),
        *_unit_table(found),
        Heading("Method"),
        Facts(
            [*method_facts(found.recipe), *(fact for run, _ in found.runs for fact in humidity_facts(run))]
        ),
        Text("The tester's waveform is not checked in this run. Keep its verification with this report."),
        *pin_blocks(found.recipe),
        Heading("Approval"),
        SIGNATURES,
    ]
    test, conditions = f"ESD, {found.recipe.model}", found.recipe.device.name
    result = _headline(found).text.removeprefix(f"{str(found.verdict).upper()}: ")
    overview = Overview(test, conditions, f"{found.recipe.units} a level", result)
    return Conclusion(found.verdict, summary, evidence, found.to_dict(), overview)


def _headline(found: Classification) -> Notice:
    recipe, verdict = found.recipe, found.verdict
    if found.class_name is None:
        so_far = f" It has passed {found.passed_so_far:g} V so far." if found.passed_so_far else ""
        text = f"{recipe.device.name} has no {recipe.model} class yet. {found.no_class_because}{so_far}"
    else:
        passes = f"withstands {found.withstands:g} V" if found.withstands else "passes no level"
        fails = f"fails at {found.fails_at:g} V" if found.fails_at else "was tested no higher"
        name = f"{recipe.model} class {found.class_name}{' or higher' * found.may_be_higher}"
        text = f"{recipe.device.name} is of {name}: it {passes}, and {fails}."
    if verdict in ("pass", "fail"):
        text += f" It {'meets' if verdict == 'pass' else 'misses'} its target of {recipe.target:g} V."
    tone: Tone = (
        "good" if verdict == "pass" else _TONES[verdict or ("pass" if found.class_name else "pending")]
    )
    return Notice(f"{verdict.upper()}: {text}" if verdict else text, tone)


def _remarks(found: Classification) -> list[Block]:
    blocks = [each for run, _ in found.runs for each in post_test.pending_notice(run, post_test.results(run))]
    for level in found.levels:
        if level.is_overturned:
            blocks.append(
                Notice(
                    f"{level.volts:g} V failed at first, and counts as passed since fresh units passed it."
                )
            )
        if found.fails_at and level.volts > found.fails_at and level.outcome == "pass":
            blocks.append(
                Notice(f"{level.volts:g} V passed, but does not count, since a lower level failed.")
            )
    if warned := [
        unit.label for unit in found.units if unit.pins and unit.result and unit.result.outcome != "fail"
    ]:
        listed = ", ".join(warned[:_PINS_NAMED]) + f" and {len(warned) - _PINS_NAMED} more" * (
            len(warned) > _PINS_NAMED
        )
        blocks.append(Notice(f"Leakage changed on {listed}. That is a warning only: the post-test decides."))
    if any(unit.result and unit.result.method == "measured" for unit in found.units):
        blocks.append(
            Notice(
                "The post-test made here is of leakage alone. The standard asks for the data sheet's whole "
                "parametric and functional test: add its results with the post-test command."
            )
        )
    return blocks


def _facts(found: Classification) -> list[tuple[str, str]]:
    recipe, weak = found.recipe, found.weak_pins or []
    named = ", ".join(recipe.device.by_number[pin].label for pin in weak[:_PINS_NAMED])
    facts = [
        ("Weak pins", named + f" and {len(weak) - _PINS_NAMED} more" * (len(weak) > _PINS_NAMED)),
        ("Standard", recipe.standard.EDITION),
        ("Lot", ", ".join(dict.fromkeys(each.lot for _, each in found.runs if each.lot))),
        ("Date", show_utc(found.runs[0][0].header["created_utc"])),
        ("Tester", "; ".join(dict.fromkeys(instrument_name(run, "tester") for run, _ in found.runs))),
        ("Notes", recipe.notes),
    ]
    return [(name, value) for name, value in facts if value]


def _level_table(found: Classification) -> list[Block]:
    def row(level: Level) -> list[str]:
        first, *retests = map(_tally, level.samples)
        return [f"{level.volts:g} V", first, "; ".join(retests), level.outcome.replace("fail", "FAIL")]

    columns, tones = (
        ["Level", "First sample", "Retest on fresh units", "Result"],
        [_TONES[e.outcome] for e in found.levels],
    )
    return [Table(columns, [row(level) for level in found.levels], tones=tones)] if found.levels else []


def _tally(sample: Sample) -> str:
    outcomes: list[str] = [unit.result.outcome for unit in sample.units if unit.result]
    counts = {word: outcomes.count(word) for word in _TONES} | {"to come": sample.size - len(outcomes)}
    return ", ".join(f"{count} {word}" for word, count in counts.items() if count)


def _changed_pins(found: Classification) -> list[Block]:
    rows = []
    for pin in found.recipe.device.pins:
        if units := [unit for unit in found.units if pin.number in unit.pins]:
            lowest = min(unit.level for unit in units)
            there = [unit for unit in units if unit.level == lowest]
            tested = sum(unit.level == lowest and not unit.set_aside for unit in found.units)
            how = ", ".join(dict.fromkeys(unit.pins[pin.number] for unit in there))
            rows.append((lowest, [pin.label, pin.type, f"{lowest:g} V", f"{len(there)} of {tested}", how]))
    columns = ["Pin", "Type", "First changed at", "Units there", "How"]
    table = Table(columns, [row for _, row in sorted(rows, key=lambda each: each[0])])
    return [Heading("Pins whose leakage changed"), table] if rows else []


def _unit_table(found: Classification) -> list[Block]:
    tones = [_TONES[unit.result.outcome if unit.result else "pending"] for unit in found.units]
    table = Table(
        ["Unit", "Level", "Post-test", "How", "Remarks"], list(map(_unit_row, found.units)), tones=tones
    )
    return [Heading("Units"), table] if found.units else []


def _unit_row(unit: Unit) -> list[str]:
    if (result := unit.result) is None:
        return [unit.label, f"{unit.level:g} V", "set aside", "", unit.set_aside]
    how = result.method if result.method == "measured" else f"{result.method}, {show_utc(result.utc)[:10]}"
    remarks = [in_words(unit.pins), "" if result.method == "measured" else result.remarks]
    outcome = result.outcome.replace("fail", "FAIL")
    return [
        unit.label,
        f"{unit.level:g} V",
        outcome,
        "" if outcome == "pending" else how,
        " ".join(remarks).strip(),
    ]
