"""The Keysight E36312A and N6700B."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from stressbench.sim.twins.accuracy import Accuracy
from stressbench.sim.twins.channel_lists import channel_list
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.scpi import Setting, command
from stressbench.sim.twins.scpi_syntax import Choice, Flag, count
from stressbench.sim.twins.supplies import BenchSupply, SupplyTwin
from stressbench.sim.twins.supply_output import OutputSpec, SupplyOutput

_VOLTS = "[:SOURce#]:VOLTage[:LEVel][:IMMediate][:AMPLitude]"
_AMPS = "[:SOURce#]:CURRent[:LEVel][:IMMediate][:AMPLitude]"
_OVP_LEVEL = "[:SOURce#]:VOLTage:PROTection[:LEVel]"
_OCP_STATE = "[:SOURce#]:CURRent:PROTection:STATe"
_OUTPUT = ":OUTPut[:STATe]"
_MEASURE_VOLTS = ":MEASure[:SCALar]:VOLTage[:DC]?"
_MEASURE_AMPS = ":MEASure[:SCALar]:CURRent[:DC]?"

_E36312A_6V = OutputSpec(
    6.18,
    5.15,
    5.0,
    Accuracy(0.03, 2e-3),
    Accuracy(0.04, 2e-3, 1e-4, 2.4e-4),
    Accuracy(0.04, 3e-3, 2e-5, 2e-4),
)._replace(max_trip_delay_s=3600)
_E36312A_25V = OutputSpec(
    25.75,
    1.03,
    1.0,
    Accuracy(0.03, 5e-3),
    Accuracy(0.04, 5e-3, 3e-4, 1e-3),
    Accuracy(0.04, 3e-3, 2e-5, 1.6e-4),
)._replace(max_trip_delay_s=3600)
_N6751A = OutputSpec(
    51.0,
    5.1,
    0.08,
    Accuracy(0.06, 19e-3),
    Accuracy(0.05, 20e-3, 3e-4, 1.8e-3),
    Accuracy(0.1, 4e-3, 4e-5, 2e-4),
)._replace(watts=50.0)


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
    @command(":OUTPut:PMODe", "priority")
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
    @command(":OUTPut:PMODe?", "priority")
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

    def end_lists(self, *texts: str) -> None:
        for output in self.listed_outputs(texts):
            output.list_volts = None
            output.drive()

    def leave_in_foreign_state(self) -> None:
        super().leave_in_foreign_state()
        for output in self.outputs.values():
            output.list_volts = 4.5
            output.drive()

    @command(":OUTPut:PROTection:CLEar")
    def _clear(self, *texts: str) -> None:
        for output in self.listed_outputs(texts):
            self.clear(output)


class KeysightE36312A(KeysightSupply, BenchSupply):
    channel_count = 3
    specs = (_E36312A_6V, _E36312A_25V, _E36312A_25V)
    settings = (
        Setting(":OUTPut:TRACk[:STATe]", "tracking", Flag()),
        Setting(":OUTPut:COUPle:CHANnel", "coupled", Choice("NONE", "ALL")),
    )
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

    def reset(self) -> None:
        self.pairing = "OFF"
        super().reset()

    def leave_in_foreign_state(self) -> None:
        super().leave_in_foreign_state()
        self.values[1] |= {"tracking": True, "coupled": "ALL"}
        self.pairing = "SER"
        for output in self.outputs.values():
            output.values |= {"sense": "EXT", "ocp_delay": 600.0}
        self.faults_changed()

    def followers(self, output: SupplyOutput, name: str) -> Sequence[SupplyOutput]:
        modes, pair = self.values[1], [self.outputs[2], self.outputs[3]]
        if name == "on" and modes["coupled"] == "ALL":
            return list(self.outputs.values())
        is_linked = self.pairing != "OFF" or (modes["tracking"] and name == "volts")
        return pair if is_linked and output in pair else ()

    def scale_of(self, output: SupplyOutput) -> float:
        """In series, each output of the pair gives half of the set voltage."""
        is_half = self.pairing == "SER" and output is not self.outputs[1]
        return super().scale_of(output) / (2 if is_half else 1)

    def shut_down(self, output: SupplyOutput, cause: str) -> None:
        """It has flags for over-voltage and over-current only. Anything else just switches it off."""
        if cause not in ("OV", "OC"):
            output.values["on"] = False
        output.trip(cause)

    @command(":OUTPut:PAIR")
    def _pair(self, text: str) -> None:
        self.pairing = Choice("OFF", "SERies", "PARallel").parse(text)
        self.outputs[2].values["on"] = self.outputs[3].values["on"] = False
        self.faults_changed()

    @command(":OUTPut:PAIR?")
    def _pairing(self) -> str:
        return self.pairing

    @command("[:SOURce]:VOLTage:SENSe[:SOURce]")
    def _set_sense(self, *texts: str) -> None:
        self._set("sense", *texts)

    @command("[:SOURce]:VOLTage:SENSe[:SOURce]?")
    def _sense(self, *texts: str) -> Any:
        return self._get("sense", *texts)

    @command(":ABORt")
    def _abort(self, *texts: str) -> None:
        self.end_lists(*texts)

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
    specs = (_N6751A,) * 4
    own_faults = SupplyTwin.own_faults | {"interlock-open"}
    needs_list = True
    _TRIP_BITS: ClassVar[dict[str, int]] = {
        **{"OV": 1, "OC": 2, "PF": 4, "CP+": 8, "OT": 16, "CP-": 32, "OV-": 64},
        **{"INH": 512, "PROT": 2048, "OSC": 4096},
    }
    _UNREGULATED = 1024
    _PORT: ClassVar[dict[str, Choice | Flag]] = {
        "coupled": Flag(),
        "function": Choice("DINPut", "DIO", "INHibit"),
        "polarity": Choice("POSitive", "NEGative"),
        "inhibit": Choice("OFF", "LATChing", "LIVE"),
    }

    def identity(self) -> str:
        return f"Agilent Technologies,N6700B,MY{self.serial_number},D.04.07"

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.stored = {name: kind.default for name, kind in self._PORT.items()}  # in non-volatile memory

    def leave_in_foreign_state(self) -> None:
        super().leave_in_foreign_state()
        self.stored |= {"coupled": True, "polarity": "NEG", "inhibit": "OFF"}
        for output in self.outputs.values():
            output.values["watts"] = 0.01

    def followers(self, output: SupplyOutput, name: str) -> Sequence[SupplyOutput]:
        return list(self.outputs.values()) if name == "on" and self.stored["coupled"] else ()

    def protect(self) -> None:
        """A closed door holds pin 3 low. Unwired, the pin is pulled high."""
        if self.stored["function"] == "INH" and self.stored["inhibit"] != "OFF":
            is_low = self.interlock_closed and any(binding.interlock for binding in self.roles.values())
            for output in self.outputs.values():
                if is_low == (self.stored["polarity"] == "NEG"):
                    output.trip("INH")
                elif self.stored["inhibit"] == "LIVE":
                    output.trips.discard("INH")
                    output.drive()
        super().protect()

    @command(":OUTPut:COUPle[:STATe]", "coupled")
    @command("[:SOURce]:DIGital:PIN3:FUNCtion", "function")
    @command("[:SOURce]:DIGital:PIN3:POLarity", "polarity")
    @command(":OUTPut:INHibit:MODE", "inhibit")
    def _store(self, name: str, text: str) -> None:
        self.stored[name] = self._PORT[name].parse(text)
        self.protect()

    @command(":OUTPut:COUPle[:STATe]?", "coupled")
    @command("[:SOURce]:DIGital:PIN3:FUNCtion?", "function")
    @command("[:SOURce]:DIGital:PIN3:POLarity?", "polarity")
    @command(":OUTPut:INHibit:MODE?", "inhibit")
    def _recall(self, name: str) -> Any:
        return self.stored[name]

    @command("[:SOURce]:POWer:LIMit")
    def _set_power_limit(self, *texts: str) -> None:
        self._set("watts", *texts)

    @command("[:SOURce]:POWer:LIMit?")
    def _power_limit(self, *texts: str) -> Any:
        return self._get("watts", *texts)

    @command(":ABORt:TRANsient")
    def _abort(self, *texts: str) -> None:
        self.end_lists(*texts)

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
        return [self._condition_of(output) for output in self.listed_outputs(texts)]

    def _condition_of(self, output: SupplyOutput) -> int:
        unregulated = self._UNREGULATED if output.live and output.scale != 1 else 0
        return unregulated + sum(self._TRIP_BITS[cause] for cause in output.trips)

    @command(":STATus:OPERation:CONDition?")
    def _operation(self, *texts: str) -> list[int]:
        return [(2 if out.source.limited else 1) if out.live else 4 for out in self.listed_outputs(texts)]

    @command(":SYSTem:CHANnel[:COUNt]?")
    def _modules(self) -> int:
        return self.channel_count

    @command(":SYSTem:CHANnel:MODel?")
    def _models(self, *texts: str) -> list[str]:
        return ["N6751A" for _ in self.listed_outputs(texts)]
