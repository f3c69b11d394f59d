"""Which laws a study is fitted with, where its lives hold, and what verdict follows."""

import math
from collections.abc import Collection, Mapping

from stressbench.analysis.life.data import Floats
from stressbench.procedures.tddb.recipe import Target, TddbRecipe
from stressbench.results.verdict import Status

UNITS = {"temperature_c": "°C", "voltage_v": "V"}
AREA = "area_um2"  # the column of each unit's area, where cells give their own
UM2_PER_M2 = 1e12


def use_conditions(recipe: TddbRecipe) -> dict[str, float]:
    use = {"voltage_v": abs(recipe.use.voltage) or None, "temperature_c": recipe.use.temperature}
    return {column: level for column, level in use.items() if level is not None}


def laws_for(stresses: Mapping[str, Floats], recipe: TddbRecipe) -> dict[str, str]:
    """A stress gets a law if it was varied."""
    known = {"temperature_c": "arrhenius", "voltage_v": recipe.voltage_law, AREA: "power"}
    return {column: law for column, law in known.items() if len(set(stresses.get(column, []))) > 1}


def area_ratio(recipe: TddbRecipe, target: Target | None, tested_um2: float | None = None) -> float | None:
    """The product's oxide over the tested one, which by default is the recipe's."""
    tested = tested_um2 / UM2_PER_M2 if tested_um2 else recipe.oxide.area
    return target.area / tested if target and target.area and tested else None


def not_projected(
    stresses: Mapping[str, Floats], laws: Collection[str], use: Mapping[str, float]
) -> dict[str, float | None]:
    """The one level tested of each stress that has no law and is not at its use level."""
    tested = {column: float(levels[0]) for column, levels in stresses.items()}
    return {c: tested.get(c) for c in use if c not in laws and tested.get(c) != use[c]}


def target_status(met: bool, untested: Mapping[str, float | None], use: Mapping[str, float]) -> Status:
    """Meeting the target under harsher conditions than use will do. Missing it there says nothing."""
    if met and all(level is not None and level > use[column] for column, level in untested.items()):
        return "met"
    return "missing" if untested else "failed"


def is_ruled_out(log_likelihood: float | None, of_the_recipes_law: float | None) -> bool:
    """Whether the data speak clearly against another field law: they are 100 times less likely under it."""
    if log_likelihood is None or of_the_recipes_law is None:
        return False
    return of_the_recipes_law - log_likelihood > math.log(100)
