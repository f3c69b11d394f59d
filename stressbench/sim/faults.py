"""Begins and ends the recipe's faults on time. Twins and connections act on those that are in force."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from stressbench.core.documents import ConfigError
from stressbench.core.errors import suggest
from stressbench.core.stations import Wiring
from stressbench.sim.settings import FAULT_KEYS, Fault
from stressbench.sim.twins.base import Twin

if TYPE_CHECKING:
    from stressbench.sim.bench import Bench

_OUTAGES = ("dropped-connection", "power-cycle")
_CHAMBER_FAULTS = ("chamber-drift", "chamber-never-settles")
_REPLY_FAULTS = ("timeout", "late-reply", "garbled-reply", "partial-reply")
_OF_ANY_INSTRUMENT = {"left_over_state", *_REPLY_FAULTS, *_OUTAGES}


def check_faults(faults: Sequence[Fault], twins: Mapping[str, type[Twin]], wiring: Wiring) -> None:
    wired = [channel for channels in wiring.lines.values() for channel in channels]
    for index, fault in enumerate(faults):
        if "role" not in FAULT_KEYS[fault.kind]:
            continue
        if fault.role not in twins:
            message = f"the station has no instrument '{fault.role}'. {suggest(fault.role, twins)}"
            raise ConfigError(message, index, "role")
        capable_roles = [role for role, twin in twins.items() if fault.kind in _possible_faults(twin)]
        if fault.role not in capable_roles:
            cure = (
                f"Use one of: {', '.join(capable_roles)}"
                if capable_roles
                else "None at this station can, so remove it"
            )
            raise ConfigError(f"'{fault.role}' can't have the fault {fault.kind}. {cure}", index, "role")
        if fault.channel and fault.channel not in wired:
            example = f", such as {wired[0]}" if wired else ""
            message = f"channel {fault.channel} is not in the station's wiring. Name one that is{example}"
            raise ConfigError(message, index, "channel")


def _possible_faults(twin: type[Twin]) -> set[str]:
    return _OF_ANY_INSTRUMENT | twin.own_faults | ({"dead-socket"} if twin.has_termination_port else set())


class Faults:
    def __init__(self, bench: "Bench", faults: Sequence[Fault], cleared: Sequence[int]) -> None:
        self._bench = bench
        self.begun = list(cleared)  # as places in the recipe's list
        for index, fault in enumerate(faults):
            if fault.role and index not in cleared:
                bench.agenda.add(fault.at, partial(self._begin, index, fault), abrupt=True)

    def _begin(self, index: int, fault: Fault) -> None:
        self.begun.append(index)
        twin = self._bench.twins[fault.role]
        if fault.kind == "dead-socket":
            twin.leave_dead_socket()
            return
        if fault.kind == "left_over_state":
            twin.leave_in_foreign_state()
            return
        if fault.kind == "dropped-connection":
            twin.hang_up()
        elif fault.kind == "power-cycle":
            twin.lose_power()
        if fault.duration:
            self._bench.agenda.add(fault.at + fault.duration, partial(self._end, fault), abrupt=True)
        if fault.duration or fault.kind not in _OUTAGES:
            twin.faults.append(fault)
        self._take_effect(fault)

    def _end(self, fault: Fault) -> None:
        self._bench.twins[fault.role].faults.remove(fault)
        self._take_effect(fault)

    def _take_effect(self, fault: Fault) -> None:
        twin = self._bench.twins[fault.role]
        if fault.kind in (*_CHAMBER_FAULTS, "power-cycle") and "chamber-drift" in twin.own_faults:
            drift, hunting = (sum(f.by for f in twin.faults if f.kind == kind) for kind in _CHAMBER_FAULTS)
            self._bench.climate.disturb(drift, hunting)
        twin.faults_changed()
