"""Whether each instrument was in calibration while a run used it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from stressbench.results.pooling import run_prefixes
from stressbench.results.verdict import Requirement
from stressbench.runfile.reader import Event, RunFile


@dataclass(frozen=True)
class InstrumentUse:
    """One instrument in one role, under one certificate."""

    role: str
    identity: tuple[str, ...]  # maker, model, serial, firmware and driver
    certificate: str
    due: date | None
    last_used: date

    @property
    def overdue(self) -> bool:
        return self.due is not None and self.last_used > self.due


def instruments_used(run: RunFile) -> list[InstrumentUse]:
    """A resumption may bring another instrument, or a new certificate."""
    uses: dict[tuple[object, ...], InstrumentUse] = {}
    for session, _, last_used in session_days(run):
        details = session.details
        for role, about in details["instruments"].items():
            identity = tuple(
                str(about.get(k, "")) for k in ("maker", "model", "serial", "firmware", "driver")
            )
            calibration = details.get("calibration", {}).get(role, {})
            due = date.fromisoformat(calibration["due"]) if calibration else None
            key = role, identity, calibration.get("certificate", ""), due
            uses[key] = InstrumentUse(*key, last_used)
    return list(uses.values())


def session_days(run: RunFile) -> list[tuple[Event, date, date]]:
    """Each session, with the days of its start and of its last record, on the bench's calendar."""
    days = []
    for session, following in zip(run.sessions, [*run.sessions[1:], None], strict=False):
        until = following.elapsed_s if following else math.inf
        # Not from the scans: an amendment adds one, perhaps weeks after the instruments were last used.
        ends = [e for e in run.events if e.kind in ("finished", "stopped") and e.elapsed_s <= until]
        ((last_reading,),) = run.rows("readings", "elapsed_s < ?", [until], "max(utc)")
        start, end = session.utc, max(session.utc, last_reading or 0, *(event.utc for event in ends))
        zone = datetime.strptime(session.details.get("utc_offset") or "+0000", "%z").tzinfo
        first, last = (
            datetime.fromtimestamp(run.calendar_utc(moment), zone).date() for moment in (start, end)
        )
        days.append((session, first, last))
    return days


def reservations(runs: Sequence[RunFile]) -> list[Requirement]:
    """An overdue instrument leaves the readings in place, but makes a pass one with reservations."""
    return [
        Requirement(
            f"{prefix}Calibration of {use.role}",
            "met",
            source="the station",
            caveat=f"{prefix}The calibration of {use.role} was overdue: it was due on {use.due}, and the "
            f"instrument was used until {use.last_used}.",
        )
        for run, prefix in run_prefixes(runs).items()
        if any(session.details.get("calibration") for session in run.sessions)
        for use in instruments_used(run)
        if use.overdue
    ]
