"""`demo`: the shipped TDDB study, on the simulated bench, from recipe to report."""

import itertools
from pathlib import Path

from stressbench.commands.analyze import Analysis
from stressbench.commands.run import run
from stressbench.core.errors import InputError
from stressbench.core.shipped import examples_folder


def demo(out: Path | str = "stressbench-demo", *, quiet: bool = False) -> Analysis:
    """Leave a run file and, beside it, its report in the folder `out`. Earlier ones there are kept."""
    folder = Path(out)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --out a folder.")
    stems = (folder / ("tddb" if number == 1 else f"tddb-{number}") for number in itertools.count(1))
    stem = next(
        s for s in stems if not any(s.with_suffix(end).exists() for end in (".run", ".run-wal", ".html"))
    )
    examples = examples_folder()
    analysis = run(
        examples / "recipes" / "tddb.yaml",
        "tddb",
        stations=examples / "stations.yaml",
        dry_run=True,
        out=stem.with_suffix(".run"),
        quiet=quiet,
    )
    analysis.write_report(stem.with_suffix(".html"))
    return analysis
