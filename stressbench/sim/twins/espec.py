"""A chamber with an ESPEC P300 or SCP-220 controller. It answers every command that is addressed to it."""

import re
from dataclasses import dataclass
from typing import ClassVar

from stressbench.sim.twins.base import LineTwin
from stressbench.sim.twins.controller import CHAMBER_FAULTS, COLDEST, Controller

_NUMBER = r"-?\d+(?:\.\d+)?"
_PARAMETERS = re.compile(rf"(?:S(OFF|{_NUMBER}))?(?:H({_NUMBER}))?(?:L({_NUMBER}))?")
_ALARM_NUMBER = 7


class _Denied(Exception):
    pass


@dataclass
class _Limits:
    high: float
    low: float


class EspecP300(LineTwin):
    own_faults = CHAMBER_FAULTS
    default_terminator = "CRLF"
    model: ClassVar[str] = "P-300"
    takes_detail: ClassVar[bool] = True
    remote_protect = False  # a switch on its panel

    def power_on(self) -> None:
        self.controller = Controller(self, running=False)
        self._panel_off = False
        self._temperature_limits = _Limits(105.0, -45.0)
        self._humidity_limits = _Limits(100.0, 0.0)

    def leave_in_foreign_state(self) -> None:
        self._temperature_limits, self._humidity_limits = _Limits(75.0, 30.0), _Limits(45.0, 20.0)
        self.controller.leave_running()

    def faults_changed(self) -> None:
        self.controller.steer()

    def execute(self, line: str) -> list[str]:
        words = line.upper().replace(" ", "").split(",")
        address = words.pop(0) if re.fullmatch(r"[0-9]{1,3}", words[0]) and words[1:] else None
        if (self.binding.address and address is None) or int(address or 1) != (self.binding.address or 1):
            return []  # for another chamber on the bus
        try:
            if words[0].endswith("?"):
                return [self._monitor(words[0], words[1:])]
            self._change(words[0], ",".join(words[1:]))
        except _Denied as denied:
            return [f"NA:{denied}"]
        self.controller.steer()
        return [f"OK:{line}"]

    def _monitor(self, query: str, options: list[str]) -> str:
        controller = self.controller
        if query == "CONSTANTSET?":
            return self._constant(options)
        answers = {
            "ROM?": lambda: f"{self.model} 1.00",
            "TYPE?": lambda: (
                f"{'T,T' if controller.has_humidifier else 'T'},{self.model},{controller.hottest:.1f}"
            ),
            "MODE?": self._mode,
            "MON?": self._conditions,
            "TEMP?": self._temperatures,
            "HUMI?": self._humidities,
            "ALARM?": lambda: f"1,{_ALARM_NUMBER}" if controller.alarmed else "0",
        }
        if query not in answers:
            raise _Denied("CMD ERR")
        if options and not (options == ["DETAIL"] and self.takes_detail and query in ("MODE?", "MON?")):
            raise _Denied("PARA ERR")
        return answers[query]()

    def _constant(self, options: list[str]) -> str:
        if options == ["TEMP"]:
            return f"{self.controller.set_point:.1f},ON"
        if options != ["HUMI"]:
            raise _Denied("PARA ERR")
        target = self._with_humidifier().humidity_set_point
        return f"{target:.0f},{'ON' if target else 'OFF'}"

    def _mode(self) -> str:
        if self.controller.running:
            return "RUN" if self.controller.in_program else "CONSTANT"
        return "OFF" if self._panel_off else "STANDBY"

    def _conditions(self) -> str:
        controller = self.controller
        humidity = f"{controller.humidity():.0f}" if controller.has_humidifier else ""
        return f"{controller.temperature():.1f},{humidity},{self._mode()},{int(controller.alarmed)}"

    def _temperatures(self) -> str:
        controller, limits = self.controller, self._temperature_limits
        values = (controller.temperature(), controller.active_set_point, limits.high, limits.low)
        return ",".join(f"{value:.1f}" for value in values)

    def _humidities(self) -> str:
        controller, limits = self._with_humidifier(), self._humidity_limits
        set_point = f"{target:.0f}" if (target := controller.active_humidity_set_point) else "OFF"
        return f"{controller.humidity():.0f},{set_point},{limits.high:.0f},{limits.low:.0f}"

    def _change(self, subject: str, parameters: str) -> None:
        controller = self.controller
        if subject not in ("TEMP", "HUMI", "MODE"):
            raise _Denied("CMD ERR")
        if self.remote_protect:
            raise _Denied("PROTECT ON")
        if subject == "MODE":
            self._change_mode(parameters)
        elif subject == "TEMP":
            if "OFF" in parameters:
                raise _Denied("PARA ERR")
            limits = self._temperature_limits
            controller.set_point = _adjust(
                parameters, controller.set_point, limits, COLDEST, controller.hottest
            )
        else:
            before = self._with_humidifier().humidity_set_point
            controller.humidity_set_point = round(_adjust(parameters, before, self._humidity_limits, 0, 100))

    def _change_mode(self, mode: str) -> None:
        if not re.fullmatch(r"OFF|STANDBY|CONSTANT|RUN\d+", mode):
            raise _Denied("PARA ERR")
        if mode.startswith("RUN"):
            self.controller.start_program()
        else:
            self.controller.running, self.controller.in_program = mode == "CONSTANT", False
            self._panel_off = mode == "OFF"

    def _with_humidifier(self) -> Controller:
        if not self.controller.has_humidifier:
            raise _Denied("CONT NOT READY-1")
        return self.controller


class EspecScp220(EspecP300):
    model = "SCP-220"
    takes_detail = False


def _adjust(parameters: str, set_point: float, limits: _Limits, lowest: float, highest: float) -> float:
    """Move the limits, and return the new set point. Nothing changes unless all of it is in order."""
    if not parameters or not (given := _PARAMETERS.fullmatch(parameters)):
        raise _Denied("PARA ERR")
    high, low = float(given[2] or limits.high), float(given[3] or limits.low)
    target = low if given[1] == "OFF" else float(given[1] or set_point)
    if not lowest <= low <= target <= high <= highest:
        raise _Denied("DATA OUT OF RANGE")
    limits.high, limits.low = high, low
    return 0.0 if given[1] == "OFF" else target
