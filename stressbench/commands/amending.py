"""Adding to a run file, directly or through its runner. Nothing is changed, and every addition is logged."""

import contextlib
import functools
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import fields
from pathlib import Path
from typing import Literal, ParamSpec, TypeVar

from stressbench.commands import live_run
from stressbench.core.documents import Document
from stressbench.core.errors import InputError
from stressbench.core.files import as_argument
from stressbench.runfile.reader import RunFile
from stressbench.runfile.writer import CannotWrite, RunWriter
from stressbench.runner import locks
from stressbench.runner.amendment import Additions, Amendment
from stressbench.runner.control import CHECKED_TABLES

P = ParamSpec("P")
T = TypeVar("T")

_LONGEST_TEXT = 2000
_TRIES = 5
_HANDOVER_S = 20.0  # for a runner that is starting or ending, and so takes no requests


@contextlib.contextmanager
def amending(run_file: Path | str, *, even_if_interrupted: bool = False) -> Iterator[Amendment]:
    """What is added lands together, or on any error not at all. Callers need `again_if_outdated`."""
    path = RunFile(run_file).path
    if not os.access(path, os.W_OK):
        raise InputError(
            f"{path} can't be written to. Only someone who may write a run's file can add to it."
        )
    with locks.Locks(f"an addition to {path.resolve()}") as held:
        amendment = _begin(path, held)
        if amendment.run.state == "unfinished" and not (amendment.is_live or even_if_interrupted):
            raise InputError(f"{path} was interrupted. Go on with it first: stressbench resume {path}")
        yield amendment
        if amendment.is_live:
            _send(amendment)
        else:
            _write(amendment)


def again_if_outdated(command: Callable[P, T]) -> Callable[P, T]:
    """A live run refuses an addition that was worked out before its latest findings."""

    @functools.wraps(command)
    def repeated(*arguments: P.args, **options: P.kwargs) -> T:
        for _ in range(_TRIES - 1):
            with contextlib.suppress(live_run.Outdated):
                return command(*arguments, **options)
        return command(*arguments, **options)

    return repeated


def record_text(text: str, what: str) -> str:
    if not text.strip() or len(text) > _LONGEST_TEXT:
        raise InputError(
            f"{what} stays in the record, so it can't be empty or past {_LONGEST_TEXT} characters."
        )
    return " ".join(text.encode(errors="replace").decode().split())


def _begin(path: Path, held: locks.Locks) -> Amendment:
    deadline = time.monotonic() + _HANDOVER_S
    while not live_run.is_live(run := RunFile(path, verify=False)):
        live_run.refuse_if_live_elsewhere(run)
        try:
            held.take(locks.run_file_key(path), 0.0)
            return Amendment(RunFile(path, verify=False))
        except locks.Busy as busy:
            if busy.pid == os.getpid() or time.monotonic() > deadline:
                raise
    return Amendment(run, is_live=True)


def _send(amendment: Amendment) -> None:
    run = amendment.run
    if amendment.impact == "run stopped":
        raise InputError(f"This needs the run stopped first: stressbench stop {as_argument(run.path)}")
    additions = {field.name: getattr(amendment, field.name) for field in fields(Additions)}
    builds_on_record = amendment.findings or amendment.documents
    last_ids = {table: run.last_ids[table] for table in CHECKED_TABLES} if builds_on_record else None
    live_run.request(run, "add", additions=additions, last_ids=last_ids)


def _write(amendment: Amendment) -> None:
    run = amendment.run
    kinds: tuple[Literal["recipe", "station"], ...] = ("recipe", "station")
    stored: dict[str, Document] = {kind: run.document(kind) for kind in kinds if kind in amendment.documents}
    with contextlib.closing(RunWriter(run.path)) as writer:
        amendment.add_to(writer, stored, run.elapsed_s)
        try:
            writer.commit()
        except CannotWrite as error:
            raise InputError(f"{error} Nothing was added.") from None
