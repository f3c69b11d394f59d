"""The Rigol DP832."""

from collections.abc import Sequence

from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.scpi import command
from stressbench.sim.twins.supplies import BenchSupply
from stressbench.sim.twins.supply_output import SupplyOutput


class RigolDP832(BenchSupply):
    channel_count = 3
    ranges = ((32.0, 3.2, 3.0), (32.0, 3.2, 3.0), (5.3, 3.2, 3.0))
    number_format = ".4f"
    no_error = '0,"No error"'

    def identity(self) -> str:
        return f"RIGOL TECHNOLOGIES,DP832,DP8C{self.serial_number},00.01.14"

    def reset(self) -> None:
        super().reset()
        for output in self.outputs.values():
            output.values["ovp"] = False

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

    @command(":OUTPut:MODE?")
    @command(":OUTPut:CVCC?")
    def _mode(self, *names: str) -> str:
        output = self._output(names)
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
