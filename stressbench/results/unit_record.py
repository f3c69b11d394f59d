"""The record of a unit, whatever the test method."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from stressbench.runfile.reader import RunFile

if TYPE_CHECKING:
    from stressbench.analysis.life.data import LifeData

Fate = Literal[
    "waiting",  # not yet under stress
    "on test",
    "pending",  # stressed, and its last result is still to be added
    "passed",
    "failed",
    "unconfirmed",  # it read bad in a way that a fault of the bench would explain too
    "discounted",  # it failed, by a cause that the test is not about
    "pulled",  # it left the test early without having failed
    "rejected",  # it was bad before any stress
]
_FAILURES = ("failed", "unconfirmed")
_SHORTEST_INTERVAL = {"h": 1 / 3600, "cycles": 1.0}


@dataclass(frozen=True, kw_only=True, eq=False)
class UnitRecord:
    """Who a unit is, the stress that it really got, what was measured on it, and its fate.

    A method with more to say of its units derives from this. Ages are in `age_unit`.

    Attributes:
        run: The run that this record is from.
        serial: Its name in that run.
        generated: Whether that name was only numbered, rather than given by the user.
        lot: Its lot.
        place: Its socket, board or die position.
        stress: The conditions that it was under, in words.
        age_unit: `h` or `cycles`.
        exposure: How long it was certainly under stress.
        good_until: The age up to which it is known to have been good.
        failed_by: The age by which it had failed, where failures are timed.
        measured: Its latest values, by name.
        fate: What became of it.
        state: The method's own word for that, where it has a finer one.
        detail: What was found, in words.
        mechanism: From `stressbench unit diagnose`.
        reason: Why it was pulled, diagnosed or discounted.
        name: What tells it from the units of the other runs that are analysed with it.
        earlier: Its records in earlier runs, whose ages are included in this one's.
    """

    name_among_runs: ClassVar[str] = "{stem}: {serial}"
    always_fresh: ClassVar[bool] = False  # the method never stresses a unit in a second run

    run: RunFile = field(repr=False)
    serial: str
    generated: bool = False
    lot: str = ""
    place: str = ""
    stress: str = ""
    age_unit: str = "h"
    exposure: float = 0.0
    good_until: float = 0.0
    failed_by: float | None = None
    measured: Mapping[str, float | None] = field(default_factory=dict)
    fate: Fate
    state: str = ""
    detail: str = ""
    mechanism: str = ""
    reason: str = ""
    name: str = ""
    earlier: tuple[Self, ...] = field(default=(), repr=False)

    @classmethod
    def from_finding(cls, run: RunFile, serial: str, finding: Mapping[str, Any], **fields: Any) -> Self:
        """The record with these `fields`, and with what `stressbench unit` has added to its finding."""
        review = {key: str(finding.get(key) or "") for key in ("mechanism", "reason")}
        fields = {"lot": run.header["lot"], "name": serial} | review | fields
        if finding.get("discounted") and fields["fate"] in _FAILURES:
            fields |= {"fate": "discounted", "state": "", "exposure": fields.get("good_until", 0.0)}
        return cls(run=run, serial=serial, **fields)

    @property
    def identity(self) -> tuple[str, str]:
        return self.lot.strip().casefold(), self.serial.strip().casefold()

    @property
    def counts_as_failure(self) -> bool:
        """In rates and bounds, which must hold if an unconfirmed failure turns out to be the part's."""
        return self.fate in _FAILURES

    @property
    def interval(self) -> tuple[float, float]:
        """The ages between which its life ended. One that has not failed has no upper end."""
        if not self.counts_as_failure or self.failed_by is None:
            return self.good_until, math.inf
        if self.failed_by <= self.good_until:
            return self.good_until, self.good_until + _SHORTEST_INTERVAL[self.age_unit]
        return self.good_until, self.failed_by

    @property
    def has_life(self) -> bool:
        return self.interval != (0.0, math.inf)

    def to_dict(self) -> dict[str, Any]:
        words = (
            "name",
            "serial",
            "lot",
            "place",
            "stress",
            "fate",
            "detail",
            "mechanism",
            "reason",
            "age_unit",
        )
        ages = {"exposure": self.exposure, "good_until": self.good_until, "failed_by": self.failed_by}
        return {key: getattr(self, key) or None for key in words} | ages | {"measured": dict(self.measured)}


def life_data(units: Iterable[UnitRecord]) -> "LifeData":
    """Units that were never under stress are left out."""
    import numpy as np

    from stressbench.analysis.life.data import NO_LOT, LifeData

    counts = Counter((*unit.interval, unit.lot) for unit in units if unit.has_life)
    rows = sorted(counts)
    lower, upper, count = np.reshape([(*row[:2], counts[row]) for row in rows], (-1, 3)).astype(float).T
    return LifeData(lower, upper, count, lots=np.array([lot or NO_LOT for _, _, lot in rows], dtype=np.str_))


def recorded_units(run: RunFile) -> list[UnitRecord]:
    """Of a method that has no records of its own: by each finding's `passed`, or else its `state`."""
    named = {event.details.get("unit") for event in run.events if event.kind == "failure"}
    units = []
    for serial, finding in run.findings("unit").items():
        state, passed = str(finding.get("state") or ""), finding.get("passed")
        failed = passed is False or state == "failed" or (serial in named and not state and not passed)
        fate = "failed" if failed else "passed" if passed is True else "on test"
        measured = {key: value for key, value in finding.items() if type(value) in (int, float)}
        units.append(UnitRecord.from_finding(run, serial, finding, fate=fate, state=state, measured=measured))
    return units
