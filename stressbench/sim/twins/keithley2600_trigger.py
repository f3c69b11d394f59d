"""The 2600B's trigger model, as far as sweeps and timed pulses need it."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from stressbench.sim.agenda import Steps
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.scpi_smu import staircase
from stressbench.sim.twins.tsp import ScriptError, constants, number

if TYPE_CHECKING:
    from stressbench.sim.twins.keithley2600 import Keithley2636B

_TIMERS = {20 + timer: f"trigger.timer.{timer}" for timer in range(1, 9)}  # by event
_MAX_POINTS = 60_000
OVERLAPPED = (5042, "Cannot perform requested action while overlapped operation is in progress")
_IDLE, _HOLD = 0, 1
# Attribute: default, minimum, maximum.
_SETTINGS = {
    "count": (1, 1, _MAX_POINTS),
    "arm.count": (1, 1, _MAX_POINTS),
    "arm.stimulus": (0, 0, 0),
    "source.stimulus": (0, 0, 0),
    "source.action": (0, 0, 1),
    "source.limiti": (0, 0, 10),
    "source.limitv": (0, 0, 202),
    "measure.action": (0, 0, 1),
    "measure.stimulus": (0, 0, 255),
    "endpulse.action": (_HOLD, 0, 1),
    "endpulse.stimulus": (0, 0, 255),
    "endsweep.action": (_IDLE, 0, 1),
}


def timer_members(twin: "Keithley2636B") -> dict[str, Any]:
    members: dict[str, Any] = {}
    for event, timer in _TIMERS.items():
        members |= {
            f"{timer}.EVENT_ID": event,
            **twin.boolean(f"{timer}.passthrough", False),
            **twin.plain(f"{timer}.delay", 1e-5, 5e-7, 100_000),
            **twin.plain(f"{timer}.count", 1, 0, 1_048_575),
            **twin.plain(f"{timer}.stimulus", 0, 0, 255),
        }
    return members


class TriggerModel:
    def __init__(self, twin: "Keithley2636B", channel: int, smu: str) -> None:
        self._twin, self._channel, self._smu = twin, channel, smu
        self.sweeping = False
        self._source_complete = 40 + 6 * channel

    def reset(self) -> None:
        self._sweep: tuple[str, Sequence[float]] = ("", ())
        self._readings: tuple[str, Sequence[str]] = ("", ())
        for name in _SETTINGS:
            self._twin.kept.pop(f"{self._smu}.trigger.{name}", None)

    def members(self) -> dict[str, Any]:
        model = f"{self._smu}.trigger"
        members = constants(self._smu, SOURCE_IDLE=_IDLE, SOURCE_HOLD=_HOLD, LIMIT_AUTO=0) | {
            f"{model}.SOURCE_COMPLETE_EVENT_ID": self._source_complete,
            f"{model}.initiate": self._initiate,
        }
        for letter, quantity in (("v", "VOLT"), ("i", "CURR")):
            members[f"{model}.source.linear{letter}"] = partial(self._linear, quantity)
            members[f"{model}.source.log{letter}"] = partial(self._logarithmic, quantity)
            members[f"{model}.source.list{letter}"] = partial(self._list, quantity)
        for letters in ("i", "v", "r", "p", "iv"):
            members[f"{model}.measure.{letters}"] = partial(self._choose_readings, letters)
        for name, bounds in _SETTINGS.items():
            members |= self._twin.plain(f"{model}.{name}", *bounds)
        return members

    def _get(self, name: str) -> float:
        return self._twin.kept.get(f"{self._smu}.trigger.{name}", _SETTINGS[name][0])

    def _linear(self, quantity: str, start: Any, stop: Any, points: Any) -> None:
        count = int(number(points, 1, _MAX_POINTS))
        self._sweep = quantity, staircase(number(start), number(stop), count, logarithmic=False)

    def _logarithmic(self, quantity: str, start: Any, stop: Any, points: Any, asymptote: Any) -> None:
        base, count = number(asymptote), int(number(points, 1, _MAX_POINTS))
        levels = staircase(number(start) - base, number(stop) - base, count, logarithmic=True)
        self._sweep = quantity, [base + level for level in levels]

    def _list(self, quantity: str, levels: Any) -> None:
        if not hasattr(levels, "values") or not len(levels):
            raise ScriptError("a list of levels was expected")
        self._sweep = quantity, [number(levels[index + 1]) for index in range(len(levels))]

    def _choose_readings(self, letters: str, *targets: Any) -> None:
        self._readings = letters, self._twin.buffer_paths(letters, targets)

    def _initiate(self) -> None:
        channel = self._twin.channels[self._channel]
        quantity, levels = self._sweep
        if self.sweeping:
            raise Refusal(*OVERLAPPED)
        if self._get("source.action"):
            if quantity != channel.forced:
                raise Refusal(-221)
            fixed = not channel.values[f"source_auto.{quantity}"]
            top = channel.values[f"source_range.{quantity}"] if fixed else channel.ranges[quantity][-1]
            if not channel.holds(top, max(map(abs, levels))):
                raise Refusal(5005, "Value too big for range")
        if self._get("measure.action") and not self._readings[1]:
            raise Refusal(-221)
        self._twin.begin_readings(self._readings[1])
        self._twin.start_on(self._channel, self._follow(levels))

    def _follow(self, levels: Sequence[float]) -> Steps:
        twin, channel = self._twin, self._twin.channels[self._channel]
        channel.swept_limit = self._get("source.limiti" if channel.forced == "VOLT" else "source.limitv")
        self.sweeping = True
        try:
            count = int(self._get("count"))
            for index in range(min(count * int(self._get("arm.count")), _MAX_POINTS)):
                if self._get("source.action"):
                    channel.sweep_to(levels[index % count % len(levels)])
                sourced_at = twin.bench.now
                yield self._until("measure.stimulus", sourced_at)
                if self._get("measure.action"):
                    yield twin.seconds_a_reading(self._channel) + max(channel.values["measure_delay"], 0)
                    twin.take_reading(self._channel, *self._readings)
                yield self._until("endpulse.stimulus", sourced_at)  # so a slow reading stretches the pulse
                if self._get("endpulse.action") == _IDLE:
                    channel.sweep_to(None)
            if self._get("endsweep.action") == _HOLD:
                channel.values[f"level.{channel.forced}"] = channel.level
        finally:
            self.sweeping = False
            channel.sweep_to(None)

    def _until(self, stimulus: str, sourced_at: float) -> float | None:
        """The seconds until that event, or None if nothing will raise it."""
        event, kept = int(self._get(stimulus)), self._twin.kept
        if event in (0, self._source_complete):
            return 0.0
        timer = _TIMERS.get(event)
        if kept.get(f"{timer}.stimulus") != self._source_complete:
            return None
        delay = 0.0 if kept.get(f"{timer}.passthrough") else kept.get(f"{timer}.delay", 1e-5)
        return max(sourced_at + delay - self._twin.bench.now, 0.0)
