"""Keithley 6430 Sub-Femtoamp Remote SourceMeter. This driver has not been tested on hardware."""

from stressbench.extend import RawReading, ScpiSmu, boolean, numbers

_OVERFLOW = 1 << 0
_COMPLIANCE = 1 << 3 | 1 << 16  # the limit that was set, or that of the range


class Keithley6430(ScpiSmu):
    models = r"^MODEL 6430\b"
    ratings = {"voltage": 210.0, "current": 0.105}

    def _limit_header(self, function: str) -> str:
        return ":SENS:CURR:PROT" if function == "voltage" else ":SENS:VOLT:PROT"

    def _set_up(self, function: str) -> None:
        self.command(
            "*RST",
            f":SOUR:FUNC {'VOLT' if function == 'voltage' else 'CURR'}",
            ':SENS:FUNC "VOLT","CURR"',
            ":FORM:ELEM VOLT,CURR,STAT",
            f":OUTP:INT:STAT {'ON' if self.binding.interlock else 'OFF'}",
        )

    def _read(self, function: str) -> RawReading:
        volts, amperes, status = self.link.query(":READ?", lambda reply: numbers(reply, 3))
        return RawReading(volts, amperes, bool(int(status) & _COMPLIANCE), bool(int(status) & _OVERFLOW))

    def _interlock_closed(self) -> bool:
        return self.link.query(":OUTP:INT:TRIP?", boolean)  # despite the name, 1 means closed
