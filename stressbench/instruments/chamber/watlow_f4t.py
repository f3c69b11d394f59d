"""Watlow F4T controller, through SCPI on TCP port 5025. It has no error queue: settings are read back."""

from stressbench.instruments.chamber.role import Chamber, Climate, Mode
from stressbench.instruments.link import BadReply
from stressbench.instruments.replies import boolean, choice, number


class WatlowF4T(Chamber):
    models = r"^F4T"
    station_keys = ("run_event", "humidity_event")

    def set_point(self) -> float:
        return self._temperature(":SOURCE:CLOOP1:SPOINT?")

    def humidity_set_point(self) -> float | None:
        if not self._event_is_on(self.binding.humidity_event):
            return None
        return self.link.query(":SOURCE:CLOOP2:SPOINT?", number) or None

    def mode(self) -> Mode:
        """SCPI can't tell that a profile runs. It shows as a set point that moves."""
        return "constant" if self._event_is_on(self.binding.run_event) else "standby"

    def alarms(self) -> list[str]:
        """Of its alarms, SCPI tells only of a failed input."""
        return [
            f"input error of the {name} loop"
            for loop, name in enumerate(self._controlled(), start=1)
            if self.link.query(f":SOURCE:CLOOP{loop}:ERROR?", _is_error)
        ]

    def _measure(self) -> Climate:
        celsius = self._temperature(":SOURCE:CLOOP1:PVALUE?")
        humidity = self.link.query(":SOURCE:CLOOP2:PVALUE?", number) if self.has_humidity else None
        return Climate(celsius, humidity)

    def _write_set_point(self, celsius: float) -> None:
        def talk() -> None:
            self.link.send(":UNIT:TEMPERATURE C")
            if self._unit() != "C":
                raise BadReply("it stays in Fahrenheit")
            self.link.send(f":SOURCE:CLOOP1:SPOINT {celsius:.2f}")

        self.link.exchange(talk)

    def _write_humidity(self, percent: float | None) -> None:
        self._send(f":SOURCE:CLOOP2:SPOINT {percent or 0:.1f}")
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
