"""A run's summary in words, for the templates."""

import statistics
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from stressbench.core.files import as_argument
from stressbench.core.quantities import show, show_duration
from stressbench.results.run_record import show_utc
from stressbench.runfile.quantity_names import split_quantity
from stressbench.watch.summary import CHAMBER, LIVE, Latest, State, Summary

if TYPE_CHECKING:
    from stressbench.watch.folder import Entry

_LABELS = {"dead": "Dead", "silent": "Not responding", "waiting": "Needs the operator", "held": "On hold"}
_FINISHED = {verdict: f"Finished: {verdict}" for verdict in ("pass", "fail", "pending")}
_FINISHED["refused"] = "Can't be analysed"
_TONES = {
    **dict.fromkeys(("failure", "guardian", "stopped"), "bad"),
    **dict.fromkeys(
        ("hold", "gap", "retry", "warning", "latch", "trip", "screened", "skipped", "unconfirmed"), "warning"
    ),
}
_FRESH_S = 60.0
_MAX_UNITS = 2000
_MAX_QUANTITIES = 8


@dataclass(frozen=True)
class Card:
    key: str
    file: str
    title: str
    about: list[tuple[str, str]]
    simulated: bool
    state: State
    tone: str  # a class of the style sheet, beside the state
    label: str
    status: str
    notes: Sequence[str]
    progress: float
    failures: int
    facts: list[tuple[str, str]]
    started: float

    @property
    def urgency(self) -> tuple[int, float]:
        return get_args(State).index(self.state), -self.started


def card(entry: "Entry", summary: Summary) -> Card:
    header, state = summary.run.header, summary.state
    verdict = entry.outcome.verdict if entry.outcome else "judging" if summary.is_finished else ""
    total_s = summary.elapsed_s + summary.remaining_s
    facts = [
        ("Time left", "" if state == "finished" else show_duration(round(summary.remaining_s))),
        ("Elapsed", show_duration(round(summary.elapsed_s))),
        *clock_times(summary),
        ("Failures", f"{summary.failures:,}"),
        ("Readings", f"{summary.reading_count:,}"),
        ("Chamber", _chamber(summary) if state != "finished" else ""),
        ("Median current", _median_current(summary) if state != "finished" else ""),
    ]
    return Card(
        entry.key,
        entry.path.name,
        str(header["title"]),
        [
            (key.replace("_", " ").capitalize(), str(header[key]))
            for key in ("part_number", "lot", "station", "operator")
            if header.get(key)
        ],
        bool(header["simulated"]),
        state,
        "unsafe" if summary.not_safe else verdict,
        _FINISHED.get(verdict) or _LABELS.get(state, state.capitalize()),
        entry.outcome.result if entry.outcome else status_text(summary, state),
        entry.outcome.notes if entry.outcome else (),
        summary.elapsed_s / total_s if total_s else float(state == "finished"),
        summary.failures,
        [(name, text) for name, text in facts if text],
        float(header["created_utc"]),
    )


def clock_times(summary: Summary) -> list[tuple[str, str]]:
    """In this PC's time zone."""
    times = {
        "Started": summary.utc_at(0.0) and summary.run.header["created_utc"],
        "Next readout": summary.next_readout,
        "Expected end": summary.expected_end,
        "Ended": summary.utc_at(summary.elapsed_s) if summary.is_finished else None,
    }
    return [(name, show_local(utc)) for name, utc in times.items() if utc]


def show_local(utc: float) -> str:
    try:
        return time.strftime("%a %Y-%m-%d %H:%M %Z", time.localtime(utc))
    except (OverflowError, OSError, ValueError):  # another package's estimate of the time left
        return ""


def status_text(summary: Summary, state: State) -> str:
    file = as_argument(Path(summary.run.path.name))
    if state == "waiting" and (prompt := summary.prompt):
        typed = "|".join(prompt.details.get("choices", ())) or (
            "[TEXT]" if prompt.details.get("expects_text") else ""
        )
        since = "" if summary.run.header["dry_run"] else f" Asked on {show_local(prompt.utc)}."
        return f"{summary.activity}{since} To answer: stressbench answer {file} {typed}".strip()
    if state == "paused":
        return f"{summary.activity} To go on: stressbench resume {file}"
    if state in LIVE:
        return summary.hold.message if summary.hold and state == "held" else summary.activity or "Starting"
    if state == "finished":
        return "Working out the result…"
    resume = f"To go on: stressbench resume {file}"
    if summary.ending:
        warning = f"CHECK THE BENCH BY HAND: {', '.join(summary.not_safe)} could not be confirmed safe. "
        return f"{warning if summary.not_safe else ''}{summary.ending.message} {resume}"
    host, age = summary.session.get("host", "its PC"), show_duration(round(summary.commit_age_s))
    if state == "silent":
        activity = f" It was last at: {summary.activity}." if summary.activity else ""
        return f"The runner on {host} is not known to have died, but has written nothing for {age}.{activity}"
    unsafe = "" if summary.run.header["dry_run"] else "The station may not be safe: check the bench. "
    return f"The runner on {host} last wrote {age} ago, and is gone or out of reach. {unsafe}{resume}"


def _chamber(summary: Summary) -> str:
    readings = [(quantity, last) for (quantity, unit), last in summary.latest.items() if unit == CHAMBER]
    age_s = max((summary.age_s(last) for _, last in readings), default=0.0)
    values = ", ".join(_value(quantity, last) for quantity, last in readings)
    return f"{values} ({show_duration(round(age_s))} ago)" if age_s > _FRESH_S else values


def _median_current(summary: Summary) -> str:
    on_test = {record.serial for record in summary.records if record.fate == "on test"}
    currents = [
        last.value
        for (quantity, unit), last in summary.latest.items()
        if quantity == "current_a" and last.value is not None and unit in on_test
    ]
    return show(statistics.median(currents), "A", 3) if currents else ""


def _value(quantity: str, last: Latest) -> str:
    symbol = split_quantity(quantity)[1]
    if last.value is None:
        return last.flag or ""
    if symbol in ("°C", "%"):
        return f"{last.value:.1f} {symbol}"
    return f"{last.value:.5g} {symbol}" if symbol in ("", "h") else show(last.value, symbol)


def units_table(entry: "Entry", summary: Summary) -> dict[str, Any]:
    """Failed units come first. The last reading of one that left long ago is known only to the history."""
    states = summary.units
    readings: dict[str, dict[str, Latest]] = defaultdict(dict)
    known = [*(entry.history.latest.items() if entry.history else ()), *summary.latest.items()]
    for (quantity, unit), last in sorted(known, key=lambda pair: pair[1].id):
        if unit in states or (not states and unit != CHAMBER):
            readings[unit][quantity] = last
    quantities = sorted({name for latest in readings.values() for name in latest})[:_MAX_QUANTITIES]
    states = states or dict.fromkeys(sorted(readings), "")
    timed = any(last.stress_s for _, last in known)
    rows = []
    for unit in sorted(states, key=lambda unit: states[unit] != "failed")[:_MAX_UNITS]:
        latest = readings[unit]
        cells = [_value(name, latest[name]) if name in latest else "" for name in quantities]
        stress_s = max((last.stress_s or 0.0 for last in latest.values()), default=0.0)
        if timed:
            cells.append(show_duration(stress_s) if stress_s else "")
        rows.append(("bad" if states[unit] == "failed" else "", [unit, states[unit], *cells]))
    names = [split_quantity(name)[0].capitalize() for name in quantities]
    columns = ["Unit", "State", *names, *(["Stressed for"] if timed else [])]
    return {"columns": columns, "rows": rows, "count": len(states)}


def events_table(summary: Summary) -> dict[str, Any]:
    dated = not summary.run.header["dry_run"]
    rows = [
        {
            "when": show_duration(round(event.elapsed_s)),
            "utc": show_utc(event.utc) if dated else "",
            "kind": event.kind,
            "tone": _TONES.get(event.kind, ""),
            "message": event.message,
        }
        for event in reversed(summary.events)
    ]
    return {"rows": rows, "count": summary.run.last_ids["events"]}
