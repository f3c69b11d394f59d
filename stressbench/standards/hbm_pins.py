"""The pin combinations of an HBM test."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from stressbench.core.errors import InputError, suggest
from stressbench.standards.device import POLARITIES, SIGNS, Device, Exemption, Pin, Polarity, refuse_huge_plan

EDITION = "ANSI/ESDA/JEDEC JS-001-2014"
ALL_PAIRS_BELOW = 10  # pins
CLONE_SAMPLE = 30
CLONE_MARGIN = 1.5  # a sample of clones must pass this many times the level that it stands for (JS-001-2017)
_CURE_FOR_SIZE = "Gather the supply pins into groups, and give each signal its supplies."

Rule = Literal["supply to supply", "signal to supply", "coupled pair", "signal to signals", "all pairs"]


@dataclass(frozen=True, slots=True)
class Terminal:
    """Pins tied together on terminal B. Combinations share it, so that a plan's size stays linear."""

    name: str  # "supply VDD1", "pin 3" or "other signals"
    pins: tuple[str, ...]


class Combination(NamedTuple):
    """One pulse. Pins on neither terminal float."""

    terminal_a: str
    terminal: Terminal
    polarity: Polarity
    rule: Rule
    left_out: tuple[str, ...] = ()  # of the terminal's pins: the one on A, and those shorted to it

    @property
    def terminal_b(self) -> tuple[str, ...]:
        return tuple(pin for pin in self.terminal.pins if pin not in self.left_out)

    @property
    def name(self) -> str:
        """Unique in a plan, and the same in every plan that has this pulse."""
        return f"pin {self.terminal_a} to {self.terminal.name} {SIGNS[self.polarity]}"


@dataclass(frozen=True)
class HbmPlan:
    """The pulses that one unit gets at one level, in order."""

    device: Device
    combinations: tuple[Combination, ...]
    exemptions: tuple[Exemption, ...]  # pins that are never on terminal A
    notes: tuple[str, ...]  # what was assumed or reduced, for the report


class _Set(NamedTuple):
    """Pins that go on terminal A one at a time, against the same terminal B."""

    rule: Rule
    terminal: Terminal
    pins: list[str]
    polarities: tuple[Polarity, ...] = POLARITIES


def plan_hbm(
    device: Device,
    *,
    supply_polarity: str = "both",
    all_pairs: bool = False,
    sample_clones: bool = False,
    every_supply: bool = False,
    seed: int = 0,
) -> HbmPlan:
    """Every pulse that the pin-combination rules ask for.

    With `every_supply` it is the full table: each signal against every supply, and against all other signals.
    """
    between_supplies = _supply_polarities(supply_polarity)
    all_pairs = all_pairs or device.discrete
    _check_method(device, all_pairs)
    unsampled = _unsampled(device, seed) if sample_clones and not all_pairs else {}
    if all_pairs:
        sets = list(_all_pairs(device, between_supplies))
    else:
        sets = [
            *_against_supplies(device, between_supplies, every_supply),
            *_between_signals(device, every_supply),
        ]
    combinations = []
    for rule, terminal, pins, polarities in sets:
        for pin in pins:
            if pin not in unsampled:
                left_out = _node(device, pin) if rule == "signal to signals" else ()
                combinations += [Combination(pin, terminal, sign, rule, left_out) for sign in polarities]
    if not combinations:
        raise InputError(f"{device.source} has no two separate nodes to stress. List every pin of the part.")
    notes = [] if all_pairs or every_supply else list(_assumptions(device))
    if len(between_supplies) == 1:
        notes.append(f"Supplies are stressed against each other with {supply_polarity} pulses only.")
    if sample_clones:
        notes.append(_sampling_note(len(unsampled), seed))
    return HbmPlan(device, tuple(combinations), tuple(_exemptions(device, unsampled)), tuple(notes))


def _supply_polarities(choice: str) -> tuple[Polarity, ...]:
    chosen = tuple(polarity for polarity in POLARITIES if choice in (polarity, "both"))
    if not chosen:
        raise InputError(f"'{choice}' is not a supply polarity. {suggest(choice, ['both', *POLARITIES])}")
    return chosen


def _check_method(device: Device, all_pairs: bool) -> None:
    count = len(device.pins)
    if all_pairs and not device.discrete and count >= ALL_PAIRS_BELOW:
        raise InputError(
            f"{device.source} has {count} pins, and all pairs are for discretes and parts with fewer than "
            f"{ALL_PAIRS_BELOW}. Leave that option out."
        )
    if not all_pairs and not device.groups:
        raise InputError(
            f"{device.source} has no supply or ground pin. Give those pins the type 'supply' or 'ground'. "
            "If the part is a discrete, write `discrete: true` in its device file, or ask for all pairs."
        )


def _against_supplies(
    device: Device, between_supplies: tuple[Polarity, ...], every_supply: bool
) -> Iterator[_Set]:
    groups = device.groups

    def supplies_of(pin: Pin) -> tuple[str, ...]:
        return tuple(groups) if every_supply else device.associated(pin)

    supply_pins = [(pin, name) for name, group in groups.items() for pin in group.representatives]
    count = len(supply_pins) * (len(groups) - 1) * len(between_supplies)
    count += 2 * sum(len(supplies_of(pin)) for pin in device.signals)
    refuse_huge_plan(device, count, _CURE_FOR_SIZE)
    signals: dict[str, list[str]] = {name: [] for name in groups}
    for pin in device.signals:
        for name in supplies_of(pin):
            signals[name].append(pin.number)
    for name, group in groups.items():
        terminal = Terminal(f"supply {name}", group.representatives)
        others = [pin for pin, its_group in supply_pins if its_group != name]
        yield _Set("supply to supply", terminal, others, between_supplies)
        yield _Set("signal to supply", terminal, signals[name])


def _between_signals(device: Device, full_table: bool) -> Iterator[_Set]:
    signals = tuple(pin.number for pin in device.signals)
    if _pairs_known(device) and not full_table:
        for grounded, stressed in device.coupled:
            yield _Set("coupled pair", Terminal(f"pin {grounded}", (grounded,)), [stressed])
    else:
        with_others = [pin.number for pin in device.signals if len(device.node(pin)) < len(signals)]
        yield _Set("signal to signals", Terminal("other signals", signals), with_others)


def _all_pairs(device: Device, between_supplies: tuple[Polarity, ...]) -> Iterator[_Set]:
    pins = [pin for pin in device.connected if pin.is_signal or device.node(pin)[0] is pin]
    refuse_huge_plan(device, 2 * len(pins) * (len(pins) - 1), "Is it really a discrete?")
    for grounded in pins:
        terminal = Terminal(f"pin {grounded.number}", (grounded.number,))
        for pin in pins:
            if device.node(pin)[0] is not device.node(grounded)[0]:
                reduced = pin.is_supply and grounded.is_supply
                yield _Set("all pairs", terminal, [pin.number], between_supplies if reduced else POLARITIES)


def _pairs_known(device: Device) -> bool:
    return bool(device.coupled) if device.pairs_known is None else device.pairs_known


def _node(device: Device, number: str) -> tuple[str, ...]:
    return tuple(pin.number for pin in device.node(device.by_number[number]))


def _unsampled(device: Device, seed: int) -> dict[str, str]:
    """The cloned pins that the sample leaves out, each with its cell's label."""

    def rank(number: str) -> bytes:
        # A hash and not a generator: a resumed run must draw the same pins under any Python or numpy.
        return hashlib.sha256(f"{seed} {number}".encode()).digest()

    return {
        number: label
        for label, pins in device.clones.items()
        for number in sorted((pin.number for pin in pins), key=rank)[CLONE_SAMPLE:]
    }


def _sampling_note(left_out: int, seed: int) -> str:
    if not left_out:
        return f"No pin is sampled out: that takes over {CLONE_SAMPLE} clones of a cell, and a grouped plan."
    return (
        f"Cloned I/O is sampled, {CLONE_SAMPLE} pins a cell (seed {seed}), which leaves out {left_out:,}. "
        "The sample stands for them only if its failure voltages show, with 99% confidence, that all exceed "
        "the target. Otherwise test every pin."
    )


def _assumptions(device: Device) -> Iterator[str]:
    unknown = sum(pin.supplies is None for pin in device.signals)
    if unknown and len(device.groups) > 2:
        yield f"Signal pins that name no supplies ({unknown:,}) are stressed against every supply group."
    powered = {name for name, group in device.groups.items() if not group.ground}
    grounded_only = [pin.number for pin in device.signals if powered.isdisjoint(device.associated(pin))]
    if powered and grounded_only:
        listed = ", ".join(grounded_only[:10]) + (", …" if len(grounded_only) > 10 else "")
        yield f"Associated with ground alone, so stressed against no power supply: {listed}."
    if len(device.signals) > 1 and not _pairs_known(device):
        yield "Coupled pairs are unknown, so each signal pin is stressed against all the others, tied."


def _exemptions(device: Device, unsampled: dict[str, str]) -> Iterator[Exemption]:
    for pin in device.pins:
        first = device.node(pin)[0]
        if pin.type == "nc":
            yield Exemption(pin.number, "No-connect: floats")
        elif pin.is_supply and first is not pin:
            yield Exemption(pin.number, f"Shorted in the package to pin {first.number}, which represents it")
        elif pin.number in unsampled:
            yield Exemption(pin.number, f"A clone of {unsampled[pin.number]}, and not in the sample")
