"""What the commands that import logs share."""

import contextlib
import math
from collections.abc import Callable, Sequence

from stressbench.core.errors import InputError
from stressbench.core.quantities import parse
from stressbench.core.wording import counted
from stressbench.readers.file_kinds import with_kind_of_file
from stressbench.readers.folders import DataFile
from stressbench.report.progress import counting

_MOST_ERRORS = 5


def level_option(typed: float | str | None, option: str, unit: str, example: str) -> float | None:
    """A bare number is in `unit`."""
    if typed is None:
        return None
    with contextlib.suppress(ValueError):
        typed = f"{float(typed)!r} {unit}" if math.isfinite(float(typed)) else typed
    try:
        level = parse(typed, unit, example)
    except ValueError as error:
        raise InputError(f"{option}: {error}.") from None
    if (unit == "A" and not 0 < abs(level) < 1) or (unit == "V" and not level):
        raise InputError(f"{option} can't be {level:g} {unit}. Write it like '{example}'.")
    return abs(level) if unit == "A" else level


def read_all(add: Callable[[DataFile], None], logs: Sequence[DataFile], quiet: bool, command: str) -> None:
    """Several files' faults are reported together."""
    errors: list[str] = []
    with counting("Reading logs", len(logs), quiet) as advance:
        for file in logs:
            try:
                add(file)
            except InputError as error:
                errors.append(with_kind_of_file(str(error), file.path, command))
                if len(errors) == _MOST_ERRORS:
                    break
            advance()
    if errors and len(logs) > 1:
        at_least = "At least " if len(errors) == _MOST_ERRORS else ""
        count = f"{at_least}{len(errors)} of {counted(len(logs), 'file')}"
        errors.append(f"{count} can't be imported, so nothing was. To leave a file out, pass --skip NAME.")
    if errors:
        raise InputError("\n".join(errors))
