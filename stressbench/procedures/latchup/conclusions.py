"""What latch-up runs come to: a verdict on one part under one set of conditions."""

from collections.abc import Sequence
from typing import Any

from stressbench.core.wording import counted
from stressbench.procedures.common import post_test
from stressbench.procedures.latchup.evidence import evidence, invalid_pulse_table, latch_table
from stressbench.procedures.latchup.history import target
from stressbench.procedures.latchup.judgement import Judgement, flag_lost_contacts, samples_in
from stressbench.procedures.latchup.recipe import LatchupRecipe
from stressbench.procedures.latchup.wording import (
    INJECTIONS,
    INTERRUPTED,
    injection,
    milliamps,
    names_of_tests,
)
from stressbench.report.page import Block, Facts
from stressbench.results.conclusion import Conclusion, Overview
from stressbench.results.pooling import records_of
from stressbench.results.verdict import reasons, verdict_of
from stressbench.runfile.reader import RunFile
from stressbench.standards.device import POLARITIES, SIGNS
from stressbench.standards.latchup import CurrentPulse
from stressbench.standards.latchup_limits import immunity_bin

Runs = Sequence[tuple[RunFile, LatchupRecipe]]


def conclude(runs: Runs) -> Conclusion:
    samples, recipe = records_of(runs, samples_in), runs[0][1]
    flag_lost_contacts([sample.unit for sample in samples], recipe.plan)
    test = Judgement(recipe, samples, all(run.state == "finished" for run, _ in runs))
    summary: list[Block] = [
        _facts(test),
        *latch_table(test),
        *invalid_pulse_table(test),
    ]
    for run, _ in runs:
        summary += post_test.pending_notice(run, post_test.results(run))
    name, conditions = (
        f"Latch-up, class {recipe.class_earned}",
        f"{recipe.standard.name}, {recipe.conditions}",
    )
    latched = len({latch.sample.identity for latch in test.latches if recipe.requires(latch.pulse)})
    result = (
        f"{latched or 'None'} of "
        f"{counted(len({sample.identity for sample in samples if sample.unit.stressed}), 'unit')} "
        "latched on a "
        f"required pulse, at {recipe.conditions}."
    )
    if test.level:
        result += f" That is level {test.level}."
    overview = Overview(name, conditions, str(len(test.stressed)), result, device=recipe.device.name)
    return Conclusion.of(test.requirements, summary, evidence(test), _keys(test, result), overview)


def _facts(test: Judgement) -> Facts:
    recipe = test.recipe
    results = [sample.unit.result(pulse) for sample, pulse, _ in test.made()]
    counts = {"latched": "latched", "clamped": "held back by the clamp", "unknown": "not judged"}
    tally = [f"{results.count(result):,} {words}" for result, words in counts.items() if result in results]
    facts = [
        ("Part", recipe.device.name),
        ("Standard", f"{recipe.standard.name}, {recipe.conditions}"),
        ("Immunity level", _immunity(test) if recipe.has_i_test else "none: every signal pin is exempt"),
        ("Level", _level(test)),
        *(("Made as", f"an {name}: {INJECTIONS[name]}") for name in _injections(test)),
        (
            names_of_tests(recipe)[1],
            test.overvoltage or ("not established" if recipe.has_overvoltage else "exempt"),
        ),
        ("Pulses", "; ".join([f"{len(results):,} on {counted(len(test.stressed), 'unit')}", *tally])),
    ]
    return Facts(facts)


def _injections(test: Judgement) -> list[str]:
    return sorted({injection(sample.run) for sample in test.stressed}) if test.recipe.has_i_test else []


def _level(test: Judgement) -> str:
    level_a = f"±{milliamps(test.recipe.standard['level_a'])}, and 1.5 × each supply's maximum or its MSV"
    return {"A": f"A: {level_a}", "B": f"B: less than {level_a}", None: "not established"}[test.level]


def _immunity(test: Judgement) -> str:
    level, triggers = test.immunity(), test.recipe.plan.triggers
    if level is None:
        return "not established"
    if not level:
        return f"below {milliamps(triggers[0])}, the lowest trigger"
    words = f"±{milliamps(level)}"
    if level == triggers[-1]:
        words += ", the highest trigger tried"
    elif immunity_bin(level) != immunity_bin(triggers[triggers.index(level) + 1] - 1e-9):
        words += f"; the next trigger tried was {milliamps(triggers[triggers.index(level) + 1])}"
    else:
        words += f" (range {immunity_bin(level)})"
    for polarity in POLARITIES:
        if (alone := test.immunity(polarity) or 0.0) > level:
            words += f"; {polarity} pulses alone, {SIGNS[polarity]}{milliamps(alone)}"
    return words + (", if the post-test passes" if verdict_of(test.requirements) == "pending" else "")


def _keys(test: Judgement, result: str) -> dict[str, Any]:
    recipe, level = test.recipe, test.immunity()
    pulses = [
        {
            "unit": sample.name,
            "name": pulse.name,
            "test": "current" if isinstance(pulse, CurrentPulse) else "overvoltage",
            "pin" if isinstance(pulse, CurrentPulse) else "supply": target(pulse)[0],
            "polarity": pulse.polarity,
            "trigger": pulse.trigger,
            "inputs": pulse.inputs,
            "result": sample.unit.result(pulse),
            "reason": (outcome.doubt or None) if outcome else INTERRUPTED,
            **{
                key: getattr(outcome, key, None)
                for key in ("voltage", "current", "clamped", "watched", "before", "after")
            },
        }
        for sample, pulse, outcome in test.made()
    ]
    return {
        "level": test.level,
        "injection": " and ".join(_injections(test)) or None,
        "width": recipe.width,
        "device": recipe.device.name,
        "class": recipe.class_earned,
        "temperature_c": recipe.temperature,
        "required": recipe.required,
        "reason": reasons(test.requirements) or result,
        "immunity": level,
        **{f"immunity_{polarity}": test.immunity(polarity) for polarity in POLARITIES},
        "overvoltage": test.overvoltage,
        "units": {
            sample.name: sample.to_dict()
            | {
                "inom": sample.unit.inom,
                "open_pins": sample.unit.open_before or sample.unit.open_after,
                "damage": sample.unit.damage or None,
                "post_test": sample.post_test.outcome if sample.post_test else None,
            }
            for sample in test.samples
        },
        "latches": [pulse for pulse in pulses if pulse["result"] == "latched"],
        "pulses": pulses,
        "exemptions": [
            {"pin": exemption.pin, "reason": exemption.reason} for exemption in recipe.plan.exemptions
        ],
    }
