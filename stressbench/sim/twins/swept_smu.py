"""The lists, staircases and concurrent functions that the Keithley 2400 and Keysight B2900 share."""

from collections.abc import Sequence
from typing import Any

from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.scpi import Setting, command
from stressbench.sim.twins.scpi_smu import SENSED, SOURCED, Range, ScpiSmu, sense_function, staircase
from stressbench.sim.twins.scpi_syntax import Choice, Number, Several, count, decimal
from stressbench.sim.twins.smu_channel import SmuChannel

MAX_POINTS = 2500


def sweep_settings(source: str, top_current: float, points: int) -> list[Setting]:
    settings = [
        Setting(f"{source}:SWEep:POINts", "points", count(1, MAX_POINTS, points)),
        Setting(f"{source}:SWEep:SPACing", "spacing", Choice("LINear", "LOGarithmic")),
        Setting(f"{source}:SWEep:DIRection", "direction", Choice("UP", "DOWN")),
        Setting(f"{source}:SWEep:RANGing", "sweep_ranging", Choice("BEST", "AUTO", "FIXed")),
    ]
    for key, top in (("VOLT", 210.0), ("CURR", top_current)):
        forced, level = f"{source}:{SOURCED[key]}", Number(-top, top, 0)
        settings += [
            Setting(f"{forced}:MODE", f"mode.{key}", Choice("FIXed", "LIST", "SWEep")),
            Setting(f"{forced}:STARt", f"start.{key}", level),
            Setting(f"{forced}:STOP", f"stop.{key}", level),
            Setting(f"{forced}:CENTer", f"centre.{key}", level),
            Setting(f"{forced}:SPAN", f"span.{key}", Number(-2 * top, 2 * top, 0)),
            Setting(f"{forced}:STEP", f"step.{key}", Number(-2 * top, 2 * top, 0)),
            Setting(f"{forced}[:LEVel]:TRIGgered[:AMPLitude]", f"triggered.{key}", level),
            Setting(f"{source}:LIST:{SOURCED[key]}", f"list.{key}", Several(level, (0.0,), MAX_POINTS)),
        ]
    return settings


class SweptSmu(ScpiSmu):
    def defaults(self) -> dict[str, Any]:
        return super().defaults() | {"triggered.VOLT": None, "triggered.CURR": None}

    def get(self, name: str) -> Any:
        kind, _, key = name.partition(".")
        values = self.channel.values
        if kind in ("centre", "span", "step"):
            start, stop = values[f"start.{key}"], values[f"stop.{key}"]
            steps = max(values["points"] - 1, 1)
            return {"centre": (start + stop) / 2, "span": stop - start, "step": (stop - start) / steps}[kind]
        return values[f"level.{key}"] if kind == "triggered" and values[name] is None else values[name]

    def set(self, name: str, value: Any) -> None:
        kind, _, key = name.partition(".")
        values = self.channel.values
        if kind in ("centre", "span"):
            centre, span = (
                value if part == kind else self.get(f"{part}.{key}") for part in ("centre", "span")
            )
            if not self.channel.holds(self.channel.ranges[key][-1], abs(centre) + abs(span) / 2):
                raise Refusal(-222)
            values[f"start.{key}"] = centre - span / 2
            self.set(f"stop.{key}", centre + span / 2)
            return
        super().set(name, value)
        if kind == "level":
            values[f"triggered.{key}"] = None
        elif kind in ("start", "stop", "step") and values[f"step.{key}"]:
            steps = abs((values[f"stop.{key}"] - values[f"start.{key}"]) / values[f"step.{key}"])
            values["points"] = int(min(steps + 1e-9, MAX_POINTS - 1)) + 1
        elif kind == "points":
            values["step.VOLT"] = values["step.CURR"] = 0.0

    def _write_setting(self, setting: Setting, *texts: str) -> None:
        way = {"UP": 1, "DOWN": -1}.get(texts[0].upper())
        if way and isinstance(setting.kind, Range) and "range." in setting.name:
            ranges = self.channel.ranges[setting.name.partition(".")[2]]
            place = ranges.index(self.channel.values[setting.name]) + way
            self.set(setting.name, ranges[min(max(place, 0), len(ranges) - 1)])
        else:
            super()._write_setting(setting, *texts)

    def levels(self, channel: SmuChannel) -> Sequence[float | None]:
        """What successive triggers source. None is the programmed level."""
        values, key = channel.values, channel.forced
        if values[f"mode.{key}"] == "FIX":
            return [values[f"triggered.{key}"]]
        levels = values[f"list.{key}"]
        if values[f"mode.{key}"] == "SWE":
            logarithmic = values["spacing"] == "LOG"
            levels = staircase(values[f"start.{key}"], values[f"stop.{key}"], values["points"], logarithmic)
            if values.get("stair") == "DOUB":
                levels += levels[::-1]
        return levels[::-1] if values["direction"] == "DOWN" else levels

    def sense(self, functions: Sequence[str]) -> None:
        self.channel.values["sensed"] = tuple(key for key in SENSED if key in functions)

    @command("[:SENSe#]:FUNCtion[:ON]")
    def sense_also(self, first: str, *more: str) -> None:
        self.sense([*self.get("sensed"), *map(sense_function, (first, *more))])

    @command("[:SENSe#]:FUNCtion:OFF")
    def _stop_sensing(self, first: str, *more: str) -> None:
        unwanted = [sense_function(text) for text in (first, *more)]
        self.sense([key for key in self.get("sensed") if key not in unwanted])

    @command("[:SENSe#]:FUNCtion[:ON]:ALL", tuple(SENSED))
    @command("[:SENSe#]:FUNCtion:OFF:ALL", ())
    def _sense_only(self, functions: Sequence[str]) -> None:
        self.sense(functions)

    @command("[:SENSe#]:FUNCtion[:ON]:COUNt?")
    def _sensed_count(self) -> int:
        return len(self.get("sensed"))

    @command("[:SENSe#]:FUNCtion:STATe?")
    def _is_sensed(self, function: str) -> bool:
        return sense_function(function) in self.get("sensed")

    @command("[:SENSe#]:CURRent[:DC]:PROTection:TRIPped?", "VOLT")
    @command("[:SENSe#]:VOLTage[:DC]:PROTection:TRIPped?", "CURR")
    def tripped(self, forced: str) -> bool:
        return self.channel.limited and self.channel.forced == forced

    @command(":SOURce#:LIST:VOLTage:APPend", "VOLT")
    @command(":SOURce#:LIST:CURRent:APPend", "CURR")
    def _append(self, key: str, first: str, *more: str) -> None:
        added = tuple(float(decimal(text)) for text in (first, *more))
        if not all(self.channel.holds(self.channel.ranges[key][-1], level) for level in added):
            raise Refusal(-222)
        if len(self.get(f"list.{key}") + added) > MAX_POINTS:
            raise Refusal(-223)
        self.set(f"list.{key}", self.get(f"list.{key}") + added)

    @command(":SOURce#:LIST:VOLTage:POINts?", "VOLT")
    @command(":SOURce#:LIST:CURRent:POINts?", "CURR")
    def _list_length(self, key: str) -> int:
        return len(self.get(f"list.{key}"))
