"""What a file seems to be, and which command takes it: for the message of a command that can't use it."""

import contextlib
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

from stressbench.core.documents import Attachment
from stressbench.core.errors import InputError
from stressbench.core.files import as_argument, decode

_HEAD_BYTES = 200_000
_MOST_BYTES = 5_000_000  # of a larger table, only the head is read
_SCOPE_STEP_S = 1e-6  # no source-measure unit samples faster


@dataclass(frozen=True)
class Kind:
    description: str
    usage: str = ""  # the usual command, with {} for the file
    commands: tuple[str, ...] = ()  # all that take it, by their first words; or the option that names it


_OF_A_RECIPE = ("check", "run", "rehearse", "sim")
_OF_A_RUN = ("analyze", "report", "export", "resume", "readout", "post-test", "unit", "watch", "qualify")
RUN = Kind("a run file", "analyze {}", (*_OF_A_RUN, "status", "pause", "stop", "answer", "note", "amend"))
RECIPE = Kind("a recipe", "run {} --station NAME --dry-run", (*_OF_A_RECIPE, "--recipe"))
STATIONS = Kind("a file of stations", "doctor --stations {}", ("--stations",))
DEVICE = Kind("a device's list of pins", "pins hbm {}", ("pins", "check", "run", "rehearse"))
_OF_RESULTS = ("readout", "post-test", "import readouts")
STDF = Kind("an STDF file of a tester's results", "readout RUNFILE {} --at AGE", _OF_RESULTS)
RESULTS = Kind("a tester's results, with a row for each unit", STDF.usage, (*_OF_RESULTS, "drift"))
SCOPE = Kind("an oscilloscope's capture", "waveform show {}", ("waveform", "tlp"))
LOG = Kind(
    "a log of current against time",
    "import tddb {} --breakdown-current I --out RUNFILE",
    ("import tddb", "import v-ramp", "drift"),
)
RAMP = Kind(
    "a log of a voltage ramp or sweep",
    "import v-ramp {} --breakdown-current I --out RUNFILE",
    ("import v-ramp", "tlp"),
)
SWEEP = Kind("a parameter analyser's sweeps, with no times", commands=("import v-ramp",))
CURVE = Kind("a curve of current against voltage", "tlp {}", ("tlp", "import v-ramp"))
DRIFT = Kind("a table of a parameter's values over time", "drift {} --limit X", ("drift", *_OF_RESULTS))
LIVES = Kind("a table of lives or failures", "life {}", ("life", "failure-rate", "model"))
# A row for each unit, with a time and a verdict, may be either.
LIVES_OR_RESULTS = Kind(LIVES.description, LIVES.usage, (*LIVES.commands, *RESULTS.commands))
LOTS = Kind("a table of lots and their failures", "failure-rate {}", LIVES.commands)
MISSION = Kind(
    "a mission profile", "plan mission {} --stress-temp C --ea EV", ("plan", "failure-rate", "life")
)

_SIGNATURES = {
    b"SQLite format 3\0": RUN,
    b"%PDF": Kind("a PDF document"),
    b"\x89PNG": Kind("a picture"),
    b"\xff\xd8\xff": Kind("a picture"),
    b"PAR1": Kind("a Parquet file"),
}
_TEXTS = {
    r"(?i)\A\s*<(?:!doctype )?html": Kind("a web page or a report"),
    r"(?m)^procedure *:": RECIPE,
    r"(?m)^stations *:": STATIONS,
    r"(?m)^pins *:": DEVICE,
    r"(?mi)^\W*(?:Record Length|Sample Interval|LECROY|Horizontal (?:Units|Scale)|x-axis\b|XInc\b)": SCOPE,
}


def is_stdf(content: bytes) -> bool:
    """By its first record, the FAR, in either byte order. It may be gzipped."""
    if content.startswith(b"\x1f\x8b"):
        with contextlib.suppress(zlib.error):
            content = zlib.decompressobj(wbits=31).decompress(content[:_HEAD_BYTES], 4)
    return content[:4] in (b"\x02\0\0\x0a", b"\0\x02\0\x0a")


def with_kind_of_file(message: str, path: Path, command: str) -> str:
    """`message`, and what the file seems to be if that is something which `command` does not take."""
    if "seems to be" in message:
        return message
    kind = kind_of(path)
    if kind is None or any(f"{command} ".startswith(f"{taker} ") for taker in kind.commands):
        return message
    if kind is RUN and "stressbench analyze" in message:
        return message
    usage = kind.usage.format(as_argument(path))
    cure = f"Use `stressbench {usage}`." if usage else "No command reads that."
    return f"{message}\n{path} seems to be {kind.description}. {cure}"


def kind_of(path: Path) -> Kind | None:
    """None unless the content is clear."""
    from stressbench.readers.scope_files import isf
    from stressbench.readers.sheets import is_workbook

    try:
        if not path.is_file():
            return None
        with path.open("rb") as opened:
            content = opened.read(_MOST_BYTES)
        if kind := next((kind for mark, kind in _SIGNATURES.items() if content.startswith(mark)), None):
            return kind
        if is_stdf(content):
            return STDF
        if isf.is_isf(content) or path.suffix.lower() in (".wfm", ".trc"):
            return SCOPE
        if not is_workbook(content):
            if len(content) == _MOST_BYTES:
                content = content[: content.rfind(b"\n", 0, _HEAD_BYTES) + 1]
            head = decode(content, "")[0][:20_000]
            if kind := next((kind for pattern, kind in _TEXTS.items() if re.search(pattern, head)), None):
                return kind
        return _kind_of_table(Attachment(str(path), content))
    except (InputError, OSError):
        return None


def _kind_of_table(file: Attachment) -> Kind | None:
    from stressbench.readers.life import measurements, words
    from stressbench.readers.life.table import read_life_table
    from stressbench.readers.logs.analysers import is_easyexpert
    from stressbench.readers.logs.columns import HEADERS, has_currents
    from stressbench.readers.tables import read_table
    from stressbench.readers.unit_list import SERIAL
    from stressbench.readers.verdict_columns import is_overall

    has_lives = has_measurements = False
    try:
        read_life_table(file)
        has_lives = True
    except InputError as error:
        has_measurements = isinstance(error, measurements.NotLives)
    if _is_4200_sweep(file):
        return SWEEP
    if not has_lives and (kind := _kind_of_log(file)):
        return kind
    table = read_table(file, expect=(*HEADERS, *SERIAL, "hours", "pin", "lot"), keep_overflow=True)

    def has(*names: str) -> bool:
        return any(column.is_called(*names) for column in table.columns)

    if has("time", "t") and has_measurements and _is_sampled_like_a_scope(table.texts(table.columns[0])):
        return SCOPE
    if is_easyexpert(file.content) or (not has(*words.FAILURE_TIME, *words.STATUS) and has_currents(table)):
        return LOG  # with a fault in it
    if has_measurements:
        return CURVE if has("voltage") and has("current") and not has("time", "t", "hours") else DRIFT
    if (
        has("hours")
        and has("temperature")
        and all(c.is_called("hours", "temperature") for c in table.columns)
    ):
        return MISSION
    if (
        has(*words.LOT)
        and has(*words.UNITS)
        and has("failures", "failed", "fails", "rejects")
        and has("hours")
    ):
        return LOTS
    if has(*SERIAL) and any(map(is_overall, table.columns)):
        timed = any(words.HOLDS_A_TIME.search(c.header) or words.in_time_unit(c) for c in table.columns)
        return (
            LIVES_OR_RESULTS
            if has_lives or timed or has("time", *words.START, *words.FAILURE_TIME)
            else RESULTS
        )
    if (
        (has_lives and table.has_header and not has("time", "t"))
        or (has_lives and (has(*words.STATUS) or len(table.columns) == 1))
        or (has(*words.START) and has("end", "end date", "stop"))
        or has(*words.FAILURE_TIME, "duration")
    ):
        return LIVES
    return DEVICE if has("pin", "pin number", "ball") else None


def _is_4200_sweep(file: Attachment) -> bool:
    from stressbench.readers.logs.analysers import settings_of_4200
    from stressbench.readers.sheets import is_workbook, read_workbook

    runs = settings_of_4200(read_workbook(file.content, "", None).sheets) if is_workbook(file.content) else {}
    return {run["Mode"][0] for run in runs.values() if run.get("Mode")} == {"Sweeping"} and not _kind_of_log(
        file
    )


def _is_sampled_like_a_scope(times: list[str]) -> bool:
    with contextlib.suppress(ValueError, IndexError):
        return 0 < float(times[1]) - float(times[0]) < _SCOPE_STEP_S
    return False


def _kind_of_log(file: Attachment) -> Kind | None:
    import numpy as np

    from stressbench.readers.logs import LogOptions, read_log

    try:
        trace = read_log(file, LogOptions()).traces[0]
    except InputError:
        return None
    if len(trace.time) < 5:
        return None
    if np.median(np.diff(trace.time)) < _SCOPE_STEP_S:
        return SCOPE
    if trace.voltage is not None and np.isfinite(trace.voltage).all():
        first_half = np.abs(trace.voltage[: len(trace.voltage) // 2 + 1])
        if np.quantile(first_half, 0.25) < 0.8 * np.quantile(first_half, 0.75):
            return RAMP
    return LOG
