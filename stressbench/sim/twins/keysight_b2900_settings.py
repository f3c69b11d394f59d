"""The Keysight B2902A's settings, and the rules between them."""

from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.scpi import Setting
from stressbench.sim.twins.scpi_smu import SENSED, SOURCED, common_settings
from stressbench.sim.twins.scpi_syntax import Choice, Flag, Number, Several, count
from stressbench.sim.twins.smu_accuracy import KEYSIGHT_B2902A
from stressbench.sim.twins.smu_channel import LINE_FREQUENCY, SmuChannel
from stressbench.sim.twins.swept_smu import MAX_POINTS, sweep_settings

ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT", "SOUR")
SHAPES = Choice("DC", "PULSe")
MAX_READINGS = 100_000
_WITHOUT_INTERLOCK = 42.0


def all_settings() -> list[Setting]:
    elements = Choice("VOLTage", "CURRent", "RESistance", "TIME", "STATus", "SOURce")
    settings = [
        *common_settings(
            "[:SOURce#]", ":SENSe#", 3.03, {"VOLT": 2.0, "CURR": 1e-4}, {"VOLT": 0.2, "CURR": 1e-6}
        ),
        *sweep_settings("[:SOURce#]", 3.03, 1),
        Setting(":SENSe#:CURRent[:DC]:PROTection[:LEVel]", "limit.CURR", Number(1e-9, 3.03, 1e-4)),
        Setting(":SENSe#:VOLTage[:DC]:PROTection[:LEVel]", "limit.VOLT", Number(0.02, 210, 2)),
        Setting("[:SOURce#]:SWEep:STAir", "stair", Choice("SINGle", "DOUBle")),
        Setting("[:SOURce#]:FUNCtion:TRIGgered:CONTinuous", "holds_level", Flag()),
        Setting(":SYSTem:TIME:TIMer:COUNt:RESet:AUTO", "restarts_timer", Flag(True)),
        Setting(":SENSe#:REMote", "remote_sense", Flag()),
        Setting("[:SOURce#]:FUNCtion[:SHAPe]", "shape", SHAPES),
        Setting("[:SOURce#]:PULSe:WIDTh", "pulse_width", Number(5e-5, 1e5, 5e-5)),
        Setting("[:SOURce#]:PULSe:DELay", "pulse_delay", Number(0, 99_999.9, 0)),
        Setting(":OUTPut#[:STATe]", "output", Flag()),
        Setting(":OUTPut#:OFF:MODE", "off_mode", Choice("NORMal", "HIZ", "ZERO")),
        Setting(":OUTPut#:OFF:AUTO", "auto_off", Flag()),
        Setting(":OUTPut#:ON:AUTO", "auto_on", Flag(True)),
        Setting(":OUTPut#:PROTection[:STATe]", "off_at_compliance", Flag()),
        Setting(":OUTPut#:HCAPacitance[:STATe]", "high_capacitance", Flag()),
        Setting(":OUTPut#:FILTer[:LPASs][:STATe]", "output_filter", Flag(True)),
        Setting(":OUTPut#:LOW", "low_terminal", Choice("GROund", "FLOat")),
        Setting(":FORMat:ELEMents:SENSe", "elements", Several(elements, ELEMENTS)),
        Setting(":FORMat:BORDer", "byte_order", Choice("NORMal", "SWAPped")),
        Setting(":SYSTem:LFRequency", "line_frequency", count(50, 60, LINE_FREQUENCY)),
        Setting(":SYSTem:BEEPer:STATe", "beeper", Flag(True)),
        Setting(":DISPlay:ENABle", "display", Flag(True)),
        Setting(":TRACe#:POINts", "buffer_size", count(1, MAX_READINGS, MAX_READINGS)),
        Setting(":TRACe#:FEED", "feed", Choice("SENSe")),
        Setting(":TRACe#:FEED:CONTrol", "feed_control", Choice("NEVer", "NEXT")),
    ]
    for key, node in SOURCED.items():
        ranging = Choice("NORMal", "RESolution", "SPEed")
        settings += [
            Setting(f"[:SOURce#]:{node}:POINts", "points", count(1, MAX_POINTS, 1)),
            Setting(f":SENSe#:{SENSED[key]}:RANGe:AUTO:MODE", f"ranging.{key}", ranging),
        ]
    for name, root in (("source", "[:SOURce#]"), ("sense", ":SENSe#")):
        settings += [
            Setting(f"{root}:WAIT[:STATe]", f"{name}_waits", Flag(True)),
            Setting(f"{root}:WAIT:AUTO", f"{name}_wait_auto", Flag(True)),
            Setting(f"{root}:WAIT:GAIN", f"{name}_wait_gain", Number(0, 100, 1)),
            Setting(f"{root}:WAIT:OFFSet", f"{name}_wait", Number(0, 1, 0)),
        ]
    for node in SENSED.values():
        settings += [
            Setting(f":SENSe#:{node}:NPLCycles", "nplc", Number(4e-4, 100, 0.1)),
            Setting(f":SENSe#:{node}:NPLCycles:AUTO", "auto_aperture", Flag(True)),
            Setting(f":SENSe#:{node}:APERture", "aperture", Number(8e-6, 2, 0.1 / LINE_FREQUENCY)),
            Setting(f":SENSe#:{node}:APERture:AUTO", "auto_aperture", Flag(True)),
        ]
    # Sourcing and measuring share one trigger here, whichever layer a command names.
    for layer in ("[:ALL]", ":ACQuire", ":TRANsient"):
        trigger = f":TRIGger#{layer}"
        arm = f":ARM#{layer}[:LAYer]"
        settings += [
            Setting(f"{arm}:COUNt", "arm_count", count(1, MAX_READINGS, 1)),
            Setting(f"{arm}:SOURce[:SIGNal]", "arm_source", Choice("AINT", "BUS")),
            Setting(f"{arm}:DELay", "arm_delay", Number(0, 1e5, 0)),
            Setting(f"{trigger}:COUNt", "trigger_count", count(1, MAX_READINGS, 1)),
            Setting(f"{trigger}:SOURce[:SIGNal]", "trigger_source", Choice("AINT", "BUS", "TIMer")),
            Setting(f"{trigger}:TIMer", "trigger_timer", Number(1e-5, 1e5, 1e-5)),
            Setting(f"{trigger}:DELay", "trigger_delay", Number(0, 1e5, 0)),
        ]
    return settings


class ChannelB2900(SmuChannel):
    accuracy = KEYSIGHT_B2902A

    def check(self, changed: str) -> None:
        super().check(changed)
        volts = abs(self.level) if self.forced == "VOLT" else self.limit()
        if self.values["output"] and volts > _WITHOUT_INTERLOCK and not self.twin.interlock_closed:
            raise Refusal(-221, "Settings conflict; the interlock is open")

    def apply(self) -> None:
        super().apply()
        if self.values["off_at_compliance"] and self.limited:
            self.force_off()

    def force_off(self) -> None:
        self.values.update({"output": False, "level.VOLT": 0.0, "level.CURR": 0.0})
        super().apply()
