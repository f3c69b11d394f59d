"""Any SMU that takes lines of text, with the commands of its owner's profile."""

import math

from pydantic import Field

from stressbench.core.documents import ConfigError
from stressbench.core.errors import LimitError
from stressbench.core.quantities import Amperes
from stressbench.instruments.profile import Profile, Signature
from stressbench.instruments.profiled_source import OPTIONAL, QUESTION, ProfiledSource, reading, setting
from stressbench.instruments.smu.role import Function, RawReading, Smu, SmuState, opposite

_UNITS = {"voltage": "volts", "current": "amperes"}
_SETTING_COMMANDS = {
    "sense": "remote_sense",
    "nplc": "nplc",
    "current_range": "lowest_current_range",
    "voltage_range": "lowest_voltage_range",
}
_AT_LIMIT = 0.98  # of the compliance, past which a reading is taken to be held there


class SmuProfile(Profile):
    current_floor: Amperes = Field(default=0.0, ge=0)  # the data sheet's offset on the lowest current range


class ProfiledSmu(ProfiledSource, Smu):
    profile_model = SmuProfile
    profile: SmuProfile
    signatures = {
        **ProfiledSource.signatures,
        "abort": OPTIONAL,
        "set_up_voltage": Signature(numbers=("channel",)),
        "voltage_range": setting("volts", required=False),
        "voltage_level": setting("volts"),
        "current_limit": setting("amperes"),
        "read_voltage_level": reading("volts"),
        "read_current_limit": reading("amperes"),
        "sources_voltage": QUESTION,
        "measure": Signature(numbers=("channel",), returns=("volts", "amperes"), urgent=True),
        "remote_sense": OPTIONAL,
        "nplc": setting("cycles", required=False),
        "lowest_current_range": setting("amperes", required=False),
        "lowest_voltage_range": setting("volts", required=False),
        "set_up_current": OPTIONAL,
        "current_range": setting("amperes", required=False),
        "current_level": setting("amperes", required=False),
        "voltage_limit": setting("volts", required=False),
        "read_current_level": reading("amperes", required=False),
        "read_voltage_limit": reading("volts", required=False),
    }
    keys_left_to_profile = ("terminals",)
    groups = (
        ("set_up_current", "current_level", "voltage_limit", "read_current_level", "read_voltage_limit"),
    )

    def check_measure_setting(self, key: str) -> None:
        if not self.has(_SETTING_COMMANDS[key]):
            problem = f"the profile of {self.label} has no command `{_SETTING_COMMANDS[key]}`"
            raise ConfigError(f"{problem}. Add that, or remove this", key)

    @property
    def _stated_floor(self) -> float:
        return self.profile.current_floor

    def _set_remote_sense(self, function: Function) -> None:
        self.call("remote_sense")

    def _set_nplc(self, function: Function, cycles: float) -> None:
        self.call_if_given("nplc", cycles=cycles)

    def _set_lowest_range(self, amperes: float) -> None:
        if self.binding.current_range and amperes:
            self.call_if_given("lowest_current_range", amperes=amperes)

    def _set_lowest_voltage_range(self, volts: float) -> None:
        self.call_if_given("lowest_voltage_range", volts=volts)

    def _check_source(self, function: Function, level: float, limit: float) -> None:
        if not self.has(f"set_up_{function}"):
            raise LimitError(f"The profile of {self.label} can't source a current. Add `set_up_current`.")
        super()._check_source(function, level, limit)

    def _abort(self) -> None:
        self.call_if_given("abort")

    def _read_state(self) -> SmuState:
        function: Function = "voltage" if self.confirm("sources_voltage") else "current"
        level, limit = 0.0, math.nan  # of a mode that the profile does not have
        if self.has(f"set_up_{function}"):
            level, limit = self.read(f"read_{function}_level"), self.read(f"read_{opposite(function)}_limit")
        return SmuState(self.confirm("is_on"), function, level, limit)

    def _set_up(self, function: Function) -> None:
        self.call(f"set_up_{function}")
        self._set_level(function, 0.0)

    def _set_range_and_limit(self, function: Function, largest_level: float, limit: float) -> None:
        self.call_if_given(f"{opposite(function)}_limit", **{_UNITS[opposite(function)]: limit})
        self.call_if_given(f"{function}_range", **{_UNITS[function]: largest_level})

    def _set_level(self, function: Function, level: float) -> None:
        self.call_if_given(f"{function}_level", **{_UNITS[function]: level})

    def _read(self, function: Function) -> RawReading:
        values = self.call("measure")
        limited = abs(values[_UNITS[opposite(function)]])
        return RawReading(values["volts"], values["amperes"], limited >= _AT_LIMIT * self._sourcing().limit)
