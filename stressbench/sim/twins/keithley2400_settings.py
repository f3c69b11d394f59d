"""The Keithley 2400's settings, and the rules between them."""

import math

from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.scpi import Setting
from stressbench.sim.twins.scpi_smu import SENSED, common_settings
from stressbench.sim.twins.scpi_syntax import Choice, Flag, Number, Several, count
from stressbench.sim.twins.smu_accuracy import KEITHLEY_2400
from stressbench.sim.twins.smu_channel import LINE_FREQUENCY, OTHER, SmuChannel
from stressbench.sim.twins.swept_smu import MAX_POINTS, sweep_settings

ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT")
# By resistance range.
_TEST_CURRENTS = {2e1: 1e-1, 2e2: 1e-2, 2e3: 1e-3, 2e4: 1e-4, 2e5: 1e-5, 2e6: 1e-6, 2e7: 1e-6, 2e8: 1e-7}
_ARM, _TRIGGER = ":ARM[:SEQuence1][:LAYer1]", ":TRIGger[:SEQuence1]"
_ARM_SOURCES = Choice("IMMediate", "BUS", "TIMer", "MANual", "TLINk", "NSTest", "PSTest", "BSTest")
BUFFER_SETTINGS = [
    Setting(":POINts", "buffer_size", count(1, MAX_POINTS, 100)),
    Setting(":FEED", "feed", Choice("SENSe", "SENSe1", "CALCulate1", "CALCulate2")),
    Setting(":FEED:CONTrol", "feed_control", Choice("NEVer", "NEXT")),
    Setting(":TSTamp:FORMat", "timestamps", Choice("ABSolute", "DELTa")),
]
SETTINGS = [
    *common_settings(
        ":SOURce1", "[:SENSe1]", 1.05, {"VOLT": 20.0, "CURR": 1e-4}, {"VOLT": 0.21, "CURR": 1e-6}
    ),
    *sweep_settings(":SOURce1", 1.05, MAX_POINTS),
    *(Setting(f"[:SENSe1]:{node}:NPLCycles", "nplc", Number(0.01, 10, 1)) for node in SENSED.values()),
    Setting("[:SENSe1]:CURRent[:DC]:PROTection[:LEVel]", "limit.CURR", Number(-1.05, 1.05, 1.05e-4)),
    Setting("[:SENSe1]:VOLTage[:DC]:PROTection[:LEVel]", "limit.VOLT", Number(-210, 210, 21)),
    Setting("[:SENSe1]:CURRent[:DC]:PROTection:RSYNchronize", "synchronised.CURR", Flag()),
    Setting("[:SENSe1]:VOLTage[:DC]:PROTection:RSYNchronize", "synchronised.VOLT", Flag()),
    Setting(":SOURce1:SWEep:CABort", "abort_at_compliance", Choice("NEVer", "EARLy", "LATE")),
    Setting("[:SENSe1]:FUNCtion:CONCurrent", "concurrent", Flag(True)),
    Setting("[:SENSe1]:RESistance:MODE", "ohms_mode", Choice("MANual", "AUTO")),
    Setting("[:SENSe1]:RESistance:OCOMpensated", "offset_compensated", Flag()),
    Setting("[:SENSe1]:AVERage[:STATe]", "filter", Flag()),
    Setting("[:SENSe1]:AVERage:COUNt", "filter_count", count(1, 100, 10)),
    Setting("[:SENSe1]:AVERage:TCONtrol", "filter_type", Choice("REPeat", "MOVing")),
    Setting(":SOURce1:VOLTage:PROTection[:LEVel]", "protection", Number(-210, 210, 210)),
    Setting(":SOURce1:DELay", "source_delay", Number(0, 999.9999, 0.001)),
    Setting(":SOURce1:DELay:AUTO", "auto_delay", Flag(True)),
    Setting(":SOURce1:CLEar:AUTO", "auto_off", Flag()),
    Setting(":SOURce1:CLEar:AUTO:MODE", "auto_off_mode", Choice("ALWays", "TCOunt")),
    Setting(":OUTPut1[:STATe]", "output", Flag()),
    Setting(":OUTPut1:SMODe", "off_mode", Choice("NORMal", "HIMPedance", "ZERO", "GUARd")),
    Setting(":OUTPut1:INTerlock[:STATe]", "interlock_enabled", Flag()),
    Setting(":OUTPut1:ENABle[:STATe]", "interlock_enabled", Flag()),
    Setting(":ROUTe:TERMinals", "terminals", Choice("FRONt", "REAR")),
    Setting(
        ":FORMat:ELEMents[:SENSe1]",
        "elements",
        Several(Choice("VOLTage", "CURRent", "RESistance", "TIME", "STATus"), ELEMENTS),
    ),
    Setting(":FORMat[:DATA]", "format", Choice("ASCii", "REAL", "SREal")),
    Setting(":FORMat:BORDer", "byte_order", Choice("NORMal", "SWAPped")),
    Setting(":SYSTem:RSENse", "remote_sense", Flag()),
    Setting(":SYSTem:GUARd", "guard", Choice("CABLe", "OHMS")),
    Setting(":SYSTem:AZERo[:STATe]", "autozero", Flag(True)),
    Setting(":SYSTem:AZERo:CACHing[:STATe]", "autozero_caching", Flag()),
    Setting(":SYSTem:BEEPer:STATe", "beeper", Flag(True)),
    Setting(":SYSTem:LFRequency", "line_frequency", count(50, 60, LINE_FREQUENCY)),
    Setting(":SYSTem:LFRequency:AUTO", "auto_line_frequency", Flag(True)),
    Setting(":SYSTem:TIME:RESet:AUTO", "restarts_timestamps", Flag()),
    Setting(":DISPlay:ENABle", "display", Flag(True)),
    Setting(":DISPlay:DIGits", "digits", count(4, 7, 6)),
    Setting(":SYSTem:MEP[:STATe]", "scpi_protocol", Flag(True)),
    Setting(":FORMat:SREGister", "register_format", Choice("ASCii", "HEXadecimal", "OCTal", "BINary")),
    *(s._replace(header=root + s.header) for root in (":TRACe", ":DATA") for s in BUFFER_SETTINGS),
    Setting(":CALCulate3:FORMat", "statistic", Choice("MEAN", "SDEViation", "MAXimum", "MINimum", "PKPK")),
    Setting(f"{_ARM}:COUNt", "arm_count", count(1, MAX_POINTS, 1)),
    Setting(f"{_ARM}:SOURce", "arm_source", _ARM_SOURCES),
    Setting(f"{_ARM}:TIMer", "arm_timer", Number(0.001, 99999.99, 0.1)),
    Setting(
        f"{_ARM}[:TCONfigure]:OUTPut", "arm_output", Several(Choice("NONE", "TENTer", "TEXit"), ("NONE",))
    ),
    Setting(f"{_ARM}[:TCONfigure]:ILINe", "arm_input_line", count(1, 4, 1)),
    Setting(f"{_ARM}[:TCONfigure]:OLINe", "arm_output_line", count(1, 4, 2)),
    Setting(f"{_TRIGGER}:COUNt", "trigger_count", count(1, MAX_POINTS, 1)),
    Setting(f"{_TRIGGER}:DELay", "trigger_delay", Number(0, 999.9999, 0)),
    Setting(f"{_TRIGGER}:SOURce", "trigger_source", Choice("IMMediate", "TLINk")),
    Setting(
        f"{_TRIGGER}[:TCONfigure]:OUTPut",
        "trigger_output",
        Several(Choice("NONE", "SOURce", "DELay", "SENSe"), ("NONE",)),
    ),
    Setting(f"{_TRIGGER}[:TCONfigure]:ILINe", "trigger_input_line", count(1, 4, 1)),
    Setting(f"{_TRIGGER}[:TCONfigure]:OLINe", "trigger_output_line", count(1, 4, 2)),
]


class Channel2400(SmuChannel):
    accuracy = KEITHLEY_2400
    power_refusal = (826, "Attempt to exceed power limit")

    def check(self, changed: str) -> None:
        super().check(changed)
        values, sensed = self.values, OTHER[self.forced]
        limit, measure_range = values[f"limit.{sensed}"], values[f"range.{sensed}"]
        if changed == f"range.{sensed}" and measure_range > self.fit(sensed, limit):
            raise Refusal(824, "Cannot exceed compliance range")
        if changed == f"limit.{sensed}":
            lowest = self.ranges[sensed][0] if values[f"auto.{sensed}"] else measure_range
            if limit < lowest * 0.999e-3:
                raise Refusal(822, "Too small for sense range")
            follows = values[f"synchronised.{sensed}"] and not values[f"auto.{sensed}"]
            values[f"range.{sensed}"] = min(math.inf if follows else measure_range, self.fit(sensed, limit))
        if changed == "output" and values["output"] and self.blocked:
            raise Refusal(802, "OUTPUT blocked by output enable")
        if values["arm_count"] * values["trigger_count"] > MAX_POINTS:
            raise Refusal(-221)
        values["output"] &= not self.blocked

    def choose_test_current(self) -> None:
        """Automatic ohms: the source becomes the current that goes with the resistance range."""
        values = self.values
        values.update({"function": "CURR", "source_auto.CURR": True})
        for top in reversed(_TEST_CURRENTS):
            self.set("level.CURR", _TEST_CURRENTS[top])
            ohms = self.read().of("RES") if values["auto.RES"] else values["range.RES"]
            if not self.holds(top / 10, ohms):
                break

    @property
    def blocked(self) -> bool:
        return self.values["interlock_enabled"] and not self.twin.interlock_closed

    def limit(self) -> float:
        sensed = OTHER[self.forced]
        if self.values[f"auto.{sensed}"]:
            return super().limit()
        return min(super().limit(), self.values[f"range.{sensed}"] * self.overrange)

    def clamps_to_range(self) -> bool:
        return True

    def off_limit(self) -> float:
        share = 0.005 * self.values["range.CURR" if self.forced == "VOLT" else "source_range.CURR"]
        return max(share, self.values["limit.CURR"]) if self.off_mode() == "ZERO" else share
