"""Where each unit sits and what became of it. The run, its amendments and its report all go through this."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

from stressbench.core.documents import ConfigError
from stressbench.core.errors import InputError, suggest
from stressbench.core.stations import Station
from stressbench.procedures.common.tested_at import is_room, show_temperatures
from stressbench.procedures.life_test.recipe import LifeTestRecipe
from stressbench.readers.unit_results import Tested, UnitResults
from stressbench.runfile.imported import record_source
from stressbench.runfile.reader import RunFile
from stressbench.runfile.stress_clock import StressClock

TESTER_FAILED = "the tester's verdict is fail"
# A rejected unit was bad before any stress. An unconfirmed one has read open by one path only.
State = Literal["good", "failed", "unconfirmed", "rejected", "pulled"]


@dataclass
class TrackedUnit:
    name: str
    lot: str
    board: str
    socket: int  # on its board, from 1
    state: State = "good"
    age: float = 0.0  # when it left the test
    failed_after: float = 0.0
    failed_by: float = 0.0
    readout: int = 0  # the one by which it had left, counted from the initial one
    mode: str = ""
    detail: str = ""
    must_go: bool = False  # it would harm its board if that were powered with it in place
    mechanism: str = ""
    discounted: bool = False
    reason: str = ""

    @property
    def has_failed(self) -> bool:
        return self.state in ("failed", "unconfirmed")

    def __str__(self) -> str:
        return f"{self.name} (board {self.board}, socket {self.socket})" if self.board else self.name


def place_units(recipe: LifeTestRecipe, station: Station) -> list[TrackedUnit]:
    """In the sockets that the list gives, or else in the next free ones. Raises ConfigError."""
    boards = station.wiring.boards
    if not boards:
        raise ConfigError("this needs `boards` in the station's wiring. Add them, or choose another station")
    names = {name.casefold(): name for name in boards}
    free = {name: dict.fromkeys(range(1, board.sockets + 1)) for name, board in boards.items()}
    units = []
    for entry in recipe.listed:
        who = f"row {entry.row}, unit {entry.serial}" if entry.row else f"unit {entry.serial}"
        key = "lots" if recipe.lots else "units"
        if entry.serial in {*boards, *station.instruments}:
            raise ConfigError(f"{who}: the station has something of this name. Rename one of them", key)
        if entry.board and entry.board.casefold() not in names:
            raise ConfigError(
                f"{who}: the station has no board '{entry.board}'. {suggest(entry.board, boards)}", key
            )
        if entry.socket and not entry.board and len(boards) > 1:
            raise ConfigError(f"{who}: a socket needs its board. Add a column `board`", key)
        board = names.get(entry.board.casefold()) or next((name for name in free if free[name]), [*free][-1])
        socket = entry.socket or next(iter(free[board]), None)
        if socket is None or socket not in free[board]:
            problem = f"no free socket{f' {socket}' if socket else ''} (it has {boards[board].sockets})"
            raise ConfigError(f"{who}: board {board} has {problem}. Move the unit, or test fewer", key)
        del free[board][socket]
        units.append(TrackedUnit(entry.serial, recipe.lot_of(entry), board, socket))
    return units


class UnitTracker:
    """`record_result` and `note` write to the run file. `screening` is set before any stress."""

    def __init__(
        self,
        record: RunFile,
        recipe: LifeTestRecipe,
        clock: StressClock | None = None,
        record_result: Callable[..., None] = lambda kind, key, /, **data: None,
        note: Callable[..., None] = lambda kind, message, /, **details: None,
    ) -> None:
        self.recipe = recipe
        self.clock = clock or StressClock.of(record)
        self._record, self._note = record_result, note
        self.units = {name: TrackedUnit(**data) for name, data in record.findings("unit").items()}
        self.good = [unit for unit in self.units.values() if unit.state == "good"]
        self.readouts = {int(key): data["ages"] for key, data in record.findings("readout").items()}
        self._results = record.findings("result")
        # Age that the stress clock does not keep: cycles, or time that the operator confirms.
        self.credit: float = record.findings("credit").get("all", {"age": 0.0})["age"]
        self.screening = False
        self.delay_s: float | None = None  # from the end of the stress to the results being added, if stated
        self.tested_at: tuple[float, ...] = ()  # the temperatures of the results being added, if stated

    def enter(self, units: Iterable[TrackedUnit]) -> None:
        for unit in units:
            self.units[unit.name] = unit
            self._record("unit", unit.name, **asdict(unit))
        self.good = list(self.units.values())

    def save(self, unit: TrackedUnit) -> None:
        self._record("unit", unit.name, **asdict(unit))
        self.good = [unit for unit in self.good if unit.state == "good"]

    def record_file(self, name: str, read: UnitResults) -> None:
        record_source(self._record, name, read.source, read.doubts)

    def add_credit(self, age: float) -> None:
        self.credit += age
        self._record("credit", "all", age=self.credit)

    def age(self, unit: TrackedUnit) -> float:
        return self.clock.certain(unit.name) + self.credit if unit.state == "good" else unit.age

    def least_age(self) -> float:
        return min(self.board_ages().values(), default=self.recipe.schedule[-1])

    def board_ages(self) -> dict[str, float]:
        """The good units of a board share its supplies, and so their age."""
        return {board: self.age(unit) for board, unit in {u.board: u for u in self.good}.items()}

    def fail(
        self,
        unit: TrackedUnit,
        mode: str,
        detail: str,
        last_good: float,
        *,
        must_go: bool = False,
        by: float = 0.0,
    ) -> None:
        """The unit has failed by now, or `by` the end of the cycle under way."""
        by = max(self.clock.at_most(unit.name) + self.credit, last_good, by)
        if self.clock.state(unit.name) != "off":
            self.clock.stop([unit.name])
        unit.must_go, readout = must_go, 0 if self.screening else self.next_readout
        self._leave(unit, mode, detail, (last_good, self.age(unit), by), readout, confirmed=mode != "open")

    def fail_at(
        self, unit: TrackedUnit, mode: str, detail: str, ages: tuple[float, ...], readout: int
    ) -> None:
        """By readings that were taken earlier. `ages` are when it was last good, left, and had failed."""
        self._leave(unit, mode, detail, ages, readout, confirmed=True)

    @property
    def next_readout(self) -> int:
        return max(self.readouts, default=0) + 1

    def open_readout(self, number: int) -> None:
        """Note each unit's age, certain and at most, for results that may come much later."""
        if number not in self.readouts:
            ages = {u.name: (self.age(u), self.clock.at_most(u.name) + self.credit) for u in self.good}
            self.readouts[number] = ages
            self._record("readout", str(number), ages=ages)

    def due_at(self, number: int) -> list[TrackedUnit]:
        """The good units, and those that the monitoring has found open since the readout before."""
        return [
            unit
            for unit in self.units.values()
            if unit.state == "good"
            or (unit.state, unit.mode, unit.readout) == ("unconfirmed", "open", number)
        ]

    def result(self, number: int, unit: TrackedUnit) -> Mapping[str, Any] | None:
        return self._results.get(f"{number}/{unit.name}")

    def value(self, number: int, unit: TrackedUnit, parameter: str) -> float | None:
        return (self.result(number, unit) or {"values": {}})["values"].get(parameter)

    def has_value(self, number: int, unit: TrackedUnit, parameter: str) -> bool:
        """At any temperature."""
        result = self.result(number, unit) or {}
        return any(
            values.get(parameter) is not None for key, values in result.items() if key.startswith("values")
        )

    @property
    def _series(self) -> str:
        """Values from a hot or cold test are kept apart, so that a shift compares like with like."""
        is_apart = self.tested_at and not any(map(is_room, self.tested_at))
        return f"values at {show_temperatures(self.tested_at)}" if is_apart else "values"

    def _values(self, number: int, unit: TrackedUnit) -> dict[str, float | None]:
        """At the temperature of the results being added."""
        return (self.result(number, unit) or {}).get(self._series, {})

    def faults(self, number: int, unit: TrackedUnit, tested: Tested) -> list[str]:
        faults = [
            parameter.fault(
                tested.values[parameter.name], self._values(0, unit).get(parameter.name) if number else None
            )
            for parameter in self.recipe.parameters
            if parameter.name in tested.values
        ]
        finding = f" ({tested.finding})" if tested.finding else ""
        return [
            *filter(None, faults),
            *([TESTER_FAILED + finding] if tested.passed is False else []),
        ]

    def judge(
        self, number: int, unit: TrackedUnit, tested: Tested, source: str, *, confirmed: bool = True
    ) -> None:
        """Keep a unit's results at a readout. A later pass never takes a failure back."""
        if self._awaits_examination(number, unit):
            self._examine(number, unit, tested, source)
            return
        faults, before = self.faults(number, unit, tested), self.result(number, unit) or {}
        if self.tested_at:
            faults = [f"{fault}, at {show_temperatures(self.tested_at)}" for fault in faults]
        result = self._results[f"{number}/{unit.name}"] = {
            "values": {},
            **{key: values for key, values in before.items() if key.startswith("values")},
            self._series: {**self._values(number, unit), **tested.values},
            **({"tested_at": list(self.tested_at)} if self.tested_at else {}),
            "passed": before.get("passed", True) and not faults,
            "source": source,
        } | ({} if self.delay_s is None else {"delay_s": self.delay_s})
        self._record("result", f"{number}/{unit.name}", **result)
        ages = self.readouts[number].get(unit.name)
        failed_earlier = unit.has_failed and (unit.readout <= number or number == 0)
        if faults and ages and unit.state != "rejected" and not failed_earlier:
            passed = [n for n in range(number) if (self.result(n, unit) or {}).get("passed")]
            last_good = self.readouts[passed[-1]][unit.name][0] if passed else 0.0
            unit.must_go = unit.state == "good"
            unit.mechanism, unit.discounted, unit.reason = "", False, ""  # those spoke of another failure
            self._leave(unit, "readout", "; ".join(faults), (last_good, *ages), number, confirmed)
        elif ages and result["passed"] and unit.mode == "readout" and unit.readout > number:
            unit.failed_after = max(unit.failed_after, ages[0])  # files may come in any order
            self.save(unit)

    def take_results(self, number: int, results: Mapping[str, Tested], source: str) -> int:
        """Another tester's. Returns how many were kept. Raises InputError, having kept nothing, if they
        can't be judged."""
        shifting = [parameter.name for parameter in self.recipe.parameters if parameter.shift is not None]
        results = {
            name: tested
            for name, tested in results.items()
            if name in self.readouts[number] or self._awaits_examination(number, self.units[name])
        }
        if not results:
            raise InputError(f"{source} has no unit that was still in the test at this readout.")
        where = self._series.removeprefix("values")
        for name, tested in results.items():
            for parameter in (name for name in shifting if number and name in tested.values):
                if (
                    self._values(0, self.units[name]).get(parameter) is None
                    and self.units[name].state != "rejected"
                ):
                    raise InputError(
                        f"The shift of {parameter} can't be judged, as {name} has no initial value{where}. "
                        "Add the initial readout first, with `stressbench readout` and `--at 0`."
                    )
        for name, tested in results.items():
            self.judge(number, self.units[name], tested, source)
            if number == 0:
                self._judge_shifts_again(self.units[name])
        return len(results)

    def _judge_shifts_again(self, unit: TrackedUnit) -> None:
        """They were judged from initial values that may since have been corrected."""
        for number in sorted(self.readouts)[1:]:
            result = self.result(number, unit)
            unconfirmed = self._awaits_examination(number, unit)  # its values can't confirm themselves
            tested = Tested(self._values(number, unit))
            if result and not unconfirmed and self.faults(number, unit, tested):
                self.judge(number, unit, tested, result["source"])

    @staticmethod
    def _awaits_examination(number: int, unit: TrackedUnit) -> bool:
        return unit.state == "unconfirmed" and unit.readout <= number

    def _examine(self, number: int, unit: TrackedUnit, tested: Tested, source: str) -> None:
        """A pass clears only a unit that has had all its stress: a lifted bond may open when hot alone."""
        at = self.recipe.show_age(self.recipe.schedule[number])
        if self.faults(number, unit, tested):
            unit.state, unit.detail = "failed", f"{unit.detail}; confirmed by the readout at {at}"
            self._note_failure(unit)
        elif unit.mode == "readout" and unit.readout == len(self.recipe.schedule) - 1:
            unit.state, unit.mode, unit.detail, unit.reason = "good", "", "", ""
            unit.must_go = unit.discounted = False
            del self._results[f"{number}/{unit.name}"]
            self.judge(number, unit, tested, source)
        else:
            unit.detail += f"; yet it passed the readout at {at}, so suspect its relay or scanner channel"
        self.save(unit)

    def _leave(
        self,
        unit: TrackedUnit,
        mode: str,
        detail: str,
        ages: tuple[float, ...],
        readout: int,
        confirmed: bool,
    ) -> None:
        unit.state = "rejected" if not readout else "failed" if confirmed else "unconfirmed"
        unit.mode, unit.detail, unit.readout = mode, detail, readout
        unit.failed_after, unit.age, unit.failed_by = ages
        self.save(unit)
        if not readout:
            self._note("screened", f"{unit} is rejected before stress: {detail}.", unit=unit.name)
        elif confirmed:
            self._note_failure(unit)
        else:
            doubt = "A bad relay or contact would read the same, so it is unconfirmed"
            self._note("unconfirmed", f"{unit} has left the test: {detail}. {doubt}.", unit=unit.name)

    def _note_failure(self, unit: TrackedUnit) -> None:
        message = f"{unit} has failed by {self.recipe.show_age(unit.failed_by)}: {unit.detail}."
        self._note("failure", message, unit=unit.name)
