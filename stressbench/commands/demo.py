"""`demo`: the shipped TDDB study, on the simulated bench, from recipe to report."""

import itertools
from pathlib import Path

from stressbench.commands.demo_qualification import demo_qualification
from stressbench.commands.run import run
from stressbench.core.errors import InputError
from stressbench.core.shipped import examples_folder
from stressbench.results.analysis import Analysis


def demo(
    out: Path | str = "stressbench-demo",
    *,
    quiet: bool = False,
    standard: str | None = None,
    grade: int | None = None,
) -> Analysis:
    """Dry-run the example TDDB study, and write its report beside its run file.

    Args:
        out: The folder for both files. Earlier ones there are kept.
        quiet: Show no progress.
        standard: `aec-q100` or `jesd47`: rehearse that whole qualification instead, and write its PDF.
        grade: For AEC-Q100, from 0 to 3.

    Returns:
        The run's analysis.
    """
    folder = Path(out)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --out a folder.")
    if standard is not None or grade is not None:
        return demo_qualification(folder, standard or "aec-q100", grade, quiet)
    stems = (folder / ("tddb" if number == 1 else f"tddb-{number}") for number in itertools.count(1))
    suffixes = (".run", ".run-wal", ".html")
    stem = next(s for s in stems if not any(s.with_suffix(suffix).exists() for suffix in suffixes))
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
