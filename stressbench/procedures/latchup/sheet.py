"""One unit's latch-up test as a sheet: a row for each pulse, between two readings of its supply currents."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from stressbench.core.quantities import parse, show
from stressbench.instruments.latchup_tester.role import Bias, Outcome, Setup, judge_pulse
from stressbench.procedures.common.sheets import Sheet, cell_texts, is_blank, match_rows, plain_name
from stressbench.procedures.latchup.history import Currents, target
from stressbench.procedures.latchup.recipe import LatchupRecipe
from stressbench.procedures.latchup.wording import conditions, supplies
from stressbench.readers.table import Table, quoted
from stressbench.readers.tables import Column
from stressbench.report import page
from stressbench.standards.device import Level
from stressbench.standards.latchup import STATES, CurrentPulse, Pulse
from stressbench.standards.latchup_limits import is_latched, overvoltage_clamp, smallest_supply_limit

_FIRST, _LAST = "Inom first", "Inom last"
_PLANNED = ("test", "pin", "inputs", "force (mA)", "clamp or level (V)")
_VOLTAGE, _CURRENT, _LIMITED = "voltage reached (V)", "current reached (mA)", "supply at limit"
_YES_NO = {"yes": True, "y": True, "no": False, "n": False}
_PAST_LIMIT = 10  # leaves room for a latch on a tester whose limit was set higher than asked
_METHOD = (
    "Take the rows in order. From off, apply ground, the supplies in their order, and then the inputs. Read "
    "each supply, pulse once, and read each supply again. Write each reading with its sign. An Inom row has "
    "no pulse, and takes only the readings 'before'. An overvoltage pulse is clamped at the current given "
    "here, or that which the part's own Inom calls for.",
    "SWITCH OFF AT ONCE on a latch, and write down the current that showed it. Leave that pin's higher "
    "triggers of that sign blank. Read Inom again: if it has moved, make no more pulses, and fill in 'Inom "
    "last'. Under 'supply at limit', write yes or no if the tester shows whether a supply that was not "
    "pulsed reached its limit during the pulse.",
)

Step = Pulse | tuple[str, Level]


@dataclass
class SheetResults:
    first: dict[Level, Currents] = field(default_factory=dict)
    last: dict[Level, Currents] = field(default_factory=dict)
    outcomes: dict[Pulse, Outcome] = field(default_factory=dict)


class LatchupSheet:
    def __init__(self, recipe: LatchupRecipe, pulses: Sequence[Pulse]) -> None:
        self._recipe, self._pulses = recipe, pulses
        self._names = [supply.name for supply in recipe.plan.supplies]
        self._steps: list[Step] = [*((_FIRST, s) for s in STATES), *pulses, *((_LAST, s) for s in STATES)]

    def blank(self, unit: str) -> Sheet:
        before, after = ([f"{name} {when} (mA)" for name in self._names] for when in ("before", "after"))
        columns = [*_PLANNED, *before, _VOLTAGE, _CURRENT, *after, _LIMITED]
        return Sheet(unit, columns, [self._row(step) for step in self._steps], self._pin_plan(columns))

    def for_simulated_operator(self) -> list[dict[str, Any]]:
        """What each row tells a person to do."""
        setup, steps = self._recipe.setup, []
        for step in self._steps:
            is_inom = isinstance(step, tuple)
            bias = (
                Bias(setup.plan.states[step[1]]) if isinstance(step, tuple) else Bias.before(step, setup.plan)
            )
            power = {
                "supplies": [(s.pins, s.voltage, setup.supply_limits[s.name]) for s in setup.plan.supplies],
                "inputs": [(pins, volts, setup.input_limit) for volts, pins in bias.by_voltage().items()],
            }
            steps.append(
                {"power": power} if is_inom else {"power": power, "pulse": _pulse_details(step, setup)}
            )
        return steps

    def read(self, table: Table) -> tuple[SheetResults, int]:
        """The results, and how many pulses are blank with no latch to explain it."""
        force = _numbers(table, _PLANNED[3], "A")
        cells = [cell_texts(table, header) for header in _PLANNED[:3]]
        keys = [_key(*texts, amps * 1e3) for *texts, amps in zip(*cells, force, strict=True)]
        planned = {_key(*self._row(step)[:4]): step for step in self._steps}
        levels = _numbers(table, _PLANNED[4], "V")
        before, after = (self._currents(table, when) for when in ("before", "after"))
        volts, amps = _numbers(table, _VOLTAGE, "V"), _numbers(table, _CURRENT, "A")
        limited, results = _limited(table), SheetResults()
        for row, step in match_rows(table, keys, planned).items():
            if (
                not (after[row] or before[row] or limited[row])
                and math.isnan(volts[row])
                and math.isnan(amps[row])
            ):
                continue
            if len(before[row]) < len(self._names):
                raise table.error("a supply's current 'before' is blank. Fill it in.", row)
            if isinstance(step, tuple):
                if after[row]:
                    raise table.error("an Inom row takes only the currents 'before'. Move them there.", row)
                (results.first if step[0] == _FIRST else results.last)[step[1]] = before[row]
                continue
            if not math.isclose(levels[row], level := float(self._row(step)[4]), abs_tol=0.01):
                raise table.error(f"the pin plan has {level:g} V here. Put that back.", row, _PLANNED[4])
            latched = next((n for n, now in after[row].items() if is_latched(before[row][n], now)), None)
            if math.isnan(volts[row] + amps[row]) or not (latched or len(after[row]) == len(self._names)):
                raise table.error("this row is only partly filled in. Complete it.", row)
            results.outcomes[step] = judge_pulse(
                self._recipe.setup,
                step,
                (volts[row], amps[row]),
                before[row],
                after[row],
                latched,
                None if limited[row] is None else ["A supply"] if limited[row] else [],
                self._hidden_latch(before[row]),
            )
        if results.outcomes and min(len(results.first), len(results.last)) < len(STATES):
            raise table.error(
                f"damage can't be judged without every '{_FIRST}' and '{_LAST}' row. Fill them in."
            )
        return results, self._count_blank(results)

    def _row(self, step: Step) -> list[Any]:
        if isinstance(step, tuple):
            return [step[0], "", step[1], "", ""]
        if isinstance(step, CurrentPulse):
            return ["I-test", step.pin, step.inputs, step.trigger * 1e3, step.clamp]
        return ["overvoltage", step.supply, step.inputs, "", step.trigger]

    def _currents(self, table: Table, when: str) -> list[Currents]:
        rows: list[Currents] = [{} for _ in range(len(table))]
        for name in self._names:
            header, limit = f"{name} {when} (mA)", self._recipe.setup.supply_limits[name]
            for row, amps in enumerate(_numbers(table, header, "A")):
                if abs(amps) > _PAST_LIMIT * limit:
                    problem = f"{name} can't draw {show(amps, 'A')} at a limit of {show(limit, 'A')}."
                    raise table.error(f"{problem} Check the unit.", row, header)
                if not math.isnan(amps):
                    rows[row][name] = amps
        return rows

    def _hidden_latch(self, before: Currents) -> str:
        for name, inom in before.items():
            if self._recipe.setup.supply_limits[name] < smallest_supply_limit(inom):
                return f"{name} drew {show(inom, 'A', 3)}, so its limit would hide a latch."
        return ""

    def _count_blank(self, results: SheetResults) -> int:
        ceilings: dict[object, float] = {}
        for pulse, outcome in results.outcomes.items():
            if outcome.latched or outcome.doubt:
                ceilings[target(pulse)] = min(abs(pulse.trigger), ceilings.get(target(pulse), math.inf))
        return sum(
            pulse not in results.outcomes and abs(pulse.trigger) < ceilings.get(target(pulse), math.inf)
            for pulse in self._pulses
        )

    def _pin_plan(self, columns: Sequence[str]) -> page.Page:
        recipe, plan = self._recipe, self._recipe.plan
        inputs = [
            [state, show(volts, "V"), ", ".join(pins)]
            for state in STATES
            for volts, pins in Bias(plan.states[state]).by_voltage().items()
        ]
        rows = [
            [
                *(f"{cell:g}" if isinstance(cell, float) else cell for cell in self._row(step)),
                self._remark(step),
            ]
            + [""] * (len(columns) - len(_PLANNED))
            for step in self._steps
        ]
        facts = [
            ("Unit", "_" * 24),
            ("Ground", ", ".join(plan.grounds)),
            ("Clocks", ", ".join(plan.clocks) or "none"),
        ]
        blocks: list[page.Block] = [
            page.Facts([*facts, *conditions(recipe).items]),
            supplies(recipe),
            page.Table(
                ["Inputs", "At", "Pins"], inputs, f"Limit {show(recipe.input_limit, 'A')}. Other pins float."
            ),
            *map(page.Text, _METHOD),
            page.Table([*_PLANNED, "set-up", *columns[len(_PLANNED) :]], rows),
        ]
        return page.Page(f"Latch-up pin plan: {plan.device.name}", blocks)

    def _remark(self, step: Step) -> str:
        if isinstance(step, tuple):
            return ""
        if not isinstance(step, CurrentPulse):
            return f"clamp {show(_pulse_details(step, self._recipe.setup)['amps'], 'A', 3)}"
        remarks = ["floats" if step.rest is None else f"rests at {show(step.rest, 'V')}"]
        if step.complement:
            remarks.append(f"pin {step.complement[0]} at {show(step.complement[1], 'V')}")
        if step.floating:
            remarks.append(f"float pin {', '.join(step.floating)}")
        return "; ".join(remarks)


def _pulse_details(pulse: Any, setup: Setup) -> dict[str, Any]:
    if isinstance(pulse, CurrentPulse):
        levels = {"pins": [pulse.pin], "volts": pulse.clamp, "amps": abs(pulse.trigger)}
    else:
        supply = setup.supply(pulse.supply)
        levels = {"pins": supply.pins, "volts": pulse.trigger, "amps": overvoltage_clamp(supply.inom or 0.0)}
    return levels | {"seconds": setup.width, "target": target(pulse), "size": abs(pulse.trigger)}


def _key(*cells: Any) -> tuple[Any, ...]:
    *texts, milliamps = cells
    is_empty = milliamps == "" or math.isnan(milliamps)
    return *map(plain_name, texts), None if is_empty else round(milliamps, 3)


def _column(table: Table, header: str) -> Column:
    return table.require(header, Column.from_header(0, header).name)


def _numbers(table: Table, header: str, unit: str) -> list[float]:
    """In volts or amperes, whatever unit the header has. NaN where a cell is blank."""
    column = _column(table, header)
    try:
        scale = parse(f"1 {column.unit or ''}", unit, f"1 {unit}")
    except ValueError:
        raise table.error(
            f"its unit is not clear. Write the header like '{header}'.", column=column
        ) from None
    return [value * scale for value in table.numbers(column, blank=math.nan).tolist()]


def _limited(table: Table) -> list[bool | None]:
    if (column := table.find(_LIMITED)) is None:
        return [None] * len(table)
    for row, cell in enumerate(cells := table.texts(column)):
        if cell.lower() not in _YES_NO and not is_blank(cell):
            raise table.error(f"{quoted(cell)} is not yes or no. Correct it.", row, column)
    return [_YES_NO.get(cell.lower()) for cell in cells]
