"""A Keithley 3706A with its built-in multimeter, as a scanner."""

from collections.abc import Sequence

from stressbench.instruments.base import Tsp
from stressbench.instruments.scanner.role import Function, Scanner

_FUNCTIONS = {"volts": "dmm.func=dmm.DC_VOLTS", "ohms": "dmm.func=dmm.TWO_WIRE_OHMS"}
_THERMOCOUPLE = (
    "dmm.func=dmm.TEMPERATURE dmm.transducer=dmm.TEMP_THERMOCOUPLE dmm.units=dmm.UNITS_CELSIUS "
    "dmm.refjunction=dmm.REF_JUNCTION_INTERNAL dmm.opendetector=dmm.ON dmm.thermocouple=dmm.THERMOCOUPLE_"
)


class Keithley3706AScanner(Scanner, Tsp):
    models = r"^MODEL 3706A?(?!-S)\b"  # the -S and -SNFP have no multimeter
    channel_pattern = r"[1-6]0[0-9]{2}"
    channel_example = "1001"
    channel_s = 0.045
    offset_volts, offset_ohms = 7e-6, 1.5

    def _sweep(self, function: Function, ranges: str, count: int) -> tuple[Sequence[str], str]:
        measure = _FUNCTIONS.get(function) or _THERMOCOUPLE + function
        set_up = (
            f'scan.abort() dmm.reset("all") {measure} dmm.nplc=1 dmm.configure.set("stressbench") '
            f'dmm.setconfig("{ranges}","stressbench") scan.reset() scan.create("{ranges}") '
            f"format.data=format.ASCII format.asciiprecision=7 sweep=dmm.makebuffer({count})"
        )
        return [set_up], f"scan.execute(sweep) printbuffer(1,{count},sweep)"
