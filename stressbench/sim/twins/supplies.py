"""What supplies share, and the Keysight E36312A and N6700B."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from stressbench.sim.twins.channel_lists import channel_list
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.ieee488 import ScpiTwin
from stressbench.sim.twins.scpi import command
from stressbench.sim.twins.scpi_syntax import Flag, Number, count
from stressbench.sim.twins.supply_output import SupplyOutput

_VOLTS = "[:SOURce#]:VOLTage[:LEVel][:IMMediate][:AMPLitude]"
_AMPS = "[:SOURce#]:CURRent[:LEVel][:IMMediate][:AMPLitude]"
_OVP_LEVEL = "[:SOURce#]:VOLTage:PROTection[:LEVel]"
_OCP_STATE = "[:SOURce#]:CURRent:PROTection:STATe"
_OUTPUT = ":OUTPut[:STATe]"
_MEASURE_VOLTS = ":MEASure[:SCALar]:VOLTage[:DC]?"
_MEASURE_AMPS = ":MEASure[:SCALar]:CURRent[:DC]?"


class SupplyTwin(ScpiTwin):
    ranges: ClassVar[Sequence[tuple[float, float, float]]]  # max volts, max amperes, amperes after a reset
    no_error = '+0,"No error"'
    queue_length = 20

    def reset(self) -> None:
        super().reset()
        self.selected = 1
        self.outputs = {
            number: SupplyOutput(self.bench, self.role_of(number) or f"{self.resource}/{number}", *limits)
            for number, limits in enumerate(self.ranges, start=1)
        }

    def respond(self, message: bytes) -> list[bytes]:
        self.protect()  # a part may have failed since the last message
        return super().respond(message)

    def protect(self) -> None:
        for output in self.outputs.values():
            if output.live and output.values["ovp"] and output.source.volts > output.values["ovp_level"]:
                self.shut_down(output, "OV")
            elif output.live and output.values["ocp"] and self.is_over_current(output):
                self.shut_down(output, "OC")

    def is_over_current(self, output: SupplyOutput) -> bool:
        return output.source.limited

    def shut_down(self, output: SupplyOutput, cause: str) -> None:
        output.trip(cause)

    def change(self, outputs: Sequence[SupplyOutput], name: str, text: str) -> None:
        for output, value in [(output, output.kinds[name].parse(text)) for output in outputs]:
            output.values[name] = value
            output.drive()
        self.protect()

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


class KeysightSupply(SupplyTwin):
    needs_list: ClassVar[bool] = False

    def accepts_suffix(self, suffix: int) -> bool:
        return suffix == 1

    def listed(self, texts: Sequence[str]) -> tuple[list[SupplyOutput], Sequence[str]]:
        """The outputs that a command is for, and its other parameters."""
        if texts and texts[-1].startswith("("):
            if not (numbers := channel_list(texts[-1], range(1, self.channel_count + 1))):
                raise Refusal(-109)
            return [self.outputs[number] for number in numbers], texts[:-1]
        if self.needs_list:
            raise Refusal(-109)
        return [self.outputs[self.selected]], texts

    def listed_outputs(self, texts: Sequence[str]) -> list[SupplyOutput]:
        outputs, rest = self.listed(texts)
        if rest:
            raise Refusal(-108)
        return outputs

    @command(_VOLTS, "volts")
    @command(_AMPS, "amps")
    @command(_OVP_LEVEL, "ovp_level")
    @command(_OCP_STATE, "ocp")
    @command("[:SOURce]:CURRent:PROTection:DELay[:TIME]", "ocp_delay")
    @command(_OUTPUT, "on")
    def _set(self, name: str, *texts: str) -> None:
        outputs, rest = self.listed(texts)
        if len(rest) != 1:
            raise Refusal(-108 if rest else -109)
        self.change(outputs, name, rest[0])

    @command(_VOLTS + "?", "volts")
    @command(_AMPS + "?", "amps")
    @command(_OVP_LEVEL + "?", "ovp_level")
    @command(_OCP_STATE + "?", "ocp")
    @command("[:SOURce]:CURRent:PROTection:DELay[:TIME]?", "ocp_delay")
    @command(_OUTPUT + "?", "on")
    def _get(self, name: str, *texts: str) -> Any:
        outputs, rest = self.listed(texts)
        if len(rest) > 1:
            raise Refusal(-108)
        if len(outputs) == 1:  # a run asks this tens of thousands of times
            return self.read_setting(outputs[0], name, *rest)
        return [self.read_setting(output, name, *rest) for output in outputs]

    @command(_MEASURE_VOLTS, "volts")
    @command(_MEASURE_AMPS, "amps")
    def _measure(self, quantity: str, *texts: str) -> list[float]:
        return [output.measure(quantity) for output in self.listed_outputs(texts)]

    @command(":OUTPut:PROTection:CLEar")
    def _clear(self, *texts: str) -> None:
        for output in self.listed_outputs(texts):
            self.clear(output)


class KeysightE36312A(KeysightSupply, BenchSupply):
    channel_count = 3
    ranges = ((6.18, 5.15, 5.0), (25.75, 1.03, 1.0), (25.75, 1.03, 1.0))
    number_format = "+.8E"
    names: ClassVar[Mapping[str, int]] = {**BenchSupply.names, "P6V": 1, "P25V": 2, "N25V": 3}

    def identity(self) -> str:
        return f"Keysight Technologies,E36312A,MY{self.serial_number},2.1.0-1.0.4-1.12"

    def accepts_suffix(self, suffix: int) -> bool:
        return 1 <= suffix <= self.channel_count

    def listed(self, texts: Sequence[str]) -> tuple[list[SupplyOutput], Sequence[str]]:
        if texts and (number := self.names.get(texts[-1].upper())):
            return [self.outputs[number]], texts[:-1]
        return super().listed(texts)

    @command("[:SOURce]:VOLTage:PROTection:TRIPped?", "OV")
    @command("[:SOURce]:CURRent:PROTection:TRIPped?", "OC")
    def _tripped(self, cause: str, *texts: str) -> list[bool]:
        return [cause in output.trips for output in self.listed_outputs(texts)]

    @command("[:SOURce]:VOLTage:PROTection:CLEar", "OV")
    @command("[:SOURce]:CURRent:PROTection:CLEar", "OC")
    def _clear_one(self, cause: str, *texts: str) -> None:
        for output in self.listed_outputs(texts):
            self.clear(output, cause)

    @command(":STATus:QUEStionable:INSTrument:ISUMmary#:CONDition?")
    def _regulation(self) -> int:
        output = self.outputs[self.suffix]
        return (1 if output.source.limited else 2) if output.live else 0


class KeysightN6700B(KeysightSupply):
    """With four N6751A modules."""

    channel_count = 4
    ranges = ((51.0, 5.1, 0.08),) * 4
    needs_list = True
    _TRIP_BITS: ClassVar[dict[str, int]] = {"OV": 1, "OC": 2, "PROT": 2048}

    def identity(self) -> str:
        return f"Agilent Technologies,N6700B,MY{self.serial_number},D.04.07"

    def power_on(self) -> None:
        self._last_message_at = self.bench.now
        super().power_on()

    def reset(self) -> None:
        super().reset()
        self.watchdog, self.watchdog_s, self._timer = False, 60, object()

    def respond(self, message: bytes) -> list[bytes]:
        self._last_message_at = self.bench.now
        return super().respond(message)

    def _restart_watchdog(self) -> None:
        timer = self._timer = object()

        def expire() -> None:
            if timer is not self._timer or not self.watchdog:
                return
            due = max(self._last_message_at, self.bench.last_skipped_poll) + self.watchdog_s
            if due <= self.bench.now:
                for output in self.outputs.values():
                    output.trip("PROT")
                due = self.bench.now + self.watchdog_s
            self.bench.agenda.add(due, expire)

        expire()

    @command(":OUTPut:PROTection:WDOG[:STATe]")
    def _arm(self, text: str) -> None:
        self.watchdog = Flag().parse(text)
        self._restart_watchdog()

    @command(":OUTPut:PROTection:WDOG[:STATe]?")
    def _armed(self) -> bool:
        return self.watchdog

    @command(":OUTPut:PROTection:WDOG:DELay")
    def _set_delay(self, text: str) -> None:
        self.watchdog_s = int(count(1, 3600, 60).parse(text))
        self._restart_watchdog()

    @command(":OUTPut:PROTection:WDOG:DELay?")
    def _delay(self) -> float:
        return float(self.watchdog_s)

    @command(":STATus:QUEStionable:CONDition?")
    def _questionable(self, *texts: str) -> list[int]:
        return [
            sum(self._TRIP_BITS[cause] for cause in output.trips) for output in self.listed_outputs(texts)
        ]

    @command(":STATus:OPERation:CONDition?")
    def _operation(self, *texts: str) -> list[int]:
        return [(2 if out.source.limited else 1) if out.live else 4 for out in self.listed_outputs(texts)]

    @command(":SYSTem:CHANnel[:COUNt]?")
    def _modules(self) -> int:
        return self.channel_count

    @command(":SYSTem:CHANnel:MODel?")
    def _models(self, *texts: str) -> list[str]:
        return ["N6751A" for _ in self.listed_outputs(texts)]
