"""When a command refuses a file that is of another kind, its message says which command takes it."""

import os
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from stressbench.core.errors import InputError, StressbenchError


def explained(error: StressbenchError, arguments: Sequence[str]) -> str:
    """The error's message, with the kind of the file on the command line that it begins with."""
    message = str(error)
    words = [word for word in arguments if not word.startswith("-")]
    for before, argument in pairwise(arguments) if isinstance(error, InputError) else ():
        path = Path(argument)
        is_subject = message.startswith((f"{path} ", f"{path},", f"{path}:"))
        if is_subject and os.path.isfile(path) and "already exists" not in message:  # noqa: PTH113
            from stressbench.readers.file_kinds import with_kind_of_file

            taker = before if before in ("--recipe", "--stations") else " ".join(words[:2])
            return with_kind_of_file(message, path, taker)
    return message
