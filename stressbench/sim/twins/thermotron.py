"""Chambers with a Thermotron 8800 or 3800 controller. A query that it does not know gets no reply."""

import re
from typing import ClassVar

from stressbench.sim.twins.base import LineTwin
from stressbench.sim.twins.controller import CHAMBER_FAULTS, COLDEST, Controller

_COMMAND = re.compile(r"([A-Z]{4})([0-9]{0,4})(?:(\?)|,(-?[0-9]+\.?[0-9]*))?")
# The sources give no list of error codes, only that they are not 0.
_UNKNOWN, _OUT_OF_RANGE, _WRONG_MODE = 4, 6, 13
_HUMIDITY_SYSTEM = 2
_COLD_BOOT, _RUNNING, _STOPPED_BY_COMPUTER, _PROCESS_ALARM = 0, 1, 5, 7


class Thermotron8800(LineTwin):
    own_faults = CHAMBER_FAULTS
    default_terminator = "CRLF"
    model: ClassVar[str] = "8800"
    waits_for_run: ClassVar[bool] = False  # whether a set point acts only after the next RUNM
    acknowledges = True  # an option of the controller

    def power_on(self) -> None:
        self.controller = Controller(self, running=False)
        self._entered = {1: self.controller.set_point, 2: 50.0}  # by channel
        self._in_force = dict(self._entered)
        self._options = 0
        self.fahrenheit = False
        self._stop_code = _COLD_BOOT
        self._error = 0

    def leave_in_foreign_state(self) -> None:
        self.acknowledges = not self.acknowledges
        self.fahrenheit = not self.waits_for_run  # a 3800 can't be asked, so its owner must set it to °C
        self.controller.leave_running()

    def faults_changed(self) -> None:
        if self.controller.alarmed and self.controller.running:
            self._stop(_PROCESS_ALARM)
        self.controller.steer()

    def execute(self, line: str) -> list[str]:
        parts = _COMMAND.fullmatch(line.upper().replace(" ", ""))
        if line.endswith("?"):
            answer = self._answer(parts[1], int(parts[2] or 0)) if parts else None
            self._error = self._error if answer else _UNKNOWN
            return [answer] if answer else []
        code = self._execute_setting(parts[1], parts[2], parts[4]) if parts else _UNKNOWN
        self._error = code or self._error
        self.controller.set_point = self._in_force[1]
        self.controller.humidity_set_point = self._in_force[2] if self._options & _HUMIDITY_SYSTEM else 0.0
        self.controller.steer()
        return [str(code)] if self.acknowledges else []

    def _answer(self, word: str, channel: int) -> str | None:
        controller = self.controller
        if channel == 0:
            if word == "IERR":
                error, self._error = self._error, 0
                return str(error)
            return {
                "IDEN": f"{self.model} CHAMBER CONTROLLER",
                "MODE": "1" if controller.in_program else "16" if controller.running else "0",
                "OPTN": str(
                    self._options | _HUMIDITY_SYSTEM * (controller.in_program and controller.has_humidifier)
                ),
                "SCOD": str(_RUNNING if controller.running else self._stop_code),
            }.get(word)
        if channel > 1 + controller.has_humidifier:
            return None
        if word == "PVAR":
            return (
                f"{self._in_unit(1, controller.temperature()) if channel == 1 else controller.humidity():.3f}"
            )
        in_program = controller.active_set_point if channel == 1 else controller.active_humidity_set_point
        set_point = in_program if controller.in_program else self._in_force[channel]
        return {
            "SETP": f"{self._in_unit(channel, set_point):.1f}",
            "ALRM": "32" if controller.alarmed and channel == 1 else "0",
            "CCHR": "%" if channel == 2 else "F" if self.fahrenheit else "C",
        }.get(word)

    def _execute_setting(self, word: str, digits: str, value: str | None) -> int:
        """Returns the error code."""
        if word == "SETP" and digits and value:
            return self._enter(int(digits), float(value))
        if word == "OPTN" and digits and not value:
            return self._choose_options(int(digits))
        if digits or value or word not in ("RUNM", "STOP", "INIT"):
            return _UNKNOWN
        if word == "RUNM":
            return self._run()
        if word == "STOP":
            self._stop(_STOPPED_BY_COMPUTER)
        else:
            self.power_on()
        return 0

    def _in_unit(self, channel: int, value: float) -> float:
        return value * 1.8 + 32 if channel == 1 and self.fahrenheit else value

    def _enter(self, channel: int, value: float) -> int:
        if channel == 1 and self.fahrenheit:
            value = (value - 32) / 1.8
        lowest, highest = (COLDEST, self.controller.hottest) if channel == 1 else (0, 100)
        if not (1 <= channel <= 1 + self.controller.has_humidifier and lowest <= value <= highest):
            return _OUT_OF_RANGE
        if self.controller.in_program:
            return _WRONG_MODE
        self._entered[channel] = value
        if not self.waits_for_run:
            self._in_force[channel] = value
        return 0

    def _choose_options(self, options: int) -> int:
        if options > 1023 or (options & _HUMIDITY_SYSTEM and not self.controller.has_humidifier):
            return _OUT_OF_RANGE
        if self.controller.in_program:
            return _WRONG_MODE
        self._options = options
        return 0

    def _run(self) -> int:
        controller = self.controller
        if controller.in_program or controller.alarmed or (controller.running and not self.waits_for_run):
            return _WRONG_MODE
        self._in_force, controller.running = dict(self._entered), True
        return 0

    def _stop(self, cause: int) -> None:
        self.controller.running = self.controller.in_program = False
        self._stop_code = cause


class Thermotron3800(Thermotron8800):
    model = "3800"
    waits_for_run = True
    acknowledges = False
