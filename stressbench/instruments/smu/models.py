"""What each SMU model can source, and how small a current it can measure. docs/instruments.md says which
figures were read in a manual and which are recalled."""

from collections.abc import Mapping
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class SmuModel:
    envelope: Mapping[float, float]  # the most continuous current up to each voltage, ascending
    offsets: Mapping[float, float]  # the offset error of each current range that is used, ascending
    channels: int = 1
    voltage_offset: float = 5e-3  # a bound on the offset error of the lowest voltage ranges
    pulses: bool = True  # whether it can pulse, where its driver can

    def max_current(self, volts: float) -> float:
        return next((amperes for top, amperes in self.envelope.items() if abs(volts) <= top), 0.0)

    def offset_on_range_for(self, amperes: float) -> float:
        return self.offsets[min((top for top in self.offsets if amperes <= top), default=max(self.offsets))]

    @property
    def lowest_range(self) -> float:
        return min(self.offsets)


def _from(lowest: float, offsets: Mapping[float, float]) -> dict[float, float]:
    return {top: offset for top, offset in offsets.items() if top >= lowest}


_2400 = {1e-6: 300e-12, 1e-5: 700e-12, 1e-4: 6e-9, 1e-3: 60e-9, 1e-2: 600e-9, 0.1: 6e-6, 1.0: 570e-6}
_2410 = {1e-6: 300e-12, 1e-5: 700e-12, 1e-4: 6e-9, 1e-3: 60e-9, 2e-2: 1.2e-6, 0.1: 6e-6, 1.0: 570e-6}
_2450 = {1e-8: 50e-12, 1e-7: 100e-12, **_2400}
_HIGH_RANGES = {1e-5: 1.5e-9, 1e-4: 25e-9, 1e-3: 200e-9, 1e-2: 2.5e-6, 0.1: 20e-6, 1.0: 1.5e-3, 3.0: 7e-3}
_2600 = {1e-7: 100e-12, 1e-6: 500e-12, **_HIGH_RANGES}
# A 263x's 100 pA range would add a second, and resolve no more than a switch leaks.
_2630 = {1e-9: 240e-15, 1e-8: 3e-12, 1e-7: 40e-12, 1e-6: 400e-12, **_HIGH_RANGES}
_B2910 = {1e-8: 50e-12, **_2600}

KEITHLEY_2400 = {
    "2400": SmuModel({21: 1.05, 210: 0.105}, _2400),
    "2401": SmuModel({21: 1.05}, _2400),
    "2410": SmuModel({21: 1.05, 1100: 0.021}, _2410),
}
KEITHLEY_2420 = {"2420": SmuModel({21: 3.15, 63: 1.05}, _from(1e-5, _2400) | {3.0: 1.71e-3})}
KEITHLEY_2440 = {"2440": SmuModel({10.5: 5.25, 42: 1.05}, _from(1e-5, _2400) | {5.0: 3.42e-3})}
KEITHLEY_2450 = {"2450": SmuModel({21: 1.05, 210: 0.105}, _2450)}
KEITHLEY_2460 = {
    "2460": SmuModel(
        {7.35: 7.35, 10.5: 5.25, 21: 4.2, 105: 1.05}, _2400 | {1e-6: 700e-12, 1e-5: 1e-9, 7.0: 5e-3}
    )
}
KEITHLEY_2470 = {
    "2470": SmuModel({21: 1.05, 210: 0.105, 1100: 0.0105}, _2450 | {1e-8: 250e-12, 1e-7: 300e-12})
}

_40_VOLTS = SmuModel({6: 3.0, 40: 1.0}, _2600)
_200_VOLTS = SmuModel({20: 1.5, 200: 0.1}, _2600)
_LOW_CURRENT = replace(_200_VOLTS, offsets=_2630)
_SERIES_2600 = {
    "2601": _40_VOLTS,
    "2602": replace(_40_VOLTS, channels=2),
    "2611": _200_VOLTS,
    "2612": replace(_200_VOLTS, channels=2),
    "2635": _LOW_CURRENT,
    "2636": replace(_LOW_CURRENT, channels=2),
}
KEITHLEY_2600A = {f"{number}A": model for number, model in _SERIES_2600.items()}
KEITHLEY_2600B = {f"{number}B": model for number, model in _SERIES_2600.items()} | {
    "2604B": _SERIES_2600["2602"],
    "2606B": SmuModel({6: 3.0, 20: 1.0}, _2600, channels=2),  # each of its two nodes
    "2614B": _SERIES_2600["2612"],
    "2634B": _SERIES_2600["2636"],
}
KEITHLEY_2651A = {
    "2651A": SmuModel(
        {10: 20.0, 20: 10.0, 40: 5.0},
        {1e-7: 500e-12, 1e-6: 2e-9, 1e-5: 8e-9, 1e-4: 25e-9, 1e-3: 200e-9, 1e-2: 2.5e-6, 0.1: 20e-6}
        | {1.0: 3e-3, 10.0: 6e-3, 20.0: 8e-3},
    )
}
KEITHLEY_2657A = {
    "2657A": SmuModel(
        {1500: 0.12, 3000: 0.02},
        {1e-9: 0.6e-12, 1e-8: 5e-12, 1e-7: 60e-12, 1e-6: 400e-12, 1e-5: 1.5e-9, 1e-4: 25e-9, 1e-3: 200e-9}
        | {2e-3: 500e-9, 2e-2: 5e-6, 0.12: 24e-6},
        voltage_offset=0.1,  # its lowest range is 200 V, which is too coarse for a pulse of a few volts
        pulses=False,
    )
}

_B2901 = SmuModel({6: 3.03, 21: 1.515, 210: 0.105}, _2600)
KEYSIGHT_B2900 = {
    f"B29{sensitivity}{channels}{revision}": replace(_B2901, offsets=offsets, channels=channels)
    for revision in "ABC"
    for sensitivity, offsets in enumerate((_2600, _B2910))
    for channels in (1, 2)
}
KEYSIGHT_B2900 |= {
    name + revision: model
    for revision in ("BL", "CL")
    for name, model in {
        "B2901": SmuModel({21: 1.515}, _from(1e-6, _2600), pulses=False),
        "B2910": SmuModel({21: 1.515, 210: 0.105}, _B2910, pulses=False),
    }.items()
}

_B1500 = {1e-9: 0.3e-12, 1e-8: 2e-12, 1e-7: 20e-12, 1e-6: 200e-12, 1e-5: 2e-9, 1e-4: 20e-9, 1e-3: 200e-9}
_MEDIUM_POWER = SmuModel({20: 0.1, 40: 0.05, 100: 0.02}, _B1500 | {1e-2: 2e-6, 0.1: 20e-6}, channels=10)
KEYSIGHT_B1500 = {
    "B1510A": replace(
        _MEDIUM_POWER,
        envelope={20: 1.0, 40: 0.5, 100: 0.125, 200: 0.05},
        offsets={**_MEDIUM_POWER.offsets, 1.0: 300e-6},
    ),
    "B1511A": _MEDIUM_POWER,
    "B1511B": _MEDIUM_POWER,
    "B1517A": _MEDIUM_POWER,  # its 10 and 100 pA ranges are not used
}
