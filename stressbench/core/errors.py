"""Errors that a user can act on. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class StressbenchError(Exception):
    """Base of every error that Stressbench raises on purpose."""

    exit_status = 2

    def add_line(self, line: str) -> None:
        """Add to the message, as the error passes a caller that knows more. An empty line adds nothing."""
        self.args = (f"{self}\n{line}".rstrip(),)


class InputError(StressbenchError):
    """A file or option is wrong. The message names the file, the place and the cure."""


class CannotFit(InputError):
    """The data do not determine the fit. The message says why, and what would work."""


class LimitError(InputError):
    """A level is past what the station or the instrument allows. Nothing was sent."""


class RunStopped(StressbenchError):
    """A run can't go on as things stand. It ends in its safe state, and can be resumed."""

    exit_status = 3
    run_file: Path | None = None  # set if the run had got as far as making one


class InstrumentError(RunStopped):
    """An instrument did not answer, refused a command or is not in the state it was put in."""


class SimulatorError(RuntimeError):
    """A bug in a twin, in a dry run. The link does not take it for a fault of the connection."""


def check_range(option: str, value: float, low: float, high: float) -> float:
    """`value`, if it lies from `low` to `high`. NaN never does."""
    if not low <= value <= high:
        raise InputError(f"{option} must be a number from {low:g} to {high:g}, not {value:g}.")
    return float(value)


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise InputError(
            f"--confidence is a fraction between 0 and 1, such as 0.9 for 90%, not {confidence:g}."
        )


def suggest(word: object, choices: Iterable[str]) -> str:
    """The cure for a name that is not one of `choices`."""
    known = list(choices)
    close = get_close_matches(str(word).lower(), known, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Use one of: {', '.join(known)}."
