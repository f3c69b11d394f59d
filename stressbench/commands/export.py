"""`export`: runs as files for other programs."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from stressbench.commands.analyze import open_runs
from stressbench.core.errors import InputError, suggest
from stressbench.core.files import new_file, refuse_existing
from stressbench.procedures.catalogue import unit_reader
from stressbench.report.page import Block, Notice, Page, Table
from stressbench.report.result import Result
from stressbench.results import run_record
from stressbench.runfile.export.formats import PARTITIONS, write_csv, write_parquet
from stressbench.runfile.export.tables import NAMES, PROVENANCE, RunTable, table_of
from stressbench.runfile.reader import RunFile

FORMATS = ("csv", "xlsx", "parquet")


@dataclass(frozen=True)
class _Target:
    path: Path
    tables: Sequence[str]
    runs: Sequence[RunFile]
    omitted_columns: Sequence[str] = ()


class Export(Result):
    def __init__(self, runs: Sequence[RunFile], out: Path, written: dict[Path, dict[str, int]]) -> None:
        self._runs, self._written = runs, written
        self.out = out
        self.files = list(written)

    def to_dict(self) -> dict[str, Any]:
        return {
            "out": str(self.out),
            "run_files": [str(run.path) for run in self._runs],
            "simulated": any(run.header["simulated"] for run in self._runs),
            "complete": all(run.state == "finished" for run in self._runs),
            "tables": [{"file": str(path), "table": name, "rows": rows} for path, name, rows in self._tables],
        }

    @property
    def _tables(self) -> list[tuple[Path, str, int]]:
        return [(path, *table) for path, tables in self._written.items() for table in tables.items()]

    def _page(self) -> Page:
        rows = [(name, f"{rows:,}", str(path)) for path, name, rows in self._tables]
        blocks: list[Block] = [Table(("Table", "Rows", "File"), rows)]
        names = {name for _, name, _ in self._tables}
        captures = sum(run.last_ids["waveforms"] for run in self._runs)
        if captures and names == {"readings"}:
            text = f"{captures:,} of the readings are waveforms. For their samples, export --table waveforms."
            blocks.append(Notice(text))
        if continued := sorted(name.removesuffix(" 2") for name in names if name.endswith(" 2")):
            blocks.append(Notice(f"The {' and '.join(continued)} fill more than one sheet. Read them all."))
        count = len(self._runs)
        title = f"Exported {self._runs[0].path.name if count == 1 else f'{count} runs'} to {self.out}"
        return Page(title, blocks, run_record.banners(self._runs))


def export(
    *run_files: Path | str,
    out: Path | str,
    format: str | None = None,
    table: str | None = None,
    overwrite: bool = False,
) -> Export:
    """Write runs as CSV, xlsx or Parquet.

    Args:
        *run_files: One run or several, finished or not.
        out: A file or a folder. Several runs as Parquet make a partitioned dataset, which can be added to.
        format: "csv", "xlsx" or "parquet". By default, the extension of `out`.
        table: The one table to write. By default, a workbook or a folder gets every table, and a CSV file,
            Parquet file or new dataset gets the readings.
        overwrite: Replace files that exist.

    Returns:
        The files written, and their numbers of rows.

    Raises:
        InputError: A run file can't be read, an option is wrong, or an output exists.
    """
    path, is_folder = Path(out), _is_folder(str(out))
    kind = _format(format, path, is_folder)
    if table is not None and table not in NAMES:
        raise InputError(f"There is no table '{table}'. {suggest(table, NAMES)}")
    runs = open_runs(run_files)
    existing_table = next((file.stem for file in path.glob(_in_dataset("*")) if file.stem in NAMES), None)
    if kind == "parquet" and (len(runs) > 1 or (is_folder and table) or existing_table):
        targets = _dataset(path, table or existing_table or "readings", runs)
    elif is_folder:
        _refuse_file(path)
        targets = [_Target(path / f"{name}.{kind}", [name], runs) for name in ([table] if table else NAMES)]
    else:
        targets = [_Target(path, [table] if table else NAMES if kind == "xlsx" else ["readings"], runs)]
    for target in targets:
        refuse_existing(target.path, overwrite)
    tables = {
        name: table_of(name, runs, unit_columns)
        for name in {name for target in targets for name in target.tables}
    }
    with ExitStack() as drafts:  # no file gets its name until all are complete
        written = {
            target.path: _write(drafts.enter_context(new_file(target.path, overwrite)), kind, target, tables)
            for target in targets
        }
    return Export(runs, path, written)


def unit_columns(run: RunFile) -> dict[str, dict[str, Any]]:
    """What the table `units` has in the same columns for every procedure."""
    keys = (
        "place",
        "stress",
        "fate",
        "exposure",
        "good_until",
        "failed_by",
        "age_unit",
        "mechanism",
        "reason",
    )
    product = {"part_number": run.header.get("part_number", "")}
    return {
        unit.serial: product | {key: getattr(unit, key) for key in keys} for unit in unit_reader(run)(run)
    }


def _is_folder(out: str) -> bool:
    if out.strip() in ("", "-"):
        raise InputError("--out is empty, or the standard output. Name a file or a folder.")
    try:
        return Path(out).is_dir() or not Path(out).suffix or out.endswith(("/", os.sep))
    except OSError as error:
        raise InputError(f"{out} can't be written: {error.strerror}. Try another place.") from None


def _format(requested: str | None, path: Path, is_folder: bool) -> str:
    extension = "" if is_folder else path.suffix.lower().lstrip(".")
    if requested is None and extension not in FORMATS:
        raise InputError(f"{path} does not show the format. Add --format csv, xlsx or parquet.")
    kind = extension if requested is None else requested.lower()
    if kind not in FORMATS:
        raise InputError(f"There is no format '{requested}'. {suggest(kind, FORMATS)}")
    if extension in (*FORMATS, "xls", "run") and extension != kind:
        raise InputError(f"{path} is a misleading name for --format {kind}. End it in .{kind}.")
    return kind


def _refuse_file(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and this export makes a folder. Choose another name.")


def _in_dataset(table: str) -> str:
    return "/".join([*(f"{column}=*" for column in PARTITIONS), f"{table}.parquet"])


def _dataset(folder: Path, table: str, runs: Sequence[RunFile]) -> list[_Target]:
    """In Hive's layout. More runs can be added later, but nothing that would be read as the same table."""
    _refuse_file(folder)
    if foreign := set(folder.rglob("*.parquet")) - set(folder.glob(_in_dataset(table))):
        raise InputError(
            f"{folder} holds {min(foreign).relative_to(folder)}, which a query would mix with these {table}. "
            "Give each table a folder of its own."
        )

    def file_for(run: RunFile) -> Path:
        parts = (f"{name}={quote(run.header[PROVENANCE[name]], safe='')}" for name in PARTITIONS)
        return folder.joinpath(*parts, f"{table}.parquet")

    return [_Target(file_for(run), [table], [run], PARTITIONS) for run in runs]


def _write(draft: Path, kind: str, target: _Target, by_name: Mapping[str, RunTable]) -> dict[str, int]:
    tables = [by_name[name] for name in target.tables]
    if kind == "xlsx":
        from stressbench.runfile.export.workbook import write_workbook

        return write_workbook(draft, tables, target.runs)
    (table,) = tables
    if kind == "csv":
        return {table.name: write_csv(draft, table, target.runs)}
    return {table.name: write_parquet(draft, table, target.runs, target.omitted_columns)}
