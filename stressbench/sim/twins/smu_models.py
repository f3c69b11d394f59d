"""The SMU models that share a twin, and which of them a dry run takes."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, NamedTuple

from stressbench.core.stations import Binding
from stressbench.sim.twins.base import Twin
from stressbench.sim.twins.smu_accuracy import (
    KEITHLEY_2400,
    KEITHLEY_2450,
    KEITHLEY_2636B,
    KEYSIGHT_B2902A,
    Accuracy,
    RangeSpec,
)


class ModelSpec(NamedTuple):
    accuracy: Accuracy
    corners: Sequence[tuple[float, float]]  # volts and amperes that it can give at once
    channels: int = 1

    @property
    def volts(self) -> float:
        return max(volts for volts, _ in self.corners)

    @property
    def amperes(self) -> float:
        return max(amperes for _, amperes in self.corners)


def _ranges(
    like: Mapping[float, RangeSpec], low: float, high: float, *others: tuple[float, float, float]
) -> dict[float, RangeSpec]:
    """Another model's ranges from `low` to `high`, and others as full scale, percent and offset."""
    specs = {scale: spec for scale, spec in like.items() if low <= scale <= high}
    for scale, percent, offset in others:
        settling_s = like[min(like, key=lambda known: max(known / scale, scale / known))].settling_s
        specs[scale] = RangeSpec(percent, offset, scale / 1e6, settling_s)
    return dict(sorted(specs.items()))


def _spec(volts: Mapping[float, RangeSpec], amps: Mapping[float, RangeSpec], *corners: Any) -> ModelSpec:
    return ModelSpec({"VOLT": volts, "CURR": amps}, corners)


_V2400, _I2400 = KEITHLEY_2400["VOLT"], KEITHLEY_2400["CURR"]
_V2450, _I2450 = KEITHLEY_2450["VOLT"], KEITHLEY_2450["CURR"]
_V2636, _I2636 = KEITHLEY_2636B["VOLT"], KEITHLEY_2636B["CURR"]
_VB2900, _IB2900 = KEYSIGHT_B2902A["VOLT"], KEYSIGHT_B2902A["CURR"]
_I2612 = _ranges(_I2636, 1e-5, 1.5, (1e-7, 0.06, 100e-12), (1e-6, 0.025, 500e-12))
_I2602 = _ranges(_I2612, 0, 1, (3.0, 0.05, 3.5e-3))
_V_TO_6 = _ranges(_V2636, 0, 0, (0.1, 0.015, 150e-6), (1.0, 0.015, 200e-6), (6.0, 0.015, 1e-3))
_IB2910 = _ranges(_IB2900, 0, 3, (1e-8, 0.1, 50e-12))

_2636 = ModelSpec(KEITHLEY_2636B, ((20.2, 1.515), (202.0, 0.101)), 2)
_2612 = _2636._replace(accuracy={"VOLT": _V2636, "CURR": _I2612})
_2602 = _spec(_ranges(_V_TO_6, 0, 6, (40.0, 0.015, 8e-3)), _I2602, (6.06, 3.03), (40.4, 1.01))
_SERIES_2600 = {
    "2636": _2636,
    "2602": _2602._replace(channels=2),
    "2612": _2612,
    "2635": _2636._replace(channels=1),
    "2601": _2602,
    "2611": _2612._replace(channels=1),
}
_B2902 = ModelSpec(KEYSIGHT_B2902A, ((6.0, 3.03), (21.0, 1.515), (210.0, 0.105)), 2)
_B2912 = _B2902._replace(accuracy={"VOLT": _VB2900, "CURR": _IB2910})
_B2900 = {
    number + revision: spec
    for number, revisions, spec in (
        ("B2902", "ABC", _B2902),
        ("B2912", "ABC", _B2912),
        ("B2901", "ABC", _B2902._replace(channels=1)),
        ("B2911", "ABC", _B2912._replace(channels=1)),
        ("B2901", ("BL", "CL"), _spec(_ranges(_VB2900, 0, 20), _ranges(_IB2900, 1e-6, 1.5), (21.0, 1.515))),
        ("B2910", ("BL", "CL"), _spec(_VB2900, _ranges(_IB2910, 0, 1.5), (21.0, 1.515), (210.0, 0.105))),
    )
    for revision in revisions
}

MODELS = {
    "2400": _spec(_V2400, _I2400, (21.0, 1.05), (210.0, 0.105)),
    "2401": _spec(_ranges(_V2400, 0, 20), _I2400, (21.0, 1.05)),
    "2410": _spec(
        {**_ranges(_V2400, 0, 20), 1000.0: RangeSpec(0.015, 50e-3, 1e-2)},
        {
            (2e-2 if scale == 1e-2 else scale): spec._replace(offset=1.2e-6) if scale == 1e-2 else spec
            for scale, spec in _I2400.items()
        },
        (21.0, 1.05),
        (1100.0, 0.021),
    ),
    "2420": _spec(
        _ranges(_V2400, 0, 20, (60.0, 0.015, 3e-3)),
        _ranges(_I2400, 1e-5, 1, (3.0, 0.052, 1.71e-3)),
        (21.0, 3.15),
        (63.0, 1.05),
    ),
    "2440": _spec(
        _ranges(_V2400, 0, 2, (10.0, 0.015, 750e-6), (40.0, 0.015, 3e-3)),
        _ranges(_I2400, 1e-5, 1, (5.0, 0.1, 3.42e-3)),
        (10.5, 5.25),
        (42.0, 1.05),
    ),
    "2450": _spec(_V2450, _I2450, (21.0, 1.05), (210.0, 0.105)),
    "2460": _spec(
        _ranges(_V2450, 0.2, 20, (7.0, 0.015, 1e-3), (10.0, 0.015, 1e-3), (100.0, 0.015, 5e-3)),
        _ranges(
            _I2450,
            1e-4,
            1,
            *((1e-6, 0.025, 700e-12), (1e-5, 0.025, 1e-9)),
            *((4.0, 0.1, 2.5e-3), (5.0, 0.1, 2.5e-3), (7.0, 0.15, 5e-3)),
        ),
        *((7.35, 7.35), (10.5, 5.25), (21.0, 4.2), (105.0, 1.05)),
    ),
    "2470": _spec(
        _ranges(_V2450, 0.2, 200, (1000.0, 0.015, 50e-3)),
        _ranges(_I2450, 1e-6, 1, (1e-8, 0.1, 250e-12), (1e-7, 0.06, 300e-12)),
        *((21.0, 1.05), (210.0, 0.105), (1100.0, 0.0105)),
    ),
    **{number + series: spec for series in "AB" for number, spec in _SERIES_2600.items()},
    "2604B": _SERIES_2600["2602"],
    "2614B": _2612,
    "2634B": _2636._replace(accuracy={"VOLT": _V2636, "CURR": _ranges(_I2636, 1e-9, 1.5)}),
    "2606B": ModelSpec(
        {"VOLT": _ranges(_V_TO_6, 0, 6, (20.0, 0.015, 8e-3)), "CURR": _I2602}, ((6.06, 3.03), (20.2, 1.01)), 2
    ),
    "2651A": _spec(
        _ranges(_V_TO_6, 0, 1, (10.0, 0.02, 3e-3), (20.0, 0.02, 5e-3), (40.0, 0.02, 12e-3)),
        _ranges(
            _I2636,
            1e-4,
            0.1,
            *((1e-7, 0.08, 500e-12), (1e-6, 0.08, 2e-9), (1e-5, 0.08, 8e-9), (1.0, 0.05, 3e-3)),
            *((5.0, 0.05, 3e-3), (10.0, 0.12, 6e-3), (20.0, 0.08, 8e-3)),
        ),
        *((10.1, 20.2), (20.2, 10.1), (40.4, 5.05)),
    ),
    "2657A": _spec(
        _ranges(
            _V2636,
            0,
            0,
            *((v, 0.025, dv) for v, dv in ((200.0, 0.05), (500.0, 0.1), (1500.0, 0.3), (3000.0, 0.6))),
        ),
        _ranges(
            _I2636,
            1e-6,
            1e-3,
            *((1e-9, 0.1, 0.6e-12), (1e-8, 0.1, 5e-12), (1e-7, 0.1, 60e-12)),
            *((2e-3, 0.02, 500e-9), (2e-2, 0.02, 5e-6), (0.12, 0.02, 24e-6)),
        ),
        *((1515.0, 0.1212), (3030.0, 0.0202)),
    ),
    **_B2900,
    "SIM-SMU": _spec(
        {**_V2400, 3000.0: RangeSpec(0.025, 0.5, 1e-2)},
        {**_I2400, 50.0: RangeSpec(0.2, 0.05, 1e-4, 1e-3)},
        (3150.0, 52.5),
    ),
}
SERIES_2600A = tuple(f"{number}A" for number in _SERIES_2600)
SERIES_2600B = (*(f"{number}B" for number in _SERIES_2600), "2604B", "2606B", "2614B", "2634B")
B2900_MODELS = tuple(_B2900)


class ModelledSmu(Twin):
    """A subclass that names a `model` gets that model's ranges, envelope and channels."""

    model: ClassVar[str]
    family: ClassVar[Sequence[str]] = ()  # the models that its driver takes, in a dry run's order of choice
    channel_class: ClassVar[type[Any]]
    _spec: ClassVar[ModelSpec | None] = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if (spec := MODELS.get(vars(cls).get("model", ""))) is None:
            return
        if cls._spec:
            cls.rescale(cls._spec, spec)
        cls._spec, cls.channel_count = spec, spec.channels
        ratings = {"accuracy": spec.accuracy, "corners": spec.corners}
        cls.channel_class = type(f"Channel{cls.model}", (cls.channel_class,), ratings)

    @classmethod
    def rescale(cls, old: ModelSpec, new: ModelSpec) -> None:
        """Move the bounds of the settings from the parent class's model to this one."""

    @classmethod
    def model_for(cls, roles: dict[str, Binding], volts: float, amperes: float) -> type[Twin]:
        named = [binding.model.upper().removeprefix("MODEL").strip() for binding in roles.values()]
        channels = max(binding.channel for binding in roles.values())

        def reaches(name: str, amperes: float) -> bool:
            spec = MODELS[name]
            return channels <= spec.channels and any(volts <= v and amperes <= a for v, a in spec.corners)

        choices = (
            *(name for name in named if name in cls.family),
            *(name for current in (amperes, 0.0) for name in cls.family if reaches(name, current)),
        )
        return _as_model(cls, choices[0]) if choices and choices[0] != cls.model else cls


@cache
def _as_model(twin: type[Twin], model: str) -> type[Twin]:
    return type(f"{twin.__name__}As{model}", (twin,), {"model": model})
