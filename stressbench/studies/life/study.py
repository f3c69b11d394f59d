"""Life distributions fitted to a user's table or to a run's lifetimes."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from stressbench.analysis.life.data import LifeData
from stressbench.analysis.life.findings import Findings, fit_lots
from stressbench.analysis.life.options import FitOptions
from stressbench.core.errors import CannotFit, InputError, suggest
from stressbench.core.files import new_file, refuse_existing
from stressbench.readers.life.arrays import as_columns
from stressbench.readers.life.stress_profile import read_profile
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
        blocks = [block for block in self._blocks(in_full=False) if not isinstance(block, Plot)]
        headings = [isinstance(block, Heading) for block in blocks] + [True]
        return self._page_of([block for i, block in enumerate(blocks) if not all(headings[i : i + 2])])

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
        """Write each of the report's plots as a PNG file.

        Args:
            folder: Where to write them.
            overwrite: Replace files that exist.

        Returns:
            The files written.
        """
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

    def __init__(self, findings: Findings, labels: Labels, table: LifeTable | None = None) -> None:
        super().__init__(labels, table)
        self.findings, self.fit, self.sections = findings, findings.fit, LifeSections(findings, labels)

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
        groups = {name: lot_as_dict(findings, self._labels) for name, findings in self._lots.items()}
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
    """`life` for data already in hand.

    The keywords are those of `life`, with numbers in the data's units. Use conditions without a law are
    ignored. For step stress, give `step_stress.with_profiles(data, profiles)`.

    Raises:
        CannotFit: The data do not determine the fit.
    """
    options = FitOptions(
        dist, laws or {}, use or {}, confidence, bounds, method, None, compare, area_ratio, mission, target
    )
    return LifeResult(Findings(data, options), Labels(time_unit, options.laws))


def life(
    source: "Source | ArrayLike",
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
    time_lower: str | ArrayLike | None = None,
    entry: str | ArrayLike | None = None,
    status: str | ArrayLike | None = None,
    count: str | ArrayLike | None = None,
    mode: str | ArrayLike | None = None,
    serial: str | None = None,
    failed: str | ArrayLike | None = None,
    survived: str | ArrayLike | None = None,
    failures: str | None = None,
    units: str | int | None = None,
    cumulative: bool = False,
    start: str | None = None,
    date_order: str | None = None,
    leave_out: str | Sequence[str] | None = None,
    stress_profile: "Source | None" = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> LifeStudy:
    """Fit a life distribution to a CSV file, a workbook, a DataFrame or arrays.

    Args:
        source: The file's path, a DataFrame, a dict of arrays by column, or an array of times. With an
            array of times, `time_lower`, `entry`, `status`, `count` and `mode` are arrays too, and
            `failed` or `survived` can be a flag for each time.
        dist: `weibull`, `lognormal`, `exponential`, `normal`, `sev`, `weibull3`, `defective` or `mixture`.
        laws: For each stress column, its law: `arrhenius`, `eyring`, `power`, `exponential`, `reciprocal`
            or `sqrt`.
        use: For each stress column, its level in use: a number in the column's unit, or text with a unit.
        confidence: Of the two-sided bounds, as a fraction.
        bounds: `calibrated`, `likelihood` or `wald`.
        by: A column whose values are each fitted alone.
        method: `likelihood` (the default), `rank-regression`, `rank-regression-y`, `rhie` or `weibayes`.
        beta: The shape that Weibayes assumes.
        compare: Also rank all the distributions.
        area_ratio: The product's area over the tested area.
        mission: The time by which to give the fraction failed, such as `"10 years"`.
        target: The fraction that may fail in the mission, such as `"100 ppm"`. Vmax is found for it.
        time_unit: The unit of the times, if the file does not state it.
        time: The column of the time of failure, or of a survivor's last readout.
        time_lower: The column of the last good readout before a failure.
        entry: The column of the age at which a unit came under observation (left truncation).
        status: The column that says whether the unit failed.
        count: The column of the number of units in a row.
        mode: The column of the failure mode.
        serial: The column of the unit, in a log of readouts.
        failed: The values of the status that mean failed.
        survived: The values of the status that mean survived.
        failures: The column of the failures found at each readout.
        units: The column of the units on test in a readout table, or their number.
        cumulative: The failures are running totals.
        start: The column of the date at which the stress began, or that date.
        date_order: `dmy`, `mdy` or `ymd`, for dates such as 01/02/2024.
        leave_out: The rows to leave out, each rule as `"COLUMN=VALUE"`. `"none"` counts every row.
        stress_profile: A table of the steps that every unit followed: `until_h`, and the laws' columns.
        sheet: The workbook's sheet.
        encoding: The file's encoding, if it is guessed wrongly.
        decimal: The file's decimal mark.

    Returns:
        A `LifeResult`; with `by`, a `LifeByGroup`.

    Raises:
        InputError: An option is wrong, or the table can't be read.
        CannotFit: The data do not determine the fit.
    """
    laws = dict(laws or {})
    method = method or ("likelihood" if beta is None else "weibayes")
    options = FitOptions(dist, laws, {}, confidence, bounds, method, beta, compare)
    profile = None if stress_profile is None else read_profile(stress_profile, laws, decimal)
    roles = {"time_lower": time_lower, "entry": entry, "status": status, "count": count, "mode": mode}
    columns, named = as_columns(source, roles | {"failed": failed, "survived": survived})
    table = read_life_table(
        columns,
        **named,
        time=time,
        serial=serial,
        start=start,
        date_order=date_order,
        leave_out=leave_out,
        profile=profile,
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
    if profile:
        time_unit = time_unit or profile.time_unit
        table = replace(table, data=profile.apply(table.data, time_unit))
    options = replace(
        options,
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
    if table.by:
        return LifeByGroup(_fit_groups(table, options), by or table.by, labels, table)
    try:
        return LifeResult(Findings(table.data, options), labels, table)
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


def _fit_groups(table: LifeTable, options: FitOptions) -> dict[str, Findings | InputError]:
    lots: dict[str, Findings | InputError] = {**fit_lots(table.split(), options)}
    lots |= {name: InputError(why) for name, why in table.errors.items()}
    if not any(isinstance(findings, Findings) for findings in lots.values()):
        name, why = next(iter(lots.items()))
        raise CannotFit(f"{table.name}: none of the {len(lots):,} groups can be fitted. For '{name}': {why}")
    return lots
