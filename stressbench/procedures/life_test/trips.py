"""Finding the unit that tripped a supply, so that its neighbours are not failed for it."""

from collections.abc import Sequence

from stressbench.core.errors import RunStopped
from stressbench.core.quantities import show
from stressbench.instruments.supply.role import OVER_CURRENT, Tripped
from stressbench.procedures.life_test.boards import PoweredBoard, read_units, record_units
from stressbench.procedures.life_test.recipe import Monitor
from stressbench.procedures.life_test.unit_tracker import TrackedUnit
from stressbench.runner.run import Run

_SHARES = (0.1, 0.3, 1.0)  # of the rails' voltages: a short shows at the first, and is spared the rest
_LEAST_SHARE = 0.02
_TRIP_S = 0.5  # longer than a supply's protection delay


def find_culprits(
    run: Run, board: PoweredBoard, units: Sequence[TrackedUnit], monitor: Monitor | None
) -> list[tuple[TrackedUnit, str]]:
    """Each with its evidence. The board is down before and after."""
    if monitor and (culprits := _by_current(run, board, units, monitor)):
        return culprits
    if not board.has_relays or not _trips(run, board, units):
        return []
    if _trips(run, board, []):
        raise RunStopped(f"Board {board.name} trips its supply with no unit joined to it. Mend the board.")
    return [(unit, "it trips the supply on its own") for unit in _by_halves(run, board, units)]


def _by_current(
    run: Run, board: PoweredBoard, units: Sequence[TrackedUnit], monitor: Monitor
) -> list[tuple[TrackedUnit, str]]:
    """With the supply holding its limit instead of tripping, see whose shunt the current goes through."""
    nominal = next(abs(rail.voltage) for rail, supply in board.rails if supply is board.feed)
    for share in _SHARES:
        with board.powered(units, share, trips=False):
            first, volts = read_units(run, units, "shunts"), board.feed.measure().voltage
            too_much = monitor.short_above * max(volts / nominal, _LEAST_SHARE)
            suspects = [unit for unit in units if (first[unit.name] or 0.0) > too_much]
            again = read_units(run, suspects, "shunts")
        record_units(run, "current_a", first, "search")
        culprits = [(unit, current) for unit in suspects if (current := again[unit.name] or 0.0) > too_much]
        if culprits:
            at = show(volts, "V", 2)
            return [
                (unit, f"it tripped the supply, and draws {show(i, 'A', 3)} at {at}") for unit, i in culprits
            ]
    return []


def _by_halves(run: Run, board: PoweredBoard, units: Sequence[TrackedUnit]) -> list[TrackedUnit]:
    if len(units) == 1:
        return list(units)
    halves = (units[: len(units) // 2], units[len(units) // 2 :])
    return [unit for half in halves if _trips(run, board, half) for unit in _by_halves(run, board, half)]


def _trips(run: Run, board: PoweredBoard, units: Sequence[TrackedUnit]) -> bool:
    run.check()  # which also feeds the other boards' watchdogs
    try:
        with board.powered(units):
            run.pause(_TRIP_S)
            for _, supply in board.rails:
                supply.verify()
    except Tripped as trip:
        if trip.cause != OVER_CURRENT:
            raise
        return True
    return False
