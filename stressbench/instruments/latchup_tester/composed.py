"""A latch-up tester made of a station's own SMUs and switch matrix."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from stressbench.core.errors import LimitError, RunStopped
from stressbench.core.quantities import show
from stressbench.instruments.base import Instrument
from stressbench.instruments.latchup_tester.role import (
    Bias,
    LatchupTester,
    Setup,
    contacted_pins,
    input_levels,
)
from stressbench.instruments.latchup_tester.supply_watch import SupplyWatch
from stressbench.instruments.smu.pulsing import PulsingSmu
from stressbench.instruments.smu.role import Smu
from stressbench.instruments.switch.role import Switch
from stressbench.standards.latchup import CurrentPulse, Pulse, Supply
from stressbench.standards.latchup_limits import overvoltage_clamp

_TRIGGER, _SWITCH, _GROUND = "trigger", "switch", "ground"
_PROBE_V, _PROBE_A = 1.0, 1e-4  # enough to turn a protection diode on, and too little to harm it
_SHORT_PROBE_V, _SHORT_PROBE_A = 0.1, 1e-3  # too little to turn a diode on
_SHORT_V = 0.01  # or 10 Ω, of relays and leads
_FOLLOWING_A = 1e-5  # a limit so low that an output pin pulls the SMU to its own level

Connections = Mapping[str, frozenset[str]]  # the pins on each line
Wiring = Mapping[str, Sequence[str]]


class ComposedTester(LatchupTester):
    """Works through the roles `supply1`, `supply2`... (in power-up order), `input1`... (one for each logic
    level, from the lowest), `trigger` and `switch`. Each is a line of the matrix, and so is `ground`.

    The I-test drives the pin towards the clamp with the trigger as the current limit. That ends at the same
    point as a forced current with a voltage limit, and lets one SMU hold the pin's logic level before and
    after, whatever the sign of the clamp.
    """

    framing = None
    _connections: Connections | None = None  # None until we have set the matrix
    _charged = False  # whether the part has been powered since a relay last moved

    def power_down_order(self) -> list[str]:
        roles = self.rig.station.instruments
        numbers = range(len(roles), 0, -1)
        order = [_TRIGGER, *(f"{kind}{number}" for kind in ("input", "supply") for number in numbers)]
        return [role for role in order if role in roles]

    def members(self, setup: Setup) -> dict[str, type[Instrument]]:
        plan, station = setup.plan, self.rig.station
        jobs = {self._role_for(setup, supply): f"the supply {supply.name}" for supply in plan.supplies}
        jobs |= {self._role_for(setup, v): f"the inputs at {show(v, 'V')}" for v in input_levels(plan)}
        jobs[_TRIGGER] = "the trigger"
        for role, job in jobs.items():
            if role not in self.rig or not isinstance(self.rig[role], Smu):
                raise LimitError(f"{job} needs an SMU in the role '{role}' of the station. Add it")
        columns = max(plan.device.positions.values())
        for line in (*jobs, _GROUND):
            if len(station.wiring.lines.get(line, ())) < columns:
                raise LimitError(f"the station's wiring needs a line '{line}' to {columns} pins. Add it")
        for role, volts, limit in dict.fromkeys(self._demand_of(setup, pulse) for pulse in plan.pulses):
            if not isinstance(smu := self.rig[role], PulsingSmu):
                raise LimitError(
                    f"{smu.label} has no pulse mode, and a PC can't time {show(setup.width, 's')}. Use an "
                    "SMU that has one, such as keithley-2600b or keysight-b2900"
                )
            smu.check_pulse(volts, limit, setup.width)
        return {**dict.fromkeys(jobs, Smu), _SWITCH: Switch}

    def prepare(self, setup: Setup) -> None:
        super().prepare(setup)
        self._connections = None
        self._on: list[Smu] = []  # in the order that they came on
        self._supplies = {supply.name: self._role_for(setup, supply) for supply in setup.plan.supplies}
        self._inputs = {0.0: _GROUND} | {v: self._role_for(setup, v) for v in input_levels(setup.plan)}

    def verify(self) -> None:
        if self._bias is not None:
            for instrument in (*self._on, self.rig[_SWITCH]):
                instrument.verify()

    def check_inputs(self) -> None:
        for volts, line in self._inputs.items():
            smu = self.rig[line] if volts else None
            if smu in self._on and (sample := smu.measure_unverified()).limited:
                self.power_off()
                raise RunStopped(
                    f"The inputs on '{line}' reach only {sample.voltage:.2f} V of {volts:g} V at their "
                    f"limit of {show(self.setup.input_limit, 'A')}. Look for a shorted pin or a stuck "
                    "relay and resume, or start a new run with a higher input_limit."
                )

    def _demand_of(self, setup: Setup, pulse: Pulse) -> tuple[str, float, float]:
        """The role that makes a pulse, and the voltage and current that it must give at once."""
        if isinstance(pulse, CurrentPulse):
            return _TRIGGER, pulse.clamp, max(abs(pulse.trigger), setup.input_limit)
        supply = setup.supply(pulse.supply)
        amps = max(overvoltage_clamp(supply.inom or 0.0), setup.supply_limits[supply.name])
        return self._role_for(setup, supply), pulse.trigger, amps

    def _role_for(self, setup: Setup, use: Supply | float | CurrentPulse) -> str:
        if isinstance(use, CurrentPulse):
            return _TRIGGER
        if isinstance(use, Supply):
            return f"supply{setup.plan.supplies.index(use) + 1}"
        return f"input{input_levels(setup.plan).index(use) + 1}"

    def _open_contacts(self) -> list[str]:
        """Each pin is tried through the lines that will feed it, so a dead relay shows too."""
        plan = self.setup.plan
        pins = contacted_pins(plan)
        lines = {pin: {_TRIGGER} for pin in pins}
        for supply in plan.supplies:
            lines |= {pin: {self._supplies[supply.name]} for pin in supply.pins}
        for state in plan.states.values():
            for pin, volts in state.items():
                lines[pin] |= {self._inputs[volts]} - {_GROUND}
        bad = {pin for pin in pins if not all(self._conducts(pin, at, pins) for at in sorted(lines[pin]))}
        bad.update(self._not_grounded(), self._stuck_on_a_line(pins))
        return [pin for pin in pins if pin in bad]

    def _not_grounded(self) -> list[str]:
        """The trigger, put on the same pin as the ground line, must find a short."""
        plan = self.setup.plan
        low = [pin for state in plan.states.values() for pin, volts in state.items() if not volts]
        pins = dict.fromkeys([*plan.grounds, *low])
        return [pin for pin in pins if not self._finds_short({_GROUND: [pin], _TRIGGER: [pin]})]

    def _stuck_on_a_line(self, pins: Sequence[str]) -> list[str]:
        """A relay that has welded shut leads a pulse past the pin, and the mainframe does not know of it."""
        plan = self.setup.plan
        # With all other lines joined to ground at one pin, a relay to any of them is a short.
        joined = dict.fromkeys([*self._supplies.values(), *self._inputs.values()], plan.grounds[:1])
        signals = [pin for pin in pins if pin in plan.swings]
        shorted = self._shorted(pins, lambda group: {_GROUND: group}) or self._shorted(
            signals, lambda group: {**joined, _TRIGGER: group}
        )
        if shorted:
            text = f"Pin {', '.join(shorted)} is shorted. Look for a stuck relay, or a faulty socket or part."
            self.rig.on_event("warning", text)
        return shorted

    def _shorted(self, pins: Sequence[str], wiring: Callable[[Sequence[str]], Wiring]) -> list[str]:
        """All at once, which is enough on a healthy bench, and then one by one."""
        if not self._finds_short(wiring(pins)):
            return []
        return [pin for pin in pins if self._finds_short(wiring([pin]))]

    def _finds_short(self, wiring: Wiring) -> bool:
        self._connect({line: frozenset(pins) for line, pins in wiring.items()})
        self._switch_on(_TRIGGER, _SHORT_PROBE_V, _SHORT_PROBE_A)
        volts = self.rig[_TRIGGER].measure_unverified().voltage
        self._power_off()
        return abs(volts) < _SHORT_V

    def _conducts(self, pin: str, line: str, pins: Iterable[str]) -> bool:
        self._connect({_GROUND: frozenset(pins) - {pin}, line: frozenset([pin])})
        for volts in (-_PROBE_V, _PROBE_V):
            self._switch_on(line, volts, _PROBE_A)
            conducts = abs(self.rig[line].measure_unverified().current) > _PROBE_A / 2
            self._power_off()
            if conducts:
                return True
        return False

    def _apply(self, bias: Bias) -> None:
        setup, lines = self.setup, {_GROUND: set(self.setup.plan.grounds)}
        lines |= {self._supplies[supply.name]: set(supply.pins) for supply in setup.plan.supplies}
        for pin, volts in bias.inputs.items():
            lines.setdefault(self._inputs[volts], set()).add(pin)
        if bias.pin is not None:
            lines[_TRIGGER] = {bias.pin}
        self._connect({line: frozenset(pins) for line, pins in lines.items()})
        if not self._on:
            self._charged = True
            for supply in setup.plan.supplies:
                self._switch_on(self._supplies[supply.name], supply.voltage, setup.supply_limits[supply.name])
            for volts, line in self._inputs.items():
                if volts and line in lines:
                    self._switch_on(line, volts, setup.input_limit)
        if bias.pin is not None:
            self._switch_on(
                _TRIGGER, self._output_level() if bias.rest is None else bias.rest, setup.input_limit
            )

    def _output_level(self) -> float:
        self._switch_on(_TRIGGER, 0.0, _FOLLOWING_A)
        self.clock.sleep(self.setup.wait)
        sample = self.rig[_TRIGGER].measure_unverified()
        return round(sample.voltage, 3) if sample.limited else 0.0

    def _supply_current(self, supply: Supply) -> float:
        return self.rig[self._supplies[supply.name]].measure_unverified().current

    def _inject(self, pulse: CurrentPulse) -> tuple[float, float]:
        return self._pulse(_TRIGGER, pulse.clamp, abs(pulse.trigger))

    def _overvolt(self, supply: Supply, volts: float, clamp: float) -> tuple[float, float]:
        return self._pulse(self._supplies[supply.name], volts, clamp)

    def _pulse(self, role: str, volts: float, limit: float) -> tuple[float, float]:
        steady = {
            s: self.rig[line] for s in self.setup.plan.supplies if (line := self._supplies[s.name]) != role
        }
        self._watch = SupplyWatch(steady, self.setup, self.clock)
        reached = self._watch.during(self.rig[role], volts, limit)
        return reached.voltage, reached.current

    def _limited_supplies(self, pulse: Pulse) -> list[str] | None:
        return self._watch.sagged_supplies()

    def _break_latch(self, supply: Supply) -> None:
        self._power_off(first=self.rig[self._supplies[supply.name]])
        self.rig.check_interlocks()
        self.rig[_SWITCH].verify()

    def _power_off(self, first: Smu | None = None) -> None:
        going = ([first] if first else []) + [smu for smu in reversed(self._on) if smu is not first]
        for smu in going:
            smu.cut()
        self._on = []
        for smu in going:
            smu.verify()

    def _switch_on(self, role: str, volts: float, limit: float) -> None:
        smu = self.rig[role]
        if smu not in self._on:
            self._on.append(smu)
        smu.step_voltage(volts, limit=limit)

    def _connect(self, wanted: Connections) -> None:
        if wanted == self._connections:
            return
        self._power_off()
        if self._charged:  # an output that is off draws little, so the part's capacitors take time to empty
            self.clock.sleep(self.setup.wait)
            self._charged = False
        switch, column = self.rig[_SWITCH], self.setup.plan.device.positions
        present, self._connections = self._connections, None
        if present is None:
            switch.open_all()
        for line, pins in (present or {}).items():
            switch.disconnect_line(line, sorted(column[pin] for pin in pins - wanted.get(line, set())))
        for line, pins in wanted.items():
            switch.connect_line(line, sorted(column[pin] for pin in pins - (present or {}).get(line, set())))
        self._connections = wanted
