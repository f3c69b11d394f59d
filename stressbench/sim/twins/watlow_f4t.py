"""A chamber with a Watlow F4T controller, on its SCPI port. It has no error queue: what it can't take,
it ignores."""

import math
import re
from typing import Any

from stressbench.sim.twins.controller import CHAMBER_FAULTS, COLDEST, Controller
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.scpi import HeaderTwin, Setting, command
from stressbench.sim.twins.scpi_syntax import Choice, Flag, Number, count, decimal

_EVENT_OUTPUTS = 8
_LOOP = ":SOURce:CLOop1"
_HUMIDITY_LOOP = ":SOURce:CLOop2"
_CASCADE = re.compile(r"CAS(CADE)?1(:(INN|OUT)(ER)?(?=:(PVAL|ERR))|(?=:SPO))", re.IGNORECASE)


class WatlowF4T(HeaderTwin):
    own_faults = CHAMBER_FAULTS
    number_format = ".2f"
    cascade = False  # whether it was ordered with control of the part's temperature
    firmware = "4.08"
    settings = (
        Setting(":UNIT:TEMPerature", "unit", Choice("F", "C")),  # on the wire, whatever the display shows
        Setting(":UNIT:TEMPerature:DISPlay", "display_unit", Choice("C", "F")),
        Setting(f"{_LOOP}:RACTion", "ramp_action", Choice("OFF", "STARTUP", "SETPOINT", "BOTH")),
        Setting(f"{_LOOP}:RSCale", "ramp_scale", Choice("MINUTES", "HOURS")),
        Setting(f"{_LOOP}:RRATe", "ramp_rate", Number(0, 99999, 1)),
        Setting(f"{_LOOP}:RTIMe", "ramp_time", Number(0, 99999, 1)),
        Setting(":PROGram[:SELected]:NUMBer", "profile", count(1, 40, 1)),
    )

    def reset(self) -> None:
        super().reset()
        self.controller = Controller(self, running=True)

    def leave_in_foreign_state(self) -> None:
        self.values[1] |= {"unit": "F", "ramp_action": "BOTH", "ramp_scale": "HOURS", "ramp_rate": 2.0}
        self._steer()
        self.controller.leave_running()

    def faults_changed(self) -> None:
        self._steer()

    def accepts_suffix(self, suffix: int) -> bool:
        return 1 <= suffix <= _EVENT_OUTPUTS

    def set(self, name: str, value: Any) -> None:
        super().set(name, value)
        self._steer()

    @command("*IDN?")
    def _identity(self) -> str:
        loops = ("67" if self.cascade else "12")[self.controller.has_humidifier]
        return f'"Watlow Electric","F4T1L4EAA1H{loops}AAA",{self.serial_number},"{self.firmware}"'

    def execute(self, line: str) -> list[str]:
        """With cascade control the temperature has headers of its own, and control loop 1 is the humidity."""
        if self.cascade:
            if re.search(r"CLO(OP)?2", line, re.IGNORECASE):
                return []
            line = re.sub(r"CLO(OP)?1", "CLO2", line, flags=re.IGNORECASE)
            line = _CASCADE.sub("CLO1", line)
        return super().execute(line)

    @command(f"{_LOOP}:PVALue?")
    def _measured(self) -> float:
        return self._on_wire(self.controller.temperature())

    @command(f"{_LOOP}:SPOint?")
    def _target(self) -> float:
        return self._on_wire(self.controller.active_set_point)

    @command(f"{_LOOP}:SPOint")
    def _set_temperature(self, text: str) -> None:
        celsius = decimal(text) if self.get("unit") == "C" else (decimal(text) - 32) / 1.8
        if not COLDEST <= celsius <= self.controller.hottest:
            raise Refusal(-222)
        self.controller.set_point = float(celsius)
        self._steer()

    @command(f"{_LOOP}:ERRor?")
    def _sensor_error(self) -> str:
        return "ERROR" if self.controller.alarmed else "NONE"

    @command(f"{_HUMIDITY_LOOP}:PVALue?")
    def _humidity(self) -> float:
        return self._with_humidifier().humidity()

    @command(f"{_HUMIDITY_LOOP}:SPOint?")
    def _humidity_target(self) -> float:
        return self._with_humidifier().active_humidity_set_point

    @command(f"{_HUMIDITY_LOOP}:SPOint")
    def _set_humidity(self, text: str) -> None:
        if not 0 <= decimal(text) <= 100:
            raise Refusal(-222)
        self._with_humidifier().humidity_set_point = float(decimal(text))
        self._steer()

    @command(f"{_HUMIDITY_LOOP}:ERRor?")
    def _humidity_sensor_error(self) -> str:
        self._with_humidifier()
        return "NONE"

    @command(":OUTPut#[:STATe]")
    def _switch_output(self, state: str) -> None:
        self.controller.switch(self.suffix, Flag().parse(state))
        self._steer()

    @command(":OUTPut#[:STATe]?")
    def _output(self) -> str:
        return "ON" if self.suffix in self.controller.events else "OFF"

    @command(":PROGram[:SELected]:STATe")
    def _profile(self, state: str) -> None:
        action = Choice("STARt", "STOP", "PAUSe", "RESume").parse(state)
        if action == "STOP":
            self.controller.in_program = False
            self._steer()
        elif action.startswith("STAR"):
            self.controller.start_program()

    def _with_humidifier(self) -> Controller:
        if not self.controller.has_humidifier:
            raise Refusal(-114)
        return self.controller

    def _on_wire(self, celsius: float) -> float:
        return celsius if self.get("unit") == "C" else celsius * 1.8 + 32

    def _steer(self) -> None:
        values, rate = self.values[1], math.inf
        if values["ramp_action"] in ("SETPOINT", "BOTH") and values["ramp_rate"] >= 0.001:
            rate = values["ramp_rate"] / (60 if values["ramp_scale"] == "MINUTES" else 3600)
            rate /= 1 if values["unit"] == "C" else 1.8
        self.controller.rate = rate
        self.controller.steer()
