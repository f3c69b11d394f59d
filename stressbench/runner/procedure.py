"""What a test method provides: its recipe, its plan, its sequence and its conclusions."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from stressbench.analysis.life.data import LifeData
from stressbench.core.documents import ConfigError, Document
from stressbench.core.errors import InputError, LimitError
from stressbench.core.recipe import Recipe
from stressbench.instruments.base import Limited
from stressbench.instruments.rig import Rig, Role, RoleClass, role_name
from stressbench.instruments.scanner.role import Scanner
from stressbench.report.page import Block
from stressbench.results.conclusion import AnalysisOptions, Conclusion
from stressbench.results.default_conclusion import default_conclusion, findings_passed
from stressbench.results.unit_record import UnitRecord, life_data, recorded_units
from stressbench.results.verdict import Requirement
from stressbench.runfile.reader import RunFile
from stressbench.runner.amendment import Amendable, Revision
from stressbench.runner.run import Run

R = TypeVar("R", bound=Recipe)


class Needs:
    """What a recipe asks of a station. Each request is checked as it is made, and a refusal is blamed on
    the recipe's key at `place`. No instrument is touched."""

    def __init__(self, rig: Rig) -> None:
        self.station = rig.station
        self.roles: list[str] = []
        self.volts: dict[str, float] = {}  # by role, the largest magnitude asked for
        self.amperes: dict[str, float] = {}
        self.warnings: list[ConfigError] = []
        self._abilities: list[tuple[str, Callable[[Any], object], Sequence[str | int]]] = []
        self._rig = rig

    def role(self, role: str, kind: RoleClass[Role], *place: str | int) -> Role:
        """Require an instrument.

        Args:
            role: The role's name in the station.
            kind: The role class that its instrument must have, or a tuple of those allowed.
            *place: The recipe's key that needs it, for the message if it is missing.

        Returns:
            The driver, unconnected, so that a plan can ask what it is able to do.
        """
        if role not in self._rig:
            raise ConfigError(
                f"this needs {role_name(kind)} in the role '{role}', and station '{self._rig.name}' has only "
                f"{', '.join(self.station.instruments)}. Add the role, or choose another station",
                *(place or ["procedure"]),
            )
        if not isinstance(instrument := self._rig[role], kind):
            actual = f"{instrument.binding.driver} is {instrument.role_name}"
            message = f"this needs {role_name(kind)} as '{role}', but {actual}. Correct the station"
            raise ConfigError(message, *(place or ["procedure"]))
        if role not in self.roles:
            self.roles.append(role)
            if sensor := instrument.binding.sensor:
                self.role(sensor.role, Scanner, *place)
                self.ability(sensor.role, lambda scanner: scanner.check_channels([sensor.channel]), *place)
                self.ability(sensor.role, lambda scanner: scanner.check_function(sensor.type), *place)
        return instrument

    def level(self, role: str, quantity: Limited, value: float, *place: str | int) -> None:
        if quantity in ("voltage", "current"):
            largest = self.volts if quantity == "voltage" else self.amperes
            largest[role] = max(largest.get(role, 0.0), abs(value))
        self.ability(role, lambda instrument: instrument.check_level(quantity, value), *place)

    def output(self, role: str, volts: float, amperes: float, *place: str | int) -> None:
        """Require that an SMU's power envelope holds a level and its compliance together.

        Args:
            role: The role's name in the station.
            volts: The level or the compliance.
            amperes: The other of the two.
            *place: The recipe's key to blame.
        """
        self.ability(role, lambda smu: smu.check_output(volts, amperes), *place)

    def ability(self, role: str, check: Callable[[Any], object], *place: str | int) -> None:
        """`check` raises LimitError if the instrument won't do. It is made now, and again on connecting."""
        self._abilities.append((role, check, place))
        self._check(self._rig, role, check, place)

    def warn(self, message: str, *place: str | int) -> None:
        """Say that the station can run the recipe, but not quite as it asks. `check` shows this, and the
        run records it.

        Args:
            message: What falls short, what the run does about it, and the cure.
            *place: The recipe's key that asks for too much.
        """
        self.warnings.append(ConfigError(message, *place))

    def line(self, name: str, *place: str | int) -> int:
        """Returns how many sockets the line reaches."""
        if name not in self.station.wiring.lines:
            message = f"this needs the line '{name}' in the wiring of station '{self._rig.name}'. Add it"
            raise ConfigError(message, *(place or ["procedure"]))
        return len(self.station.wiring.lines[name])

    def check_again(self, connected: Rig) -> None:
        """Against the ratings of the models that answered."""
        for ability in self._abilities:
            self._check(connected, *ability)

    @staticmethod
    def _check(rig: Rig, role: str, check: Callable[[Any], object], place: Sequence[str | int]) -> None:
        try:
            check(rig[role])
        except LimitError as error:
            raise ConfigError(str(error), *place) from None


@dataclass(frozen=True)
class Plan:
    duration_s: float
    blocks: Sequence[Block] = ()  # what `check` prints
    power_down: Sequence[str] = ()  # sources that must go off in this order
    discharge: Sequence[str] = ()  # sources that must measure no voltage before the station counts as safe


class Procedure(ABC, Generic[R]):
    recipe: type[R]
    name: ClassVar[str]  # of the test, for titles
    simulated_parts: ClassVar[str] = "oxide"  # what the simulator puts in the sockets
    lifetime_unit: ClassVar[str] = "h"  # of what `lifetimes` gives
    companions: ClassVar[tuple[str, ...]] = ()  # procedures whose runs of the same product it can draw on

    @abstractmethod
    def plan(self, recipe: R, needs: Needs) -> Plan:
        """Say what the recipe needs of the station, and what will happen. Raises ConfigError."""

    @abstractmethod
    def sequence(self, run: Run, recipe: R) -> None:
        """The test method. However it ends, the runner makes the station safe."""

    def requirements(self, runs: Sequence[tuple[RunFile, R]], options: AnalysisOptions) -> list[Requirement]:
        """What a pass needs, for the default `conclude`: unless overridden, every finding's `passed`."""
        return [findings_passed([run for run, _ in runs])]

    def conclude(self, runs: Sequence[tuple[RunFile, R]], options: AnalysisOptions) -> Conclusion:
        """From run files alone, finished or not, in the order in which they were begun. What can't be
        computed is None, with a reason.

        By default: the `requirements`, the findings as tables, and the readings as plots.
        """
        return default_conclusion(self.name, [run for run, _ in runs], self.requirements(runs, options))

    def units(self, run: RunFile, recipe: R) -> Sequence[UnitRecord]:
        """Each unit's record, for pooling, `stressbench unit`, the live page and exports. It should not read
        all of a long run's readings. By default, from the findings of the kind `unit`."""
        return recorded_units(run)

    def pulled(self, run: RunFile, recipe: R, serial: str) -> Mapping[str, Any] | None:
        """What changes in a good unit's finding when it is taken out of a stopped run. None if the method
        can't go on without it."""
        return None

    def simulated_defaults(self, recipe: R) -> Mapping[str, Any]:
        """Keys of `simulation.parts`, as typed, that suit this recipe where it does not give them."""
        return {}

    def amendable(self, recipe: R) -> Mapping[str, Amendable]:
        """The keys that `stressbench amend` may change, besides the title, notes and product. A key covers
        those within it, and `*` stands for a list's item. Any other is refused."""
        return {}

    def implied_settings(self, run: RunFile, old: R, new: R) -> Mapping[str, Any]:
        """Keys that must change along with those that were amended, and their values as typed."""
        return {}

    def amend(self, revision: Revision[R]) -> None:
        """Carry a change through to what the run has recorded. Raises InputError if it can't honestly be."""
        if revision.moves:
            raise InputError(f"The units of a {self.name} run can't be moved.")

    def pooling_key(self, recipe: R) -> Hashable:
        """Runs whose recipes differ in this are different tests, and are concluded apart."""
        return None

    def part_traits(self, recipe: R) -> Hashable:
        """Runs that give no part number and differ in this are taken to be of different products."""
        return None

    def lifetimes(self, run: RunFile, recipe: R) -> Mapping[str, LifeData]:
        """For the live page's Weibull plot: the lifetimes so far, by the name of each group of units
        under one stress. By default, those of `units`."""
        units = self.units(run, recipe)
        stresses = dict.fromkeys(unit.stress for unit in units)
        return {stress: life_data(unit for unit in units if unit.stress == stress) for stress in stresses}


@dataclass(frozen=True)
class RecipeSource:
    """A recipe with its procedure, and the file that it came from."""

    procedure: Procedure[Any]
    recipe: Recipe
    document: Document

    def with_text(self, text: str) -> "RecipeSource":
        """The recipe as amended. Raises InputError."""
        document = self.document.with_text(text)
        recipe = document.validate(self.procedure.recipe, without=["simulation"])
        return RecipeSource(self.procedure, recipe, document)

    @property
    def title(self) -> str:
        return self.recipe.title or self.procedure.name
