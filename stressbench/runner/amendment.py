"""What is added to a run from outside its procedure, and what of a recipe may be changed."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

from stressbench import __version__
from stressbench.core.documents import Document
from stressbench.core.recipe import Recipe
from stressbench.core.stations import Station
from stressbench.runfile.reader import RunFile
from stressbench.runfile.writer import RunWriter, as_json, file_rows
from stressbench.runner.locks import user_name

R = TypeVar("R", bound=Recipe)

# What a change asks of a live run, from least to most.
Impact = Literal["analysis only", "sequence", "sources off", "run stopped"]
HANDLING = "handling"  # the kind of a finding that asks the operator to put units back, or to move them


@dataclass
class Additions:
    """Rows for a run file, as JSON can carry them to a live run. They land together, or not at all."""

    findings: list[tuple[str, str, Mapping[str, Any]]] = field(default_factory=list)
    events: list[tuple[str, str, Mapping[str, Any]]] = field(default_factory=list)
    reopened_steps: list[str] = field(default_factory=list)
    documents: dict[str, str] = field(default_factory=dict)  # the new text of the recipe or the station
    impact: Impact = "sequence"

    def add_to(
        self, writer: RunWriter, stored: Mapping[str, Document], elapsed_s: float, **details: Any
    ) -> None:
        """`stored` has the documents that are replaced, and `details` go into each event."""
        when = (elapsed_s, time.time())
        for kind, key, data in self.findings:
            writer.add_finding(*when, kind, key, data)
        for kind, message, more in self.events:
            writer.add_event(*when, kind, message, {**more, **details})
        writer.pending["steps"] += [
            (writer.scan, path, "reopened", as_json(None)) for path in self.reopened_steps
        ]
        for owner, text in self.documents.items():
            writer.pending["files"] += file_rows(owner, stored[owner].with_text(text))


class Amendment(Additions):
    """What is to be added to `run`, which `is_live` if a runner has it."""

    def __init__(self, run: RunFile, *, is_live: bool = False) -> None:
        super().__init__()
        self.run, self.is_live = run, is_live

    def record_result(self, kind: str, key: str, /, **data: Any) -> None:
        """A finding, which replaces any earlier one of this kind and key."""
        self.findings.append((kind, key, data))

    def note(self, message: str, /, **details: Any) -> None:
        """An event of the kind `amended`."""
        self.add_event("amended", message, **details)

    def add_event(self, kind: str, message: str, /, **details: Any) -> None:
        """It is signed with the user's name."""
        self.events.append((kind, message, {**details, "user": user_name(), "software": __version__}))

    def ask_before_going_on(self, text: str, action: str = "", **details: Any) -> None:
        """Leave a prompt that the procedure makes before any more stress."""
        earlier = len(self.run.findings(HANDLING)) + sum(row[0] == HANDLING for row in self.findings)
        self.record_result(HANDLING, str(earlier + 1), text=text, action=action, **details)


@dataclass(frozen=True)
class Amendable:
    """How a recipe's key may be changed once its run has begun.

    Attributes:
        relaxed_by: What makes a pass easier. Removing a value does too, unless this is `nothing`.
        impact: What a live run must do for it.
    """

    relaxed_by: Literal["raising", "lowering", "any change", "nothing"]
    impact: Impact = "sequence"


@dataclass
class Change:
    """One value of a recipe. `old` and `new` are as typed."""

    key: str  # dotted, with list items counted from 1
    old: str
    new: str
    relaxed: bool = False

    def __str__(self) -> str:
        return f"{self.key} from {self.old} to {self.new}"


@dataclass
class Revision(Generic[R]):
    """A change of recipe, for its procedure to check against what has happened, and to carry through.

    Attributes:
        amendment: Takes what follows from the change.
        old: The recipe until now.
        new: The recipe from now on.
        changes: Where they differ.
        moves: By unit, its new socket.
        station: The station that the run is on.
        remarks: Sentences on what followed, for the record.
        adds_work: Set it if there is more for the run to do, so that a finished one is reopened.
    """

    amendment: Amendment
    old: R
    new: R
    changes: list[Change]
    moves: Mapping[str, int]
    station: Station
    remarks: list[str] = field(default_factory=list)
    adds_work: bool = False

    def changed(self, *sections: str) -> list[Change]:
        return [change for change in self.changes if change.key.split(".")[0] in sections]
