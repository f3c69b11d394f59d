"""What a procedure with no report of its own shows: its findings as tables."""

import math
from collections.abc import Sequence
from typing import Any

from stressbench.core.quantities import show, show_duration, show_number
from stressbench.report.page import Table, Tone
from stressbench.results.pooling import run_labels
from stressbench.runfile.quantity_names import split_quantity
from stressbench.runfile.reader import RunFile

Finding = dict[str, Any]

_PREFIXED = {"V", "A", "s", "W", "F", "Hz", "Ω", "C"}


def name_and_unit(quantity: str) -> tuple[str, str]:
    """`breakdown_v` as `Breakdown` and `V`."""
    name, unit = split_quantity(quantity)
    return name.capitalize(), unit


def findings_by_kind(runs: Sequence[RunFile]) -> dict[str, list[Finding]]:
    """The latest finding for each key of each run."""
    findings: dict[str, list[Finding]] = {}
    labels = run_labels(runs)
    for run in runs:
        for kind in dict.fromkeys(kind for (kind,) in run.rows("findings", what="kind")):
            findings.setdefault(kind, []).extend(
                {"run_file": labels[run].as_posix(), "key": key, "data": data}
                for key, data in run.findings(kind).items()
            )
    return findings


def findings_table(kind: str, findings: Sequence[Finding], with_run: bool) -> Table:
    keys = list(dict.fromkeys(key for finding in findings for key in finding["data"]))
    columns = (["Run"] if with_run else []) + [name_and_unit(key)[0] for key in (kind, *keys)]
    rows = [
        ([finding["run_file"]] if with_run else [])
        + [finding["key"], *(_cell(key, finding["data"].get(key)) for key in keys)]
        for finding in findings
    ]
    tones: list[Tone] = ["bad" if finding["data"].get("passed") is False else "plain" for finding in findings]
    return Table(columns, rows, tones=tones)


def _cell(key: str, value: Any) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(_cell(key, item) for item in value)
    if not isinstance(value, int | float):
        return str(value)
    unit = name_and_unit(key)[1]
    if unit == "s" and 1000 <= value < math.inf:
        return show_duration(value)
    if unit in _PREFIXED:
        return show(value, unit)
    return f"{value if isinstance(value, int) else show_number(value, 4)} {unit}".strip()
