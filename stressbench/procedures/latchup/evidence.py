"""The tables and plots behind a latch-up verdict."""

from itertools import islice
from typing import TYPE_CHECKING

from stressbench.core.quantities import show
from stressbench.instruments.latchup_tester.role import Outcome
from stressbench.procedures.common import post_test
from stressbench.procedures.latchup import wording
from stressbench.procedures.latchup.history import PulseHistory, Result, target
from stressbench.procedures.latchup.judgement import Judgement, Latch
from stressbench.report.page import Block, Heading, Plot, Table, Tone
from stressbench.standards.latchup import STATES, CurrentPulse, LatchupPlan, Pulse
from stressbench.studies.pins.result import exemption_blocks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_INVALID_ROWS, _MOST_LATCH_ROWS, _MOST_PULSE_ROWS = 12, 100, 5000
_RESULTS: dict[Result | None, tuple[str, Tone]] = {
    "passed": ("pass", "plain"),
    "clamped": ("pass, at the clamp", "plain"),
    "latched": ("LATCHED", "bad"),
    "unknown": ("not judged", "warning"),
}


def evidence(test: Judgement) -> list[Block]:
    plan = test.recipe.plan
    blocks: list[Block] = []
    if any(sample.unit.outcomes for sample in test.samples):
        about_map = (
            "The worst result of any unit, with the inputs high or low. Each cell has the least current "
            "injected, in mA, or how many units latched; and in brackets the largest rise of a supply's "
            "current, in mA. A unit's pin is not taken past the level at which it latched."
        )
        about_currents = "Each supply's current after each pulse. Inom was measured with the same biasing."
        blocks += [
            Heading("Pins and levels"),
            Plot("pin-map", lambda: _draw("pin_map", test), about_map),
            Heading("Supply currents"),
            Plot("supply-currents", lambda: _draw("supply_currents", test), about_currents),
        ]
    if test.samples:
        blocks += [Heading("Units"), _units(test)]
    if results := {sample.name: sample.post_test for sample in test.samples if sample.post_test}:
        blocks.append(post_test.table(results))
    blocks += [Heading("Conditions"), wording.conditions(test.recipe), wording.supplies(test.recipe)]
    blocks += exemption_blocks(plan.device, plan.exemptions)
    return [*blocks, Heading("Every pulse"), _pulses(test)] if test.stressed else blocks


def latch_table(test: Judgement) -> list[Block]:
    """A row for each pin and trigger, the weakest first."""
    plan, alike = test.recipe.plan, dict[tuple[bool, float, tuple[str, str]], list[Latch]]()
    for latch in test.latches:
        key = (not test.recipe.requires(latch.pulse), abs(latch.pulse.trigger), target(latch.pulse))
        alike.setdefault(key, []).append(latch)
    rows, tones = [], list[Tone]()
    for (margin, _, _), latches in sorted(alike.items())[:_MOST_LATCH_ROWS]:
        _, pulse, outcome = latches[0]
        supply = outcome.latched or ""
        rows.append(
            [
                _into(plan, pulse),
                _trigger(pulse),
                ", ".join(dict.fromkeys(latch.sample.name for latch in latches)),
                ", ".join(state for state in STATES if any(latch.pulse.inputs == state for latch in latches)),
                f"{supply}: {_change(outcome, supply)} mA",
                "above the requirement" if margin else "fails",
            ]
        )
        tones.append("warning" if margin else "bad")
    more = f"{len(alike) - len(rows):,} more rows are in --json." if len(alike) > len(rows) else ""
    columns = ["Latched", "Trigger", "Units", "Other inputs", "Supply current", "Counts as"]
    return [Table(columns, rows, more, tones)] if rows else []


def invalid_pulse_table(test: Judgement) -> list[Block]:
    """A row for each pin and trigger that has a pulse which proves nothing, with its first reason."""
    plan, alike = test.recipe.plan, dict[tuple[str, str], dict[str, str]]()
    for sample, pulse, outcome in test.made():
        if reason := outcome.doubt if outcome else wording.INTERRUPTED:
            alike.setdefault((_into(plan, pulse), _trigger(pulse)), {}).setdefault(sample.name, reason)
    rows = [[*place, ", ".join(why), next(iter(why.values()))] for place, why in alike.items()]
    shown = rows[:_MOST_INVALID_ROWS]
    more = f"{len(rows) - len(shown):,} more rows are in --json." if len(rows) > len(shown) else ""
    tones: list[Tone] = ["warning"] * len(shown)
    return [Table(["Not judged", "Trigger", "Units", "Why"], shown, more, tones)] if rows else []


def _draw(name: str, test: Judgement) -> "Figure":
    from stressbench.procedures.latchup import plots  # brings in matplotlib

    return getattr(plots, name)(test)


def _units(test: Judgement) -> Table:
    names = [supply.name for supply in test.recipe.plan.supplies]
    rows, tones = [], list[Tone]()
    for sample in test.samples:
        unit = sample.unit
        inoms = [
            " / ".join(f"{currents[name] * 1e3:.2f}" for currents in unit.inom.values()) for name in names
        ]
        latches = sum(latch.sample is sample for latch in test.latches)
        rows.append([sample.name, *inoms, f"{len(unit.outcomes):,}", str(latches), _fate(unit)])
        tones.append("bad" if unit.damage else "warning" if unit.open_before or unit.open_after else "plain")
    columns = ["Unit", *(f"Inom of {name}" for name in names), "Pulses", "Latches", "Afterwards"]
    return Table(columns, rows, "Inom in mA, with the inputs high / low, before the first pulse.", tones)


def _fate(unit: PulseHistory) -> str:
    if unit.open_before:
        return f"not tested: no contact at pin {', '.join(unit.open_before)}"
    if unit.open_after:
        return f"contact lost at pin {', '.join(unit.open_after)}"
    if unit.damage:
        return "damaged after an interruption" if unit.spoilt else "damaged"
    return "contacts and supply currents as before" if unit.checked_after else "not finished"


def _pulses(test: Judgement) -> Table:
    plan = test.recipe.plan
    names = [supply.name for supply in plan.supplies]
    rows, tones = [], list[Tone]()
    for sample, pulse, outcome in islice(test.made(), _MOST_PULSE_ROWS):
        words, tone = _RESULTS[sample.unit.result(pulse)]
        reached = f"{outcome.current * 1e3:+z.1f} mA, {outcome.voltage:+z.2f} V" if outcome else ""
        currents = [_change(outcome, name) if outcome else "" for name in names]
        rows.append(
            [sample.name, _into(plan, pulse), _trigger(pulse), pulse.inputs, reached, *currents, words]
        )
        tones.append(tone)
    caption = (
        "Supply currents are before → after. A latch is cut off at once, so later supplies are not read."
    )
    if more := sum(len(sample.unit.outcomes) for sample in test.samples) - len(rows):
        caption += f" {more:,} more pulses are in `analyze --json` and `export`."
    columns = ["Unit", "Into", "Trigger", "Inputs", "Reached", *(f"{name}, mA" for name in names), "Result"]
    return Table(columns, rows, caption, tones)


def _change(outcome: Outcome, supply: str) -> str:
    after = f"{outcome.after[supply] * 1e3:.2f}" if supply in outcome.after else "–"
    return f"{outcome.before[supply] * 1e3:.2f} → {after}"


def _into(plan: LatchupPlan, pulse: Pulse) -> str:
    if isinstance(pulse, CurrentPulse):
        return f"pin {plan.device.by_number[pulse.pin].label}"
    return f"supply {pulse.supply}"


def _trigger(pulse: Pulse) -> str:
    return "+-"[pulse.trigger < 0] + show(abs(pulse.trigger), "A" if isinstance(pulse, CurrentPulse) else "V")
