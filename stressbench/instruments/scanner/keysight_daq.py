"""Keysight 34970A, 34972A and DAQ970A data loggers."""

from collections.abc import Sequence

from stressbench.instruments.base import Scpi
from stressbench.instruments.scanner.role import Function, Scanner


class KeysightDaq(Scanner, Scpi):
    models = r"^(3497[02]A|DAQ97[03]A)\b"
    channel_pattern = r"[1-3][0-4][0-9]"
    channel_example = "101"
    channel_s = 0.058
    offset_volts, offset_ohms = 9e-6, 4.0

    def _sweep(self, function: Function, ranges: str, count: int) -> tuple[Sequence[str], str]:
        at = f"(@{ranges})"
        if function in ("volts", "ohms"):
            measure = [f":CONF:{'VOLT:DC' if function == 'volts' else 'RES'} {at}"]
        else:  # without the check, an open thermocouple reads whatever its wires pick up
            measure = [f":CONF:TEMP TC,{function},{at}", f":UNIT:TEMP C,{at}", f":TEMP:TRAN:TC:CHEC ON,{at}"]
        bare = ":FORM:READ:CHAN OFF;TIME OFF;UNIT OFF;ALAR OFF"
        unscaled = f":CALC:SCAL:STAT OFF,{at}"
        return [":ABOR", *measure, unscaled, bare, ":TRIG:SOUR IMM;COUN 1", f":ROUT:SCAN {at}"], ":READ?"
