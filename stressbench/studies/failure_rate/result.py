"""A failure rate as JSON, and as a page."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from stressbench.analysis import failure_rate as rates
from stressbench.analysis.acceleration import Conditions
from stressbench.analysis.lot_agreement import Lot
from stressbench.core.constants import HOURS_PER_YEAR, SECONDS_PER_HOUR
from stressbench.core.quantities import show_duration, show_number
from stressbench.core.wording import level_of_confidence
from stressbench.readers.life.lot_table import LotTable
from stressbench.report.page import Block, Facts, Heading, Notice, Page, Plot, Table, Text
from stressbench.report.result import Result
from stressbench.standards.activation_energies import SOURCE
from stressbench.studies.failure_rate.display import (
    draw_rate,
    energies_of,
    show_conditions,
    show_constants,
    show_fit,
    show_hours,
    show_share,
)
from stressbench.studies.failure_rate.pooling import LifeTest, Mission
from stressbench.studies.failure_rate.warnings import about_lots, show_energies

_LOTS_SHOWN = 40
_NEARLY_ALL = 0.999


class FailureRate(Result):
    """`fit` is the one-sided upper bound in FIT, for a constant rate. A fitted Weibull alone has none."""

    def __init__(
        self, test: LifeTest, mission: Mission | None, lots: LotTable | None, has_data: bool
    ) -> None:
        self._test, self._mission, self._lots, self._has_data = test, mission, lots, has_data
        self.fit = test.bound(test.confidence) if has_data else None
        self.device_hours = float(test.device_hours.sum()) if has_data else None
        self.acceleration_factor = test.acceleration_factor
        self.warnings = list(about_lots(test.lot_agreement, self._lot_alone))
        self.warnings += dict.fromkeys([*(lots.reading.warnings if lots else ()), *test.factor_warnings()])
        self.warnings += test.data_warnings(mission) if has_data else ()

    def _lot_alone(self, lot: Lot) -> str:
        test = self._test
        fit = show_fit(test.lot_evidence[lot.name].bound(test.confidence))
        energy = show_energies([(None, test.mechanisms[test.slowest].constants.ea)])
        return (
            f"Alone it has at most {fit} FIT, with {level_of_confidence(test.confidence)} confidence{energy}."
        )

    def _lot_agreement(self) -> dict[str, Any] | None:
        test = self._test
        if test.lot_agreement is None:
            return None
        keys = test.lot_agreement.to_dict()
        for name, lot in keys["lots"].items():
            evidence = test.lot_evidence[name]
            lot |= {"fit": evidence.bound(test.confidence), "fit_estimate": evidence.estimate}
        return keys

    def to_dict(self) -> dict[str, Any]:
        test = self._test
        from_data = {
            "fit_estimate": test.estimate,
            "mttf_hours": rates.mttf_hours(test.estimate) if test.estimate else None,
            "mttf_lower_hours": rates.mttf_hours(test.bound(test.confidence)),
            "confidence": test.confidence,
            "terminated": "failure" if test.failure_terminated else "time",
            "units": self._units(),
            "failures": test.data.failures,
            "equivalent_hours": test.device_hours.sum().item() * self.acceleration_factor,
        }
        return {
            "fit": self.fit,
            "acceleration_factor": self.acceleration_factor,
            "device_hours": self.device_hours,
            **(from_data if self._has_data else dict.fromkeys(from_data)),
            "stress": [_conditions_dict(stress) for stress in test.cells.conditions],
            "use": _conditions_dict(test.use),
            "mechanisms": self._mechanisms(),
            "lots": self._lot_rows(),
            "lot_agreement": self._lot_agreement(),
            "mission": self._mission and _mission_dict(self._mission),
            "input": self._lots and self._lots.reading.to_dict(),
            "warnings": self.warnings,
        }

    def _units(self) -> int | None:
        roles = self._lots.reading.roles if self._lots else {}
        return None if "device_hours" in roles and "units" not in roles else self._test.data.units

    def _mechanisms(self) -> list[dict[str, Any]]:
        test = self._test
        return [
            {
                "name": mechanism.name,
                "failures": mechanism.failures if self._has_data else None,
                **asdict(mechanism.constants),
                "ea_source": mechanism.ea_source,
                "acceleration_factor": evidence.acceleration_factor,
                "fit_estimate": evidence.estimate if self._has_data else None,
                "fit": evidence.bound(test.confidence) if self._has_data else None,
            }
            for mechanism, evidence in zip(test.mechanisms, test.evidence, strict=True)
        ]

    def _lot_rows(self) -> list[dict[str, Any]]:
        """A lot that ran at several conditions has a row for each."""
        if self._lots is None:
            return []
        test, data = self._test, self._test.data
        keys = (
            np.unique(self._lots.lots, return_inverse=True)[1] * len(test.cells.conditions) + test.cells.index
        )
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        units, failures, hours = (
            np.bincount(group, weights)
            for weights in (data.count, data.count * data.failed, test.device_hours)
        )
        equivalent = np.bincount(group, test.device_hours * test.factors[test.slowest])
        counted = self._units() is not None
        return [
            {
                "lot": str(self._lots.lots[row]) or None,
                "units": round(units[index]) if counted else None,
                "failures": round(failures[index]),
                "device_hours": float(hours[index]),
                "stress": _conditions_dict(test.cells.conditions[test.cells.index[row]]),
                "acceleration_factor": float(test.factors[0][row]) if len(test.factors) == 1 else None,
                "fit": rates.Evidence(round(failures[index]), float(equivalent[index])).bound(test.confidence)
                if equivalent[index]
                else None,
            }
            for row, index in sorted(zip(first.tolist(), range(len(first)), strict=True))
        ]

    def _page(self) -> Page:
        test = self._test
        blocks: list[Block] = [Notice(sentence, "plain") for sentence in self._conclusions()]
        blocks += [Notice(warning) for warning in self.warnings]
        blocks.append(Facts(list(self._facts())))
        if self._has_data:
            blocks += [Heading(f"Constant rate{energies_of(test)}"), self._rate_table()]
            if len(test.mechanisms) > 1:
                blocks += [Heading("Mechanisms"), self._mechanism_table()]
            if test.use.temperature is not None and not test.profile:
                caption = "The constant rate at other junction temperatures, with all else unchanged."
                blocks.append(Plot("rate-against-temperature", lambda: draw_rate(test), caption))
        if self._lots:
            blocks += [
                *self._lot_table(),
                Heading("How the file was read"),
                Facts(self._lots.reading.facts()),
            ]
        return Page("Failure rate", blocks)

    def _conclusions(self) -> Iterator[str]:
        test, mission = self._test, self._mission
        where = show_conditions(test.use) or "test conditions"
        confidence = f"with {level_of_confidence(test.confidence)} confidence"
        if self.fit is not None and (mission is None or mission.beta == 1):
            energy = energies_of(test).strip(" ()")
            headline = f"At most {show_fit(self.fit)} FIT at {where}, {confidence}."
            yield f"{headline} {energy}." if energy else headline
        if mission is None:
            return
        span = f"Over {show_duration(mission.hours * SECONDS_PER_HOUR)} at {where}"
        if mission.bound is None:
            yield (
                f"{span}, the rate averages {show_fit(mission.estimate)} FIT{energies_of(test)}, "
                f"and {show_share(mission.estimate, mission.hours)} fail. β and η alone give no bound."
            )
        elif rates.fraction_failed(mission.bound, mission.hours) > _NEARLY_ALL:
            yield f"{span}, the test can't rule out that nearly every unit fails."
        else:
            shape = "the rate is constant" if mission.beta == 1 else f"β is {mission.beta:g}"
            shape = "life follows a Weibull" if mission.method else shape
            yield (
                f"{span}, the rate averages at most {show_fit(mission.bound)} FIT{energies_of(test)} and "
                f"at most {show_share(mission.bound, mission.hours)} fail, {confidence}, if {shape}."
            )

    def _facts(self) -> Iterator[tuple[str, str]]:
        test, stresses = self._test, self._test.cells.conditions
        if self.device_hours is not None:
            among = "" if self._units() is None else f" of {test.data.units:,} units"
            yield "Failures", f"{test.data.failures:,}{among}"
            yield "Device-hours", show_hours(self.device_hours)
        if (mission := self._mission) and mission.eta:
            yield "Weibull in use", f"β = {mission.beta:.4g}, η = {show_number(mission.eta, 4)} h"
        if mission and mission.method:
            yield "Mission estimate", f"{show_fit(mission.estimate)} FIT; bound by {mission.method}"
        if show_conditions(stresses[0]):
            yield (
                "Stress",
                show_conditions(stresses[0]) if len(stresses) == 1 else f"{len(stresses):,} conditions",
            )
        if not show_conditions(test.use):
            yield "Acceleration", "none, since no use conditions were given"
            return
        whose = "" if test.use.temperature is None else " (temperatures are the junction's)"
        yield "Use", show_conditions(test.use) + whose
        if test.profile:
            yield (
                "Mission profile",
                f"{test.profile.name}: the rate is the mean over its {test.profile.hours:,.0f} h",
            )
        yield "Acceleration", self._factor_in_words()
        if len(test.mechanisms) == 1:
            only = test.mechanisms[0]
            if only.name:
                yield "Mechanism", only.name
            source = f"; source of the energy: {only.ea_source}" if only.from_table else ""
            yield "Constants", show_constants(only.constants) + source
        if self._has_data and self._units() is not None:
            yield "Use covered", f"the first {show_duration(test.hours_covered * SECONDS_PER_HOUR)} of life"

    def _factor_in_words(self) -> str:
        test, total = self._test, show_number(self.acceleration_factor, 4)
        if len(test.mechanisms) > 1 or len(test.cells.conditions) > 1:
            return f"{total} overall"
        parts = test.mechanisms[0].constants.factors(test.cells.conditions[0], test.use)
        detail = " × ".join(f"{show_number(factor, 4)} for {kind}" for kind, factor in parts.items())
        return f"{total} = {detail}" if len(parts) > 1 else total

    def _rate_table(self) -> Table:
        test = self._test
        named = {"Estimate": test.estimate} if test.estimate else {}
        named |= {
            f"{level_of_confidence(level)} bound": test.bound(level)
            for level in sorted({0.6, 0.9, test.confidence})
        }
        rows = [
            (
                name,
                show_fit(fit),
                *(show_number(rates.mttf_hours(fit) / unit) for unit in (1, HOURS_PER_YEAR)),
            )
            for name, fit in named.items()
        ]
        ended, freedom = ("failure", "2r") if test.failure_terminated else ("time", "2r + 2")
        caption = (
            f"One-sided χ² bounds for a {ended}-terminated test ({freedom} degrees of freedom). "
            "MTTF is the inverse of the rate, not how long a unit lasts."
        )
        return Table(("", "FIT", "MTTF (h)", "MTTF (years)"), rows, caption)

    def _mechanism_table(self) -> Table:
        test = self._test
        rows = [
            (
                mechanism.name or "",
                f"{mechanism.failures:,}",
                show_constants(mechanism.constants) + (" *" if mechanism.ea_source == SOURCE else ""),
                show_number(evidence.acceleration_factor, 4),
                show_fit(evidence.estimate),
                show_fit(evidence.bound(test.confidence)),
            )
            for mechanism, evidence in zip(test.mechanisms, test.evidence, strict=True)
        ]
        caption = "The total adds the mechanisms' bounds, which errs on the safe side."
        if any(mechanism.ea_source == SOURCE for mechanism in test.mechanisms):
            caption += f" * Ea from the {SOURCE}."
        bound = f"{level_of_confidence(test.confidence)} bound (FIT)"
        return Table(("Mechanism", "Failures", "Constants", "Factor", "Estimate (FIT)", bound), rows, caption)

    def _lot_table(self) -> list[Block]:
        lots = self._lot_rows()
        if len(lots) < 2:
            return []
        rows = [
            (
                lot["lot"] or "",
                "" if lot["units"] is None else f"{lot['units']:,}",
                f"{lot['failures']:,}",
                show_hours(lot["device_hours"]),
                show_conditions(Conditions(*lot["stress"].values())),
                show_number(lot["acceleration_factor"], 4) if lot["acceleration_factor"] else "",
                show_fit(lot["fit"]) if lot["fit"] else "",
            )
            for lot in lots[:_LOTS_SHOWN]
        ]
        headers = ("Lot", "Units", "Failures", "Device-hours", "Stress", "Factor", "FIT alone")
        filled = [index for index in range(len(headers)) if any(row[index] for row in rows)]
        test = self._test
        energy = show_energies([(None, test.mechanisms[test.slowest].constants.ea)])
        caption = f"FIT alone: the {level_of_confidence(test.confidence)} bound from that row only{energy}."
        table = Table([headers[i] for i in filled], [[row[i] for i in filled] for row in rows], caption)
        more = (
            [Text(f"{len(lots) - len(rows):,} more are listed by --json.")] if len(lots) > len(rows) else []
        )
        return [Heading("Lots"), table, *more]


def _conditions_dict(conditions: Conditions) -> dict[str, float | None]:
    return {
        "temperature_c": conditions.temperature,
        "voltage": conditions.voltage,
        "humidity_pct": conditions.humidity,
    }


def _mission_dict(mission: Mission) -> dict[str, Any]:
    bound = mission.bound
    return {
        "hours": mission.hours,
        "beta": mission.beta,
        "eta_hours": mission.eta,
        "fit_estimate": mission.estimate,
        "fit": bound,
        "method": mission.method,
        "fraction_failed_estimate": rates.fraction_failed(mission.estimate, mission.hours),
        "fraction_failed": None if bound is None else rates.fraction_failed(bound, mission.hours),
    }
