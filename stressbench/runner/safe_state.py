"""Bringing a station to its safe state. The runner, the guardian and `safe` all do it this way."""

import contextlib
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from stressbench.core.errors import InstrumentError, StressbenchError
from stressbench.core.quantities import show_duration
from stressbench.instruments.base import Instrument
from stressbench.instruments.chamber.role import Chamber
from stressbench.instruments.rig import Rig
from stressbench.instruments.source import Source
from stressbench.instruments.switch.role import Switch

_SEQUENCE_WAIT_S = 2.0  # in a power-down sequence, how long the next source waits for a silent one
_NO_REPLY_WAIT_S = 3.0  # how long the switches wait for a source that does not answer, and the rest for them
_COOLING_POLL_S = 2.0
TRANSISTOR_POWER_DOWN = ("drain", "gate", "source", "bulk")


@dataclass(frozen=True)
class SafeState:
    """Sources ramped down and off, then switches open, then the chamber at its safe temperature."""

    cool_to: float | None = None  # if set, the parts first cool to this °C under bias
    cooling_timeout_s: float = 4 * 3600.0
    power_down: Sequence[str] = ()  # roles that go off in this order; the other sources go at once
    discharge: Sequence[str] = ()  # roles whose voltage is hazardous: they are safe once they measure none


@dataclass
class SafeOutcome:
    reached: dict[str, str] = field(default_factory=dict)  # by role: the state confirmed
    failed: dict[str, str] = field(default_factory=dict)  # by role: why it could not be confirmed
    notes: list[str] = field(default_factory=list)
    by_hand: list[str] = field(default_factory=list)  # roles that the operator works, so nothing is read back
    unchecked: list[str] = field(default_factory=list)  # the station's other roles, which were not in use
    to_do: dict[str, str] = field(default_factory=dict)  # by role: what only the operator can make safe
    stress_ended: float | None = None  # by the clock; None if a source may still be on

    def __str__(self) -> str:
        lines = [f"{role}: {state}" for role, state in self.reached.items()]
        lines += [f"{role}: NOT CONFIRMED SAFE, {why.rstrip('.')}" for role, why in self.failed.items()]
        return "; ".join([*self.notes, *lines])

    def summary(self) -> str:
        """Whether the station is safe, and what is left to do. It claims only what was read back."""
        return " ".join([self._state(), *self.to_do.values()])

    @property
    def needs_only_operator(self) -> bool:
        """Whether all that failed is set by hand, so that trying again is of no use."""
        return self.failed.keys() <= self.to_do.keys()

    def _state(self) -> str:
        if self.failed:
            return f"CHECK THE BENCH BY HAND: {', '.join(self.failed)} could not be confirmed safe."
        limits = []
        if self.by_hand:
            verb, they_are = ("are", "they are") if len(self.by_hand) > 1 else ("is", "it is")
            roles = ", ".join(self.by_hand)
            limits.append(f"{roles} {verb} worked by hand, so see for yourself that {they_are} off")
        if self.unchecked:
            limits.append(f"not in use, and so not checked: {', '.join(self.unchecked)}")
        if limits:
            return f"Every instrument that was read back is in its safe state; {'; '.join(limits)}."
        return "The station is in its safe state."


Connect = Callable[[Instrument], None]  # raises for an instrument that must be left alone


def _connect(instrument: Instrument) -> None:
    instrument.connect()


def make_safe(
    rig: Rig,
    state: SafeState,
    on_cooling: Callable[[str], None] = lambda text: None,
    *,
    connect: Connect = _connect,
    keep_climate: bool = False,
    earlier: SafeOutcome | None = None,
) -> SafeOutcome:
    """Never raises, and no instrument waits on another's failure. The caller must defer Ctrl-C.
    `on_cooling` is called again and again while the parts cool, and ends the cooling by raising. What
    was reached `earlier` is left alone."""
    outcome = replace(earlier, failed={}) if earlier else SafeOutcome()
    # One with no wire either works through other roles, which are read back, or through the operator.
    outcome.by_hand = [i.role for i in rig if not i.framing and not i.power_down_order()]
    outcome.to_do = {i.role: text for i in rig if (text := i.left_to_operator())}
    outcome.unchecked = [role for role in rig.station.instruments if role not in rig]
    if state.cool_to is not None and outcome.stress_ended is None:
        try:
            _cool_under_bias(rig, state.cool_to, state.cooling_timeout_s, outcome, on_cooling, connect)
        except Exception as error:
            outcome.notes.append(f"the bias was removed without cooling, so damage may anneal ({error})")
    sources = rig.all(Source)
    order = state.power_down or [role for instrument in rig for role in instrument.power_down_order()]
    if not order and "gate" in rig and "drain" in rig:  # with no record of a run too
        order = TRANSISTOR_POWER_DOWN
    ordered = [rig[role] for role in order if role in rig]
    shutdown = _Shutdown(rig, outcome, connect, state.discharge)
    shutdown.in_parallel([source for source in sources if source not in ordered], ordered)
    # Even under a source that can't be reached: a welded relay costs less than the parts.
    shutdown.in_parallel(rig.all(Switch))
    others = [other for other in rig if not isinstance(other, Source | Switch)]
    shutdown.in_parallel([other for other in others if not (keep_climate and isinstance(other, Chamber))])
    shutdown.finish()
    if any(source.role in outcome.failed for source in sources):
        outcome.stress_ended = None
    elif outcome.stress_ended is None:
        outcome.stress_ended = shutdown.last_source_off
    return outcome


class _Shutdown:
    def __init__(self, rig: Rig, outcome: SafeOutcome, connect: Connect, discharge: Sequence[str]) -> None:
        self._connect, self._discharge = connect, discharge
        self.last_source_off = rig.clock.now()
        self._clock = rig.clock
        self._outcome = outcome
        self._threads: dict[Instrument, threading.Thread] = {}

    def in_parallel(self, instruments: Sequence[Instrument], in_sequence: Sequence[Instrument] = ()) -> None:
        """Returns when each is done, or has shown that it does not answer. Those go on being tried."""
        began, silent = time.monotonic(), set()  # a mainframe is waited for once, not for each output
        due = [i for i in (*instruments, *in_sequence) if i.role not in self._outcome.reached]
        if self._clock.virtual:  # virtual time has one thread, and no waiting to save
            for instrument in due:
                self._make_safe(instrument)
            return
        for instrument in due:
            thread = self._threads[instrument] = threading.Thread(target=self._make_safe, args=(instrument,))
            thread.start()
            if instrument in in_sequence and instrument.binding.resource not in silent:
                thread.join(_SEQUENCE_WAIT_S)
                if thread.is_alive():
                    silent.add(instrument.binding.resource)
        for instrument in due:
            while self._threads[instrument].is_alive():
                overdue = time.monotonic() - began > _NO_REPLY_WAIT_S
                if overdue and instrument.framing and instrument.link.is_failing:
                    break
                self._threads[instrument].join(0.05)

    def finish(self) -> None:
        for thread in self._threads.values():
            thread.join()

    def _make_safe(self, instrument: Instrument) -> None:
        try:
            self._connect(instrument)
            reached = instrument.make_safe()
            if isinstance(instrument, Source):
                self.last_source_off = self._clock.now()
                if instrument.role in self._discharge:
                    reached = f"{reached}, {instrument.discharge()}"
            if reached:
                self._outcome.reached[instrument.role] = reached
        except Exception as error:
            self._outcome.failed[instrument.role] = str(error)
            if isinstance(error, InstrumentError) and isinstance(instrument, Source | Switch):
                with contextlib.suppress(Exception):
                    instrument.make_safe_write_only()


def _cool_under_bias(
    rig: Rig,
    cool_to: float,
    timeout_s: float,
    outcome: SafeOutcome,
    on_cooling: Callable[[str], None],
    connect: Connect,
) -> None:
    """Raises wherever leaving the bias on would be the greater risk, or the parts no longer have it."""
    chambers = rig.all(Chamber)
    were_on = [source for source in rig.all(Source) if source.live]
    biased = biased_sources(rig, connect)
    if not biased or not chambers:
        return
    for source in rig.all(Source):
        if source not in biased and (source in were_on or source.live is not False):
            outcome.notes.append(f"{source.role} was off or silent, so damage to any parts on it may anneal")
    for chamber in chambers:
        if chamber.by_hand:
            raise InstrumentError(f"{chamber.label} is set by hand")
        connect(chamber)
        chamber.make_safe()
    began, relays = rig.clock.now(), _closed_relays(rig.all(Switch), connect)
    while True:
        hottest = max(chamber.read().temperature for chamber in chambers)
        at = f"with the chamber at {hottest:.0f} °C"
        for source in biased.copy():
            source.check_interlock()
            if not source.is_on():  # this also feeds its watchdog
                biased.remove(source)
                outcome.notes.append(f"{source.role} went off {at}, so damage to its parts may anneal")
        if not biased:
            return
        for switch, closed in _closed_relays(list(relays), connect).items():
            if opened := relays[switch] - closed:
                relays[switch] = closed
                outcome.notes.append(f"{len(opened)} relays opened {at}, so damage to their parts may anneal")
        if hottest <= cool_to:
            break
        try:
            on_cooling(f"Cooling to {cool_to:g} °C under bias. The sources are still on.")
        except InstrumentError as error:
            raise InstrumentError(f"{error}, {at}") from None
        if rig.clock.now() - began > timeout_s:
            raise InstrumentError(f"the chamber is at {hottest:.0f} °C after {show_duration(timeout_s)}")
        for chamber in chambers:  # with its fan stopped, biased parts heat themselves
            if chamber.alarms() or chamber.mode() == "standby":
                raise InstrumentError(f"{chamber.label} has an alarm, or has stopped")
        rig.clock.sleep(20.0 if rig.clock.virtual else _COOLING_POLL_S)
    outcome.stress_ended = began
    others = "the other parts " if outcome.notes else ""
    outcome.notes.append(f"{others}cooled to {hottest:.0f} °C under bias")


def _closed_relays(switches: list[Switch], connect: Connect) -> dict[Switch, frozenset[str]]:
    """Of the switches that answer. One that does not is reported when it is opened."""
    relays = {}
    for switch in switches:
        with contextlib.suppress(StressbenchError):
            connect(switch)
            relays[switch] = switch.closed()
    return relays


def biased_sources(rig: Rig, connect: Connect = _connect) -> list[Source]:
    """Those that answer and are on. Raises if one of them may not be left on."""
    biased = []
    for source in rig.all(Source):
        try:
            connect(source)
            is_on = source.is_on()
        except StressbenchError:
            continue  # reported when it is switched off; the other sources' parts are still cooled
        source.check_interlock()
        if is_on and not source.is_protected():
            raise InstrumentError(f"the protection of {source.label} is not armed")
        if is_on:
            biased.append(source)
    return biased
