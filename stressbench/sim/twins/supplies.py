"""What simulated supplies share."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.ieee488 import ScpiTwin
from stressbench.sim.twins.scpi import command
from stressbench.sim.twins.scpi_syntax import Number, count
from stressbench.sim.twins.supply_output import OutputSpec, SupplyOutput

_SAG = 0.7


class SupplyTwin(ScpiTwin):
    specs: Sequence[OutputSpec]
    own_faults = frozenset({"supply-shutdown", "supply-sag"})
    no_error = '+0,"No error"'
    queue_length = 20

    def reset(self) -> None:
        super().reset()
        self.selected = 1
        self.outputs: dict[int, SupplyOutput] = {}
        for number, spec in enumerate(self.specs, start=1):
            role = self.role_of(number)
            has_leads = role is not None and self.roles[role].sense == "remote"
            line = role or f"{self.resource}/{number}"
            self.outputs[number] = SupplyOutput(self.bench, line, spec, has_sense_leads=has_leads)

    def leave_in_foreign_state(self) -> None:
        """Every output is off, at a level and with protection that would suit other parts."""
        self.selected = self.channel_count
        for output in self.outputs.values():
            if not output.values["on"]:
                output.values |= {"volts": 5.0, "amps": 0.01, "ovp_level": 5.2, "ocp_level": 0.005}

    def faults_changed(self) -> None:
        for output in self.outputs.values():
            output.scale = self.scale_of(output)
            output.drive()
        self.protect()

    def has_fault(self, output: SupplyOutput, kind: str) -> bool:
        return any(fault.kind == kind and fault.role == output.source.line for fault in self.faults)

    def scale_of(self, output: SupplyOutput) -> float:
        return _SAG if self.has_fault(output, "supply-sag") else 1.0

    def respond(self, message: bytes) -> list[bytes]:
        self.protect()  # a part may have failed since the last message
        return super().respond(message)

    def protect(self) -> None:
        for output in self.outputs.values():
            if output.live and (cause := self.trip_cause(output)):
                self.shut_down(output, cause)

    def trip_cause(self, output: SupplyOutput) -> str | None:
        values, source = output.values, output.source
        if values["ovp"] and source.volts > values["ovp_level"]:
            return "OV"
        if values["ocp"] and self.is_over_current(output):
            return "OC"
        if source.volts * source.amps > values["watts"]:
            return "CP+"
        return "OSC" if self.faults and self.has_fault(output, "supply-shutdown") else None

    def is_over_current(self, output: SupplyOutput) -> bool:
        """A delay of more than a second outlasts any check that is made of it."""
        return output.source.limited and output.values["ocp_delay"] <= 1.0

    def shut_down(self, output: SupplyOutput, cause: str) -> None:
        output.trip(cause)

    def change(self, outputs: Sequence[SupplyOutput], name: str, text: str) -> None:
        for output, value in [(output, output.kinds[name].parse(text)) for output in outputs]:
            for changed in (output, *self.followers(output, name)):
                changed.values[name] = value
                changed.drive()
        self.protect()

    def followers(self, output: SupplyOutput, name: str) -> Sequence[SupplyOutput]:
        """The outputs that take on a setting of this one, by tracking or coupling."""
        return ()

    def read_setting(self, output: SupplyOutput, name: str, bound: str = "") -> Any:
        if not bound:
            return output.values[name]
        kind = output.kinds[name]
        if not isinstance(kind, Number) or (value := kind.named(bound)) is None:
            raise Refusal(-108)
        return value

    def clear(self, output: SupplyOutput, *causes: str) -> None:
        """The output goes back to what it was set to."""
        output.trips = output.trips.difference(causes) if causes else set()
        output.drive()
        self.protect()

    @command(":SYSTem:REMote")
    @command(":SYSTem:LOCal")
    def _panel(self) -> None:
        return


class BenchSupply(SupplyTwin):
    """One of its three outputs is selected, for commands that name none."""

    names: ClassVar[Mapping[str, int]] = {"CH1": 1, "CH2": 2, "CH3": 3}

    def number_of(self, name: str) -> int:
        if name.upper() not in self.names:
            raise Refusal(-224)
        return self.names[name.upper()]

    @command(":INSTrument:NSELect")
    def _select_number(self, text: str) -> None:
        self.selected = int(count(1, 3, 1).parse(text))

    @command(":INSTrument:NSELect?")
    def _selected(self) -> int:
        return self.selected

    @command(":INSTrument[:SELect]")
    def _select(self, name: str) -> None:
        self.selected = self.number_of(name)

    @command(":APPLy")
    def _apply(self, name: str, *levels: str) -> None:
        if len(levels) > 2:
            raise Refusal(-108)
        self._select(name)
        for quantity, text in zip(("volts", "amps"), levels, strict=False):
            self.change([self.outputs[self.selected]], quantity, text)
