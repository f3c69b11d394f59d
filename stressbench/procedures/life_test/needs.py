"""What these tests ask of a station, and the plan in words."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby

from stressbench.core.documents import ConfigError
from stressbench.instruments.chamber.role import Chamber
from stressbench.instruments.scanner.role import Function, Scanner
from stressbench.instruments.smu.role import Smu
from stressbench.instruments.source import HAZARDOUS_V
from stressbench.instruments.supply.role import Supply
from stressbench.instruments.switch.role import Switch
from stressbench.procedures.common.low_current import warn_below_floor
from stressbench.procedures.life_test.feasibility import warn_of_cycling, warn_of_steady
from stressbench.procedures.life_test.recipe import CyclingRecipe, LifeTestRecipe, SteadyRecipe
from stressbench.procedures.life_test.unit_tracker import TrackedUnit
from stressbench.report.page import Table
from stressbench.runner.procedure import Needs

_FUNCTIONS: dict[str, Function] = {"shunts": "volts", "chains": "ohms", "thermocouples": "K"}


def for_readouts(recipe: LifeTestRecipe, needs: Needs, units: Sequence[TrackedUnit]) -> None:
    if not recipe.uses_smu:
        return
    needs.role("meter", Smu, "parameters")
    needs.role("switch", Switch, "parameters")
    last = max(needs.station.wiring.sockets_before(unit.board) + unit.socket for unit in units)
    if (reached := needs.line("meter", "parameters")) < last:
        raise ConfigError(
            f"the station's meter line reaches {reached} sockets of {last}. Wire the rest", "parameters"
        )
    for number, parameter in enumerate(recipe.parameters):
        level, unit, limit = parameter.forced
        needs.level("meter", "voltage" if unit == "V" else "current", level, "parameters", number, "force")
        needs.level(
            "meter", "current" if unit == "V" else "voltage", limit, "parameters", number, "compliance"
        )
        volts, amperes = (level, limit) if unit == "V" else (limit, level)
        needs.output("meter", volts, amperes, "parameters", number, "compliance")
        if unit == "V":
            warn_below_floor(needs, "meter", parameter.bounds.smallest, "parameters", number)


def for_steady(recipe: SteadyRecipe, needs: Needs, boards: Sequence[str]) -> list[str]:
    """Returns the supplies in the order in which they go down."""
    needs.role("chamber", Chamber, "temperature")
    needs.level(
        "chamber", "temperature", recipe.set_point, "condition" if recipe.condition else "temperature"
    )
    if recipe.humidity is not None:
        needs.level("chamber", "humidity", recipe.humidity, "humidity")
    for name in boards:
        _sensors(needs, name, "thermocouples", None)
        if recipe.rails:
            _rails(recipe, needs, name)
        if recipe.monitor:
            _sensors(needs, name, "shunts", "monitor")
    warn_of_steady(recipe, needs, boards)
    wired = needs.station.wiring.boards
    order = [wired[name].supplies[rail.name] for rail in reversed(recipe.rails) for name in boards]
    return order if len(recipe.rails) > 1 else []


def _rails(recipe: SteadyRecipe, needs: Needs, name: str) -> None:
    board = needs.station.wiring.boards[name]
    for number, rail in enumerate(recipe.rails):
        if rail.name not in board.supplies:
            has = ", ".join(board.supplies) or "none"
            message = f"board {name} has no such rail (it has {has}). Correct this, or the station"
            raise ConfigError(message, "rails", number, "name")
        role = board.supplies[rail.name]
        is_smu = isinstance(needs.role(role, (Supply, Smu), "rails", number), Smu)
        takes_either_sign = is_smu and rail.name not in board.negative
        if not takes_either_sign and (rail.voltage < 0) != (rail.name in board.negative):
            wired = "negative" if rail.name in board.negative else "positive"
            cure = "Correct this, or the wiring and the board's `negative` in the station"
            raise ConfigError(f"board {name} is wired for a {wired} rail. {cure}", "rails", number, "voltage")
        if is_smu and rail.over_voltage:
            problem = f"'{role}' is an SMU, which gets no such trip. A reading 1% off its level stops the run"
            needs.warn(problem, "rails", number, "over_voltage")
        needs.level(role, "voltage", abs(rail.voltage), "rails", number, "voltage")
        needs.level(role, "current", rail.current_limit, "rails", number, "current_limit")
        if is_smu:
            needs.output(role, rail.voltage, rail.current_limit, "rails", number, "current_limit")
    if (first := next(iter(board.supplies))) not in [rail.name for rail in recipe.rails]:
        raise ConfigError(f"board {name} needs its first rail, '{first}'. Add it", "rails")
    if board.feed in needs.station.wiring.lines:
        needs.role("switch", Switch, "rails")
    elif recipe.uses_smu:
        message = f"the units on board {name} share their supply, with no relays to measure one alone"
        raise ConfigError(f"{message}. Remove `force`, and import the results", "parameters")


def hazardous_roles(needs: Needs) -> list[str]:
    """The sources that are asked for a voltage that could hurt."""
    return [role for role, volts in needs.volts.items() if volts > HAZARDOUS_V]


def for_cycling(recipe: CyclingRecipe, needs: Needs, boards: Sequence[str]) -> None:
    needs.role("chamber", Chamber)
    for key, extreme, side in zip(("cold", "hot"), recipe.extremes, (-1, 1), strict=True):
        set_point = extreme + side * recipe.beyond / 2
        needs.level("chamber", "temperature", set_point, "condition" if recipe.condition else key)
    if not any(needs.station.wiring.boards[name].thermocouples for name in boards):
        raise ConfigError(
            "only the load's own temperature can count a cycle. Give a board `thermocouples`", "cycles"
        )
    for name in boards:
        _sensors(needs, name, "thermocouples", None)
        if recipe.chains:
            _sensors(needs, name, "chains", "chains")
    warn_of_cycling(recipe, needs, boards)


def _sensors(needs: Needs, name: str, kind: str, required_by: str | None) -> None:
    board = needs.station.wiring.boards[name]
    if channels := getattr(board, kind):
        needs.role(board.scanner, Scanner, required_by or "procedure")
        needs.ability(
            board.scanner, partial(_can_read, _FUNCTIONS[kind], channels), required_by or "procedure"
        )
    elif required_by:
        raise ConfigError(
            f"board {name} has no `{kind}` in the station's wiring. Add them, or remove this", required_by
        )


def _can_read(function: Function, channels: Sequence[str], scanner: Scanner) -> None:
    scanner.check_function(function)
    scanner.check_channels(channels)


def loading_table(units: Sequence[TrackedUnit]) -> Table:
    """A row for each stretch of one lot in neighbouring sockets."""
    rows = []
    for (lot, board, _), group in groupby(
        enumerate(units), lambda n: (n[1].lot, n[1].board, n[1].socket - n[0])
    ):
        on_board = [unit for _, unit in group]
        first, last = on_board[0], on_board[-1]
        sockets, names = (f"{first.socket} to {last.socket}", f"{first.name} to {last.name}")
        rows.append([lot, board, *((sockets, names) if on_board[1:] else (str(first.socket), first.name))])
    return Table(["Lot", "Board", "Sockets", "Units, in the order listed"], rows)
