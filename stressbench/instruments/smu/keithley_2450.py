"""Keithley 2450, 2460 and 2470 SourceMeters, in their native SCPI."""

import re

from stressbench.instruments.base import WrongInstrument
from stressbench.instruments.dead_socket import KEITHLEY_PORT
from stressbench.instruments.replies import boolean, garbled, numbers
from stressbench.instruments.smu import models as tables
from stressbench.instruments.smu.role import Function, RawReading, opposite
from stressbench.instruments.smu.scpi import NODE, KeithleyScpiSmu


class Keithley2450(KeithleyScpiSmu):
    dead_socket_port = KEITHLEY_PORT
    models = r"^MODEL 2450\b"
    model_table = tables.KEITHLEY_2450

    @property
    def _interlock_headers(self) -> tuple[str, ...]:
        version = re.findall(r"\d+", self.identity.firmware)[:2] if self.identity else []
        return () if version and list(map(int, version)) < [1, 7] else (":OUTP:INT:STAT",)

    def interlock_caveat(self) -> str | None:
        if self._interlock_headers:
            return None
        return self._unarmed_interlock("before firmware 1.7 it only disables the 200 V range")

    def _settling_seconds(self, amperes: float) -> float:
        return 0.15 if amperes <= 1e-8 else 0.1 if amperes <= 1e-7 else 0.0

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
        sourced, measured = NODE[function], NODE[opposite(function)]
        self._reset_and_send(
            f":SOUR:FUNC {sourced}",
            f":SOUR:{sourced}:READ:BACK ON",
            f':SENS:FUNC "{measured}"',
            f":SENS:{measured}:RANG:AUTO ON",
        )
        self._lowest_range = 0.0

    def _set_remote_sense(self, function: Function) -> None:
        self.command(f":SENS:{NODE[opposite(function)]}:RSEN ON")

    def _read(self, function: Function) -> RawReading:
        question = f':READ? "defbuffer1",SOUR,READ;{self._limit_header(function)}:TRIP?'
        sourced, measured, tripped = self.link.query(
            question, lambda reply: numbers(reply, 3), takes_s=self._reading_allowance_s
        )
        voltage, current = (sourced, measured) if function == "voltage" else (measured, sourced)
        return RawReading(voltage, current, bool(tripped))

    def _interlock_closed(self) -> bool:
        return self.link.query(":OUTP:INT:TRIP?", boolean)  # despite the name, 1 means closed


class Keithley2460(Keithley2450):
    models = r"^MODEL 2460\b"
    model_table = tables.KEITHLEY_2460


class Keithley2470(Keithley2450):
    models = r"^MODEL 2470\b"
    model_table = tables.KEITHLEY_2470
