"""A TDDB recipe rehearsed: everything that is found, before it is put into words."""

from collections.abc import Sequence
from dataclasses import dataclass

from stressbench.core.documents import Document
from stressbench.procedures.common.cells import Cell
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.rehearsal.common import Options, assumed_parts
from stressbench.rehearsal.tddb_advice import Suggestion, Worth, doubts, suggest_split, worth_of_cells
from stressbench.rehearsal.tddb_draws import Setup
from stressbench.rehearsal.tddb_outcomes import Aim, Outcomes, simulate
from stressbench.rehearsal.tddb_split import Information, batches, plan_of
from stressbench.report.page import Block, Notice
from stressbench.sim.parts.oxide import OxideSettings
from stressbench.sim.settings import read_simulation


@dataclass(frozen=True)
class Study:
    options: Options
    aim: Aim
    goal: str  # the figure whose bounds a better split narrows
    outcomes: Outcomes
    worth: list[Worth]
    suggestion: Suggestion | None
    notes: list[Block]

    @classmethod
    def of(cls, document: Document, recipe: TddbRecipe, options: Options) -> "Study":
        options.check_size(document, sum(cell.units for cell in recipe.cells))
        parts, notes = assumed_parts(document, OxideSettings)
        sockets = min(options.sockets or max(cell.units for cell in recipe.cells), 1_000_000)
        aim = Aim(Setup(recipe, parts, read_simulation(document).chamber.ambient, sockets))
        information = Information(aim)
        outcomes = simulate(aim, recipe.cells, options.runs, options.confidence, options.rng("recipe"))
        return cls(
            options,
            aim,
            information.goal,
            outcomes,
            worth_of_cells(aim, information, outcomes),
            suggest_split(aim, information, outcomes, options),
            [*notes, *map(Notice, doubts(aim))],
        )

    def oven_s(self, cells: Sequence[Cell]) -> float:
        """Time under stress, with a cell that overfills the sockets run in batches."""
        units, seconds = plan_of(list(cells))
        return float(batches(units, self.aim.setup.sockets) @ seconds)

    @property
    def why_no_pass_chance(self) -> str | None:
        if self.aim.setup.recipe.target is None:
            return "The recipe has no target, so nothing is judged. Add `target` with `life` and `failed`."
        return self.aim.why_no_life
