"""What a procedure makes of its runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from stressbench.core.errors import check_confidence
from stressbench.report.page import Block
from stressbench.results.unit_record import UnitRecord
from stressbench.results.verdict import Requirement, Verdict, verdict_of


@dataclass(frozen=True)
class AnalysisOptions:
    """The options of `analyze`. `use` overrides the recipe's use conditions. `companions` has the recipe
    and the units of each run that is analysed too, and that the procedure's `companions` names."""

    confidence: float = 0.9
    bounds: str = "calibrated"
    dist: str = "weibull"
    use: Mapping[str, float] = field(default_factory=dict)
    companions: Sequence[tuple[Any, Sequence[UnitRecord]]] = ()

    def __post_init__(self) -> None:
        check_confidence(self.confidence)


@dataclass(frozen=True)
class Overview:
    """A test in a few words each, for its row in a summary. `result` also ends its headline."""

    test: str
    conditions: str = ""
    sample: str = ""
    result: str = ""
    notes: Sequence[str] = ()  # what a reader must be told, besides the warnings
    device: str = ""  # the name in the device file, where the test has one


@dataclass(frozen=True)
class Conclusion:
    """What runs of one test come to. Make one with `Conclusion.of`, so that the verdict is the requirements'.

    Attributes:
        verdict: `pass`, `fail`, `pending` or None.
        summary: What the terminal shows, and the report first. Its notices of the tone `warning` are the
            `warnings` of `analyze --json`.
        evidence: The rest of the report.
        keys: Added to `analyze --json`.
        overview: Its row in a summary of several tests.
        requirements: What the verdict rests on.
    """

    verdict: Verdict | None
    summary: Sequence[Block]
    evidence: Sequence[Block] = ()
    keys: Mapping[str, Any] = field(default_factory=dict)
    overview: Overview | None = None
    requirements: Sequence[Requirement] = ()

    @classmethod
    def of(
        cls,
        requirements: Sequence[Requirement],
        summary: Sequence[Block],
        evidence: Sequence[Block] = (),
        keys: Mapping[str, Any] | None = None,
        overview: Overview | None = None,
    ) -> "Conclusion":
        return cls(verdict_of(requirements), summary, evidence, keys or {}, overview, requirements)
