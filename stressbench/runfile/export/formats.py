"""Writing tables as CSV and Parquet. Each function returns how many rows it wrote."""

import csv
import json
import re
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from stressbench import __version__
from stressbench.runfile.export.tables import PROVENANCE, UTC, RunTable, describe
from stressbench.runfile.reader import RunFile

PARTITIONS = ("procedure", "run_id")
# A spreadsheet may skip blanks before it looks for a formula's first character.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_AS_TEXT = r"'\1"


def write_csv(path: Path, table: RunTable, runs: Sequence[RunFile]) -> int:
    typed = [(field.name, pa.string() if field.type == UTC else field.type) for field in table.schema]
    schema, rows = pa.schema(typed), 0
    with path.open("w", encoding="utf-8-sig", newline="") as text:  # without the mark, Excel garbles Korean
        csv.writer(text, lineterminator="\n").writerow(re.sub(_FORMULA, _AS_TEXT, n) for n in schema.names)
    options = pyarrow.csv.WriteOptions(include_header=False)
    with path.open("ab") as file, pyarrow.csv.CSVWriter(file, schema, write_options=options) as writer:
        for batch in table.batches(runs):
            writer.write(pa.record_batch(list(map(_for_csv, batch.columns)), schema=schema))
            rows += len(batch)
    return rows


def _for_csv(column: pa.Array) -> pa.Array:
    if column.type == UTC:  # to write a zone itself, Arrow needs a database that Windows lacks
        return pc.binary_join_element_wise(column.view(pa.timestamp("us")).cast(pa.string()), "Z", "")
    if column.type != pa.string():
        return column
    coded = column.dictionary_encode()
    return pc.replace_substring_regex(coded.dictionary, _FORMULA, _AS_TEXT).take(coded.indices)


def write_parquet(path: Path, table: RunTable, runs: Sequence[RunFile], without: Sequence[str] = ()) -> int:
    """`without` are the columns that a dataset has in its folders' names."""
    about = [describe(run) | {name: run.header[key] for name, key in PROVENANCE.items()} for run in runs]
    metadata = {"stressbench": json.dumps({"exported_by": __version__, "table": table.name, "runs": about})}
    schema, rows = pa.schema([field for field in table.schema if field.name not in without], metadata), 0
    with path.open("wb") as file, pyarrow.parquet.ParquetWriter(file, schema, compression="zstd") as writer:
        for batch in table.batches(runs):
            writer.write_batch(batch.select(schema.names))
            rows += len(batch)
    return rows
