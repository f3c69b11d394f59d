"""The units of several runs of one test, as one sample."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from stressbench.core.wording import counted
from stressbench.results.unit_record import UnitRecord
from stressbench.runfile.reader import RunFile

R = TypeVar("R")
U = TypeVar("U", bound=UnitRecord)


def in_order(runs: Sequence[RunFile]) -> list[RunFile]:
    """As they were begun, so that the order in which they were named never matters."""
    return sorted(runs, key=lambda run: (run.header["created_utc"], run.header["id"]))


def run_labels(runs: Sequence[RunFile]) -> dict[RunFile, Path]:
    """Each file's name, with as many of its folders as it takes to tell all the runs apart."""
    paths = {run: run.path.absolute().parts for run in runs}
    for depth in range(1, max(map(len, paths.values()))):
        labels = {run: Path(*parts[-depth:]) for run, parts in paths.items()}
        if len({label.with_suffix("") for label in labels.values()}) == len(runs):
            return labels
    return {run: Path(f"{run.path.name} ({run.header['id'][:8]}).run") for run in runs}


def run_prefixes(runs: Sequence[RunFile]) -> dict[RunFile, str]:
    """What tells one run's lots and requirements from another's."""
    return {
        run: f"{label.with_suffix('').as_posix()}: " if runs[1:] else ""
        for run, label in run_labels(runs).items()
    }


def records_of(runs: Sequence[tuple[RunFile, R]], read: Callable[[RunFile, R], Sequence[U]]) -> list[U]:
    """A record for each unit in each run, every one with a name of its own."""
    records = [record for run, recipe in runs for record in read(run, recipe)]
    if len(runs) == 1:
        return records
    labels = run_labels([run for run, _ in runs])
    parts = {
        run: {"file": label.as_posix(), "stem": label.with_suffix("").as_posix()}
        for run, label in labels.items()
    }
    return [
        replace(one, name=one.name_among_runs.format(serial=one.serial, **parts[one.run])) for one in records
    ]


def join_units(records: Sequence[U]) -> list[U]:
    """The same lot and serial in two runs is one unit. Names that were only generated are different units."""
    units: dict[Hashable, U] = {}
    for number, record in enumerate(records):
        before = None if record.generated else units.get(record.identity)
        if record.generated or (before and before.run is record.run):
            units[number] = record
        else:
            units[record.identity] = _continue(before, record) if before else record
    return list(units.values())


def _continue(before: U, later: U) -> U:
    """A unit's first failure stands, whatever a later run says."""
    if before.counts_as_failure or later.fate == "waiting":
        return before
    if not before.exposure and before.fate in ("waiting", "rejected"):
        return later
    start = before.exposure
    joined = replace(
        later,
        name=before.name,
        earlier=(*before.earlier, before),
        exposure=start + later.exposure,
        good_until=start + later.good_until if later.good_until else before.good_until,
        failed_by=None if later.failed_by is None else start + later.failed_by,
    )
    if later.fate != "rejected":
        return joined
    if before.fate in ("discounted", "pulled"):
        return before
    detail = (
        f"after its stress in {before.run.path.name}, it was bad at the start of the next run: {later.detail}"
    )
    return replace(joined, fate="unconfirmed", state="", failed_by=start, detail=detail)


def pooling_warnings(records: Sequence[UnitRecord]) -> list[str]:
    """Say which way names that come in more than one run were taken."""
    runs: dict[tuple[bool, tuple[str, str]], set[RunFile]] = {}
    for record in (record for record in records if not record.always_fresh):
        runs.setdefault((record.generated, record.identity), set()).add(record.run)
    repeated = [generated for (generated, _), in_runs in runs.items() if len(in_runs) > 1]
    warnings = []
    if count := repeated.count(False):
        warnings.append(
            f"The same lot and name in more than one run is taken as one unit: {counted(count, 'unit')}."
        )
    if count := repeated.count(True):
        warnings.append(
            f"The runs share {counted(count, 'name')} that were only generated, and these are taken "
            "as different "
            "units. If the same parts went through more than one run, don't analyse those runs together."
        )
    return warnings
