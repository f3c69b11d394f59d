"""Keithley 2400, 2401, 2410, 2420 and 2440 SourceMeters."""

import re

from stressbench.instruments.replies import boolean, number, numbers
from stressbench.instruments.smu import models as tables
from stressbench.instruments.smu.role import Function, RawReading, opposite
from stressbench.instruments.smu.scpi import NODE, KeithleyScpiSmu

_OVERFLOW = 1 << 0
_COMPLIANCE = 1 << 3 | 1 << 16  # the second is the clamp of a fixed range, which can hide a breakdown
_INTERLOCK_ASSERTED = 1 << 11


class Keithley2400(KeithleyScpiSmu):
    models = r"^MODEL 24(00|01|10)\b"
    model_table = tables.KEITHLEY_2400
    _interlock_headers = (":OUTP:INT:STAT", ":OUTP:ENAB")  # in earlier and in later manuals

    def interlock_caveat(self) -> None:
        return None

    def _after_greeting(self) -> None:
        """GPIB may be set to the 488.1 protocol, which survives a power cycle and takes one query a line."""
        resource = self.binding.resource.upper()
        year = re.search(r" (\d{4}) ", self.last_identity.firmware if self.last_identity else "")
        if resource.startswith("GPIB") and year and int(year[1]) > 1998:  # earlier firmware can't be asked
            self._one_query_a_line = not boolean(self.link.ask(":SYST:MEP:STAT?"))
        else:  # a gateway may lead to either port
            self._one_query_a_line = not resource.startswith("ASRL")
        super()._after_greeting()

    def _limit_header(self, function: Function) -> str:
        return f":SENS:{NODE[opposite(function)]}:PROT"

    def _set_up(self, function: Function) -> None:
        self._reset_and_send(
            f":SOUR:FUNC {NODE[function]}",
            ':SENS:FUNC "VOLT","CURR"',  # unless it is measured too, the sourced value is only an echo
            f":SENS:{NODE[opposite(function)]}:RANG:AUTO ON",
            ":FORM:ELEM VOLT,CURR,STAT",
        )

    def _set_lowest_range(self, amperes: float) -> None:
        if self.binding.current_range:  # otherwise none of its ranges is slow enough to matter
            super()._set_lowest_range(amperes)

    def _set_remote_sense(self, function: Function) -> None:
        self.command(":SYST:RSEN ON")

    def _read(self, function: Function) -> RawReading:
        # Not :MEAS?, which switches the output on by itself.
        voltage, current, status = self.link.query(
            ":READ?", lambda reply: numbers(reply, 3), takes_s=self._reading_allowance_s
        )
        return RawReading(voltage, current, bool(int(status) & _COMPLIANCE), bool(int(status) & _OVERFLOW))

    def _interlock_closed(self) -> bool:
        return bool(self.link.query(":STAT:MEAS:COND?", _register) & _INTERLOCK_ASSERTED)


class Keithley2420(Keithley2400):
    models = r"^MODEL 2420\b"
    model_table = tables.KEITHLEY_2420


class Keithley2440(Keithley2400):
    models = r"^MODEL 2440\b"
    model_table = tables.KEITHLEY_2440


def _register(reply: str) -> int:
    """In any base that :FORM:SREG allows, since the interlock is read before the first reset."""
    if not (match := re.fullmatch(r"#(H[0-9A-F]+|Q[0-7]+|B[01]+)", reply, re.IGNORECASE)):
        return int(number(reply))
    return int(match[1][1:], {"H": 16, "Q": 8, "B": 2}[match[1][0].upper()])
