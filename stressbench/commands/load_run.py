"""`load_run`: a run as pandas DataFrames."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from stressbench.commands.export import unit_columns
from stressbench.core.quantities import show_duration
from stressbench.report.page import Facts, Page, Table
from stressbench.report.result import Result
from stressbench.results import run_record
from stressbench.runfile.export.tables import table_of
from stressbench.runfile.reader import RunFile

_CONTENTS = {
    "readings": "Each measured value, with its unit, flag and stress time",
    "units": "Each unit's latest state",
    "findings": "All that the procedure concluded",
    "events": "What happened, and when",
    "stress": "Each start and end of a unit's stress",
    "captures": "Each waveform's name, time base and details",
    "waveforms": "Each sample of each waveform",
}


def _lazy_frame(name: str) -> "cached_property[pd.DataFrame]":
    return cached_property(lambda run: run._arrow(name).to_pandas())


class LoadedRun(Result):
    """A run as it stood when it was loaded.

    Each table is a pandas DataFrame. It is read on first use, and has the columns that `export` gives it.
    """

    readings = _lazy_frame("readings")
    units = _lazy_frame("units")
    findings = _lazy_frame("findings")
    events = _lazy_frame("events")
    stress = _lazy_frame("stress")
    captures = _lazy_frame("captures")
    waveforms = _lazy_frame("waveforms")

    def __init__(self, run: RunFile) -> None:
        self._run = run
        self.path = run.path

    def to_dict(self) -> dict[str, Any]:
        """The run's row of the table `runs`."""
        (row,) = self._arrow("runs").to_pylist()
        return row | {"started_utc": row["started_utc"].isoformat()}

    def _arrow(self, name: str) -> pa.Table:
        table = table_of(name, [self._run], unit_columns)
        return pa.Table.from_batches(table.batches([self._run]), table.schema)

    def _page(self) -> Page:
        run, header = self._run, self._run.header
        facts = [
            ("Run file", str(self.path)),
            *((key.capitalize(), header[key]) for key in ("procedure", "lot", "station") if header[key]),
            ("Started", run_record.show_utc(header["created_utc"])),
            ("State", f"{run.state} after {show_duration(run.elapsed_s)}"),
        ]
        counts = run.last_ids | {
            "readings": run.reading_count + run.last_ids["waveforms"],
            "units": len(run.findings("unit")),
            "captures": run.last_ids["waveforms"],
            "waveforms": int(self.captures["points"].sum()),
        }
        rows = [(f".{name}", f"{counts[name]:,}", description) for name, description in _CONTENTS.items()]
        blocks = (Facts(facts), Table(("DataFrame", "Rows", "One row for"), rows))
        return Page(header["title"], blocks, run_record.banners([run]))

    def __repr__(self) -> str:
        row = self.to_dict()
        simulated = "simulated " if row["simulated"] else ""
        return (
            f"<{simulated}{row['procedure']} run {self.path.name}, {row['state']}, with "
            f"{row['readings']:,} readings: {', '.join(f'.{name}' for name in _CONTENTS)}>"
        )


def load_run(run_file: Path | str) -> LoadedRun:
    """Open a run's tables as pandas DataFrames.

    Args:
        run_file: A run, finished or not.

    Returns:
        The run, with `readings`, `units`, `findings`, `events`, `stress`, `captures` and `waveforms`.

    Raises:
        InputError: The file is not a run file, or is damaged.
    """
    return LoadedRun(RunFile(run_file))
