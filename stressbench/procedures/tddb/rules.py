"""Which laws a study is fitted with, and for what area."""

from collections.abc import Mapping

from stressbench.analysis.life.data import Floats
from stressbench.procedures.tddb.recipe import Target, TddbRecipe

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
