"""Keithley 2450 SourceMeter, in its native SCPI."""

from stressbench.instruments.base import WrongInstrument
from stressbench.instruments.dead_socket import KEITHLEY_PORT
from stressbench.instruments.replies import boolean, garbled, numbers
from stressbench.instruments.smu.role import Function, RawReading, opposite
from stressbench.instruments.smu.scpi import NODE, ScpiSmu


class Keithley2450(ScpiSmu):
    dead_socket_port = KEITHLEY_PORT
    models = r"^MODEL 2450\b"
    ratings = {"voltage": 210.0, "current": 1.05}

    def _after_greeting(self) -> None:
        language = self.link.ask("*LANG?")
        if language in ("TSP", "SCPI2400"):
            raise WrongInstrument(
                f"{self.label} is set to the {language} command set. On its panel choose MENU, Settings, "
                "Command Set, SCPI, and restart it."
            )
        if language != "SCPI":
            raise garbled(language)
        super()._after_greeting()

    def _limit_header(self, function: Function) -> str:
        return ":SOUR:VOLT:ILIM" if function == "voltage" else ":SOUR:CURR:VLIM"

    def _set_up(self, function: Function) -> None:
        sourced, measured, terminals = NODE[function], NODE[opposite(function)], self._terminals()
        self.command(
            "*RST",
            f":ROUT:TERM {terminals}",
            f":SOUR:FUNC {sourced}",
            f":SOUR:{sourced}:READ:BACK ON",
            f':SENS:FUNC "{measured}"',
            f":SENS:{measured}:RANG:AUTO ON",
        )

    def _read(self, function: Function) -> RawReading:
        question = f':READ? "defbuffer1",SOUR,READ;{self._limit_header(function)}:TRIP?'
        sourced, measured, tripped = self.link.query(question, lambda reply: numbers(reply, 3))
        voltage, current = (sourced, measured) if function == "voltage" else (measured, sourced)
        return RawReading(voltage, current, bool(tripped))

    def _interlock_closed(self) -> bool:
        return self.link.query(":OUTP:INT:TRIP?", boolean)  # despite the name, 1 means closed
