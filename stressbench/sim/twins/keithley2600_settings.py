"""The Keithley 2636B's settings, and the rules between them."""

from collections.abc import Sequence
from typing import Any

from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.smu_accuracy import KEITHLEY_2636B
from stressbench.sim.twins.smu_channel import OTHER, SmuChannel

BUFFER_CAPACITY = 60_000
_ON_OFF = (False, True)
_SAFE_VOLTS = 20.2  # the top of the highest range that needs no interlock

# Attribute: the channel's setting, its default, and its bounds or the meanings of 0, 1, 2...
NUMBERS: dict[str, tuple[str, float, float, float]] = {
    "source.levelv": ("level.VOLT", 0, -202, 202),
    "source.leveli": ("level.CURR", 0, -1.515, 1.515),
    "source.limitv": ("limit.VOLT", 20, 0.02, 202),
    "source.limiti": ("limit.CURR", 0.1, 1e-10, 1.515),
    "source.limitp": ("power_limit", 0, 0, 30.3),
    "source.rangev": ("source_range.VOLT", 0.2, -202, 202),
    "source.rangei": ("source_range.CURR", 1e-9, -1.515, 1.515),
    "source.lowrangev": ("lowest_source_volts", 0.2, 0, 202),
    "source.lowrangei": ("lowest_source_amps", 1e-9, 0, 1.515),
    "source.offlimiti": ("off_limit", 1e-3, 1e-10, 1.515),
    "source.offlimitv": ("off_limit_volts", 20, 0.02, 202),
    "source.delay": ("source_delay", 0, -1, 4294),
    "measure.rangev": ("range.VOLT", 0.2, -202, 202),
    "measure.rangei": ("range.CURR", 0.1, -1.515, 1.515),
    "measure.lowrangev": ("lowest.VOLT", 0.2, 0, 202),
    "measure.lowrangei": ("lowest.CURR", 1e-10, 0, 1.515),
    "measure.nplc": ("nplc", 1, 0.001, 25),
    "measure.count": ("count", 1, 1, BUFFER_CAPACITY),
    "measure.interval": ("interval", 0, 0, 1),
    "measure.delay": ("measure_delay", -1, -1, 4294),
    "measure.delayfactor": ("delay_factor", 1, 0, 1000),
    "measure.filter.count": ("filter_count", 1, 1, 100),
}
OPTIONS: dict[str, tuple[str, Any, Sequence[Any]]] = {
    "source.func": ("function", "VOLT", ("CURR", "VOLT")),
    "source.output": ("output", False, _ON_OFF),
    "source.offmode": ("off_mode", "NORM", ("NORM", "ZERO", "HIZ")),
    "source.offfunc": ("off_function", "VOLT", ("CURR", "VOLT")),
    "source.autorangev": ("source_auto.VOLT", True, _ON_OFF),
    "source.autorangei": ("source_auto.CURR", True, _ON_OFF),
    "source.highc": ("high_capacitance", False, _ON_OFF),
    "source.sink": ("sink", False, _ON_OFF),
    "source.outputenableaction": ("interlock_enabled", False, _ON_OFF),
    "measure.autorangev": ("auto.VOLT", True, _ON_OFF),
    "measure.autorangei": ("auto.CURR", True, _ON_OFF),
    "measure.autozero": ("autozero", "AUTO", ("OFF", "ONCE", "AUTO")),
    "measure.analogfilter": ("analog_filter", True, _ON_OFF),
    "measure.filter.enable": ("filter", False, _ON_OFF),
    "measure.filter.type": ("filter_type", "REPEAT", ("MOVING", "REPEAT", "MEDIAN")),
    "sense": ("remote_sense", False, _ON_OFF),
}
CONSTANTS = {
    **{"OUTPUT_DCAMPS": 0, "OUTPUT_DCVOLTS": 1, "OUTPUT_OFF": 0, "OUTPUT_ON": 1},
    **{"OUTPUT_NORMAL": 0, "OUTPUT_ZERO": 1, "OUTPUT_HIGH_Z": 2, "OE_NONE": 0, "OE_OUTPUT_OFF": 1},
    **{"AUTORANGE_OFF": 0, "AUTORANGE_ON": 1, "AUTOZERO_OFF": 0, "AUTOZERO_ONCE": 1, "AUTOZERO_AUTO": 2},
    **{"SENSE_LOCAL": 0, "SENSE_REMOTE": 1, "DISABLE": 0, "ENABLE": 1, "DELAY_OFF": 0, "DELAY_AUTO": -1},
    **{"FILTER_OFF": 0, "FILTER_ON": 1, "FILTER_MOVING_AVG": 0, "FILTER_REPEAT_AVG": 1, "FILTER_MEDIAN": 2},
}


class Channel2600(SmuChannel):
    accuracy = KEITHLEY_2636B
    overrange = 1.01
    power_refusal = (5007, "Operation would exceed safe operating area of the instrument")
    relay_open = False  # by `source.output = OUTPUT_HIGH_Z`, whatever the off mode
    swept_limit = 0.0  # the trigger model's own, if it has one

    def limit(self) -> float:
        steady = super().limit()
        if self.values["power_limit"] and self.level:
            steady = min(steady, self.values["power_limit"] / abs(self.level))
        if self.swept is None or not self.swept_limit:
            return steady
        # A sweep keeps to the range of the larger limit, and can't hold less than a tenth of it.
        return max(self.swept_limit, self.fit(OTHER[self.forced], max(steady, self.swept_limit)) / 10)

    def check(self, changed: str) -> None:
        super().check(changed)
        if changed == "output" and self.values["output"]:
            if self.blocked:
                raise Refusal(802, "OUTPUT blocked by interlock")
            if not self.level_in_range(self.forced):
                self.level_past_range(self.forced, changed)
        self.values["output"] &= not self.blocked
        self.values["source_range.CURR"] = max(self.values["source_range.CURR"], 1e-9)  # 100 pA only measures

    def level_past_range(self, quantity: str, changed: str) -> None:
        if self.values["output"] and quantity == self.forced:  # while it is off, any order will do
            raise Refusal(5005, "Value too big for range")

    @property
    def blocked(self) -> bool:
        if self.twin.interlock_closed:
            return False
        volts = self.values["source_range.VOLT" if self.forced == "VOLT" else "limit.VOLT"]
        return self.values["interlock_enabled"] or (volts > _SAFE_VOLTS and self.ranges["VOLT"][-1] > 40)

    def off_mode(self) -> str:
        return "HIZ" if self.relay_open or self.values["off_function"] == "CURR" else super().off_mode()

    def off_limit(self) -> float:
        return self.values["limit.CURR" if self.off_mode() == "ZERO" else "off_limit"]
