"""A finished run's verdict. The page judges nothing itself: it shows what `analyze` returns."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from stressbench.core.errors import InputError


class Outcome(NamedTuple):
    verdict: str  # one of VERDICTS
    result: str
    notes: Sequence[str] = ()  # warnings that must be shown with the result


VERDICTS = ("pass", "fail", "pending", "none", "refused")


def outcome_of(path: Path) -> Outcome:
    from stressbench.commands.analyze import analyze
    from stressbench.results.summary import first_notes

    try:
        analysis = analyze(path)
    except InputError as error:
        return Outcome("refused", str(error))
    except Exception as error:  # another package's procedure must not take the page down
        return Outcome("refused", f"Its analysis failed unexpectedly ({error!r}).")
    return Outcome(analysis.verdict or "none", analysis.result, first_notes(analysis))
