"""What a verdict must say of amendments, so that easing a criterion never gives a quiet PASS."""

from collections.abc import Sequence
from typing import Any

from stressbench.results.run_record import show_utc
from stressbench.results.verdict import Requirement
from stressbench.runfile.reader import Event, RunFile


def recipe_amendments(run: RunFile) -> list[Event]:
    return [event for event in run.events if event.kind == "amended" and "changes" in event.details]


def relaxed_sections(event: Event) -> set[str]:
    """The recipe's top-level keys within which this amendment made a pass easier."""
    return {change["key"].split(".")[0] for change in event.details["changes"] if change["relaxed"]}


def amendments_json(runs: Sequence[RunFile]) -> list[dict[str, Any]]:
    keys = ("user", "reason", "changes", "verdict_before")
    return [
        {"run_file": str(run.path), "when": show_utc(event.utc)} | {key: event.details[key] for key in keys}
        for run in runs
        for event in recipe_amendments(run)
    ]


def both_verdicts(runs: Sequence[RunFile], fails_as_first_set: str) -> list[Requirement]:
    """`fails_as_first_set` is why the runs fail under the criteria as they were, if they do."""
    events = [
        event
        for run in runs
        for event in recipe_amendments(run)
        if relaxed_sections(event) or event.details["failed_before"]
    ]
    if not events:
        return []
    failures = list(filter(None, [*(e.details["failed_before"] for e in events), fails_as_first_set]))
    sentences = [f"Before the recipe was amended, the verdict was FAIL: {failures[0]}"] if failures else []
    for event in events:
        changes = event.details["changes"]
        shown = [change for change in changes if change["relaxed"]] or changes
        what = "; ".join(f"{change['key']} from {change['old']} to {change['new']}" for change in shown)
        why = event.details["reason"].rstrip(".")
        sentences.append(f"After the test had begun, {event.details['user']} changed {what} ({why}).")
    return [
        Requirement("A reason for each eased criterion", "met", "", "the record", caveat=" ".join(sentences))
    ]
