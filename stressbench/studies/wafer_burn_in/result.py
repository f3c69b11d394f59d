"""The result of `model wafer-burn-in`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from stressbench.analysis.life.data import Floats
from stressbench.analysis.models.populations import Populations, Weibull
from stressbench.analysis.models.wafer import DISPOSITIONS, Dies, Policy, Wafer
from stressbench.core.errors import InputError
from stressbench.core.files import new_file
from stressbench.core.quantities import show_number
from stressbench.report.page import Block, Facts, Heading, Notice, Page, Plot, Table, Text
from stressbench.report.result import Result
from stressbench.studies.wafer_burn_in.early_rate import RateTarget, show_hours

if TYPE_CHECKING:
    import pandas


class Policies:
    """The three policies for a wafer, with their costs."""

    KEYS = ("none", "common", "differential", "burn_in_pays")

    def __init__(self, dies: Dies, wafer: Wafer) -> None:
        self._dies, self._wafer, self._economics = dies, wafer, wafer.economics
        self._mean_p = float(dies.p.mean())
        self._none = Policy(0.0, float(self._economics.shipping.at(self._mean_p)))
        self._common, self._differential = self._economics.common(self._mean_p), wafer.differential()
        self._choices, self._costs = wafer.dispositions(self._differential.hours)
        self._counts: list[int] = np.bincount(self._choices, minlength=len(DISPOSITIONS)).tolist()
        self._break_even = self._economics.break_even()

    def warnings(self) -> list[str]:
        economics = self._economics
        warnings = [
            f"The {name} time is at burn_in.longest. A longer one would cost less."
            for name, policy in (("common", self._common), ("differential", self._differential))
            if policy.hours >= economics.longest * (1 - 1e-9)
        ]
        age = np.asarray(self._common.hours * economics.acceleration)
        if economics.populations.log_survival(age, self._mean_p) < np.log(0.01):
            warnings.append(
                "The common burn-in fails nearly every die: it only stands in for scrapping them."
            )
        return warnings

    def to_dict(self) -> dict[str, Any]:
        low, high = self._break_even or (None, None)
        return {
            "none": self._none._asdict(),
            "common": self._common._asdict(),
            "differential": self._differential._asdict() | dict(zip(DISPOSITIONS, self._counts, strict=True)),
            "burn_in_pays": {"above_p": low, "below_p": high},
        }

    def columns(self) -> dict[str, Any]:
        (x, y, p, _), names = self._dies, np.array(DISPOSITIONS, object)
        return {"x": x, "y": y, "p": p, "disposition": names[self._choices], "cost": self._costs}

    def conclusion(self) -> Notice:
        size, hours = self._dies.p.size, show_hours(self._differential.hours)
        ship, burn_in, scrap = self._counts
        if burn_in == size:
            return Notice(f"The cheapest policy is to burn in every die for {hours}.", "good")
        if size in (ship, scrap):
            return Notice(f"{'Ship' if ship else 'Scrap'} every die: burn-in does not pay.", "good")
        oven = f"burn in {burn_in:,} for {hours}" if burn_in else "burn in none"
        saving = min(self._none.cost, self._common.cost, self._economics.scrap) - self._differential.cost
        return Notice(
            f"Of {size:,} dies, ship {ship:,}, {oven} and scrap {scrap:,}. "
            f"That saves {show_number(saving)} per die over the best uniform treatment.",
            "good",
        )

    def comparison(self) -> list[Block]:
        size = self._dies.p.size
        policies = {
            "No burn-in": (self._none, [size, 0, 0]),
            "Common": (self._common, [0, size, 0]),
            "Differential": (self._differential, self._counts),
        }
        rows = [
            [name, show_hours(hours), show_number(cost, 6), *(f"{count:,}" for count in counts)]
            for name, ((hours, cost), counts) in policies.items()
        ]
        columns = ["Policy", "Time", "Cost per die", "Ship", "Burn in", "Scrap"]
        if size == 1:  # one die stands for all, so it has no counts and no differential policy
            columns, rows = columns[:3], [row[:3] for row in rows[:2]]
        caption = "" if self._common.hours else "The common policy pays the set-up cost even for no time."
        pays = "At these costs, burn-in pays for no defect probability."
        if self._break_even:
            low, high = self._break_even
            pays = f"Given its own best time, burn-in pays for p from {low:.3g} to {high:.4g}."
        return [Table(columns, rows, caption), Text(pays)]

    def plots(self) -> list[Plot]:
        from stressbench.studies.wafer_burn_in.plots import wafer_plots

        return wafer_plots(self._dies, self._wafer, self._common, self._differential)

    def costs(self) -> str:
        economics = self._economics
        return (
            f"set-up {economics.setup:g}, {economics.per_hour:g} per hour, scrap {economics.scrap:g}, "
            f"field failure {economics.field_failure:g} within {show_hours(economics.warranty)}"
        )


@dataclass(frozen=True, repr=False, eq=False)
class WaferBurnIn(Result):
    """What to do with each die of a wafer, and the burn-in that reaches a target failure rate."""

    _title: str
    _p: Floats
    _populations: Populations
    _acceleration: float
    _policies: Policies | None
    _target: RateTarget | None
    _facts: Sequence[tuple[str, str]]
    _warnings: Sequence[str]

    def to_dict(self) -> dict[str, Any]:
        return {
            "dies": self._p.size,
            "mean_p": float(self._p.mean()),
            **(self._policies.to_dict() if self._policies else dict.fromkeys(Policies.KEYS)),
            "target": self._target.to_dict() if self._target else None,
            "warnings": list(self._warnings),
        }

    def _columns(self) -> dict[str, Any]:
        if self._policies is None:
            raise InputError("Dies are sorted by their costs. Add a costs section to the model's file.")
        return self._policies.columns()

    def dispositions(self) -> "pandas.DataFrame":
        """One row per die, in the order given: x, y, p, disposition and expected cost."""
        import pandas

        return pandas.DataFrame(self._columns())

    def write_dispositions(self, path: Path | str, *, overwrite: bool = False) -> Path:
        """Write `dispositions()` as CSV, and return the file's path.

        Args:
            path: The file to write, whose name must end in `.csv`.
            overwrite: Replace the file if it exists.
        """
        import pyarrow
        from pyarrow import csv

        path, columns = Path(path), self._columns()
        if path.suffix.lower() != ".csv":
            raise InputError(f"{path}: the dispositions are written as CSV. End the name with .csv.")
        with new_file(path, overwrite) as draft, draft.open("wb") as file:
            file.write(f"{','.join(columns)}\n".encode())  # Arrow would quote the names
            options = csv.WriteOptions(include_header=False, quoting_style="none")
            csv.write_csv(pyarrow.table(columns), file, options)
        return path

    def _findings(self) -> list[Block]:
        policies, target = self._policies, self._target
        return [
            *([policies.conclusion()] if policies else []),
            *([target.notice()] if target else []),
            *map(Notice, self._warnings),
            *(policies.comparison() if policies else []),
        ]

    def _inputs(self) -> list[Block]:
        p = self._p
        spread = f"{p.min():.4g} to {p.max():.4g}, mean " if np.ptp(p) else ""
        facts = [
            *self._facts,
            ("Defect probability", f"{spread}{p.mean():.4g}"),
            ("Extrinsic life", _weibull(self._populations.extrinsic)),
            ("Intrinsic life", _weibull(self._populations.intrinsic)),
            ("An hour of burn-in", f"ages a die as much as {self._acceleration:g} h of use"),
            *([("Costs", self._policies.costs())] if self._policies else []),
        ]
        return [Heading("Inputs"), Facts(facts)]

    def _summary(self) -> Page:
        return Page(self._title, [*self._findings(), *self._inputs()])

    def _page(self) -> Page:
        plots = self._policies.plots() if self._policies else []
        plots += [self._target.plot()] if self._target else []
        return Page(self._title, [*self._findings(), *plots, *self._inputs()])


def _weibull(mode: Weibull | None) -> str:
    return f"Weibull β {mode.beta:.3g}, η {show_hours(mode.eta, 4)} in use" if mode else "none"
