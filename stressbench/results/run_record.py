"""What every run's report says: whether it is simulated or incomplete, what happened, and on what."""

import hashlib
import os
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime

from stressbench.core.quantities import show_duration
from stressbench.report.page import Block, Facts, Heading, Table, Text, Tone
from stressbench.results import calibration, sources
from stressbench.results.pooling import run_labels
from stressbench.runfile.format import journal_of
from stressbench.runfile.reader import Event, RunFile

_INTERRUPTIONS = (
    "hold",
    "paused",
    "continued",
    "reopened",
    "trip",
    "uncounted",
    "gap",
    "stopped",
    "guardian",
    "switched off",
    "resumed",
    "skipped",
    "warning",
    "retry",
    "instrument",
)
_SHOWN_OF_A_KIND = 25


def banners(runs: Sequence[RunFile]) -> list[str]:
    texts = sources.banners(runs)
    if any(run.header["simulated"] for run in runs):
        which = "This run was" if len(runs) == 1 else "One or more of these runs were"
        texts.append(f"SIMULATED. {which} made on simulated instruments and parts, and can qualify nothing.")
        texts += dict.fromkeys(e.message for run in runs for e in run.events if e.details.get("banner"))
    for run in runs:
        if run.state == "stopped":
            reason = [e.message for e in run.events if e.kind in ("stopped", "guardian", "reopened")][-1]
            texts.append(
                f"INCOMPLETE. {run.path.name} stopped after {show_duration(run.elapsed_s)}. {reason}"
            )
        elif run.state == "unfinished":
            so_far = show_duration(run.elapsed_s)
            text = f"INCOMPLETE. {run.path.name} is still running, or was interrupted, after {so_far}."
            texts.append(f"{text} {run.caution}".strip())
    return texts


def doubtful_seconds(run: RunFile) -> float:
    return sum(event.details.get("doubtful_s", 0.0) for event in run.events if event.kind == "gap")


def show_utc(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%d %H:%M:%S UTC")


def blocks(runs: Sequence[RunFile]) -> list[Block]:
    parts: list[Block] = []
    for run, label in run_labels(runs).items():
        suffix = f": {label.as_posix()}" if len(runs) > 1 else ""
        if added := [event for event in run.events if event.kind in ("amended", "note")]:
            rows = [
                [show_utc(run.calendar_utc(event.utc)), event.details.get("user", ""), event.message]
                for event in added
            ]
            parts += [Heading(f"Added to the record{suffix}"), Table(["When", "By", "What was added"], rows)]
        parts += sources.blocks(run, suffix)
        if run.imported:
            parts += [Heading(f"Record{suffix}"), _provenance(run)]
            continue
        if prompts := _prompts(run):
            parts += [Heading(f"Prompts{suffix}"), Table(["When", "Prompt", "Answer", "By"], prompts)]
        parts += [Heading(f"Interruptions{suffix}"), *_interruptions(run)]
        parts += [Heading(f"Instruments and record{suffix}"), _instruments([run]), _provenance(run)]
    return parts + checksums(runs)


def _prompts(run: RunFile) -> list[list[str]]:
    """Those that were answered from another terminal, where it is known by whom."""
    rows, asked = [], ""
    for event in run.events:
        if event.kind == "prompt":
            asked = event.message
        elif event.kind == "answer" and "user" in event.details:
            rows.append([show_utc(run.calendar_utc(event.utc)), asked, event.message, event.details["user"]])
    return rows


def _interruptions(run: RunFile) -> list[Block]:
    seen: Counter[str] = Counter()
    events: list[Event] = []
    for event in run.events:
        if event.kind in _INTERRUPTIONS:
            seen[event.kind] += 1
            events += [event] if seen[event.kind] <= _SHOWN_OF_A_KIND else []
    if not events:
        return [Text("None: no hold, stop, gap or retry was recorded.")]
    caption = " ".join(
        f"{count - _SHOWN_OF_A_KIND:,} more of the kind '{kind}' are in the run file."
        for kind, count in seen.items()
        if count > _SHOWN_OF_A_KIND
    )
    tones: list[Tone] = ["warning" if event.kind in ("gap", "hold") else "plain" for event in events]
    rows = [[show_duration(event.elapsed_s), event.kind, event.message] for event in events]
    parts: list[Block] = [Table(["Into the run", "Kind", "What happened"], rows, caption, tones)]
    if doubt := doubtful_seconds(run):
        text = (
            f"Up to {show_duration(doubt)} of stress is uncertain. It widens the intervals of later failures"
        )
        parts.insert(0, Text(f"{text}, and survivors get no credit for it."))
    return parts


def instruments(runs: Sequence[RunFile]) -> list[Block]:
    """For a report over several tests: each instrument once, with its calibration."""
    table = _instruments(runs)
    return [Heading("Instruments"), table] if table.rows else []


def _instruments(runs: Sequence[RunFile]) -> Table:
    by_last_use = sorted(
        (use for run in runs for use in calibration.instruments_used(run)), key=lambda use: use.last_used
    )
    uses = {(use.role, use.identity, use.certificate, use.due): use for use in by_last_use}.values()
    rows = [
        [
            use.role,
            " ".join(use.identity[:2]).strip(),
            *use.identity[2:],
            use.certificate,
            f"{use.due} OVERDUE" if use.overdue else str(use.due or "not recorded"),
        ]
        for use in uses
    ]
    columns = ["Role", "Instrument", "Serial", "Firmware", "Driver", "Certificate", "Calibration due"]
    return Table(columns, rows, tones=["warning" if use.overdue else "plain" for use in uses])


def checksums(runs: Sequence[RunFile]) -> list[Block]:
    """What ties a report to the files that it was computed from."""
    rows = [[label.as_posix(), _sha256(run)] for run, label in run_labels(runs).items()]
    caption = "Check one with Get-FileHash or sha256sum. An amendment changes it."
    if any(run.state != "finished" for run in runs):
        caption += " So does going on with a run that has not finished."
    return [Heading("Run files"), Table(["File", "SHA-256"], rows, caption)]


def _sha256(run: RunFile) -> str:
    if os.path.lexists(journal_of(run.path)) and run.state == "unfinished":
        return "none yet: part of the run is in its -wal file"
    try:
        with run.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        return f"not read: {error.strerror}"


def dates(runs: Sequence[RunFile]) -> str:
    """From the first run's start to the last one's end. An imported run's dates are not known."""
    days = [
        day for run in runs if not run.imported for _, *ends in calibration.session_days(run) for day in ends
    ]
    if not days:
        return "not recorded"
    return " to ".join(dict.fromkeys(map(str, (min(days), max(days)))))


def _provenance(run: RunFile) -> Facts:
    header = run.header
    versions = dict.fromkeys([header["software"], *(session.details["software"] for session in run.sessions)])
    facts = [
        ("Lot", header["lot"]),
        ("Operator", header["operator"]),
        ("Station", header["station"]),
        ("Imported" if run.imported else "Begun", show_utc(header["created_utc"])),
        ("Length", show_duration(run.elapsed_s) + (" of simulated time" if header["dry_run"] else "")),
        ("Seed", str(header["seed"]) if header["dry_run"] else ""),
        ("Readings", f"{run.reading_count + run.last_ids['waveforms']:,}"),
        ("Run file", f"{run.path.name} (run {header['id']})"),
        ("Recorded by", f"Stressbench {', '.join(versions)}"),
    ]
    return Facts([(name, value) for name, value in facts if value])
