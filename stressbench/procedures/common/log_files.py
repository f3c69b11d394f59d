"""What every import of logs shares: reading each file, naming its units, and recording what was doubtful."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

from stressbench.core.documents import Attachment
from stressbench.core.errors import InputError
from stressbench.core.files import describe_source, read_bytes
from stressbench.core.wording import first_few
from stressbench.readers.folders import DataFile, printable
from stressbench.readers.logs import Log, LogOptions, Trace, read_log
from stressbench.readers.sheets import MAX_BYTES
from stressbench.runfile.imported import RESERVATION, Import

_ROLES = ("stress", "meter", "chamber")  # names that a run keeps for its instruments


@dataclass
class LogFiles:
    run: Import
    files: Sequence[DataFile]
    options: LogOptions
    doubts: dict[str, list[str]] = field(default_factory=dict, init=False)  # what each is about
    _checksums: dict[str, str] = field(default_factory=dict, init=False)
    _names: set[str] = field(default_factory=set, init=False)  # in lower case

    def read(self, file: DataFile) -> tuple[Log, dict[str, Any]]:
        """Returns its description for the record too."""
        content = read_bytes(file.path, MAX_BYTES)
        log = read_log(Attachment(str(file.path), content), self.options)
        source = describe_source(content, format=log.format, notes=[*log.notes, *log.warnings])
        if (first := self._checksums.setdefault(source["sha256"], file.name)) != file.name:
            self.doubt(
                "Each is a copy of another file, and its units count again", f"{file.name} (= {first})"
            )
        for warning in log.warnings:
            self.doubt(warning.rstrip("."), file.name)
        return log, source

    def name_unit(self, file: DataFile, trace: Trace, traces: int) -> str:
        """Its label if there is one file; otherwise the file's name, with the label if that has several."""
        stem, label = str(PurePosixPath(file.name).with_suffix("")), printable(trace.label)[:100]
        name = (label or stem) if len(self.files) == 1 else f"{stem} {label}".strip() if traces > 1 else stem
        for candidate in (name, f"{file.name} {label}".strip()):
            if candidate.strip() and candidate.casefold() not in self._names and candidate not in _ROLES:
                self._names.add(candidate.casefold())
                return candidate
        raise InputError(f"{file.path}: another unit is called '{name}' too. Rename one of them.")

    def doubt(self, doubt: str, about: str) -> None:
        names = self.doubts.setdefault(doubt[0].lower() + doubt[1:] if doubt[1].islower() else doubt, [])
        if about not in names[-1:]:
            names.append(about)

    def record_doubts(self) -> None:
        for number, (doubt, names) in enumerate(self.doubts.items(), start=1):
            text = f"{first_few(names, 10)}: {doubt}."
            self.run.record_result(RESERVATION, f"Reading the logs ({number})", text=text, about=names)
