"""The Keithley 2410: a 2400 with a 1000 V range."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from stressbench.sim.twins.keithley2400 import Keithley2400
from stressbench.sim.twins.keithley2400_settings import SETTINGS, Channel2400
from stressbench.sim.twins.scpi import Setting
from stressbench.sim.twins.scpi_syntax import Number
from stressbench.sim.twins.smu_accuracy import KEITHLEY_2400, RangeSpec

_2400_VOLTS, _2400_AMPERES = 210.0, 1.05


def settings_rated(volts: float, amperes: float) -> list[Setting]:
    """The 2400's settings, with another model's largest levels."""
    tops = {_2400_VOLTS: volts, _2400_AMPERES: amperes}
    settings = []
    for setting in SETTINGS:
        kind = setting.kind
        if isinstance(kind, Number) and (top := tops.get(kind.high)):
            kind = replace(kind, low=-top, high=top, default=tops.get(kind.default, kind.default))
        settings.append(setting._replace(kind=kind))
    return settings


class Channel2410(Channel2400):
    # The ranges and corners are the data sheet's. The errors of the two that a 2400 lacks are assumed.
    accuracy = {
        "VOLT": {
            **{scale: spec for scale, spec in KEITHLEY_2400["VOLT"].items() if scale <= 20},
            1000.0: RangeSpec(0.015, 50e-3, 1e-2),
        },
        "CURR": {
            (2e-2 if scale == 1e-2 else scale): spec._replace(offset=1.2e-6) if scale == 1e-2 else spec
            for scale, spec in KEITHLEY_2400["CURR"].items()
        },
    }
    power_corner = (21.0, 0.021)

    def holds(self, full_scale: float, value: float) -> bool:
        return abs(value) <= 1100.0 if full_scale == 1000.0 else super().holds(full_scale, value)


class Keithley2410(Keithley2400):
    settings = settings_rated(1100.0, _2400_AMPERES)
    channel_class: ClassVar[type[Channel2400]] = Channel2410
    protection_steps: Sequence[float] = (20.0, 40.0, 100.0, 200.0, 300.0, 400.0, 500.0, 1100.0)

    def identity(self) -> str:
        return super().identity().replace("MODEL 2400", "MODEL 2410")
