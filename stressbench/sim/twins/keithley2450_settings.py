"""The Keithley 2450's settings, and the rules between them."""

import math

from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.scpi import Setting
from stressbench.sim.twins.scpi_smu import SENSED, SOURCED, common_settings
from stressbench.sim.twins.scpi_syntax import Choice, Flag, Number, Several, count
from stressbench.sim.twins.smu_accuracy import KEITHLEY_2450
from stressbench.sim.twins.smu_channel import OTHER, SmuChannel

MAX_READINGS = 100_000  # of one buffer or one run of the trigger model
_WITHOUT_INTERLOCK = 37.0
_TOPS = {"VOLT": 210.0, "CURR": 1.05}
LEVELS = {key: Number(-top, top, 0) for key, top in _TOPS.items()}
_PROTECTION = Choice(
    "NONE", *(f"PROT{volts}" for volts in (2, 5, 10, 20, 40, 60, 80, 100, 120, 140, 160, 180))
)
OFF_MODES = Choice("NORMal", "HIMPedance", "ZERO", "GUARd")
SCREENS = Choice(
    *("HOME", "HOME_LARGe_reading", "READing_table", "GRAPh", "HISTogram"),
    *(f"SWIPE_{name}" for name in ("GRAPh", "SETTings", "SOURce", "STATistics", "USER")),
)


def all_settings() -> list[Setting]:
    settings = [
        *common_settings(
            ":SOURce1", "[:SENSe1]", 1.05, {"VOLT": 0.02, "CURR": 1e-8}, {"VOLT": 0.02, "CURR": 1e-8}
        ),
        Setting(":SOURce1:VOLTage:ILIMit[:LEVel]", "limit.CURR", Number(-1.05, 1.05, 1.05e-4)),
        Setting(":SOURce1:CURRent:VLIMit[:LEVel]", "limit.VOLT", Number(-210, 210, 21)),
        Setting(":SOURce1:VOLTage:PROTection[:LEVel]", "protection_step", _PROTECTION),
        Setting(":OUTPut1[:STATe]", "output", Flag()),
        Setting(":OUTPut1:INTerlock:STATe", "interlock_enabled", Flag()),
        Setting(":ROUTe:TERMinals", "terminals", Choice("FRONt", "REAR")),
        Setting("[:SENSe1]:COUNt", "count", count(1, MAX_READINGS, 1)),
        Setting("[:SENSe1]:CURRent[:DC]:UNIT", "unit.CURR", Choice("AMP", "OHM", "WATT")),
        Setting("[:SENSe1]:VOLTage[:DC]:UNIT", "unit.VOLT", Choice("VOLT", "OHM", "WATT")),
        Setting(":FORMat[:DATA]", "format", Choice("ASCii", "REAL", "SREal")),
        Setting(":FORMat:BORDer", "byte_order", Choice("SWAPped", "NORMal")),
        Setting(":FORMat:ASCii:PRECision", "precision", count(0, 16, 0)),
    ]
    for key, node in SOURCED.items():
        settings += [
            Setting(f":OUTPut1:{node}:SMODe", f"off_mode.{key}", OFF_MODES),
            Setting(f":SOURce1:{node}:READ:BACK", f"readback.{key}", Flag(True)),
            Setting(f":SOURce1:{node}:DELay", f"delay.{key}", Number(0, 10_000, 0)),
            Setting(f":SOURce1:{node}:DELay:AUTO", f"auto_delay.{key}", Flag(True)),
            Setting(f":SOURce1:{node}:HIGH:CAPacitance", f"high_capacitance.{key}", Flag()),
            Setting(f":SOURce1:LIST:{node}", f"list.{key}", Several(LEVELS[key], ())),
        ]
    for key, node in SENSED.items():
        sense = f"[:SENSe1]:{node}"
        settings += [
            Setting(f"{sense}:NPLCycles", f"nplc.{key}", Number(0.01, 10, 1)),
            Setting(f"{sense}:RSENse", f"remote_sense.{key}", Flag()),
            Setting(f"{sense}:AZERo[:STATe]", f"autozero.{key}", Flag(True)),
            Setting(f"{sense}:OCOMpensated", f"offset_compensated.{key}", Flag()),
            Setting(f"{sense}:AVERage[:STATe]", f"filter.{key}", Flag()),
            Setting(f"{sense}:AVERage:COUNt", f"filter_count.{key}", count(1, 100, 10)),
            Setting(f"{sense}:AVERage:TCONtrol", f"filter_type.{key}", Choice("REPeat", "MOVing")),
        ]
    for root, functions in ((":SOURce1", SOURCED), ("[:SENSe1]", SENSED)):
        delays = (f"{root}:{node}:DELay:USER{n}" for node in functions.values() for n in range(1, 6))
        settings += [Setting(header, header, Number(0, 10_000, 0)) for header in delays]
    return settings


class Channel2450(SmuChannel):
    accuracy = KEITHLEY_2450

    def check(self, changed: str) -> None:
        super().check(changed)
        values, sensed = self.values, OTHER[self.forced]
        if changed == f"limit.{sensed}":
            if values[changed] < {"CURR": 1e-9, "VOLT": 0.02}[sensed]:
                raise Refusal(-222)
            if not values[f"auto.{sensed}"] and values[changed] < 0.999e-3 * values[f"range.{sensed}"]:
                raise Refusal(-221)
        if self.twin.interlock_closed:
            return
        high = self.forced == "VOLT" and abs(self.level) > 21.0
        if changed == "output" and values["output"] and (high or values["interlock_enabled"]):
            raise Refusal(-221, "Settings conflict: the interlock is not asserted")
        values["output"] &= not values["interlock_enabled"]

    def nplc(self) -> float:
        return self.values[f"nplc.{self.values['sensed']}"]

    def remote_sense(self) -> bool:
        return self.values[f"remote_sense.{self.values['sensed']}"]

    def voltage_cap(self) -> float:
        step = self.values["protection_step"]
        cap = math.inf if step == "NONE" else float(step.removeprefix("PROT"))
        return cap if self.twin.interlock_closed else min(cap, _WITHOUT_INTERLOCK)

    def off_mode(self) -> str:
        return self.values[f"off_mode.{self.forced}"]

    def off_limit(self) -> float:
        share = 0.1 * self.values["range.CURR" if self.forced == "VOLT" else "source_range.CURR"]
        return max(share, self.values["limit.CURR"]) if self.off_mode() == "ZERO" else share
