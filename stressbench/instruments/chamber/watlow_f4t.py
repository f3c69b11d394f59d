"""Watlow F4T controller, through SCPI on TCP port 5025. It has no error queue: settings are read back."""

import re

from stressbench.instruments.base import WrongInstrument
from stressbench.instruments.chamber import watlow_maps
from stressbench.instruments.chamber.role import Chamber, Climate, Mode
from stressbench.instruments.link import BadReply
from stressbench.instruments.replies import boolean, choice, number

_FIRST_WITH_UNITS = (4, 5, 7)  # older firmware speaks °F only, and has no input errors, events or profiles


class WatlowF4T(Chamber):
    models = r"^F4T"
    station_keys = ("run_event", "humidity_event")
    _is_cascade = False  # whether it controls by the part's temperature

    @property
    def _temperature_loop(self) -> str:
        return ":SOURCE:CASCADE1" if self._is_cascade else ":SOURCE:CLOOP1"

    @property
    def _humidity_loop(self) -> str:
        """A cascade loop is not counted among the control loops."""
        return ":SOURCE:CLOOP1" if self._is_cascade else ":SOURCE:CLOOP2"

    def _after_greeting(self) -> None:
        identity = self.last_identity
        assert identity is not None
        self._is_cascade = watlow_maps.f4t_is_cascade(identity.model)
        version = tuple(map(int, re.findall(r"\d+", identity.firmware)))
        if version and version < _FIRST_WITH_UNITS[: len(version)]:
            raise WrongInstrument(
                f"{self.label} has firmware {identity.firmware}, whose SCPI has no °C and no alarms. "
                "Write `driver: watlow-f4t-modbus` with port 502, or update it to 04:05:0007 or later."
            )

    def set_point(self) -> float:
        return self._temperature(f"{self._temperature_loop}:SPOINT?")

    def humidity_set_point(self) -> float | None:
        if not self._event_is_on(self.binding.humidity_event):
            return None
        return self.link.query(f"{self._humidity_loop}:SPOINT?", number) or None

    def mode(self) -> Mode:
        """SCPI can't tell that a profile runs. It shows as a set point that moves."""
        return "constant" if self._event_is_on(self.binding.run_event) else "standby"

    def alarms(self) -> list[str]:
        """Of its alarms, SCPI tells only of a failed input."""
        loop = self._temperature_loop
        inputs = (
            {"part": f"{loop}:OUTER", "air": f"{loop}:INNER"} if self._is_cascade else {"temperature": loop}
        )
        if "humidity" in self._controlled():
            inputs["humidity"] = self._humidity_loop
        failed = [name for name, header in inputs.items() if self.link.query(f"{header}:ERROR?", _is_error)]
        return [f"input error of the {name} loop" for name in failed]

    def _measure(self) -> Climate:
        air = f"{self._temperature_loop}:INNER" if self._is_cascade else self._temperature_loop
        celsius = self._temperature(f"{air}:PVALUE?")
        humidity = self.link.query(f"{self._humidity_loop}:PVALUE?", number) if self.has_humidity else None
        return Climate(celsius, humidity)

    def _write_set_point(self, celsius: float) -> None:
        def talk() -> None:
            self.link.send(":UNIT:TEMPERATURE C")
            if self._unit() != "C":
                raise BadReply("it stays in Fahrenheit")
            if not self._is_cascade:  # with its own ramp on, the set point that is read back only creeps
                self.link.send(f"{self._temperature_loop}:RACTION OFF")
            self.link.send(f"{self._temperature_loop}:SPOINT {celsius:.2f}")

        self.link.exchange(talk)

    def _write_humidity(self, percent: float | None) -> None:
        self._send(f"{self._humidity_loop}:RACTION OFF")
        self._send(f"{self._humidity_loop}:SPOINT {percent or 0:.1f}")
        if event := self.binding.humidity_event:
            self._send(f":OUTPUT{event}:STATE {'OFF' if percent is None else 'ON'}")

    def _start(self) -> None:
        if event := self.binding.run_event:
            self._send(f":OUTPUT{event}:STATE ON")

    def _end_program(self) -> None:
        self._send(":PROGRAM:SELECTED:STATE STOP")

    def _send(self, command: str) -> None:
        self.link.exchange(lambda: self.link.send(command))

    def _event_is_on(self, event: int | None) -> bool:
        return event is None or self.link.query(f":OUTPUT{event}:STATE?", boolean)

    def _temperature(self, query: str) -> float:
        """The unit on the wire is not the display's, and a power cycle can change it: ask every time."""

        def talk() -> float:
            value = number(self.link.ask(query))
            return value if self._unit() == "C" else (value - 32) / 1.8

        return self.link.exchange(talk)

    def _unit(self) -> str:
        return choice(self.link.ask(":UNIT:TEMPERATURE?"), "C", "F")


def _is_error(reply: str) -> bool:
    return choice(reply, "NONE", "ERROR") == "ERROR"
