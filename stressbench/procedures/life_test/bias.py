"""Keeping the boards powered: through trips, and with failed units out of the way."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterator, Sequence

from stressbench.core.errors import RunStopped
from stressbench.core.quantities import show
from stressbench.instruments.smu_rail import SmuRail
from stressbench.instruments.supply.role import OVER_CURRENT, Tripped
from stressbench.procedures.life_test.boards import PoweredBoard
from stressbench.procedures.life_test.monitoring import CurrentWatch, refuse_common_cause
from stressbench.procedures.life_test.recipe import SteadyRecipe
from stressbench.procedures.life_test.trips import find_culprits
from stressbench.procedures.life_test.unit_tracker import TrackedUnit, UnitTracker
from stressbench.runner.run import Run

_UNEXPLAINED_TRIPS = 3  # of one board, within this long:
_UNEXPLAINED_WITHIN_S = 86_400.0
_LEAST_MOVE = 0.005  # of a board's current, that is worth a scan out of turn
# A board whose units are not watched has lost its power if its current falls below this share. That can be
# told only of several units, and of a current well above a supply's readback offset.
_LOST_LOAD, _MIN_UNITS, _MIN_LOAD_A = 0.25, 4, 0.02


class Bias:
    """With no rails in the recipe there are no boards here, and nothing to do."""

    def __init__(self, run: Run, tracker: UnitTracker, recipe: SteadyRecipe) -> None:
        self._run, self._tracker, self._monitor = run, tracker, recipe.monitor
        names = dict.fromkeys(unit.board for unit in tracker.units.values()) if recipe.rails else {}
        self.boards = {name: PoweredBoard(run, name, recipe.rails) for name in names}
        for board in self.boards.values():
            if isinstance(board.feed, SmuRail):
                run.record_result("rail", board.feed.role, current_floor=board.feed.smu.current_floor)
        self.watch = CurrentWatch(run, tracker, recipe.monitor) if recipe.monitor else None
        self._tripped: list[PoweredBoard] = []
        self._unexplained: list[tuple[str, float]] = []
        self._totals: list[tuple[PoweredBoard, float, float]] = []  # each one's current, and its leeway
        self._loads: dict[PoweredBoard, float] = {}  # the currents of boards with no `open_below`
        self._false_alarms = 0

    @property
    def is_up(self) -> bool:
        return any(board.is_up for board in self.boards.values())

    def up(self) -> bool:
        """Power every good unit, leaving alone the boards that are as they should be. False if a unit must
        be taken out by hand first."""
        while self._tripped:
            self._search(self._tripped[0])
            self._tripped.pop(0)
        if self.to_remove():
            return False
        for board in self._holding_bad_units():
            self._take_down(board)
        for board in self.boards.values():
            if not (units := self._good_on(board)):
                board.down()
            elif not board.is_up:
                board.up(units)
        return True

    def down(self) -> None:
        for board in self.boards.values():
            board.down()

    def needs_attention(self) -> bool:
        return bool(self._holding_bad_units() or self.to_remove())

    def to_remove(self) -> list[TrackedUnit]:
        by_hand = {name for name, board in self.boards.items() if not board.has_relays}
        units = (
            [u for u in self._tracker.units.values() if u.must_go and u.board in by_hand] if by_hand else []
        )
        for name in {unit.board for unit in units}:
            self._take_down(self.boards[name])  # at once: cooling the others takes a long time
        return units

    def ask_to_remove(self, units: Sequence[TrackedUnit]) -> None:
        self.down()
        wiring = self._run.station.wiring
        listed = ", ".join(map(str, units))
        sockets = [wiring.sockets_before(unit.board) + unit.socket for unit in units]
        self._run.ask(
            f"Take out {listed}, and close the chamber. The supplies are off.", "remove", sockets=sockets
        )
        for unit in units:
            unit.must_go = False
            self._tracker.save(unit)
        self._run.commit()

    @contextlib.contextmanager
    def catching_trips(self) -> Iterator[None]:
        """An over-current stops its own board's clock. Any other trip is the bench's, and stops the run."""
        try:
            yield
        except Tripped as trip:
            if trip.cause != OVER_CURRENT:
                raise
            board = next(
                board for board in self.boards.values() if trip.role in board.wiring.supplies.values()
            )
            units = self._good_on(board)
            self._run.stress.doubt(unit.name for unit in units)
            self._take_down(board)
            self._tripped += [board] if board not in self._tripped else []
            message = f"{trip.role} tripped on over-current. The clock is stopped for board {board.name}."
            self._run.note("trip", message, board=board.name, units=len(units))
            self._run.commit()

    def log(self, alarmed: bool) -> None:
        explained = self.watch is not None and self.watch.scan()
        # A restless total must not fill the file with scans, so each needless one widens the leeway.
        self._false_alarms = self._false_alarms + 1 if alarmed and not explained else 0
        self._totals, count = [], Counter(unit.board for unit in self._tracker.good)
        self._loads, sees_opens = {}, self._monitor and self._monitor.open_below
        for board in self.boards.values():
            for rail, supply in board.rails if board.is_up else ():
                if supply.by_hand:
                    continue
                volts = math.copysign(supply.output.voltage, rail.voltage)
                self._run.record(supply.role, "supply_v", volts, phase="stress")
                self._run.record(supply.role, "supply_a", supply.output.current, phase="stress")
            if board.feed.by_hand:
                continue
            if not sees_opens and count[board.name] >= _MIN_UNITS:
                self._loads[board] = board.feed.output.current
            if self.watch and count[board.name]:
                total, share = board.feed.output.current, max(0.5 / count[board.name], _LEAST_MOVE)
                self._totals.append((board, total, abs(total) * share * 2**self._false_alarms))

    def current_has_moved(self) -> bool:
        """By half a unit's worth since the last scan, which is how a runaway is caught between scans."""
        self._check_loads()
        return any(abs(board.feed.output.current - total) > leeway for board, total, leeway in self._totals)

    def _check_loads(self) -> None:
        """Past a blown fuse or a pulled cable, the supply still measures the right voltage."""
        for board, before in self._loads.items():
            if before >= _MIN_LOAD_A and (now := board.feed.output.current) < _LOST_LOAD * before:
                raise RunStopped(
                    f"The current of board {board.name} fell from {show(before, 'A', 2)} to "
                    f"{show(max(now, 0.0), 'A', 2)}, so its units have no bias. Check its cables and fuse."
                )

    def _search(self, board: PoweredBoard) -> None:
        units = [u for u in self._tracker.units.values() if u.board == board.name]
        culprits = find_culprits(
            self._run, board, self._good_on(board) if board.has_relays else units, self._monitor
        )
        cure = "Check the recipe's `current_limit` and `monitor` limits."
        refuse_common_cause(self._tracker, [unit for unit, _ in culprits], "draw too much", cure)
        for unit, evidence in culprits:
            if unit.state == "good":
                last_good = self.watch.last_good(unit) if self.watch else self._run.stress.certain(unit.name)
                self._tracker.fail(unit, "short", evidence, last_good, must_go=True)
            else:  # it had failed more gently, and was left in
                unit.must_go = True
                self._tracker.save(unit)
        if not culprits:
            self._note_unexplained(board)

    def _note_unexplained(self, board: PoweredBoard) -> None:
        now = self._run.elapsed
        self._unexplained.append((board.name, now))
        recent = [
            at for name, at in self._unexplained if name == board.name and now - at < _UNEXPLAINED_WITHIN_S
        ]
        if len(recent) >= _UNEXPLAINED_TRIPS:
            raise RunStopped(
                f"Board {board.name} has tripped its supply {len(recent)} times, and no unit can be blamed. "
                "Check the board, and that `current_limit` allows for all its units when they are hot."
            )
        self._run.note("warning", f"No unit on board {board.name} explains the trip, so none is blamed.")

    def _take_down(self, board: PoweredBoard) -> None:
        clock = self._run.stress
        clock.stop(unit.name for unit in self._good_on(board) if clock.state(unit.name) != "off")
        board.down()

    def _good_on(self, board: PoweredBoard) -> list[TrackedUnit]:
        return [unit for unit in self._tracker.good if unit.board == board.name]

    def _holding_bad_units(self) -> list[PoweredBoard]:
        """An open unit can wait: it is not worth a break in its neighbours' bias."""
        if len(self._tracker.good) == len(self._tracker.units):
            return []
        bad = [u for u in self._tracker.units.values() if u.state != "good" and u.mode != "open"]
        return [
            b for b in self.boards.values() if any(u.board == b.name and u.socket in b.joined for u in bad)
        ]
