"""Life distributions fitted to a user's table or to a run's lifetimes."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from stressbench.analysis.life.data import LifeData
from stressbench.analysis.life.findings import Findings, find_each
from stressbench.analysis.life.options import FitOptions
from stressbench.core.errors import CannotFit, InputError, suggest
from stressbench.core.files import new_file, refuse_existing
from stressbench.readers.life.table import LifeTable, read_life_table
from stressbench.readers.tables import Source
from stressbench.report.page import Block, Facts, Heading, Notice, Page, Plot
from stressbench.report.result import Result
from stressbench.studies.life.json_keys import lot_as_dict
from stressbench.studies.life.labels import Labels
from stressbench.studies.life.lots import lots_blocks, lots_in_full
from stressbench.studies.life.options import mission_time, target_fraction, unit_of_time
from stressbench.studies.life.sections import LifeSections


class LifeStudy(Result):
    def __init__(self, labels: Labels, table: LifeTable | None) -> None:
        self._labels, self._table = labels, table
        self._input_warnings = table.warnings() if table else []

    @abstractmethod
    def _blocks(self, in_full: bool) -> list[Block]: ...

    def _page(self) -> Page:
        return self._page_of(self._blocks(in_full=True))

    def _summary(self) -> Page:
        # A heading that has only plots under it would stand alone in the terminal.
        said = [block for block in self._blocks(in_full=False) if not isinstance(block, Plot)]
        following = [*said[1:], Heading("")]
        return self._page_of(
            [
                one
                for one, two in zip(said, following, strict=True)
                if not (isinstance(one, Heading) and isinstance(two, Heading))
            ]
        )

    def _page_of(self, blocks: list[Block]) -> Page:
        if self._table is None:
            return Page("Life analysis", blocks)
        facts = self._table.facts()
        if unit := self._labels.time_unit:
            facts = [(name, unit if name == "Time unit" else fact) for name, fact in facts]
        title = f"Life analysis: {Path(self._table.name).name}"
        return Page(title, [*blocks, Heading("How the data were read"), Facts(facts)])

    def _input(self) -> dict[str, Any]:
        return {"input": self._table.to_dict()} if self._table else {}

    def write_plots(self, folder: Path | str, *, overwrite: bool = False) -> list[Path]:
        """Write each of the report's plots as a PNG file."""
        from stressbench.report.figures import save

        plots = {
            Path(folder, f"{block.name}.png"): block
            for block in self._blocks(in_full=True)
            if isinstance(block, Plot)
        }
        for path in plots:
            refuse_existing(path, overwrite)
        for path, plot in plots.items():
            with new_file(path, overwrite) as draft:
                save(plot, draft, "png")
        return list(plots)


class LifeResult(LifeStudy):
    """One lot. `fit` answers further questions, and `sections` holds the report's parts for other reports."""

    def __init__(self, found: Findings, labels: Labels, table: LifeTable | None = None) -> None:
        super().__init__(labels, table)
        self.findings, self.fit, self.sections = found, found.fit, LifeSections(found, labels)

    def to_dict(self) -> dict[str, Any]:
        lot = lot_as_dict(self.findings, self._labels)
        return lot | {"warnings": self._input_warnings + lot["warnings"]} | self._input()

    def _blocks(self, in_full: bool) -> list[Block]:
        return [*map(Notice, self._input_warnings), *self.sections.all()]


class LifeByGroup(LifeStudy):
    def __init__(
        self, lots: Mapping[str, Findings | InputError], by: str, labels: Labels, table: LifeTable
    ) -> None:
        super().__init__(labels, table)
        self._lots, self._by = lots, by

    def to_dict(self) -> dict[str, Any]:
        groups = {name: lot_as_dict(found, self._labels) for name, found in self._lots.items()}
        return {"by": self._by, "groups": groups, "warnings": self._input_warnings} | self._input()

    def _blocks(self, in_full: bool) -> list[Block]:
        arguments = self._lots, self._by, self._labels
        details = lots_in_full(*arguments) if in_full else []
        return [*map(Notice, self._input_warnings), *lots_blocks(*arguments), *details]


def analyze_life(
    data: LifeData,
    *,
    dist: str = "weibull",
    laws: Mapping[str, str] | None = None,
    use: Mapping[str, float] | None = None,
    time_unit: str | None = None,
    confidence: float = 0.9,
    bounds: str = "calibrated",
    method: str = "likelihood",
    compare: bool = False,
    area_ratio: float | None = None,
    mission: float | None = None,
    target: float | None = None,
) -> LifeResult:
    """`life` for data already in hand. Raises CannotFit. Use conditions without a law are ignored."""
    asked = FitOptions(
        dist, laws or {}, use or {}, confidence, bounds, method, None, compare, area_ratio, mission, target
    )
    return LifeResult(Findings(data, asked), Labels(time_unit, asked.laws))


def life(
    source: Source,
    *,
    dist: str = "weibull",
    laws: Mapping[str, str] | None = None,
    use: Mapping[str, float | str] | None = None,
    confidence: float = 0.9,
    bounds: str = "calibrated",
    by: str | None = None,
    method: str | None = None,
    beta: float | None = None,
    compare: bool = False,
    area_ratio: float | None = None,
    mission: float | str | None = None,
    target: float | str | None = None,
    time_unit: str | None = None,
    time: str | None = None,
    time_lower: str | None = None,
    status: str | None = None,
    count: str | None = None,
    mode: str | None = None,
    serial: str | None = None,
    failed: str | Sequence[str] | None = None,
    survived: str | Sequence[str] | None = None,
    failures: str | None = None,
    units: str | int | None = None,
    cumulative: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> LifeStudy:
    """Fit a life distribution to a CSV file, a workbook or a DataFrame.

    Each keyword is the option of that name of `stressbench life`; `laws` and `use` map columns to a law and
    to a level. Raises InputError if the table can't be read, and CannotFit if it does not determine the fit.
    """
    laws = dict(laws or {})
    method = method or ("likelihood" if beta is None else "weibayes")
    asked = FitOptions(dist, laws, {}, confidence, bounds, method, beta, compare)
    table = read_life_table(
        source,
        time=time,
        time_lower=time_lower,
        status=status,
        count=count,
        mode=mode,
        serial=serial,
        failed=failed,
        survived=survived,
        failures=failures,
        units=units,
        cumulative=cumulative,
        stresses=list(laws),
        by=by,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    time_unit = unit_of_time(time_unit, table.time_unit)
    asked = replace(
        asked,
        use=_use_levels(use or {}, table),
        area_ratio=area_ratio,
        mission=mission_time(mission, time_unit),
        target=target_fraction(target),
    )
    labels = Labels(
        time_unit,
        laws,
        {name: "°C" if stress.scale else stress.unit for name, stress in table.stresses.items()},
    )
    if by:
        return LifeByGroup(_fit_groups(table, asked), by, labels, table)
    try:
        return LifeResult(Findings(table.data, asked), labels, table)
    except InputError as error:
        read = "; ".join(
            f"{name.lower()}: {fact}"
            for name, fact in table.facts()
            if name in ("Columns", "Status", "Units")
        )
        raise type(error)(f"{table.name}: {error}\nIt was read as {read}.") from None


def _use_levels(use: Mapping[str, float | str], table: LifeTable) -> dict[str, float]:
    columns = {name.casefold(): name for name in table.stresses}
    levels = {}
    for typed, level in use.items():
        if (column := columns.get(typed.casefold())) is None:
            cure = suggest(typed, table.stresses) if table.stresses else f"Give it one: --law {typed}=LAW."
            raise InputError(f"--use names '{typed}', which has no law. {cure}")
        levels[column] = table.stresses[column].level(level)
    return levels


def _fit_groups(table: LifeTable, asked: FitOptions) -> dict[str, Findings | InputError]:
    lots: dict[str, Findings | InputError] = {**find_each(table.split(), asked)}
    lots |= {name: InputError(why) for name, why in table.errors.items()}
    if not any(isinstance(found, Findings) for found in lots.values()):
        name, why = next(iter(lots.items()))
        raise CannotFit(f"{table.name}: none of the {len(lots):,} groups can be fitted. For '{name}': {why}")
    return lots
