"""`check`: what a recipe would do on a station, and how long it would take."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stressbench.core.documents import Document
from stressbench.core.quantities import show_duration
from stressbench.core.redaction import hide_passwords, secret_entries
from stressbench.procedures.catalogue import read_recipe
from stressbench.report.page import Block, Facts, Heading, Notice, Page, Table
from stressbench.report.result import Result
from stressbench.runner.job import Job
from stressbench.runner.notify import Notifier


@dataclass(frozen=True)
class CheckedPlan(Result):
    """A recipe that this station can run, and its plan."""

    _job: Job

    def to_dict(self) -> dict[str, Any]:
        return {
            "procedure": self._job.recipe.recipe.procedure,
            "station": self._job.station.name,
            "roles": self._job.needs.roles,
            "unused_roles": self._job.unused_roles,
            "duration": self._job.plan.duration_s,
            "duration_hours": self._job.plan.duration_s / 3600,
            "warnings": self._warnings(),
        }

    def _warnings(self) -> list[str]:
        document, warnings = self._job.station.document, list(self._job.warnings())
        for name, station in document.data["stations"].items():
            if secret_entries(station):
                problem = (
                    "a URL here may hold a password or a token. Run files don't keep it, but anyone who "
                    "reads this file has it. Put it in an environment variable, and write `notify: [$NAME]`"
                )
                warnings.append(str(document.error(problem, "stations", name, "notify")))
        recipe = self._job.recipe.document
        if hide_passwords(recipe.text) != recipe.text:
            warnings.append(
                f"{recipe.name} has a URL with a password, which run files don't keep. Remove it."
            )
        return warnings

    def _unused_roles(self) -> list[Notice]:
        if not (roles := self._job.unused_roles):
            return []
        return [Notice(f"Unused by this recipe, so neither driven nor made safe: {', '.join(roles)}.")]

    def _page(self) -> Page:
        bindings = self._job.station.station.instruments
        rows = [[role, bindings[role].driver, bindings[role].resource] for role in self._job.needs.roles]
        choice = self._job.recipe.recipe.safe_state
        safe = "sources ramped down and off"
        if discharged := self._job.plan.discharge:
            safe += f", {' and '.join(discharged)} measured as discharged"
        if "switch" in self._job.needs.roles:
            safe += ", switches open"
        if by_hand := self._job.set_by_hand:
            safe += f"; but not {' or '.join(by_hand)}, which only the operator can change"
        elif choice.mode == "cool_under_bias":
            safe = f"cool to {choice.cool_to:g} °C under bias; then {safe}"
        blocks: list[Block] = [
            Table(["Role", "Driver", "Resource"], rows),
            *self._unused_roles(),
            Heading("Plan"),
            *self._job.plan.blocks,
            Facts([("Safe state", safe), ("Duration", f"about {show_duration(self._job.plan.duration_s)}")]),
            *map(Notice, self._warnings()),
            Notice("The recipe is valid for this station. No instrument was touched.", "good"),
        ]
        return Page(f"{self._job.recipe.title}, on station {self._job.station.name}", blocks)


def check(recipe: Path | str, station: str, *, stations: Path | str | None = None) -> CheckedPlan:
    """Validate a recipe against a station. No instrument is touched.

    Args:
        recipe: The recipe, a YAML file.
        station: The station's name.
        stations: The stations file. By default, `stations.yaml` in the current folder.

    Returns:
        The plan and its duration.

    Raises:
        InputError: With the file and line of what is wrong.
    """
    job = Job.on_station(read_recipe(Document.read(recipe)), station, stations, rehearsal=True)
    Notifier(job.station, job.recipe.title, on_failure=print)  # checks the URLs, and sends nothing
    return CheckedPlan(job)
