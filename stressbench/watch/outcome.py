"""What a finished run comes to. The page judges nothing itself: this is `analyze`'s own word."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from stressbench.core.errors import InputError


class Outcome(NamedTuple):
    verdict: str  # one of VERDICTS
    result: str
    notes: Sequence[str] = ()  # what must not be left out where the result is quoted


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
