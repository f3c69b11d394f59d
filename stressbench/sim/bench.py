"""The simulated bench: one station's instruments, the circuit between them, the air and the parts."""

import math
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from stressbench.core.documents import Document
from stressbench.core.plugins import Extensions
from stressbench.core.stations import Binding, Station, StationSource
from stressbench.sim import catalogue
from stressbench.sim.agenda import Agenda
from stressbench.sim.circuit import Circuit, OverstressStats
from stressbench.sim.climate import Climate
from stressbench.sim.faults import Faults, check_faults
from stressbench.sim.parts.base import Parts
from stressbench.sim.settings import Simulation, read_simulation, with_defaults
from stressbench.sim.terminals import TerminalCircuit
from stressbench.sim.twins.base import Twin

_MAX_STEP_WHILE_DRIFTING_S = 30.0

Roles = dict[str, Binding]


class Bench:
    def __init__(
        self,
        station: Station,
        instruments: list[tuple[type[Twin], Roles]],
        simulation: Simulation,
        make_parts: Callable[["Bench"], Parts],
        seed: int,
        terminals: Sequence[str] = (),
    ) -> None:
        self.station = station
        self.seed = seed
        self.now = 0.0
        self.changes = 0  # how many abrupt ones there have been
        self.overstress = OverstressStats()
        self._polled_until = -math.inf
        # How an instrument lets time pass. `sim serve` puts a real wait here.
        self.wait: Callable[[float], None] = self.advance
        self._simulation = simulation
        self._make_parts = make_parts
        self._terminals = terminals
        self.calibration_errors = simulation.calibration_errors
        self._assemble(temperature=None)
        self.twins: dict[str, Twin] = {}  # by role
        for twin_class, roles in instruments:
            self.twins.update(dict.fromkeys(roles, twin_class(self, roles)))
        self._power_on(cleared=[])

    @property
    def instruments(self) -> list[Twin]:
        """Each twin once, however many roles it plays."""
        return list(dict.fromkeys(self.twins.values()))

    def advance(self, seconds: float) -> None:
        until = self._later(seconds)
        while self._run(until):
            pass

    def advance_while_quiet(self, longest: float) -> float:
        """Advance until something that a watcher could see changes abruptly. Returns the seconds passed."""
        began = self.now
        if self.climate.disturbed:
            longest = min(longest, _MAX_STEP_WHILE_DRIFTING_S)
        self._polled_until = self._later(longest)
        changed = self._run(self._polled_until)
        self._polled_until = self.now
        return self.now - began if changed else longest

    @property
    def last_skipped_poll(self) -> float:
        """The polls that a quiet stretch stands for would have fed a watchdog until this time."""
        return min(self._polled_until, self.now)

    def operate(self, action: str, details: dict[str, Any]) -> str | None:
        """Do what an operator does at a prompt, and return what they would type, if anything."""
        twins = [self.twins[role]] if (role := str(details.get("role"))) in self.twins else self.instruments
        handler = next((twin for twin in twins if action in twin.actions), self.parts)
        answer = handler.operate(action, details)
        self.circuit.solve()
        return answer

    def snapshot(self) -> dict[str, Any]:
        return {
            "now": self.now,
            "temperature": self.climate.temperature,
            "dew_point": self.climate.dew_point,
            "parts": self.parts.snapshot(),
            "faults": list(self.faults.begun),
            "calibration_errors": self.calibration_errors,
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Go on from a snapshot, with the instruments freshly powered on and earlier faults cleared."""
        for twin in self.instruments:
            twin.lose_power()  # which also ends the work that it had in hand
            twin.hang_up()
        self.now = state["now"]
        # A run that began without them would take their arrival for a drift of its parts.
        self.calibration_errors = state.get("calibration_errors", False)
        self._assemble(state["temperature"], state["dew_point"])
        self.parts.restore(state["parts"])
        self._power_on(cleared=state["faults"])

    def _assemble(self, temperature: float | None, dew_point: float | None = None) -> None:
        self.agenda = Agenda()
        self.noise = random.Random(f"{self.seed}/noise/{self.now!r}")
        self.climate = Climate(self, self._simulation.chamber, temperature, dew_point)
        self.circuit: Circuit
        if self._terminals:
            self.circuit = TerminalCircuit(self, self._terminals, self._simulation.fixture)
        else:
            self.circuit = Circuit(self, self.station.wiring, self._simulation.fixture)
        self.parts = self._make_parts(self)

    def _power_on(self, cleared: list[int]) -> None:
        self.faults = Faults(self, self._simulation.faults, cleared)
        for twin in self.instruments:
            twin.faults.clear()
            twin.power_on()
        self.advance(0.0)

    def _later(self, seconds: float) -> float:
        if not 0 <= seconds < math.inf:
            raise ValueError(f"the bench can't advance by {seconds} s")
        return self.now + seconds

    def _run(self, until: float) -> bool:
        """Advance to `until`, or to the first abrupt change on the way. True if there was one."""
        while True:
            stop = max(min(until, self.agenda.next_time), self.now)
            step = min(stop - self.now, self.parts.next_change())
            self.now = stop if step == stop - self.now else min(self.now + step, stop)
            changed = self.parts.age(step)
            if changed:
                self.circuit.solve()
            if self.agenda.run_due(self.now) or changed:
                self.changes += 1
                return True
            if self.now >= until:
                return False


@dataclass(frozen=True)
class Demands:
    """What a recipe's procedure says of the bench that can rehearse it."""

    volts: Mapping[str, float] = field(default_factory=dict)  # the most that each role is asked for
    part_defaults: Mapping[str, Any] = field(default_factory=dict)  # as typed under `simulation.parts`
    extensions: Extensions = None  # that may offer the parts
    amperes: Mapping[str, float] = field(default_factory=dict)


def build_bench(
    source: StationSource, recipe: Document | None, parts: str, seed: int, demands: Demands | None = None
) -> Bench:
    """The bench for a station, with parts of the kind `parts` as the recipe's `simulation:` has them."""
    demands = demands or Demands()
    try:
        parts_class = catalogue.find_parts(parts, demands.extensions)
    except ValueError as error:
        raise source.error(str(error), "simulated_parts") from None
    simulation = read_simulation(recipe)
    model = parts_class.settings_model
    settings = recipe.validate(model, "simulation", "parts") if recipe and simulation.parts else model()
    settings = with_defaults(settings, demands.part_defaults)
    instruments = _find_twins(source, demands)
    if recipe:
        with recipe.locate_errors("simulation", "faults"):
            twins = {role: twin_class for twin_class, roles in instruments for role in roles}
            check_faults(simulation.faults, twins, source.station.wiring)
    terminals = parts_class.terminals
    return Bench(
        source.station, instruments, simulation, lambda bench: parts_class(bench, settings), seed, terminals
    )


def _highest_levels(roles: Roles, demands: Demands) -> tuple[float, float]:
    return (
        max(demands.volts.get(role, binding.limits.voltage or 0.0) for role, binding in roles.items()),
        max(demands.amperes.get(role, binding.limits.current or 0.0) for role, binding in roles.items()),
    )


def _find_twins(source: StationSource, demands: Demands) -> list[tuple[type[Twin], Roles]]:
    """Roles that name one resource share one twin."""
    by_resource: dict[str, tuple[type[Twin], Roles]] = {}
    for role, binding in source.station.instruments.items():
        if not binding.resource and not catalogue.has_twin(binding.driver, source.document.extensions):
            continue  # worked by the operator
        try:
            twin_class = catalogue.find_twin(binding.driver, source.document.extensions)
        except ValueError as error:
            raise source.error(str(error), "instruments", role, "driver") from None
        first_class, roles = by_resource.setdefault(binding.resource.upper() or role, (twin_class, {}))
        if first_class is not twin_class:
            message = f"'{next(iter(roles))}' has another instrument at this resource. Correct one of them"
            raise source.error(message, "instruments", role, "resource")
        roles[role] = binding
    instruments = [
        (family.model_for(roles, *_highest_levels(roles, demands)), roles)
        for family, roles in by_resource.values()
    ]
    for twin_class, roles in instruments:
        with source.document.locate_errors("stations", source.name):
            twin_class.check(roles, source.station)
    return instruments
