"""Life data that a Python program holds as plain arrays."""

from collections.abc import Mapping, Sequence, Sized
from os import PathLike
from typing import Any

import numpy as np

from stressbench.analysis.life.data import LifeData
from stressbench.core.errors import InputError
from stressbench.readers import sheets
from stressbench.readers.headers import Column
from stressbench.readers.life import flags, words
from stressbench.readers.life.cells import MAX_TIME, Reading, unit_in_name
from stressbench.readers.life.stress_columns import Stress, as_stress
from stressbench.readers.life.units import warn_of_readouts
from stressbench.readers.table import Table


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


def read_numbers(source: Any, stresses: Sequence[str]) -> tuple[LifeData, dict[str, Stress], Reading] | None:
    """Times, a flag and stresses that are already numbers, read without turning each cell into text.

    None unless those are all the columns and every value is sound. The reader of text then takes the table,
    and words any error.
    """
    arrays = _numeric_columns(source)
    if len(arrays) != len(stresses) + 2 or not arrays.keys() >= set(stresses):
        return None
    columns = {name: Column.from_header(index, name) for index, name in enumerate(arrays)}
    others = [name for name in arrays if name not in stresses]
    time_name, flag_name = sorted(others, key=lambda name: flags.named_for_failure(columns[name]) is not None)
    time_column, true_fails = columns[time_name], flags.named_for_failure(columns[flag_name])
    is_time = time_column.is_called(*words.TIME) and (not time_column.unit or words.in_time_unit(time_column))
    if not is_time or true_fails is None or not flag_name.isalpha() or arrays[time_name].dtype == bool:
        return None
    time, flag = arrays[time_name].astype(float), arrays[flag_name].astype(bool)
    if not (time.min() > 1 / MAX_TIME and time.max() < MAX_TIME and (flag == arrays[flag_name]).all()):
        return None
    name, form = sheets.ARRAYS if isinstance(source, Mapping) else sheets.FRAME
    # Every column gets a role, so its cells are never looked at.
    table = Table(name, list(columns.values()), np.arange(1, len(time) + 1), [], form)
    reading = Reading(table, {f"stress {stress}": columns[stress] for stress in stresses})
    reading.roles |= {"time": time_column, "status": columns[flag_name]}
    reading.set_time_unit(time_column, time_column.unit or unit_in_name(time_column))
    levels, described = {}, {}
    for stress in stresses:
        if arrays[stress].dtype == bool or not np.isfinite(arrays[stress]).all():
            return None
        column = columns[stress]
        levels[stress], described[stress] = as_stress(
            reading, column, arrays[stress].astype(float), column.unit
        )
    if reading.problems:
        return None
    failed, count = flag if true_fails else ~flag, np.ones(len(time))
    cells = ("FALSE", "TRUE") if arrays[flag_name].dtype == bool else ("0", "1")
    for value in sorted(set(flag.tolist())):
        reading.meanings[cells[value]] = "failed" if value == true_fails else "survived"
    warn_of_readouts(reading, time[failed], count[failed])
    return LifeData(time, np.where(failed, time, np.inf), count, levels), described, reading


def _numeric_columns(source: Any) -> dict[str, np.ndarray]:
    """Empty unless every column is a flat array of numbers, and all have one length."""
    if hasattr(source, "itertuples"):
        if any(source.index.names) or not source.columns.is_unique:
            return {}
    elif not isinstance(source, Mapping):
        return {}
    arrays = {}
    for name, values in source.items():
        if not isinstance(name, str) or hasattr(values, "_mask"):
            return {}
        try:
            arrays[name] = array = np.asarray(getattr(values, "values", values))
        except ValueError:
            return {}
        if array.dtype.kind not in "fiub" or array.ndim != 1 or not 0 < len(array) <= sheets.MAX_ROWS:
            return {}
    return arrays if len(set(map(len, arrays.values()))) == 1 else {}


def _is_array(value: object) -> bool:
    return value is not None and not isinstance(value, str) and isinstance(value, Sized)
