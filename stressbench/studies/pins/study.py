"""From a device file to the pulses of an HBM or latch-up test."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from stressbench.core.errors import InputError
from stressbench.core.quantities import parse
from stressbench.readers.device_file import read_device
from stressbench.report.page import Page
from stressbench.report.result import Result
from stressbench.standards import hbm_pins, latchup_limits
from stressbench.standards.device import Device, Exemption
from stressbench.standards.hbm_pins import HbmPlan, plan_hbm
from stressbench.standards.latchup import CurrentPulse, LatchupPlan, Pulse, Supply, plan_latchup
from stressbench.studies.pins.result import hbm_blocks, latchup_blocks


def plan_hbm_pins(
    device: Path | str,
    *,
    supply_polarity: str = "both",
    all_pairs: bool = False,
    sample_clones: bool = False,
    seed: int = 0,
    sheet: str | None = None,
) -> "HbmPins":
    """List the HBM pulses that one unit gets at one level.

    Args:
        device: A device file (YAML), or a pin list (CSV or workbook).
        supply_polarity: The polarity of pulses between supplies: "both", "positive" or "negative".
        all_pairs: Stress every pair of pins. For a part with fewer than 10 pins.
        sample_clones: Stress only 30 pins of each cloned I/O cell.
        seed: The random seed for that sample.
        sheet: The workbook's sheet with the pin list.

    Returns:
        The pin combinations, in order, and the exempt pins.

    Raises:
        InputError: The file or an option is wrong.
    """
    part = read_device(device, sheet=sheet)
    plan = plan_hbm(
        part, supply_polarity=supply_polarity, all_pairs=all_pairs, sample_clones=sample_clones, seed=seed
    )
    return HbmPins(plan)


def plan_latchup_pins(
    device: Path | str,
    *,
    triggers: str | float | Iterable[str | float] = latchup_limits.DEFAULT_TRIGGER,
    sheet: str | None = None,
) -> "LatchupPins":
    """List the latch-up pulses that one unit gets.

    Args:
        device: A device file (YAML), or a pin list (CSV or workbook).
        triggers: One trigger current or several: numbers in amperes, or text such as "50 mA, 100 mA".
        sheet: The workbook's sheet with the pin list.

    Returns:
        The pulses with their clamps, the supplies, and the exempt pins.

    Raises:
        InputError: The file or an option is wrong, or a pin's logic levels are ambiguous.
    """
    given: Iterable[Any] = [triggers] if isinstance(triggers, str | float | int) else triggers
    currents = [current for trigger in given for current in _currents(trigger)]
    return LatchupPins(plan_latchup(read_device(device, sheet=sheet), currents))


def _currents(trigger: object) -> list[float]:
    if isinstance(trigger, Real):
        return [float(trigger)]
    try:
        return [parse(text, "A", "50 mA, 100 mA") for text in str(trigger).split(",")]
    except ValueError as error:
        raise InputError(f"Trigger: {error}.") from None


@dataclass(frozen=True, repr=False)
class HbmPins(Result):
    """The HBM pin combinations of one unit at one level."""

    plan: HbmPlan

    def to_dict(self) -> dict[str, Any]:
        plan = self.plan
        return {
            **_common_keys(plan.device, hbm_pins.EDITION, plan.exemptions, plan.notes),
            "pulses": len(plan.combinations),
            "terminals": {pulse.terminal.name: pulse.terminal.pins for pulse in plan.combinations},
            "combinations": [
                {
                    "name": pulse.name,
                    "terminal_a": pulse.terminal_a,
                    "terminal_b": pulse.terminal.name,
                    "polarity": pulse.polarity,
                    "rule": pulse.rule,
                    **({"left_out": pulse.left_out} if pulse.left_out else {}),
                }
                for pulse in plan.combinations
            ],
        }

    def _page(self, brief: bool = False) -> Page:
        return Page(f"HBM pin combinations: {self.plan.device.name}", hbm_blocks(self.plan, brief=brief))

    def _summary(self) -> Page:
        return self._page(brief=True)


@dataclass(frozen=True, repr=False)
class LatchupPins(Result):
    """The latch-up pulses of one unit."""

    plan: LatchupPlan

    def to_dict(self) -> dict[str, Any]:
        plan = self.plan
        return {
            **_common_keys(plan.device, latchup_limits.EDITION, plan.exemptions, ()),
            "pulses": plan.pulses_per_level,
            "total_pulses": len(plan.pulses),
            "triggers": plan.triggers,
            "supplies": [_supply(supply) for supply in plan.supplies],
            "grounds": plan.grounds,
            "clocks": plan.clocks,
            "states": plan.states,
            "combinations": [_pulse(plan.device, pulse) for pulse in plan.pulses],
        }

    def _page(self, brief: bool = False) -> Page:
        return Page(f"Latch-up plan: {self.plan.device.name}", latchup_blocks(self.plan, brief=brief))

    def _summary(self) -> Page:
        return self._page(brief=True)


def _common_keys(
    device: Device, edition: str, exemptions: Sequence[Exemption], notes: Sequence[str]
) -> dict[str, Any]:
    return {
        "device": device.name,
        "edition": edition,
        "notes": [*device.notes, *notes],
        "exemptions": [{"pin": exemption.pin, "reason": exemption.reason} for exemption in exemptions],
    }


def _supply(supply: Supply) -> dict[str, Any]:
    inom = supply.inom
    return {
        "name": supply.name,
        "pins": supply.pins,
        "voltage": supply.voltage,
        "inom": inom,
        "latch_current": None if inom is None else latchup_limits.latch_threshold(inom),
        "smallest_limit": None if inom is None else latchup_limits.smallest_supply_limit(inom),
    }


def _pulse(device: Device, pulse: Pulse) -> dict[str, Any]:
    common = {
        "name": pulse.name,
        "polarity": pulse.polarity,
        "inputs": pulse.inputs,
        "trigger": pulse.trigger,
    }
    if isinstance(pulse, CurrentPulse):
        changes: dict[str, float | None] = dict.fromkeys(pulse.floating)
        changes.update([pulse.complement] if pulse.complement else [])
        levels = {"clamp": pulse.clamp, "rest": pulse.rest, "except": changes}
        return {**common, "test": "current", "pin": pulse.pin, **levels}
    inom = device.groups[pulse.supply].inom
    clamp = None if inom is None else latchup_limits.overvoltage_clamp(inom)
    return {**common, "test": "overvoltage", "supply": pulse.supply, "clamp": clamp}
