"""STDF V4 files, gzipped or not, as a datalog: a row for each part tested. stdf-convert parses them."""

import gzip
import io
import re
import tempfile
import zlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from stressbench.core.documents import Attachment
from stressbench.core.errors import InputError
from stressbench.core.wording import first_few
from stressbench.readers.datalog import Datalog
from stressbench.readers.headers import Column, plain
from stressbench.readers.numerals import Stored
from stressbench.readers.sheets import MAX_BYTES
from stressbench.readers.table import Table, quoted
from stressbench.readers.verdict_columns import ResultOptions

Record = Mapping[str, Any]

_TESTS = ("PTR", "MPR", "FTR")
_TEST_FIELDS = (
    "sequence_number",
    "HEAD_NUM",
    "SITE_NUM",
    "TEST_NUM",
    "TEST_TXT",
    "TEST_FLG",
    "RESULT",
    "UNITS",
)
# Bits of a PRR's PART_FLG.
_SUPERSEDES, _ENDED_ABNORMALLY, _PART_FAILED, _NO_VERDICT = 0b11, 0b100, 0b1000, 0b10000
# Bits of TEST_FLG. A result is void if it is not valid, unreliable, timed out, not executed or aborted.
_VOID, _NO_PASS_OR_FAIL, _TEST_FAILED = 0b111110, 0x40, 0x80
_NO_BURN_TIME, _NO_SOFT_BIN = 65535, 65535


@dataclass
class _Part:
    record: Record  # its PRR
    values: dict[tuple[int, str], list[float]] = field(default_factory=dict)  # by test number and name
    failed_tests: list[str] = field(default_factory=list)

    @property
    def flags(self) -> int:
        return _bits(self.record["PART_FLG"])

    @property
    def name(self) -> str:
        return (self.record["PART_ID"] or "").strip()


def _bits(flags: bytes | None) -> int:
    return flags[0] if flags else 0


def read_stdf(file: Attachment, parameters: Collection[str], options: ResultOptions) -> Datalog:
    """The table has the parts' names and verdicts, and the values of the tests that `parameters` name."""
    if options.sheet:
        raise InputError(f"{file.name} is an STDF file, so it has no sheets. Leave out --sheet.")
    records = _parse(file)
    (first, *_), (lot, *_) = (_rows(records, kind) or [{}] for kind in ("FAR", "MIR"))
    parts = [_Part(record) for record in _rows(records, "PRR")]
    if first.get("STDF_VER") != 4 or not parts:
        raise InputError(f"{file.name} has no part's results in STDF V4. Is it the right file, and whole?")
    if unnamed := [number for number, part in enumerate(parts, start=1) if not part.name]:
        raise InputError(
            f"{file.name}: part {unnamed[0]} has no PART_ID, so no unit can be matched. Have the tester "
            "log serial numbers, or save a datalog sheet and add them."
        )
    units = _assign_tests(records, parts, parameters)
    bins = {record["HBIN_NUM"]: record["HBIN_PF"] for record in _rows(records, "HBR")}
    columns = {"PART_ID": [part.name for part in parts]} | _verdict_columns(parts, bins, options)
    notes = []
    for name in parameters:
        if test := _test_for(name, units, options, file.name):
            header = f"{name} ({units[test]})" if units[test] else name
            columns[header] = [_value(part, test, file.name) for part in parts]
            notes.append(f"{name} is test {test[0]}, {quoted(test[1])}.")
    notes += [f"Ignored on request: {first_few(options.ignore_column, 20)}."] if options.ignore_column else []
    headers = [Column.from_header(index, header) for index, header in enumerate(columns)]
    table = Table(
        file.name, headers, np.arange(len(parts)) + 1, list(columns.values()), "STDF V4", notes=notes
    )
    minutes = lot.get("BURN_TIM")
    return Datalog(
        table,
        findings=[_finding(part) for part in parts],
        retest_rows={row for row, part in enumerate(parts) if part.flags & _SUPERSEDES},
        doubts=list(_doubts(records, parts, bins, options)),
        lot=(lot.get("LOT_ID") or "").strip(),
        hours=minutes / 60 if minutes and minutes != _NO_BURN_TIME else None,
    )


def _parse(file: Attachment) -> dict[str, Any]:
    import stdf_convert

    content = file.content
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise InputError(f"{file.name} unpacks to more than {MAX_BYTES / 1e6:g} MB. Is it one readout's?")
        # The library reads only from a path, and goes by its extension.
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "readout.stdf")).write_bytes(content)
            return stdf_convert.tables(path, ["FAR", "MIR", "MRR", "PIR", "PRR", "HBR", "TSR", *_TESTS])
    except (stdf_convert.StdfError, OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{file.name} is damaged or cut short ({error}). Copy it from the tester again."
        ) from None


def _rows(records: Mapping[str, Any], kind: str) -> list[Record]:
    return records[kind].to_pylist() if kind in records else []


def _assign_tests(
    records: Mapping[str, Any], parts: list[_Part], parameters: Collection[str]
) -> dict[tuple[int, str], str]:
    """Give each part its tests: those of its site since the part before. Returns each parameter's unit.

    Only a test's first record need have its name and unit.
    """
    by_site: dict[tuple[int, int], list[_Part]] = {}
    for part in parts:
        by_site.setdefault((part.record["HEAD_NUM"], part.record["SITE_NUM"]), []).append(part)
    names = {record["TEST_NUM"]: record["TEST_NAM"] for record in _rows(records, "TSR")}
    units: dict[tuple[int, str], str] = {}
    wanted: dict[tuple[int, str], bool] = {}
    for kind in filter(records.__contains__, _TESTS):
        upcoming = {site: iter(tested) for site, tested in by_site.items()}
        current = {site: next(tested, None) for site, tested in upcoming.items()}
        for batch in records[kind].to_batches(max_chunksize=20_000):
            absent = [None] * len(batch)
            fields = (
                batch[name].to_pylist() if name in batch.schema.names else absent for name in _TEST_FIELDS
            )
            for position, head, site, number, text, flags, result, unit in zip(*fields, strict=True):
                names[number] = text or names.get(number)
                test = number, (names[number] or "").strip()
                if test not in wanted:
                    wanted[test] = kind == "PTR" and any(_could_be(name, test) for name in parameters)
                if wanted[test]:
                    units[test] = units.get(test) or (unit or "").strip()
                while (owner := current.get((head, site))) and owner.record["sequence_number"] < position:
                    current[head, site] = next(upcoming[head, site], None)
                if not owner:
                    continue
                if _bits(flags) & (_TEST_FAILED | _NO_PASS_OR_FAIL) == _TEST_FAILED:
                    owner.failed_tests.append(test[1] or f"test {number}")
                if wanted[test] and not _bits(flags) & _VOID and result is not None:
                    owner.values.setdefault(test, []).append(result)
    return units


def _could_be(parameter: str, test: tuple[int, str]) -> bool:
    words = [plain(word) for word in re.findall(r"[^\W_]+", test[1])]
    runs = {"".join(words[start : start + n]) for start in range(len(words)) for n in range(1, 6)}
    return plain(parameter) in {*runs, plain(test[1]), str(test[0])}


def _test_for(
    parameter: str, tests: Collection[tuple[int, str]], options: ResultOptions, file: str
) -> tuple[int, str] | None:
    """The one test whose name has the parameter's in it, or whose number is the parameter's name."""
    ignored = {name.strip().casefold() for name in options.ignore_column}
    matches = [t for t in tests if _could_be(parameter, t) and not {str(t[0]), t[1].casefold()} & ignored]
    matches = [test for test in matches if plain(test[1]) == plain(parameter)] or matches
    if matches[1:]:
        listed = first_few([f"{number} ({quoted(text)})" for number, text in matches], 6)
        raise InputError(
            f"{file}: the tests {listed} could each be {parameter}. Leave out the others with "
            "--ignore-column NUMBER."
        )
    return matches[0] if matches else None


def _value(part: _Part, test: tuple[int, str], file: str) -> str:
    """To the seven digits that the file holds, so that a value at its limit is not past it."""
    values = {f"{value:.7g}" for value in part.values.get(test, ()) if np.isfinite(value)}
    if len(values) > 1:
        raise InputError(
            f"{file}: {part.name} has several values of test {test[0]}, {quoted(test[1])}. Leave it out with "
            f"--ignore-column {test[0]}, or save a datalog sheet with the one that counts."
        )
    return Stored(values.pop()) if values and _verdict(part, {}) != "pending" else ""


def _verdict(part: _Part, bins: Mapping[int, str]) -> str:
    declared = bins.get(part.record["HARD_BIN"])
    if declared == "F" or part.flags & (_PART_FAILED | _NO_VERDICT) == _PART_FAILED:
        return "fail"
    if part.flags & _ENDED_ABNORMALLY:
        return "pending"
    return "pass" if declared == "P" or not part.flags & _NO_VERDICT else ""


def _verdict_columns(
    parts: list[_Part], bins: Mapping[int, str], options: ResultOptions
) -> dict[str, list[str]]:
    """The bins are needed only if the user speaks of them, or the tester gave no verdict."""
    verdicts = [_verdict(part, bins) for part in parts]
    columns = {"PART_PF": verdicts} if any(verdicts) else {}
    wanted = {plain(name) for name in options.result_column}
    for header in ("HARD_BIN", "SOFT_BIN"):
        is_default = header == "HARD_BIN" and not wanted and (options.pass_bins or not all(verdicts))
        if is_default or plain(header) in wanted:
            columns[header] = [
                ""
                if verdict == "pending" or part.record[header] in (None, _NO_SOFT_BIN)
                else str(part.record[header])
                for part, verdict in zip(parts, verdicts, strict=True)
            ]
    return columns


def _finding(part: _Part) -> str:
    tests = list(dict.fromkeys(part.failed_tests))
    return f"bin {part.record['HARD_BIN']}" + (f", failing {first_few(tests, 3)}" if tests else "")


def _doubts(
    records: Mapping[str, Any], parts: list[_Part], bins: Mapping[int, str], options: ResultOptions
) -> Iterator[str]:
    if "MRR" not in records or len(records.get("PIR", ())) > len(parts):
        yield "The file ends before the tester closed the lot, so it may lack some parts or retests."
    passed = [
        part for part in parts if _verdict(part, bins) == "pass" and bins.get(part.record["HARD_BIN"]) != "P"
    ]
    odd = [
        part
        for part in passed
        if part.failed_tests or (part.record["HARD_BIN"] != 1 and not options.pass_bins)
    ]
    if odd:
        listed = first_few([f"{part.name} ({_finding(part)})" for part in odd], 10)
        yield f"The tester passed these, in spite of their bins or failed tests: {listed}."
