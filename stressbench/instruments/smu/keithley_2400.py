"""Keithley 2400, 2401 and 2410 SourceMeters."""

import re

from stressbench.instruments.base import Limited
from stressbench.instruments.replies import boolean, number, numbers
from stressbench.instruments.smu.role import Function, RawReading, opposite
from stressbench.instruments.smu.scpi import NODE, KeithleyScpiSmu

_OVERFLOW = 1 << 0
_COMPLIANCE = 1 << 3 | 1 << 16  # the second is the clamp of a fixed range, which can hide a breakdown
_INTERLOCK_ASSERTED = 1 << 11
_MAX_VOLTS = {"2400": 210.0, "2401": 21.0, "2410": 1100.0}


class Keithley2400(KeithleyScpiSmu):
    models = r"^MODEL 24(00|01|10)\b"
    ratings = {"voltage": 1100.0, "current": 1.05}
    current_floor = 300e-12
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

    def _rating(self, quantity: Limited) -> float | None:
        if quantity == "voltage" and self.identity:
            return _MAX_VOLTS[self.identity.model[6:10]]
        return super()._rating(quantity)

    def _limit_header(self, function: Function) -> str:
        return f":SENS:{NODE[opposite(function)]}:PROT"

    def _set_up(self, function: Function) -> None:
        self._reset_and_send(
            f":SOUR:FUNC {NODE[function]}",
            ':SENS:FUNC "VOLT","CURR"',  # unless it is measured too, the sourced value is only an echo
            f":SENS:{NODE[opposite(function)]}:RANG:AUTO ON",
            ":FORM:ELEM VOLT,CURR,STAT",
        )

    def _read(self, function: Function) -> RawReading:
        # Not :MEAS?, which switches the output on by itself.
        voltage, current, status = self.link.query(
            ":READ?", lambda reply: numbers(reply, 3), takes_s=self._reading_allowance_s
        )
        return RawReading(voltage, current, bool(int(status) & _COMPLIANCE), bool(int(status) & _OVERFLOW))

    def _interlock_closed(self) -> bool:
        return bool(self.link.query(":STAT:MEAS:COND?", _register) & _INTERLOCK_ASSERTED)


def _register(reply: str) -> int:
    """In any base that :FORM:SREG allows, since the interlock is read before the first reset."""
    if not (match := re.fullmatch(r"#(H[0-9A-F]+|Q[0-7]+|B[01]+)", reply, re.IGNORECASE)):
        return int(number(reply))
    return int(match[1][1:], {"H": 16, "Q": 8, "B": 2}[match[1][0].upper()])
