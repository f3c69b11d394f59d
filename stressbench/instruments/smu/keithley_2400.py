"""Keithley 2400, 2401 and 2410 SourceMeters."""

from stressbench.instruments.base import Limited
from stressbench.instruments.replies import number, numbers
from stressbench.instruments.smu.role import Function, RawReading, opposite
from stressbench.instruments.smu.scpi import NODE, ScpiSmu

_OVERFLOW = 1 << 0
_COMPLIANCE = 1 << 3 | 1 << 16  # the second is the clamp of a fixed range, which can hide a breakdown
_INTERLOCK_ASSERTED = 1 << 11
_MAX_VOLTS = {"2400": 210.0, "2401": 21.0, "2410": 1100.0}


class Keithley2400(ScpiSmu):
    models = r"^MODEL 24(00|01|10)\b"
    ratings = {"voltage": 1100.0, "current": 1.05}

    def _rating(self, quantity: Limited) -> float | None:
        if quantity == "voltage" and self.identity:
            return _MAX_VOLTS[self.identity.model[6:10]]
        return super()._rating(quantity)

    def _limit_header(self, function: Function) -> str:
        return f":SENS:{NODE[opposite(function)]}:PROT"

    def _set_up(self, function: Function) -> None:
        terminals = self._terminals()
        self.command(
            "*RST",
            f":ROUT:TERM {terminals}",
            f":SOUR:FUNC {NODE[function]}",
            ':SENS:FUNC "VOLT","CURR"',  # unless it is measured too, the sourced value is only an echo
            f":SENS:{NODE[opposite(function)]}:RANG:AUTO ON",
            ":FORM:ELEM VOLT,CURR,STAT",
        )
        if self.binding.interlock:
            self.command(":OUTP:INT:STAT ON")  # the line is ignored until this is sent

    def _read(self, function: Function) -> RawReading:
        # Not :MEAS?, which switches the output on by itself.
        voltage, current, status = self.link.query(":READ?", lambda reply: numbers(reply, 3))
        return RawReading(voltage, current, bool(int(status) & _COMPLIANCE), bool(int(status) & _OVERFLOW))

    def _interlock_closed(self) -> bool:
        return bool(int(self.link.query(":STAT:MEAS:COND?", number)) & _INTERLOCK_ASSERTED)
