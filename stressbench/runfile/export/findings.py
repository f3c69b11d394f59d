"""Findings are JSON objects, whose keys each procedure chooses. Here each key becomes a column."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa

from stressbench.runfile.format import damaged
from stressbench.runfile.reader import RunFile

_CHUNK_ROWS = 2000
_DEEPEST = 3  # an object nested further stays JSON, as any list does

UnitColumns = Callable[[RunFile], Mapping[str, Mapping[str, Any]]]  # by unit


class FindingColumns:
    def __init__(self, runs: Sequence[RunFile], units: UnitColumns | None, taken: Iterable[str]) -> None:
        """With `units`, each unit's latest finding, post-test and record. `taken` are the other columns."""
        self._records = {run: units(run) for run in runs} if units else None
        seen: dict[str, set[type]] = defaultdict(set)
        for run in runs:
            for rows in self._chunks(run):
                for *_, data in rows:
                    for key, value in data.items():
                        seen[key].add(type(value))
        self._kinds = {key: _column_type(kinds - {type(None)}) for key, kinds in seen.items()}
        self.types = dict(zip(_distinct(seen, taken), self._kinds.values(), strict=True))

    def read(self, run: RunFile) -> Iterator[list[Any]]:
        for rows in self._chunks(run):
            *columns, findings = zip(*rows, strict=True)
            yield columns + [
                [_cell(data.get(key), kind) for data in findings] for key, kind in self._kinds.items()
            ]

    def _chunks(self, run: RunFile) -> Iterator[list[tuple[Any, ...]]]:
        latest = {(kind, key): row for row, kind, key in run.rows("findings", what="id, kind, key")}
        post_tests = run.findings("post-test")
        for chunk in run.chunks("findings", "kind, key, utc, elapsed_s, data", size=_CHUNK_ROWS):
            rows: list[tuple[Any, ...]] = []
            for row, kind, key, utc, elapsed, data in chunk:
                superseded = latest[kind, key] != row
                if self._records is None:
                    rows.append((kind, key, superseded, utc, elapsed, _flattened(run, data)))
                elif kind == "unit" and not superseded:
                    tested = dict(_leaves(post_tests.get(key, {}), "post_test."))
                    stored = _flattened(run, data) | tested
                    record = {
                        f"record.{name}": value for name, value in self._records[run].get(key, {}).items()
                    }
                    rows.append((key, utc, elapsed, stored | record))
            if rows:
                yield rows


def _flattened(run: RunFile, text: str) -> dict[str, Any]:
    try:
        return dict(_leaves(json.loads(text)))
    except (ValueError, TypeError, AttributeError):
        raise damaged(run.path, "a finding is not a JSON object") from None


def _leaves(data: dict[str, Any], prefix: str = "", depth: int = 1) -> Iterator[tuple[str, Any]]:
    for key, value in data.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from _leaves(value, f"{prefix}{key}.", depth + 1)
        else:
            yield prefix + key, value


def _column_type(kinds: set[type]) -> pa.DataType:
    if kinds == {bool}:
        return pa.bool_()
    if kinds == {int}:
        return pa.int64()
    return pa.float64() if kinds <= {int, float} else pa.string()


def _cell(value: Any, kind: pa.DataType) -> Any:
    as_it_is = value is None or isinstance(value, str) or kind != pa.string()
    return value if as_it_is else json.dumps(value, ensure_ascii=False)


def _distinct(keys: Iterable[str], taken: Iterable[str]) -> Iterator[str]:
    """SQL engines don't tell names apart by their case."""
    used = set(taken)
    for key in keys:
        name = key
        while name.lower() in used:
            name = f"found_{name}"
        used.add(name.lower())
        yield name
