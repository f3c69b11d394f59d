"""Life data that a Python program holds as plain arrays."""

from collections.abc import Mapping, Sized
from os import PathLike
from typing import Any

import numpy as np

from stressbench.core.errors import InputError


def as_columns(source: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """An array of times becomes a mapping of columns, with each option that is an array as another.

    Such an option then names its column. `failed` and `survived` can be a flag for each time.
    """
    is_table = isinstance(source, str | PathLike | Mapping) or hasattr(source, "itertuples")
    if is_table or hasattr(source, "content") or not isinstance(source, Sized):
        for name, value in options.items():
            if _is_array(value) and name not in ("failed", "survived"):
                raise InputError(f"With a table, `{name}` names one of its columns. It can't be an array.")
        return source, options
    columns, options = {"time": source}, dict(options)
    for name, value in options.items():
        if not _is_array(value) or (name in ("failed", "survived") and options["status"] is not None):
            continue
        if name in ("failed", "survived") and not np.isin(np.asarray(value), (0, 1)).all():
            raise InputError(f"`{name}` must hold True or False for each time. Give words as `status`.")
        columns[name] = value
        options[name] = None if name in ("failed", "survived") else name
    return columns, options


def _is_array(value: object) -> bool:
    return value is not None and not isinstance(value, str) and isinstance(value, Sized)
