"""An electromigration test in tables and plots, for the plan and for the report."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from statistics import median
from string import ascii_uppercase
from typing import TYPE_CHECKING

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.quantities import show, show_duration, show_number
from stressbench.procedures.common.cells import Batch
from stressbench.procedures.electromigration.recipe import EmRecipe, LineCell
from stressbench.procedures.electromigration.records import LineRecord
from stressbench.report.figures import literal, new_figure
from stressbench.report.page import Block, Facts, Heading, Plot, Table, Tone

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stressbench.studies.life.study import LifeResult

_FATE_WORDS = {"passed": "survived", "rejected": "screened out", "waiting": "not yet stressed"}
_MOST_POINTS = 500  # drawn of one line


def plan_table(recipe: EmRecipe, batches: Sequence[Batch[LineCell]]) -> Table:
    loads = Counter(batch.cell_number for batch in batches)
    rows = [
        [
            ascii_uppercase[number],
            f"{cell}, {show(recipe.current(cell), 'A')}",
            f"{cell.units} in {loads[number]} {'batch' if loads[number] == 1 else 'batches'}",
            show_duration(cell.duration),
            (cell.readouts or recipe.readouts).describe(cell.duration),
        ]
        for number, cell in enumerate(recipe.cells)
    ]
    return Table(["Cell", "Stress", "Lines", "At most", "Readouts"], rows)


def method_facts(recipe: EmRecipe) -> Facts:
    line, tcr = recipe.line, recipe.tcr
    size = f"{show(line.width, 'm')} wide and {show(line.thickness, 'm')} thick"
    temperatures = ", ".join(f"{celsius:g} °C" for celsius in tcr.temperatures)
    return Facts(
        [
            (
                "Line",
                f"{size}; {show(line.resistance, 'Ω')} ± {100 * line.tolerance:g}% at {tcr.reference:g} °C",
            ),
            (
                "TCR",
                f"Four wires, ±{show(recipe.sense_current, 'A')}, at {temperatures} and the cell's",
            ),
            ("Failure", f"A rise in resistance of {100 * recipe.failure.rise:g}%, an open or a short"),
            ("Compliance", show(recipe.compliance, "V")),
            ("Use", str(recipe.use)),
        ]
    )


def tally(lines: Sequence[LineRecord]) -> str:
    fates = Counter(_FATE_WORDS.get(line.fate, line.fate) for line in lines)
    return f"Lines: {len(lines)}, of which {', '.join(f'{count} {fate}' for fate, count in fates.items())}."


def cells_table(lines: Sequence[LineRecord], recipe: EmRecipe) -> Table:
    rows = []
    for stress in dict.fromkeys(line.stress for line in lines):
        stressed = [line for line in lines if line.stress == stress and line.line_c is not None]
        failed = f"{sum(line.counts_as_failure for line in stressed)} of {len(stressed)}"
        rows.append([stress, failed, *_measured(stressed)])
    caption = (
        f"Medians. R and TCR are at {recipe.tcr.reference:g} °C. Lives are fitted at the line's temperature."
    )
    return Table(["Cell", "Failed", *_MEASURED], rows, caption)


_MEASURED = ("R (Ω)", "TCR (%/K)", "Heating (°C)", "Line (°C)")


def _measured(lines: Sequence[LineRecord]) -> list[str]:
    def typical(values: Sequence[float | None], form: str, scale: float = 1.0) -> str:
        known = [value for value in values if value is not None]
        return f"{scale * median(known):{form}}" if known else "–"

    return [
        typical([line.measured["reference_ohm"] for line in lines], "#.4g"),
        typical([line.measured["tcr_per_k"] for line in lines], ".3f", 100),
        typical([line.heating_c for line in lines], ".1f"),
        typical([line.line_c for line in lines], ".1f"),
    ]


def sections(
    records: Sequence[LineRecord], lines: Sequence[LineRecord], recipe: EmRecipe, life: "LifeResult | None"
) -> list[Block]:
    """`records` are of each run, and `lines` of each line through all its runs."""
    titled: dict[str, list[Block]] = {}
    if life:
        titled["Life distribution"] = [*life.sections.method(), *life.sections.probability_plot()]
        titled["Lots"] = life.sections.lots()
        titled["Black's equation"] = [*life.sections.life_stress_plots(), *life.sections.cells()]
        titled["Highest current density for the target"] = life.sections.target()
    if stressed := [record for record in records if record.line_c is not None]:
        drift = "Each line's resistance under stress. The dashed line is the criterion. Opens are not drawn."
        titled["Resistance"] = [
            Plot("resistance", partial(_draw_drift, stressed, recipe), drift),
            Plot("tcr", partial(_draw_tcr, stressed), "Each line's resistance at the sense current."),
        ]
    titled |= {"Lines": [_lines_table(lines)], "Method": [method_facts(recipe)]}
    return [block for title, blocks in titled.items() if blocks for block in (Heading(title), *blocks)]


def _lines_table(lines: Sequence[LineRecord]) -> Table:
    rows = [
        [
            line.name,
            line.stress,
            *_measured([line]),
            show_number(line.good_until, 4) if line.has_life else "–",
            "–" if line.failed_by is None else show_number(line.failed_by, 4),
            ": ".join(filter(None, [_FATE_WORDS.get(line.fate, line.fate), line.detail])),
        ]
        for line in lines
    ]
    tones: list[Tone] = ["warning" if line.fate in ("rejected", "unconfirmed") else "plain" for line in lines]
    return Table(["Unit", "Cell", *_MEASURED, "Good at (h)", "Failed by (h)", "Outcome"], rows, tones=tones)


def _draw_drift(records: Sequence[LineRecord], recipe: EmRecipe) -> "Figure":
    figure = new_figure(height=3.8)
    axes, limit = figure.add_subplot(xscale="log"), 100 * recipe.failure.rise
    in_order = sorted(records, key=lambda record: (record.cell.current_density, record.cell.temperature))
    cells, earliest = list(dict.fromkeys(record.stress for record in in_order)), []
    for record in records:
        wanted = "unit = ? AND phase IN ('stress', 'failure') AND value IS NOT NULL"
        rows = list(record.run.rows("readings", wanted, [record.serial], "stress_s, value"))
        rows = [*rows[: -1 : len(rows) // _MOST_POINTS + 1], *rows[-1:]]
        hours = [seconds / SECONDS_PER_HOUR for seconds, _ in rows]
        rises = [100 * (ohms / record.measured["initial_ohm"] - 1) for _, ohms in rows]
        axes.plot(hours, rises, color=f"C{cells.index(record.stress)}", linewidth=0.8)
        earliest += hours[1:2]
    for number, stress in enumerate(cells):
        axes.plot([], [], color=f"C{number}", label=literal(stress))
    axes.axhline(limit, color="0.3", linestyle="--", linewidth=0.8)
    axes.set(xlabel="Stress time (h)", ylabel="Rise in resistance (%)", ylim=(-0.2 * limit, 1.5 * limit))
    axes.set_xlim(left=min(earliest, default=None))
    figure.legend(loc="outside right upper")
    return figure


def _draw_tcr(records: Sequence[LineRecord]) -> "Figure":
    figure = new_figure(height=3.2)
    axes = figure.add_subplot(xlabel="Oven temperature (°C)", ylabel="Resistance (Ω)")
    for record in records:
        axes.plot(*zip(*record.points, strict=True), ".-", color="C0", linewidth=0.5)
    return figure
