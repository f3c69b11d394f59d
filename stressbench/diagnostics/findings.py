"""What an examination finds out about one instrument."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from stressbench.instruments.base import Identity

Status = Literal["ok", "warning", "skipped", "failed"]
Check = tuple[str, Callable[[], str | None]]  # a step's name, and what carries it out and words the outcome


class Caution(str):
    """A step's outcome that is no fault, but that the user must see."""


@dataclass(frozen=True)
class Step:
    name: str
    status: Status
    outcome: str


@dataclass(frozen=True)
class Diagnosis:
    cause: str  # a key, for scripts
    problem: str
    cure: str


@dataclass
class Findings:
    """Everything that `doctor` learns about one instrument."""

    role: str
    driver: str
    resource: str
    identity: Identity | None = None
    diagnosis: Diagnosis | None = None  # why there is no connection
    response_times: list[float] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)  # that were in its queue
    retries: list[str] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return self.diagnosis is None and all(step.status != "failed" for step in self.steps)
