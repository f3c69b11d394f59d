"""Warnings of thresholds and schedules that the station's scanners and chamber can't meet."""

from collections import Counter
from collections.abc import Sequence

from stressbench.core.quantities import show, show_duration
from stressbench.instruments.chamber.role import Chamber
from stressbench.instruments.scanner.role import Scanner
from stressbench.instruments.smu.role import Smu
from stressbench.instruments.source import HAZARDOUS_V
from stressbench.instruments.supply.role import Supply
from stressbench.procedures.life_test.recipe import CyclingRecipe, Monitor, SteadyRecipe
from stressbench.procedures.life_test.unit_tracker import place_units
from stressbench.runner.procedure import Needs

_BOILING_C = 100.0
_SCANNER_MAX_V = 300.0
_BIAS_LOST = 0.03  # of a rail


def warn_of_steady(recipe: SteadyRecipe, needs: Needs, boards: Sequence[str]) -> None:
    channels = _thermocouples(needs, boards)
    if recipe.monitor:
        channels += Counter(unit.board for unit in place_units(recipe, needs.station))
        _warn_of_floor(recipe.monitor, needs, boards)
        _warn_of_shunts(recipe, recipe.monitor, needs, boards)
    _warn_of_scan(recipe.log_every, needs, channels)
    supplies = (role for name in boards for role in needs.station.wiring.boards[name].supplies.values())
    if recipe.bias_cycle and any(
        needs.role(role, (Supply, Smu)).by_hand for role in supplies if role in needs.roles
    ):
        needs.warn(
            "a supply is set by hand, so the operator must switch it twice in each period", "bias_cycle"
        )
    chamber = needs.role("chamber", Chamber)
    if recipe.humidity is not None and recipe.temperature > _BOILING_C and not chamber.may_be_pressurised:
        needs.warn(
            f"humidity above {_BOILING_C:g} °C needs a pressure vessel, and {chamber.label} drives none: "
            "ESPEC's EHS HAST chambers take other commands. Check which chamber the station has",
            "temperature",
        )


def warn_of_cycling(recipe: CyclingRecipe, needs: Needs, boards: Sequence[str]) -> None:
    _warn_of_scan(recipe.log_every, needs, _thermocouples(needs, boards))
    if needs.role("chamber", Chamber).by_hand:
        needs.warn(f"the chamber is set by hand, so this takes {2 * recipe.cycles:,} prompts", "cycles")
    if len(recipe.schedule) - 2 > recipe.cycles * recipe.standard.get("interruptions", 100.0) / 100:
        needs.warn(f"these alone are more interruptions than {recipe.standard.name} allows", "readouts")
    if recipe.chains:
        scanner = max((_scanner_of(needs, name) for name in boards), key=lambda s: s.offset_ohms)
        if recipe.chains.open_above <= scanner.offset_ohms:
            needs.warn(
                f"{scanner.label} measures two-wire, and adds up to {show(scanner.offset_ohms, 'Ω')} of its "
                "own, so a sound chain may read as open. Raise this",
                "chains",
                "open_above",
            )


def _warn_of_scan(log_every: float, needs: Needs, channels: Counter[str]) -> None:
    seconds = sum(_scanner_of(needs, name).scan_seconds(count) for name, count in channels.items())
    if seconds > log_every:
        needs.warn(
            f"one scan of {channels.total()} channels takes about {show_duration(round(seconds, 1))}, so "
            "readings will be at least that far apart, and nothing else is watched meanwhile. Raise this",
            "log_every",
        )


def _warn_of_floor(monitor: Monitor, needs: Needs, boards: Sequence[str]) -> None:
    wired = needs.station.wiring.boards
    floors = {name: _scanner_of(needs, name).offset_volts / (wired[name].shunt or 1.0) for name in boards}
    board = max(floors, key=floors.__getitem__)
    for key, limit, effect in (
        ("short_above", monitor.short_above, "a sound unit may read as a short"),
        ("open_below", monitor.open_below, "an open unit or an empty socket may read as sound"),
    ):
        if 0 < limit <= floors[board]:
            needs.warn(
                f"the offset of {_scanner_of(needs, board).label} is up to {show(floors[board], 'A', 2)} "
                f"in the shunts of board {board}, so {effect}. Raise this, or fit larger shunts",
                "monitor",
                key,
            )


def _warn_of_shunts(recipe: SteadyRecipe, monitor: Monitor, needs: Needs, boards: Sequence[str]) -> None:
    """A high-voltage board has large shunts, to resolve a leakage and to limit a short."""
    for name in boards:
        board = needs.station.wiring.boards[name]
        number, rail = next(
            pair for pair in enumerate(recipe.rails) if board.supplies[pair[1].name] == board.feed
        )
        ohms, volts = board.shunt or 0.0, abs(rail.voltage)
        if (shorted := min(volts, rail.current_limit * ohms)) > _SCANNER_MAX_V:
            needs.warn(
                f"a shorted unit puts {show(shorted, 'V')} across its shunt on board {name}, and a scanner "
                f"takes {_SCANNER_MAX_V:g} V at most. Lower this, or fit smaller shunts",
                *("rails", number, "current_limit"),
            )
        if volts > HAZARDOUS_V and (drop := monitor.short_above * ohms) > _BIAS_LOST * volts:
            needs.warn(
                f"a unit that draws this much loses {show(drop, 'V')} of its bias in its shunt on board "
                f"{name}, yet counts as stressed. Lower this, or fit smaller shunts",
                *("monitor", "short_above"),
            )


def _thermocouples(needs: Needs, boards: Sequence[str]) -> Counter[str]:
    """How many each board has, if it has any."""
    return Counter(name for name in boards for _ in needs.station.wiring.boards[name].thermocouples)


def _scanner_of(needs: Needs, board: str) -> Scanner:
    scanner: Scanner = needs.role(needs.station.wiring.boards[board].scanner, Scanner)
    return scanner
