"""Pin plans in words and tables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from stressbench.core.quantities import show
from stressbench.report.page import Block, Facts, Heading, Notice, Table, Text
from stressbench.standards import hbm_pins, latchup_limits
from stressbench.standards.device import SIGNS, Device, Exemption
from stressbench.standards.hbm_pins import Combination, HbmPlan
from stressbench.standards.latchup import STATES, CurrentPulse, LatchupPlan, Pulse, Supply

_BRIEF_PINS = 12
_BRIEF_ROWS = 100


def hbm_blocks(plan: HbmPlan, *, brief: bool = False) -> list[Block]:
    """`brief` shortens long lists, for the terminal."""
    device = plan.device
    sets: dict[tuple[str, str], list[Combination]] = defaultdict(list)
    for combination in plan.combinations:
        name = "its partner" if combination.rule == "coupled pair" else combination.terminal.name
        sets[combination.rule, name].append(combination)
    rows = [_hbm_row(device, combinations, brief) for combinations in sets.values()]
    columns = ["Rule", "Terminal B", "Terminal A, one at a time", "Polarity", "Pulses"]
    return [
        Notice(f"{len(plan.combinations):,} pulses for each unit at each level.", "plain"),
        _facts(device, hbm_pins.EDITION),
        _table(columns, rows, "Pins on neither terminal float.", brief),
        *(Notice(note) for note in plan.notes),
        *exemption_blocks(device, plan.exemptions, brief=brief),
    ]


def _hbm_row(device: Device, combinations: list[Combination], brief: bool) -> list[str]:
    first = combinations[0]
    in_words = {"coupled pair": "its partner", "signal to signals": "all other signal pins"}
    terminal = in_words.get(first.rule) or _pins(device, first.terminal.pins, brief)
    stressed = _pins(device, dict.fromkeys(combination.terminal_a for combination in combinations), brief)
    if first.rule == "coupled pair":
        pairs = dict.fromkeys(f"{c.terminal_a} to {c.terminal.pins[0]}" for c in combinations)
        stressed = _listed(list(pairs), brief)
    signs = " ".join(sorted({SIGNS[combination.polarity] for combination in combinations}))
    return [first.rule, terminal, stressed, signs, f"{len(combinations):,}"]


def latchup_blocks(plan: LatchupPlan, *, brief: bool = False) -> list[Block]:
    device = plan.device
    headline = f"{plan.pulses_per_level:,} pulses for each unit"
    if len(plan.triggers) > 1:
        headline += f" at one trigger level, and {len(plan.pulses):,} with all {len(plan.triggers)} levels"
    shown = plan.pulses[:_BRIEF_ROWS] if brief else plan.pulses
    return [
        Notice(f"{headline}.", "plain"),
        _facts(device, latchup_limits.EDITION),
        Heading("Supplies, in power-up order"),
        Table(
            ["Supply", "Pins", "Voltage", "Inom", "Latched from", "Min current limit"],
            [_supply_row(device, supply, brief) for supply in plan.supplies],
            "Inom is the data sheet's. The test measures it for each state, and judges by that.",
        ),
        *_state_blocks(plan, brief),
        Heading("Pulses"),
        Table(
            ["Into", "Trigger", "Clamp", "Other inputs", "Also"],
            [_pulse_row(plan, pulse) for pulse in shown],
            _omitted_note(len(plan.pulses) - len(shown)),
        ),
        *exemption_blocks(device, plan.exemptions, brief=brief),
    ]


def _supply_row(device: Device, supply: Supply, brief: bool) -> list[str]:
    currents = ["to be measured", "", ""]
    if (inom := supply.inom) is not None:
        limits = inom, latchup_limits.latch_threshold(inom), latchup_limits.smallest_supply_limit(inom)
        currents = [show(current, "A") for current in limits]
    return [supply.name, _pins(device, supply.pins, brief), show(supply.voltage, "V"), *currents]


def _state_blocks(plan: LatchupPlan, brief: bool) -> list[Block]:
    pins_by_levels = defaultdict(list)
    for pin in plan.states["high"]:
        pins_by_levels[tuple(plan.states[state][pin] for state in STATES)].append(pin)
    rows = [
        [_pins(plan.device, pins, brief), *(show(v, "V") for v in volts)]
        for volts, pins in pins_by_levels.items()
    ]
    if not rows:
        return [Heading("Other inputs"), Text("The part has no input to drive.")]
    caption = "Outputs and no-connects float."
    return [Heading("Other inputs"), _table(["Pins", "State high", "State low"], rows, caption, brief)]


def _pulse_row(plan: LatchupPlan, pulse: Pulse) -> list[str]:
    if not isinstance(pulse, CurrentPulse):
        inom = plan.device.groups[pulse.supply].inom
        clamp = (
            "from the measured Inom" if inom is None else show(latchup_limits.overvoltage_clamp(inom), "A")
        )
        return [f"supply {pulse.supply}", _signed(pulse.trigger, "V"), clamp, pulse.inputs, ""]
    also = [f"pin {pulse.complement[0]} at {show(pulse.complement[1], 'V')}"] if pulse.complement else []
    also += [f"floating: {', '.join(pulse.floating)}"] if pulse.floating else []
    into = f"pin {plan.device.by_number[pulse.pin].label}"
    return [into, _signed(pulse.trigger, "A"), _signed(pulse.clamp, "V"), pulse.inputs, "; ".join(also)]


def exemption_blocks(device: Device, exemptions: Sequence[Exemption], *, brief: bool = False) -> list[Block]:
    by_reason = defaultdict(list)
    for exemption in exemptions:
        by_reason[exemption.reason].append(exemption.pin)
    rows = [[_pins(device, pins, brief), reason] for reason, pins in by_reason.items()]
    return [Heading("Exemptions"), _table(["Pins", "Reason"], rows, "", brief)] if rows else []


def _facts(device: Device, edition: str) -> Facts:
    supplies = len(device.connected) - len(device.signals)
    pins = (
        f"{len(device.pins):,}: {len(device.signals):,} signal, {supplies:,} supply or ground, "
        f"{len(device.pins) - len(device.connected):,} no-connect"
    )
    notes = [("Note", note) for note in device.notes]
    return Facts([("File", device.source), *notes, ("Pins", pins), ("Standard", edition)])


def _table(columns: list[str], rows: list[list[str]], caption: str, brief: bool) -> Table:
    shown = rows[:_BRIEF_ROWS] if brief else rows
    return Table(columns, shown, f"{caption} {_omitted_note(len(rows) - len(shown))}".strip())


def _omitted_note(more: int) -> str:
    return f"{more:,} more rows are in --json and --report." if more else ""


def _pins(device: Device, numbers: Iterable[str], brief: bool) -> str:
    return _listed([device.by_number[number].label for number in numbers], brief)


def _listed(items: list[str], brief: bool) -> str:
    if brief and len(items) > _BRIEF_PINS:
        return f"{', '.join(items[: _BRIEF_PINS // 2])} and {len(items) - _BRIEF_PINS // 2:,} more"
    return ", ".join(items)


def _signed(value: float, unit: str) -> str:
    return ("+" if value > 0 else "") + show(value, unit)
