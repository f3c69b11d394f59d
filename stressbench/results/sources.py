"""What a result says of data that came from other people's files: which files, and what was doubtful."""

from collections.abc import Sequence
from typing import Any

from stressbench.core.wording import counted
from stressbench.report.page import Block, Heading, Table
from stressbench.results.pooling import run_prefixes
from stressbench.results.verdict import Requirement
from stressbench.runfile.imported import RESERVATION, SOURCE
from stressbench.runfile.reader import RunFile


def banners(runs: Sequence[RunFile]) -> list[str]:
    return [
        f"IMPORTED. {run.path.name} was built from {counted(len(run.findings(SOURCE)), 'file')}. "
        "The stress is on the user's word: Stressbench did not control or witness it."
        for run in runs
        if run.imported
    ]


def stress_as_stated(runs: Sequence[RunFile]) -> list[Requirement]:
    caveat = "The data were imported, so the stress is on the user's word."
    imported = any(run.imported for run in runs)
    return [Requirement("The stress as stated", "met", source="the user", caveat=caveat)] if imported else []


def reservations(runs: Sequence[RunFile]) -> list[Requirement]:
    """Each is met, since the data are there, but makes a pass one with reservations."""
    return [
        Requirement(prefix + subject, "met", source="the record", caveat=prefix + finding["text"])
        for run, prefix in run_prefixes(runs).items()
        for subject, finding in run.findings(RESERVATION).items()
    ]


def source_files(runs: Sequence[RunFile]) -> list[dict[str, Any]]:
    return [{"file": name, **source} for run in runs for name, source in run.findings(SOURCE).items()]


def blocks(run: RunFile, suffix: str) -> list[Block]:
    rows = [
        [source.get("file", name), source["sha256"], " ".join([f"{source['format']}.", *source["notes"]])]
        for name, source in run.findings(SOURCE).items()
    ]
    table = Table(["File", "SHA-256", "How it was read"], rows)
    return [Heading(f"Imported files{suffix}"), table] if rows else []
