"""Each line's record, as the run files have it."""

from dataclasses import dataclass
from typing import Any

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.procedures.electromigration.recipe import MA_PER_CM2, EmRecipe, LineCell
from stressbench.results.unit_record import Fate, UnitRecord
from stressbench.runfile.reader import RunFile
from stressbench.runfile.stress_clock import StressClock

_FATES: dict[str, Fate] = {
    "waiting": "waiting",
    "loaded": "waiting",
    "stressed": "on test",
    "survived": "passed",
    "failed": "failed",
    "suspect": "unconfirmed",
    "withdrawn": "pulled",
    "open": "rejected",
    "out of limits": "rejected",
    "compliance": "rejected",
}
_MEASURED = ("reference_ohm", "tcr_per_k", "initial_ohm", "heating_c")
_LAST_GOOD = "id = (SELECT max(id) FROM readings WHERE id <= ? AND unit = ? AND phase = 'stress')"


@dataclass(frozen=True, kw_only=True, eq=False)
class LineRecord(UnitRecord):
    cell: LineCell
    points: tuple[tuple[float, float], ...] = ()  # °C and ohms, with no heating
    heating_c: float | None = None
    line_c: float | None = None  # its temperature under stress
    doubtful_h: float = 0.0  # in `failed_by`: time that may or may not have been stress

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "state": self.state or self.fate,
            "current_density_ma_cm2": self.cell.current_density / MA_PER_CM2,
            "temperature_c": self.cell.temperature,
            "line_temperature_c": self.line_c,
        }


def lines_in(run: RunFile, recipe: EmRecipe) -> list[LineRecord]:
    findings, clock, records = run.findings("unit"), StressClock.of(run), []
    for number, cell in enumerate(recipe.cells):
        for name in recipe.names(number):
            finding = findings.get(name, {"state": "waiting"})
            state, heating = finding["state"], finding.get("heating_c")
            if state == "suspect" and finding.get("mechanism"):
                state = "failed"
            last_good = (
                []
                if heating is None
                else run.rows("readings", _LAST_GOOD, [run.reading_count, name], "stress_s, value")
            )
            good_s, ohms = next(iter(last_good), (0.0, None))
            ohms = finding.get("last_ohm", ohms)
            rise = None if ohms is None else 100 * (ohms / finding["initial_ohm"] - 1)
            failed_by_s = finding.get("failed_by_s")
            record = LineRecord.from_finding(
                run,
                name,
                finding,
                generated=not cell.serials,
                place=f"socket {finding['socket']}" if "socket" in finding else "",
                cell=cell,
                stress=str(cell),
                fate=_FATES[state],
                state=state,
                detail=finding.get("criterion", ""),
                exposure=clock.certain(name) / SECONDS_PER_HOUR,
                good_until=(good_s or 0.0) / SECONDS_PER_HOUR,
                failed_by=None if failed_by_s is None else failed_by_s / SECONDS_PER_HOUR,
                doubtful_h=(clock.at_most(name) - clock.certain(name)) / SECONDS_PER_HOUR,
                measured={key: finding.get(key) for key in _MEASURED} | {"rise_pct": rise},
                points=tuple((celsius, ohms) for _, celsius, ohms in finding.get("points", ())),
                heating_c=heating,
                line_c=None if heating is None else finding["oven_c"] + heating,
            )
            records.append(record)
    return records
