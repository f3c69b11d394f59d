"""A TDDB recipe rehearsed: all the figures, before they are put into words."""

from collections.abc import Sequence
from dataclasses import dataclass

from stressbench.core.documents import Document
from stressbench.procedures.common.cells import Cell
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.rehearsal.common import Options, assumed_parts
from stressbench.rehearsal.tddb import advice
from stressbench.rehearsal.tddb.draws import Setup
from stressbench.rehearsal.tddb.outcomes import Design, Outcomes, simulate
from stressbench.rehearsal.tddb.split import Information, batches, plan_of
from stressbench.report.page import Block, Notice
from stressbench.sim.parts.oxide import OxideSettings
from stressbench.sim.settings import read_simulation


@dataclass(frozen=True)
class Study:
    options: Options
    design: Design
    goal: str  # the figure whose bounds a better split narrows
    outcomes: Outcomes
    cell_values: list[advice.CellValue]
    suggestion: advice.Suggestion | None
    notes: list[Block]

    @classmethod
    def of(cls, document: Document, recipe: TddbRecipe, options: Options) -> "Study":
        options.check_size(document, sum(cell.units for cell in recipe.cells))
        parts, notes = assumed_parts(document, OxideSettings)
        sockets = min(options.sockets or max(cell.units for cell in recipe.cells), 1_000_000)
        design = Design(Setup(recipe, parts, read_simulation(document).chamber.ambient, sockets))
        information = Information(design)
        outcomes = simulate(design, recipe.cells, options.runs, options.confidence, options.rng("recipe"))
        return cls(
            options,
            design,
            information.goal,
            outcomes,
            advice.cell_values(design, information, outcomes),
            advice.suggest_split(design, information, outcomes, options),
            [*notes, *map(Notice, advice.assumption_warnings(design))],
        )

    def oven_s(self, cells: Sequence[Cell]) -> float:
        """Time under stress, with a cell that overfills the sockets run in batches."""
        units, seconds = plan_of(list(cells))
        return float(batches(units, self.design.setup.sockets) @ seconds)

    @property
    def why_no_pass_chance(self) -> str | None:
        if self.design.setup.recipe.target is None:
            return "The recipe has no target, so nothing is judged. Add `target` with `life` and `failed`."
        return self.design.why_no_life
