"""The tables that runs are exported as. Each is a stream of Arrow batches, so none is ever held whole."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stressbench.runfile.export.findings import FindingColumns, UnitColumns
from stressbench.runfile.format import damaged
from stressbench.runfile.quantity_names import split_quantity
from stressbench.runfile.reader import RunFile

BATCH_ROWS = 32_768
UTC = pa.timestamp("us", "UTC")
_TEXT, _NUMBER, _WHOLE, _FLAG = pa.string(), pa.float64(), pa.int64(), pa.bool_()
_WHEN = {"time_utc": UTC, "elapsed_s": _NUMBER}
# In every row, by the header's key, so that no extract can be mistaken for another run's or for real data.
PROVENANCE = {"run_id": "id", "procedure": "procedure", "lot": "lot", "simulated": "simulated"}

Columns = Iterable[Any]  # a batch's values, a column at a time


@dataclass(frozen=True)
class RunTable:
    name: str
    types: Mapping[str, pa.DataType]
    read: Callable[[RunFile], Iterable[Columns]]

    @property
    def schema(self) -> pa.Schema:
        provenance = {name: _FLAG if name == "simulated" else _TEXT for name in PROVENANCE}
        return pa.schema({**self.types, **provenance})

    def batches(self, runs: Iterable[RunFile]) -> Iterator[pa.RecordBatch]:
        schema = self.schema
        for run in runs:
            try:
                lots = _lots_of_units(run) if "unit" in self.types else {}
                for columns in self.read(run):
                    typed = zip(self.types.items(), columns, strict=True)
                    arrays = {name: _array(values, kind) for (name, kind), values in typed}
                    count = len(next(iter(arrays.values())))
                    arrays |= {name: pa.repeat(run.header[key], count) for name, key in PROVENANCE.items()}
                    if lots:
                        index = pc.index_in(arrays["unit"], pa.array(list(lots)))
                        arrays["lot"] = pc.coalesce(pa.array(list(lots.values())).take(index), arrays["lot"])
                    yield pa.record_batch(list(arrays.values()), schema=schema)
            except (ValueError, TypeError, KeyError, AttributeError, OverflowError) as error:  # Arrow's too
                raise damaged(run.path, f"its {self.name} hold something unexpected: {error}") from None


def _lots_of_units(run: RunFile) -> dict[str, str]:
    """A life test has several lots in one run."""
    lots = {unit: data.get("lot") for unit, data in run.findings("unit").items()}
    return {unit: lot for unit, lot in lots.items() if lot and isinstance(lot, str)}


def _array(values: Any, kind: pa.DataType) -> pa.Array:
    if kind != UTC:
        return values if isinstance(values, pa.Array) else pa.array(values, kind)
    return pc.round(pc.multiply(pa.array(values, _NUMBER), 1e6)).cast(_WHOLE).cast(UTC)


def _stored(table: str, what: str) -> Callable[[RunFile], Iterator[Columns]]:
    def read(run: RunFile) -> Iterator[Columns]:
        for rows in run.chunks(table, what, size=BATCH_ROWS):
            yield list(zip(*rows, strict=True))[1:]

    return read


def _readings(run: RunFile) -> Iterator[Columns]:
    """A capture counts as one reading, here as everywhere. Its samples are in `waveforms`."""
    measured = _stored("readings", "utc, elapsed_s, scan, unit, quantity, value, flag, stress_s, phase")
    captured = _stored("waveforms", "utc, elapsed_s, scan, name, 'waveform', NULL, NULL, NULL, ''")
    for read in (measured, captured):
        for utc, elapsed, scan, unit, quantity, value, *rest in read(run):
            quantities = pa.array(quantity, _TEXT)
            known = quantities.dictionary_encode()
            symbols = pa.array([split_quantity(name)[1] for name in known.dictionary.to_pylist()], _TEXT)
            yield utc, elapsed, scan, unit, quantities, value, symbols.take(known.indices), *rest


def _samples(run: RunFile) -> Iterator[Columns]:
    what = "name, start_s, interval_s, scale, zero, sample_type, samples, details"
    for (row,) in run.chunks("waveforms", what, size=1):
        capture, name, start, interval, scale, zero, sample_type, samples, details = row
        codes, symbol = np.frombuffer(samples, sample_type), str(json.loads(details).get("unit", ""))
        for first in range(0, len(codes), BATCH_ROWS):
            values = codes[first : first + BATCH_ROWS].astype(float) * scale + zero
            count = len(values)
            times = start + np.arange(first, first + count) * interval
            yield pa.repeat(capture, count), pa.repeat(name, count), times, values, pa.repeat(symbol, count)


def _captures(run: RunFile) -> Iterator[Columns]:
    what = "id, name, utc, elapsed_s, start_s, interval_s, length(samples), sample_type, details"
    for *first, sizes, sample_types, details in _stored("waveforms", what)(run):
        points = [size // np.dtype(kind).itemsize for size, kind in zip(sizes, sample_types, strict=True)]
        yield *first, points, list(map(_readable, details))


def _events(run: RunFile) -> Iterator[Columns]:
    for *first, details in _stored("events", "utc, elapsed_s, kind, message, details")(run):
        yield *first, list(map(_readable, details))


def _readable(details: str) -> str:
    """The file's JSON has Korean as escapes."""
    return json.dumps(json.loads(details), ensure_ascii=False)


def describe(run: RunFile) -> dict[str, Any]:
    """A run's row in the table `runs`, less the provenance that every row has."""
    header = run.header
    instruments = run.sessions[-1].details.get("instruments", {}) if run.sessions else {}
    return {
        "run_file": run.path.name.encode(errors="replace").decode(),
        **{key: header[key] for key in ("title", "operator", "station", "software", "seed")},
        "state": run.state,
        "started_utc": header["created_utc"],
        "elapsed_s": run.elapsed_s,
        "readings": run.reading_count + run.last_ids["waveforms"],
        "instruments": json.dumps(instruments, ensure_ascii=False),
    }


_FIXED = [
    RunTable(
        "readings",
        _WHEN
        | {"scan": _WHOLE, "unit": _TEXT, "quantity": _TEXT, "value": _NUMBER, "value_unit": _TEXT}
        | {"flag": _TEXT, "stress_s": _NUMBER, "phase": _TEXT},
        _readings,
    ),
    RunTable("events", _WHEN | dict.fromkeys(("kind", "message", "details"), _TEXT), _events),
    RunTable(
        "stress",
        {"elapsed_s": _NUMBER, "unit": _TEXT, "state": _TEXT, "certain_s": _NUMBER, "doubtful_s": _NUMBER},
        _stored("stress", "elapsed_s, unit, state, certain_s, doubtful_s"),
    ),
    RunTable(
        "captures",
        {"capture": _WHOLE, "name": _TEXT, **_WHEN}
        | {"start_s": _NUMBER, "interval_s": _NUMBER, "points": _WHOLE, "details": _TEXT},
        _captures,
    ),
    RunTable(
        "waveforms",
        {"capture": _WHOLE, "name": _TEXT, "time_s": _NUMBER, "value": _NUMBER, "value_unit": _TEXT},
        _samples,
    ),
    RunTable(
        "runs",
        dict.fromkeys(("run_file", "title", "operator", "station", "software"), _TEXT)
        | {"seed": _WHOLE, "state": _TEXT, "started_utc": UTC, "elapsed_s": _NUMBER}
        | {"readings": _WHOLE, "instruments": _TEXT},
        lambda run: [[[value] for value in describe(run).values()]],
    ),
]
NAMES = ("readings", "units", "findings", "events", "stress", "captures", "waveforms", "runs")


def table_of(name: str, runs: Sequence[RunFile], units: UnitColumns) -> RunTable:
    """The columns of `units` and `findings` are whatever the procedures of these runs have recorded."""
    if name not in ("units", "findings"):
        return next(table for table in _FIXED if table.name == name)
    fixed = {"unit": _TEXT} if name == "units" else {"kind": _TEXT, "key": _TEXT, "superseded": _FLAG}
    columns = FindingColumns(runs, units if name == "units" else None, taken=[*fixed, *_WHEN, *PROVENANCE])
    return RunTable(name, fixed | _WHEN | columns.types, columns.read)
