"""Each role's commands, at the gentlest levels that use them. All but a scope's need the parts removed."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from stressbench.core.errors import InstrumentError
from stressbench.core.quantities import show
from stressbench.diagnostics.findings import Caution, Check
from stressbench.diagnostics.latchup_exercise import latchup_checks
from stressbench.diagnostics.readonly_checks import conditions
from stressbench.instruments.base import Instrument
from stressbench.instruments.by_hand import SetByHand
from stressbench.instruments.chamber.role import Chamber
from stressbench.instruments.esd_tester.role import EsdTester, Zap
from stressbench.instruments.latchup_tester.role import LatchupTester
from stressbench.instruments.scanner.role import Scanner
from stressbench.instruments.scope.role import Record, Scope, Speed, View
from stressbench.instruments.smu.pulsing import PulsingSmu
from stressbench.instruments.smu.role import Smu
from stressbench.instruments.supply.role import Supply
from stressbench.instruments.switch.role import Switch

_VOLTS, _SMU_AMPERES, _SUPPLY_AMPERES, _PULSE_S = 1.0, 1e-4, 0.2, 0.005
_ZAP_VOLTS = 125.0
_WARMER_C, _HUMIDITY = 5.0, 50.0
_VIEW = View(low=-1.0, high=3.0, trigger=0.1, before_s=100e-9, after_s=900e-9)
_BASELINE_SHARE = 0.02  # of the range, within which an idle input must read zero
_SPEED = Speed(50e6, 250e6)


def exercises(instrument: Instrument) -> Iterator[Check]:
    if isinstance(instrument, SetByHand):
        return iter(())
    for role, checks in _BY_ROLE.items():
        if isinstance(instrument, role):
            return checks(instrument)
    return iter(())


def exercise_order(instrument: Instrument) -> int:
    """An instrument is exercised after those that it depends on."""
    return next((place for place, role in enumerate(_BY_ROLE) if isinstance(instrument, role)), len(_BY_ROLE))


def is_harmless(instrument: Instrument) -> bool:
    return isinstance(instrument, Scope)


def _within(limit: float | None, level: float) -> float:
    return level if limit is None else min(limit, level)


def _expect(source: Instrument, volts: float, reading: float | None) -> None:
    if reading is None or not math.isclose(reading, volts, rel_tol=0.07, abs_tol=0.02):
        reads = "is at its current limit" if reading is None else f"reads {show(reading, 'V')}"
        raise InstrumentError(
            f"Set to {show(volts, 'V')}, {source.label} {reads}. Is a part still in, or a cable shorted?"
        )


def _smu(smu: Smu) -> Iterator[Check]:
    limits = smu.binding.limits
    volts, amperes = _within(limits.voltage, _VOLTS), _within(limits.current, _SMU_AMPERES)

    def force_voltage(level: float) -> str:
        smu.source_voltage(level, limit=amperes)
        reading = smu.measure()
        _expect(smu, level, None if reading.flag else reading.voltage)
        return f"{show(reading.voltage or 0, 'V')}, {show(reading.current or 0, 'A')}"

    def force_current() -> str:
        smu.source_current(amperes / 100, limit=volts)
        if smu.measure().flag == "compliance":
            return "in compliance, as an open circuit should be"
        return Caution("not in compliance: something conducts, or the flag is misread")

    yield f"source {show(-volts, 'V')}", partial(force_voltage, -volts)
    yield f"source {show(volts, 'V')}", partial(force_voltage, volts)
    if isinstance(smu, PulsingSmu) and smu.can_pulse:
        yield f"pulse to {show(volts / 2, 'V')}", partial(_pulse, smu, volts / 2, amperes)
        yield "burst of readings", partial(_burst, smu, volts)
    yield f"source {show(amperes / 100, 'A')}", force_current


def _pulse(smu: PulsingSmu, volts: float, amperes: float) -> str:
    reached = smu.pulse_voltage(volts, limit=amperes, width=_PULSE_S)
    return f"{show(reached.voltage, 'V')}, {show(reached.current, 'A')}"


def _burst(smu: PulsingSmu, volts: float) -> str:
    smu.arm_burst(5, _PULSE_S)
    smu.start_burst()
    if len(readings := smu.read_burst(5)) != 5:
        raise InstrumentError(f"{smu.label} gave {len(readings)} readings of a burst of 5.")
    _expect(smu, volts, min(readings))
    return f"5 readings, from {show(min(readings), 'V')}"


def _supply(supply: Supply) -> Iterator[Check]:
    limits = supply.binding.limits
    volts, amperes = _within(limits.voltage, _VOLTS), _within(limits.current, _SUPPLY_AMPERES)

    def apply() -> str:
        supply.apply(volts, limit=amperes)
        reading = supply.measure()
        _expect(supply, volts, reading.voltage)
        if not supply.is_protected():
            raise InstrumentError(f"The over-current trip of {supply.label} does not read back as armed.")
        return f"{show(reading.voltage, 'V')}, {show(reading.current, 'A')}, protection armed"

    yield f"apply {show(volts, 'V')}", apply


def _switch(switch: Switch) -> Iterator[Check]:
    def each_relay(line: str, count: int) -> str:
        for socket in range(1, count + 1):
            switch.connect_line(line, [socket])
            switch.disconnect_line(line, [socket])
        return f"{count} relays read back closed, and open"

    yield "open all", switch.open_all
    for line, channels in switch.rig.station.wiring.lines.items():
        yield f"line {line}", partial(each_relay, line, len(channels))


def _scanner(scanner: Scanner) -> Iterator[Check]:
    boards = [board for board in scanner.rig.station.wiring.boards.values() if board.scanner == scanner.role]
    shunts = [channel for board in boards for channel in board.shunts]
    chains = [channel for board in boards for channel in board.chains]
    unwired = [] if boards else [scanner.channel_example]

    def sweep(read: Callable[[list[str]], list[float | None]], channels: list[str], unit: str) -> str:
        values = [value for value in read(channels) if value is not None]
        span = f", {min(values):.4g} to {max(values):.4g} {unit}" if values else ""
        summary = f"{len(values)} of {len(channels)} channels in range{span}"
        return Caution(summary) if len(values) < len(channels) and unit != "Ω" and boards else summary

    if channels := shunts or unwired:
        yield "scan volts", partial(sweep, scanner.volts, channels, "V")
    if channels := chains or unwired:
        yield "scan ohms", partial(sweep, scanner.ohms, channels, "Ω")
    if unwired:
        yield "scan a thermocouple", partial(sweep, scanner.celsius, unwired, "°C")
    for kind in dict.fromkeys(board.thermocouple_type for board in boards if board.thermocouples):
        wired = [name for board in boards if board.thermocouple_type == kind for name in board.thermocouples]
        read = partial(scanner.celsius, thermocouple=kind)
        yield f"scan type {kind} thermocouples", partial(sweep, read, wired, "°C")


def _chamber(chamber: Chamber) -> Iterator[Check]:
    limits = chamber.binding.limits
    celsius = _within(limits.temperature, chamber.binding.safe_temperature + _WARMER_C)
    yield f"set {celsius:g} °C", partial(chamber.set_temperature, celsius)
    if chamber.has_humidity:
        percent = _within(limits.humidity, _HUMIDITY)
        yield f"set {percent:g} % RH", partial(chamber.set_humidity, percent)
    yield "verify", chamber.verify
    yield "read", partial(conditions, chamber)


def _scope(scope: Scope) -> Iterator[Check]:
    def set_up() -> str:
        scope.set_up(_VIEW, _SPEED)
        return f"bandwidth {show(scope.bandwidth or 0, 'Hz')}"

    def transfer() -> str:
        record = scope.capture_baseline()
        if abs(baseline := float(record.volts.mean())) > _BASELINE_SHARE * _VIEW.height:
            return Caution(
                f"{_describe(record)}, but the baseline is at {show(baseline, 'V', 3)}. Is a signal "
                "connected? If not, the scope's offset or the driver's scaling is wrong"
            )
        return _describe(record)

    yield "reset and set up", set_up
    yield "arm", scope.arm
    yield "fetch", lambda: _capture(scope, 0.2) or "it waits for a trigger, as it should"
    yield "transfer a capture", transfer


def _capture(scope: Scope, patience_s: float) -> str | None:
    record = scope.fetch(patience_s)
    return None if record is None else _describe(record)


def _describe(record: Record) -> str:
    peak = show(float(record.volts.max()), "V", 3)
    return f"{len(record.codes):,} points, {show(record.interval_s, 's')} apart, up to {peak}"


def _esd_tester(tester: EsdTester) -> Iterator[Check]:
    if tester.by_hand:
        return
    volts = _within(tester.binding.limits.voltage, _ZAP_VOLTS)
    if tester.can_meter and tester.can_route:  # routing, next, takes the meter off again
        yield "join pin 1 to the meter", partial(tester.meter, "1", ["2"])
    if tester.can_route:
        pin = Zap(-volts, "1", ["2"] if tester.model == "HBM" else [])
        yield f"aim {-volts:g} V at pin 1", partial(tester.aim, pin)

    def fire() -> str:
        scopes = [scope for scope in tester.rig if isinstance(scope, Scope) and scope.bandwidth]  # if set up
        tester.aim(Zap(volts))
        for scope in scopes:
            scope.arm()
        tester.fire()
        captures = [_capture(scope, 0.5) for scope in scopes]
        if None in captures:
            return Caution("fired, but the scope did not trigger. Fit the verification load and the probe")
        return "; ".join(["fired", *(f"the scope caught {capture}" for capture in captures)])

    yield f"fire {volts:g} V", fire


_BY_ROLE: dict[type[Instrument], Callable[[Any], Iterator[Check]]] = {
    Scope: _scope,
    Smu: _smu,
    Supply: _supply,
    Switch: _switch,
    Scanner: _scanner,
    Chamber: _chamber,
    EsdTester: _esd_tester,
    LatchupTester: latchup_checks,
}
