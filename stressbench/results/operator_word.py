"""What a result takes on the operator's word, since no instrument measured it."""

from collections.abc import Sequence
from typing import Any

from stressbench.results.verdict import Requirement
from stressbench.runfile.reader import RunFile

EVENT = "vouched"  # with `role`, `quantity`, `level` and `held`, which is None as the condition begins
SHEET = "sheet"  # a unit's results were read from one; `tester` is its make and model, if they were given
SOURCE = "the operator"


def event_text(role: str, level: str, held: bool | None) -> str:
    if held is None:
        return f"On the operator's word, {role} is at {level}."
    return f"The operator says that {role} {'stayed' if held else 'did NOT stay'} at {level}."


def unconfirmed(run: RunFile) -> list[dict[str, Any]]:
    """The conditions that were in force when the run stopped, and have not been asked about since."""
    latest = {event.details["role"]: event.details for event in run.events if event.kind == EVENT}
    return [details for details in latest.values() if details["held"] is None]


def tester_name(run: RunFile) -> str | None:
    """As the last sheet has it. Empty if the operator gave none, and None if there is no sheet."""
    return next((event.details["tester"] for event in reversed(run.events) if event.kind == SHEET), None)


def requirements(runs: Sequence[RunFile]) -> list[Requirement]:
    by_condition: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for details in (event.details for run in runs for event in run.events if event.kind == EVENT):
        by_condition.setdefault((details["role"], details["quantity"]), []).append(details)
    listed = []
    for (role, quantity), statements in by_condition.items():
        name = (
            f"The {quantity} of {role}" if role not in ("chamber", "supply") else f"The {role}'s {quantity}"
        )
        if lost := [statement["level"] for statement in statements if statement["held"] is False]:
            detail = (
                f"{event_text(role, lost[0], held=False)} The stress that the parts got is not known, so "
                "no time, life or rate here can be relied on."
            )
            listed.append(Requirement(name, "missing", detail, SOURCE))
        else:
            levels = ", ".join(dict.fromkeys(statement["level"] for statement in statements))
            caveat = f"{name} was not measured: it counts on the operator's word."
            listed.append(Requirement(name, "met", f"Set by hand to {levels}.", SOURCE, caveat=caveat))
    if testers := dict.fromkeys(made for run in runs if (made := tester_name(run)) is not None):
        detail = f"Worked by hand: {'; '.join(name or 'make and model not given' for name in testers)}."
        caveat = "The tester's pulses and results count on the operator's word."
        listed.append(Requirement("The tester's results", "met", detail, SOURCE, caveat=caveat))
    return listed


def notes(listed: Sequence[Requirement]) -> list[str]:
    """What the verdict's line must say, whatever the verdict."""
    return [one.caveat or one.detail for one in listed if one.source == SOURCE]
