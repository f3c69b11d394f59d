"""Instruments of no real model, which take the place of whatever a profile drives. They speak plain SCPI."""

from typing import Any

from stressbench.core.stations import Binding
from stressbench.sim.stand_ins import names_channels
from stressbench.sim.twins.accuracy import Accuracy
from stressbench.sim.twins.base import Twin
from stressbench.sim.twins.channel_lists import channel_list
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.ieee488 import ScpiTwin
from stressbench.sim.twins.keithley2400 import Keithley2400
from stressbench.sim.twins.keysight_b2900 import KeysightB2902A
from stressbench.sim.twins.keysight_daq import METER_34970A
from stressbench.sim.twins.keysight_supplies import KeysightSupply
from stressbench.sim.twins.scanner_inputs import OVERLOAD, ScannerInputs
from stressbench.sim.twins.scpi import Setting, command
from stressbench.sim.twins.scpi_syntax import Choice, Flag, count
from stressbench.sim.twins.supplies import SupplyTwin
from stressbench.sim.twins.supply_output import OutputSpec

_HEADROOM = 1.2  # of a supply's rating over the station's limits
_TERMINALS_C = 23.0  # of a multimeter


class PlainSupply(KeysightSupply):
    """Its outputs are as large as the station's limits ask."""

    channel_count = 8
    own_faults = SupplyTwin.own_faults | {"interlock-open"}

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        limits = [binding.limits for binding in self.roles.values()]
        volts = _HEADROOM * max(limit.voltage or 30.0 for limit in limits)
        amps = _HEADROOM * max(limit.current or 3.0 for limit in limits)
        programming = Accuracy(0.05, 2e-4 * volts)
        volts_readback = Accuracy(0.05, 2e-4 * volts, 1e-5 * volts, 3e-5 * volts)
        amps_readback = Accuracy(0.1, 1e-3 * amps, 1e-5 * amps, 5e-5 * amps)
        spec = OutputSpec(volts, amps, amps, programming, volts_readback, amps_readback, 2 * volts * amps)
        self.specs = (spec,) * max(binding.channel for binding in self.roles.values())

    def identity(self) -> str:
        return f"Stressbench,SIM-SUPPLY,{self.serial_number},1.0"

    def leave_in_foreign_state(self) -> None:
        SupplyTwin.leave_in_foreign_state(self)  # it has no lists
        self.selected = len(self.specs)

    @command(":INSTrument:NSELect")
    def _select(self, text: str) -> None:
        self.selected = int(count(1, len(self.specs), 1).parse(text))

    @command("[:SOURce]:VOLTage:PROTection:TRIPped?", "OV")
    @command("[:SOURce]:CURRent:PROTection:TRIPped?", "OC")
    def _tripped(self, cause: str) -> bool:
        return cause in self.outputs[self.selected].trips

    @command(":SYSTem:LID?")
    def _lid(self) -> str:
        return "CLOSED" if self.interlock_closed else "OPEN"


class PlainSmu(Keithley2400):
    """The 2400's language, up to 3 kV and 50 A."""

    model = "SIM-SMU"
    foreign_commands = Keithley2400.foreign_commands[:-1]  # it has no second GPIB protocol

    @classmethod
    def model_for(cls, roles: dict[str, Binding], volts: float, amperes: float) -> type[Twin]:
        return PlainTwoChannelSmu if any(map(names_channels, roles.values())) else cls

    def identity(self) -> str:
        return f"Stressbench,SIM-SMU,{self.serial_number},1.0"


class PlainTwoChannelSmu(KeysightB2902A):
    def identity(self) -> str:
        return f"Stressbench,SIM-SMU,{self.serial_number},1.0"


class PlainDmm(ScpiTwin):
    """Its own terminals are channel 1, and it has a scanner card with any other."""

    number_format = "+.8E"
    no_error = '+0,"No error"'
    settings = (
        Setting(
            "[:SENSe]:TEMPerature:TRANsducer:TCouple:RJUNction:TYPE", "junction", Choice("FIXed", "INTernal")
        ),
    )

    def identity(self) -> str:
        return f"Stressbench,SIM-DMM,{self.serial_number},1.0"

    def reset(self) -> None:
        super().reset()
        self._inputs = ScannerInputs(self.bench, self.roles, METER_34970A)
        self._function, self._channel = "V", 1
        self._scale, self._checks_for_open = "C", False

    def leave_in_foreign_state(self) -> None:
        self._function, self._scale = "R", "F"

    @command(":CONFigure:VOLTage[:DC]", "V")
    @command(":CONFigure:RESistance", "R")
    def _configure(self, function: str, listed: str = "(@1)") -> None:
        if len(channels := channel_list(listed, range(1, 10_000))) != 1:
            raise Refusal(-222)
        self._function, self._channel = function, channels[0]

    @command(":CONFigure:TEMPerature")
    def _configure_temperature(self, sensor: str, kind: str, listed: str = "(@1)") -> None:
        Choice("TCouple").parse(sensor)
        Choice("K", "J", "T").parse(kind)
        self._configure("T", listed)

    @command(":UNIT:TEMPerature")
    def _set_scale(self, text: str, listed: str = "") -> None:
        self._scale = Choice("C", "F").parse(text)

    @command("[:SENSe]:TEMPerature:TRANsducer:TCouple:CHECk")
    def _set_check(self, text: str, listed: str = "") -> None:
        self._checks_for_open = Flag().parse(text)

    @command(":READ?")
    def _read(self) -> float:
        (value,), seconds = self._inputs.read([self._channel], [self._function])
        self.bench.wait(seconds)
        if self._function != "T" or (value == OVERLOAD and self._checks_for_open):
            return value
        value = _TERMINALS_C if value == OVERLOAD else value  # an open thermocouple gives no voltage
        if self._channel == 1 and self.get("junction") == "FIX":  # at 0 °C; a card has its own sensor
            value -= _TERMINALS_C
        return value * 1.8 + 32 if self._scale == "F" else value
