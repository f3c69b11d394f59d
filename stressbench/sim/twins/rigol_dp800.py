"""The Rigol DP832."""

from collections.abc import Sequence

from stressbench.sim.twins.accuracy import Accuracy
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.scpi import command
from stressbench.sim.twins.supplies import BenchSupply
from stressbench.sim.twins.supply_output import OutputSpec, SupplyOutput

_AMPS_READBACK = Accuracy(0.15, 5e-3, 2e-4, 1e-3)
_30V = OutputSpec(32.0, 3.2, 3.0, Accuracy(0.05, 20e-3), Accuracy(0.05, 10e-3, 5e-4, 0.01), _AMPS_READBACK)
_5V = OutputSpec(5.3, 3.2, 3.0, Accuracy(0.1, 5e-3), Accuracy(0.1, 5e-3, 5e-4, 0.01), _AMPS_READBACK)


class RigolDP832(BenchSupply):
    channel_count = 3
    specs = (_30V, _30V, _5V)
    number_format = ".4f"
    no_error = '0,"No error"'

    def identity(self) -> str:
        return f"RIGOL TECHNOLOGIES,DP832,DP8C{self.serial_number},00.01.14"

    def reset(self) -> None:
        super().reset()
        for output in self.outputs.values():
            output.values["ovp"] = False

    def leave_in_foreign_state(self) -> None:
        super().leave_in_foreign_state()
        for output in self.outputs.values():
            output.values["track"] = output is not self.outputs[3]
            output.values["timer"], output.list_volts = True, 4.5
            output.drive()

    def followers(self, output: SupplyOutput, name: str) -> Sequence[SupplyOutput]:
        return [self.outputs[1], self.outputs[2]] if name == "volts" and output.values["track"] else ()

    def is_over_current(self, output: SupplyOutput) -> bool:
        return output.source.amps > output.values["ocp_level"]

    def shut_down(self, output: SupplyOutput, cause: str) -> None:
        output.values["on"] = False
        output.trip(cause)

    def _output(self, names: Sequence[str]) -> SupplyOutput:
        if len(names) > 1:
            raise Refusal(-108)
        return self.outputs[self.number_of(names[0]) if names else self.selected]

    # Without a number after SOURce, a command is for the selected channel.
    @command("[:SOURce]:VOLTage[:LEVel][:IMMediate][:AMPLitude]", "volts")
    @command("[:SOURce]:CURRent[:LEVel][:IMMediate][:AMPLitude]", "amps")
    @command("[:SOURce]:VOLTage:PROTection[:LEVel]", "ovp_level")
    @command("[:SOURce]:CURRent:PROTection[:LEVel]", "ocp_level")
    @command("[:SOURce]:VOLTage:PROTection:STATe", "ovp")
    @command("[:SOURce]:CURRent:PROTection:STATe", "ocp")
    def _set_selected(self, name: str, text: str) -> None:
        self.change([self.outputs[self.selected]], name, text)

    @command("[:SOURce]:VOLTage[:LEVel][:IMMediate][:AMPLitude]?", "volts")
    @command("[:SOURce]:CURRent[:LEVel][:IMMediate][:AMPLitude]?", "amps")
    @command("[:SOURce]:VOLTage:PROTection[:LEVel]?", "ovp_level")
    @command("[:SOURce]:CURRent:PROTection[:LEVel]?", "ocp_level")
    def _get_selected(self, name: str, bound: str = "") -> float:
        return self.read_setting(self.outputs[self.selected], name, bound)

    @command(":SOURce#:VOLTage[:LEVel][:IMMediate][:AMPLitude]", "volts")
    @command(":SOURce#:CURRent[:LEVel][:IMMediate][:AMPLitude]", "amps")
    def _set_numbered(self, name: str, text: str) -> None:
        self.change([self.outputs[self.suffix]], name, text)

    @command(":SOURce#:VOLTage[:LEVel][:IMMediate][:AMPLitude]?", "volts")
    @command(":SOURce#:CURRent[:LEVel][:IMMediate][:AMPLitude]?", "amps")
    def _get_numbered(self, name: str, bound: str = "") -> float:
        return self.read_setting(self.outputs[self.suffix], name, bound)

    @command(":OUTPut[:STATe]", "on")
    @command(":OUTPut:OVP[:STATe]", "ovp")
    @command(":OUTPut:OCP[:STATe]", "ocp")
    @command(":OUTPut:OVP:VALue", "ovp_level")
    @command(":OUTPut:OCP:VALue", "ocp_level")
    def _set_output(self, name: str, first: str, *more: str) -> None:
        *names, text = first, *more
        self.change([self._output(names)], name, text)

    @command(":OUTPut[:STATe]?", "on")
    @command(":OUTPut:OVP[:STATe]?", "ovp")
    @command(":OUTPut:OCP[:STATe]?", "ocp")
    @command("[:SOURce]:VOLTage:PROTection:STATe?", "ovp")
    @command("[:SOURce]:CURRent:PROTection:STATe?", "ocp")
    @command(":TIMEr[:STATe]?", "timer")
    @command(":DELAY[:STATe]?", "delayer")
    def _state(self, name: str, *names: str) -> str:
        return "ON" if self._output(names).values[name] else "OFF"

    @command(":OUTPut:OVP:VALue?", "ovp_level")
    @command(":OUTPut:OCP:VALue?", "ocp_level")
    def _level(self, name: str, *names: str) -> float:
        return self._output(names).values[name]

    @command(":OUTPut:OVP:QUES?", "OV")
    @command(":OUTPut:OCP:QUES?", "OC")
    @command(":OUTPut:OVP:ALAR?", "OV")
    @command(":OUTPut:OCP:ALAR?", "OC")
    def _tripped(self, cause: str, *names: str) -> str:
        return "YES" if cause in self._output(names).trips else "NO"

    @command(":OUTPut:OVP:CLEAR", "OV")
    @command(":OUTPut:OCP:CLEAR", "OC")
    @command(":OUTPut:OVP:CLEar", "OV")
    @command(":OUTPut:OCP:CLEar", "OC")
    def _clear(self, cause: str, *names: str) -> None:
        self.clear(self._output(names), cause)

    @command(":OUTPut:TRACk")
    def _set_tracking(self, name: str, state: str) -> None:
        if self.number_of(name) == 3:
            raise Refusal(-224)
        self.change([self._output([name])], "track", state)

    @command(":OUTPut:TRACk?")
    def _tracking(self, *names: str) -> str:
        return "NONE" if self._output(names) is self.outputs[3] else self._state("track", *names)

    @command(":OUTPut:SENSe?")
    def _sense(self, *names: str) -> str:
        return "NONE"

    @command(":TIMEr[:STATe]", "timer")
    @command(":DELAY[:STATe]", "delayer")
    def _set_sequence(self, name: str, state: str) -> None:
        output = self.outputs[self.selected]
        if name == "timer":
            output.list_volts = 1.0 if output.kinds[name].parse(state) else None  # its default step
        self.change([output], name, state)

    @command(":OUTPut:MODE?")
    @command(":OUTPut:CVCC?")
    def _mode(self, *names: str) -> str:
        output = self._output(names)
        if output.live and output.scale != 1:
            return "UR"
        return "CC" if output.live and output.source.limited else "CV"

    @command(":MEASure[:VOLTage][:DC]?", "volts")
    @command(":MEASure:CURRent[:DC]?", "amps")
    def _measure(self, quantity: str, *names: str) -> float:
        return self._output(names).measure(quantity)

    @command(":MEASure:POWEr[:DC]?")
    @command(":MEASure:POWer[:DC]?")
    def _measure_power(self, *names: str) -> float:
        return self._measure_all(*names)[2]

    @command(":MEASure:ALL[:DC]?")
    def _measure_all(self, *names: str) -> list[float]:
        volts, amps = (self._output(names).measure(quantity) for quantity in ("volts", "amps"))
        return [volts, amps, volts * amps]
