"""What a classification is to do: the part, its pulses, the ladder of levels, and how damage is found."""

from abc import abstractmethod
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field, model_validator

from stressbench.core.documents import ConfigError, Section
from stressbench.core.errors import InputError, suggest
from stressbench.core.quantities import Amperes, Percent, Volts
from stressbench.instruments.esd_tester.role import Model, Zap
from stressbench.procedures.common.esd_bench import EsdRecipe, Plate
from stressbench.procedures.common.post_test import Method
from stressbench.readers.device_file import AttachedDevice
from stressbench.standards import cdm, hbm
from stressbench.standards.hbm_pins import ALL_PAIRS_BELOW, CLONE_SAMPLE, HbmPlan, plan_hbm

Level = Annotated[Volts, Field(ge=1)]


class Leakage(Section):
    """Each pin's curve against all the others, grounded, before the stress and after it."""

    voltages: list[Volts] = Field(default=[-0.4, -0.2, 0.2, 0.4], min_length=1, max_length=100)
    compliance: Amperes = Field(default=100e-6, gt=0)
    limit: Amperes | None = Field(default=None, gt=0)  # the data sheet's
    shift: Percent = Field(default=30.0, gt=0)  # a change past both of these is a warning
    floor: Amperes = Field(default=10e-9, gt=0)
    contact: Volts | None = Field(default=1.0, gt=0)  # at which a pin's clamp conducts, one way or the other

    @model_validator(mode="after")
    def _measurable(self) -> "Leakage":
        if self.limit is not None and self.limit >= self.compliance:
            raise ConfigError("no current can pass the compliance. Put the limit below it", "limit")
        if self.contact is not None and self.contact <= max(map(abs, self.voltages)):
            raise ConfigError(
                "the curve must stay below the `contact` voltage. Raise that, or lower these", "voltages"
            )
        return self


class Corners(NamedTuple):
    """Pins that must withstand more than the rest."""

    pins: tuple[str, ...]
    target: float


class ClassifyRecipe(EsdRecipe):
    model: ClassVar[Model]
    usual_levels: ClassVar[tuple[float, ...]]
    usual_start: ClassVar[float]

    device: AttachedDevice
    levels: list[Level] | None = Field(default=None, min_length=1, max_length=50)
    expected: Level | None = None  # the ladder is entered at half of this
    up_to: Level | None = None
    target: Level | None = None  # the level that the part must withstand, for a verdict
    units: int = Field(default=3, ge=3, le=100)
    retest: bool = False  # a failed level is repeated once, on fresh units
    post_test: Method = "entered"
    leakage: Leakage | None = None

    @model_validator(mode="after")
    def _can_be_judged(self) -> "ClassifyRecipe":
        if not self.ladder:
            raise ConfigError("this is below every level. Raise it", "up_to")
        if self.target is not None and self.target not in self.ladder:
            levels = ", ".join(f"{level:g}" for level in self.ladder)
            raise ConfigError(
                f"this level would never be tested. Use one of {levels} V, or list `levels`", "target"
            )
        if self.retest and not self.standard["retest"]:
            raise ConfigError(f"{self.standard.name} allows no failure, so no retest. Remove this", "retest")
        if self.post_test == "measured" and not (self.leakage and self.leakage.limit):
            cure = "Add the data sheet's, as in `leakage: {limit: 1 uA}`"
            raise ConfigError(f"a measured post-test needs a limit. {cure}", "post_test")
        return self

    @property
    def ladder(self) -> list[float]:
        levels = sorted(
            set(self.levels or filter(None, (self.standard.get("lowest_level"), *self.usual_levels)))
        )
        return [level for level in levels if self.up_to is None or level <= self.up_to]

    @property
    def start(self) -> float:
        wanted = self.expected / 2 if self.expected else 0.0 if self.levels else self.usual_start
        wanted = min([wanted, *self.standard.get("unskipped_levels", ())])
        return max((level for level in self.ladder if level <= wanted), default=self.ladder[0])

    def skipped_below(self, level: float, tested: Collection[float]) -> list[float]:
        """The levels that the edition wants tested on the way to `level`, and that are not."""
        wanted = self.standard.get("unskipped_levels", ())
        return sorted(volts for volts in wanted if volts <= level and volts not in tested)

    @property
    @abstractmethod
    def classes(self) -> tuple[tuple[float, str], ...]:
        """Each with the lowest level that earns it."""

    @property
    def corners(self) -> Corners | None:
        return None

    @property
    @abstractmethod
    def pulses(self) -> int:
        """For one unit at one level."""

    @abstractmethod
    def zaps(self, level: float, corners_only: bool = False) -> Iterator[tuple[str, Zap]]:
        """Each with a name that is unique at its level."""

    def tester_volts(self, level: float) -> float:
        return level

    @property
    def skips_clones(self) -> bool:
        return False


class HbmClassifyRecipe(ClassifyRecipe):
    model = "HBM"
    editions = hbm.EDITIONS
    usual_levels = (125, 250, *range(500, 3000, 500), *range(3000, 9000, 1000))
    usual_start = 500

    supply_polarity: Literal["both", "positive", "negative"] = "both"
    all_pairs: bool = False
    sample_clones: bool = False
    clone_study: str = ""  # the report with the standard's calculation that the sample stands for every clone

    @model_validator(mode="after")
    def _has_a_plan(self) -> "HbmClassifyRecipe":
        try:
            _ = self.pin_plan
        except InputError as error:
            raise ConfigError(str(error), "device") from None
        return self

    @cached_property
    def pin_plan(self) -> HbmPlan:
        return plan_hbm(
            self.device,
            supply_polarity=self.supply_polarity,
            all_pairs=self._takes_all_pairs,
            every_supply=self.standard.get("every_supply", False),
            sample_clones=self.sample_clones,
        )

    @property
    def _takes_all_pairs(self) -> bool:
        most = min(self.standard.get("all_pairs_up_to", 0), ALL_PAIRS_BELOW - 1)
        return self.all_pairs or len(self.device.pins) <= most

    @property
    def classes(self) -> tuple[tuple[float, str], ...]:
        return hbm.classes_of(self.standard)

    @property
    def skips_clones(self) -> bool:
        sampled = self.sample_clones and not (self._takes_all_pairs or self.device.discrete)
        return sampled and any(len(pins) > CLONE_SAMPLE for pins in self.device.clones.values())

    @property
    def pulses(self) -> int:
        return len(self.pin_plan.combinations)

    def zaps(self, level: float, corners_only: bool = False) -> Iterator[tuple[str, Zap]]:
        for combination in self.pin_plan.combinations:
            yield (
                combination.name,
                Zap(
                    level if combination.polarity == "positive" else -level,
                    combination.terminal_a,
                    combination.terminal_b,
                ),
            )


class CdmClassifyRecipe(ClassifyRecipe):
    model = "CDM"
    editions = cdm.EDITIONS
    usual_levels = cdm.TEST_CONDITIONS
    usual_start = cdm.TEST_CONDITIONS[0]

    plate: Plate = Plate()
    corner_pins: list[str] = Field(default=[], max_length=100)  # by number
    corner_target: Level | None = None  # what they must withstand, where the rest need only `target`

    @model_validator(mode="after")
    def _corners_can_be_judged(self) -> "CdmClassifyRecipe":
        if bool(self.corner_pins) != (self.corner_target is not None):
            place = "corner_pins" if self.corner_pins else "corner_target"
            raise ConfigError("`corner_pins` and `corner_target` go together. Give both", place)
        numbers = [pin.number for pin in self.device.connected]
        for index, pin in enumerate(self.corner_pins):
            if pin not in numbers:
                message = f"{self.device.name} has no connected pin '{pin[:40]}'. {suggest(pin, numbers)}"
                raise ConfigError(message, "corner_pins", index)
            if self.corner_pins.index(pin) != index:
                raise ConfigError("this pin is listed twice. Check the list", "corner_pins", index)
        if self.corner_target is not None and (self.target is None or self.corner_target <= self.target):
            raise ConfigError("this needs a lower `target`, for the other pins. Give one", "corner_target")
        return self

    @property
    def corners(self) -> Corners | None:
        pins = tuple(pin.number for pin in self.device.connected if pin.number in self.corner_pins)
        return Corners(pins, self.corner_target) if self.corner_target else None

    @property
    def classes(self) -> tuple[tuple[float, str], ...]:
        return cdm.classes_of(self.standard)

    @property
    def pulses(self) -> int:
        return 2 * len(self.device.connected) * int(self.standard["discharges"])

    def zaps(self, level: float, corners_only: bool = False) -> Iterator[tuple[str, Zap]]:
        for sign, mark in ((1, "+"), (-1, "-")):
            for pin in self.device.connected:
                if corners_only and pin.number not in self.corner_pins:
                    continue
                zap = Zap(self.tester_volts(sign * level), pin.number)
                yield f"pin {pin.number} {mark}", zap
                for number in range(2, self.standard["discharges"] + 1):
                    yield f"pin {pin.number} {mark}, discharge {number}", zap

    def tester_volts(self, level: float) -> float:
        return self.plate.volts(level)
