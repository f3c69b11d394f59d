"""`load_run`: a run as pandas DataFrames."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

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


class LoadedRun(Result):
    """A run as it stood when it was loaded. Each table is read on first use, and has the columns that
    `export` gives it."""

    def __init__(self, run: RunFile) -> None:
        self._run = run
        self.path = run.path

    @cached_property
    def readings(self) -> pd.DataFrame:
        return self._frame("readings")

    @cached_property
    def units(self) -> pd.DataFrame:
        return self._frame("units")

    @cached_property
    def findings(self) -> pd.DataFrame:
        return self._frame("findings")

    @cached_property
    def events(self) -> pd.DataFrame:
        return self._frame("events")

    @cached_property
    def stress(self) -> pd.DataFrame:
        return self._frame("stress")

    @cached_property
    def captures(self) -> pd.DataFrame:
        return self._frame("captures")

    @cached_property
    def waveforms(self) -> pd.DataFrame:
        return self._frame("waveforms")

    def to_dict(self) -> dict[str, Any]:
        """The run's row of the table `runs`."""
        (about,) = self._arrow("runs").to_pylist()
        return about | {"started_utc": about["started_utc"].isoformat()}

    def _arrow(self, name: str) -> pa.Table:
        table = table_of(name, [self._run])
        return pa.Table.from_batches(table.batches([self._run]), table.schema)

    def _frame(self, name: str) -> pd.DataFrame:
        return self._arrow(name).to_pandas()

    def _page(self) -> Page:
        run, header = self._run, self._run.header
        facts = [
            ("Run file", str(self.path)),
            *((key.capitalize(), header[key]) for key in ("procedure", "lot", "station") if header[key]),
            ("Begun", run_record.show_utc(header["created_utc"])),
            ("State", f"{run.state} after {show_duration(run.elapsed_s)}"),
        ]
        counts = run.last_ids | {
            "readings": run.reading_count + run.last_ids["waveforms"],
            "units": len(run.findings("unit")),
            "captures": run.last_ids["waveforms"],
            "waveforms": int(self.captures["points"].sum()),
        }
        rows = [(f".{name}", f"{counts[name]:,}", holds) for name, holds in _CONTENTS.items()]
        blocks = (Facts(facts), Table(("DataFrame", "Rows", "One row for"), rows))
        return Page(header["title"], blocks, run_record.banners([run]))

    def __repr__(self) -> str:
        about = self.to_dict()
        simulated = "simulated " if about["simulated"] else ""
        return (
            f"<{simulated}{about['procedure']} run {self.path.name}, {about['state']}, with "
            f"{about['readings']:,} readings: {', '.join(f'.{name}' for name in _CONTENTS)}>"
        )


def load_run(run_file: Path | str) -> LoadedRun:
    """Open a run, finished or not. Its `readings`, `units`, `findings`, `events`, `stress`, `captures`
    and `waveforms` are DataFrames."""
    return LoadedRun(RunFile(run_file))
