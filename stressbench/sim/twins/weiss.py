"""A Weiss or Vötsch chamber that speaks SimServ."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from stressbench.sim.twins.base import LineTwin
from stressbench.sim.twins.controller import CHAMBER_FAULTS, COLDEST, Controller

_PILCROW = chr(182)
_UNKNOWN_COMMAND, _BAD_ARGUMENTS, _UNREADABLE = "-5", "-6", "-8"
_MESSAGES = (("Water reservoir low", 2), ("Temperature limiter test space", 1))  # a warning and an alarm
_OUTPUTS = 8


class _Variable(NamedTuple):
    name: str
    unit: str
    lowest: float
    highest: float
    set_point: float
    measure: Callable[[], float]


class Weiss(LineTwin):
    own_faults = CHAMBER_FAULTS
    default_terminator = "CRLF"

    def power_on(self) -> None:
        controller = self.controller = Controller(self, running=False)
        self._commands: dict[str, Callable[..., Any]] = {
            "99997": lambda item: f"{'ClimeEvent C' if controller.has_humidifier else 'LabEvent T'}/210/70/5",
            "10012": lambda item=1: 1 + 2 * controller.running + 8 * controller.alarmed,
            "11001": self._set_variable,
            "11002": lambda n: self._variable(n).set_point,
            "11004": lambda n: self._variable(n).measure(),
            "11007": lambda n: self._variable(n).lowest,
            "11009": lambda n: self._variable(n).highest,
            "11018": lambda: 1 + controller.has_humidifier,
            "11023": lambda n: self._variable(n).unit,
            "11026": lambda n: self._variable(n).name,
            "14001": self._switch,
            "14003": lambda n: int(
                controller.running if n == 1 else _index(n - 1, _OUTPUTS) + 1 in controller.events
            ),
            "17002": lambda: len(_MESSAGES),
            "17005": lambda n: _MESSAGES[_index(n, len(_MESSAGES))][1],
            "17007": lambda n: _MESSAGES[_index(n, len(_MESSAGES))][0],
            "17009": lambda n: int(_index(n, len(_MESSAGES)) == 1 and controller.alarmed),
            "17012": lambda: None,  # an alarm whose cause remains comes straight back
            "19014": lambda program, runs: controller.start_program(),
            "19015": self._stop_program,
            "19210": lambda: int(controller.in_program),
        }

    def leave_in_foreign_state(self) -> None:
        self.controller.leave_running()

    def faults_changed(self) -> None:
        self.controller.steer()

    def execute(self, line: str) -> list[str]:
        command, *fields = line.split(_PILCROW)
        if command not in self._commands:
            return [_UNKNOWN_COMMAND]
        if not fields or not all(re.fullmatch(r"-?[0-9]{1,9}(\.[0-9]*)?", field) for field in fields):
            return [_BAD_ARGUMENTS]
        chamber, *arguments = map(float, fields)
        if chamber != (self.binding.address or 1):
            return [_UNREADABLE]
        try:
            value = self._commands[command](*arguments)
        except (TypeError, ValueError):  # too few or too many, or out of range
            return [_BAD_ARGUMENTS]
        self.controller.steer()
        text = f"{value:.4f}" if isinstance(value, float) else value
        return ["1" if value is None else f"1{_PILCROW}{text}"]

    def _variable(self, number: float) -> _Variable:
        chamber = self.controller
        if _index(number, 1 + chamber.has_humidifier) == 0:
            set_point = float(chamber.active_set_point)
            return _Variable("Temperature", "°C", COLDEST, chamber.hottest, set_point, chamber.temperature)
        return _Variable("Humidity", "%rH", 0.0, 100.0, chamber.active_humidity_set_point, chamber.humidity)

    def _set_variable(self, number: float, value: float) -> None:
        variable = self._variable(number)
        if not variable.lowest <= value <= variable.highest:
            raise ValueError(value)
        setattr(self.controller, "set_point" if number == 1 else "humidity_set_point", value)

    def _switch(self, number: float, state: float) -> None:
        on = bool(_index(state + 1, 2))
        if number == 1:
            self.controller.running = on
            self.controller.in_program &= on
        else:
            self.controller.switch(_index(number - 1, _OUTPUTS) + 1, on)

    def _stop_program(self) -> None:
        if self.controller.in_program:
            self.controller.running = self.controller.in_program = False


def _index(number: float, count: int) -> int:
    """From a number counted from 1."""
    return range(1, count + 1).index(number)  # type: ignore[arg-type]
