"""What the controllers of all chambers do, whatever language they speak."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stressbench.sim.twins.base import Twin

CHAMBER_FAULTS = frozenset({"chamber-drift", "chamber-never-settles", "chamber-alarm"})
COLDEST, _HOTTEST = -75.0, 315.0
_PROGRAM = (70.0, 60.0)  # the one stored program holds this °C and % RH until it is ended


class Controller:
    """As it is after switching on. A chamber is wired as its station says: it has a humidifier if it has a
    humidity limit, and its events switch the chamber and the humidifier. Call `steer` after any change."""

    def __init__(self, twin: "Twin", *, running: bool) -> None:
        self._twin = twin
        self._climate = twin.bench.climate
        self._steered: tuple[float | None, float, float | None] | None = None
        self.has_humidifier = twin.binding.limits.humidity is not None
        self.hottest = max(_HOTTEST, twin.binding.limits.temperature or 0.0)  # as its builder set it
        self.set_point = self._climate.settings.ambient
        self.humidity_set_point = 0.0  # at which the humidifier is off
        self.rate = math.inf  # K/s
        self.running = running
        self.humidity_loop_runs = True
        self.in_program = False
        self.events: set[int] = set()
        self.steer()

    @property
    def alarmed(self) -> bool:
        return any(fault.kind == "chamber-alarm" for fault in self._twin.faults)

    @property
    def active_set_point(self) -> float:
        return _PROGRAM[0] if self.in_program else self.set_point

    @property
    def active_humidity_set_point(self) -> float:
        return _PROGRAM[1] if self.in_program else self.humidity_set_point

    @property
    def conditioning(self) -> bool:
        return self.running and not self.alarmed and self._switched_on(self._twin.binding.run_event)

    def temperature(self) -> float:
        return self._climate.sensed()

    def humidity(self) -> float:
        return self._climate.sensed_humidity()

    def switch(self, event: int, on: bool) -> None:
        (self.events.add if on else self.events.discard)(event)

    def start_program(self) -> None:
        self.running = self.in_program = True
        self.events |= {self._twin.binding.run_event or 0, self._twin.binding.humidity_event or 0}
        self.steer()

    def leave_running(self) -> None:
        """As another user might: in a program, with other set points behind it."""
        self.set_point, self.humidity_set_point = 40.0, 30.0 if self.has_humidifier else 0.0
        self.start_program()

    def steer(self) -> None:
        on = self.conditioning
        humid = on and self.has_humidifier and self.humidity_loop_runs
        humid = humid and self._switched_on(self._twin.binding.humidity_event)
        target = (
            self.active_set_point if on else None,
            self.rate,
            (humid and self.active_humidity_set_point) or None,
        )
        if target != self._steered:
            self._steered = target
            self._climate.steer(*target)

    def _switched_on(self, event: int | None) -> bool:
        return event is None or event in self.events
