"""Leakage curves: taking them through the tester's relays or a switch, and comparing them."""

import math
from collections.abc import Sequence
from typing import TypedDict

from stressbench.instruments.smu.role import Smu
from stressbench.procedures.common.low_current import measure_against
from stressbench.procedures.esd_classify.recipe import Leakage
from stressbench.runner.run import Run
from stressbench.standards.device import Device, Pin

OVER_LIMIT, OPEN, SHIFTED = "over the limit", "open", "shifted"
_CONDUCTS = 0.1  # of the compliance


class Curve(TypedDict):
    currents: list[float | None]  # None at the compliance
    open: bool


Curves = dict[str, Curve]  # by pin


def traced_pins(device: Device) -> list[Pin]:
    """One of each node."""
    return [pin for pin in device.connected if device.node(pin)[0] is pin]


def phase_of(when: str, pin: str) -> str:
    return f"{when}, pin {pin}"


def trace(run: Run, device: Device, leakage: Leakage, unit: str, when: str) -> Curves:
    return {
        pin.number: run.once(phase_of(when, pin.number), _trace_pin, run, device, leakage, unit, when, pin)
        for pin in traced_pins(device)
    }


def _trace_pin(run: Run, device: Device, leakage: Leakage, unit: str, when: str, pin: Pin) -> Curve:
    meter: Smu = run["meter"]
    phase = phase_of(when, pin.number)

    def current_at(volts: float, phase: str) -> float | None:
        reading = measure_against(run, meter, volts, leakage.compliance, leakage.limit or math.inf)
        run.record(unit, "set_voltage_v", volts, phase=phase)
        run.record(unit, "current_a", reading.current, reading.flag, phase)
        return reading.current

    def conducts(volts: float) -> bool:
        current = current_at(volts, f"contact {phase}")
        return current is None or abs(current) > _CONDUCTS * leakage.compliance

    _connect(run, device, pin)
    currents = [current_at(volts, phase) for volts in leakage.voltages]
    # A pin that makes no contact leaks nothing, and would pass at any level.
    is_open = leakage.contact is not None and not (conducts(-leakage.contact) or conducts(leakage.contact))
    meter.off()
    if "switch" in run:
        run["switch"].open_all()
    return Curve(currents=currents, open=is_open)


def _connect(run: Run, device: Device, pin: Pin) -> None:
    joined = (
        device.groups[pin.group_name].pins if pin.is_supply else [other.number for other in device.node(pin)]
    )
    others = [pin.number for pin in device.connected if pin.number not in joined]
    if "switch" not in run:
        run["tester"].meter(pin.number, others)
        return
    sockets = {wired.number: socket for socket, wired in enumerate(device.pins, start=1)}
    run["switch"].connect_line("ground", [sockets[number] for number in others])
    run["switch"].connect_line("meter", [sockets[pin.number]])


def bad_pins(curves: Curves, leakage: Leakage) -> dict[str, str]:
    """What fails a unit, by pin."""
    faults = {}
    for pin, curve in curves.items():
        if curve["open"]:
            faults[pin] = OPEN
        elif leakage.limit and max(_amperes(curve, leakage)) > leakage.limit:
            faults[pin] = OVER_LIMIT
    return faults


def changed_pins(before: Curves, after: Curves, leakage: Leakage) -> dict[str, str]:
    """The bad pins, and those that have only shifted, which is a warning and decides nothing."""

    def has_shifted(pin: str) -> bool:
        pairs = zip(_amperes(before[pin], leakage), _amperes(after[pin], leakage), strict=True)
        return any(abs(new - old) > max(leakage.floor, abs(old) * leakage.shift / 100) for old, new in pairs)

    return {pin: SHIFTED for pin in after if has_shifted(pin)} | bad_pins(after, leakage)


def _amperes(curve: Curve, leakage: Leakage) -> Sequence[float]:
    return [leakage.compliance if current is None else abs(current) for current in curve["currents"]]


def in_words(pins: dict[str, str]) -> str:
    sentences = []
    for what in dict.fromkeys(pins.values()):
        alike = [pin for pin, fault in pins.items() if fault == what]
        listed = ", ".join(alike[:8]) + (f" and {len(alike) - 8} more" if len(alike) > 8 else "")
        sentences.append(f"Pin{('s' if len(alike) > 1 else '')} {listed}: {what}.")
    return " ".join(sentences)
