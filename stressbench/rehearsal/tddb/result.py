"""The result of a TDDB rehearsal, and its JSON."""

from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.procedures.common.cells import Cell
from stressbench.rehearsal.common import BANNER, Spread, counts_to_dict
from stressbench.rehearsal.tddb.outcomes import LIFE, Outcomes
from stressbench.rehearsal.tddb.page import Wording
from stressbench.rehearsal.tddb.study import Study
from stressbench.report.page import Notice, Page
from stressbench.report.result import Result


@dataclass(frozen=True)
class TddbRehearsal(Result):
    _title: str
    _study: Study

    def _page(self) -> Page:
        return Page(f"Rehearsal: {self._title}", Wording(self._study).blocks(), [BANNER])

    def to_dict(self) -> dict[str, Any]:
        study = self._study
        present = self._outcomes(study.outcomes, ascii_uppercase)
        for cell, value in zip(present["cells"], study.cell_values, strict=True):
            cell["teaches_nothing"], cell["remark"] = value.remark is not None, value.remark
        return {
            "procedure": "tddb",
            **study.options.to_dict(),
            "sockets": study.design.setup.sockets,
            **present,
            "use_life_reason": study.design.why_no_life
            or (None if present["use_life"] else "No fit exists."),
            "pass_chance_reason": study.why_no_pass_chance,
            "suggestion": self._suggestion(),
            "suggestion_reason": Wording(study).advice(),
            "warnings": [note.text for note in study.notes if isinstance(note, Notice)],
        }

    def _suggestion(self) -> dict[str, Any] | None:
        suggestion = self._study.suggestion
        if suggestion is None:
            return None
        kept = "".join(name for name, cell in zip(ascii_uppercase, suggestion.cells, strict=False) if cell)
        return {
            "better": suggestion.is_better,
            "narrowing": suggestion.narrowing,
            "runs": suggestion.outcomes.runs,
            **self._outcomes(suggestion.outcomes, kept),
        }

    def _outcomes(self, outcomes: Outcomes, names: str) -> dict[str, Any]:
        study, design = self._study, self._study.design
        figures = {name: _figure(outcomes, name, assumed) for name, assumed in design.true_values.items()}
        life = figures.pop(LIFE, None)
        judged = study.why_no_pass_chance is None
        return {
            "cells": [_cell(outcomes, n, names[n], cell) for n, cell in enumerate(outcomes.cells)],
            "oven_hours": study.oven_s(outcomes.cells) / SECONDS_PER_HOUR,
            "failures": counts_to_dict(outcomes.failures.sum(axis=1)),
            "parameters": figures,
            "use_life": life and {"fraction": design.fraction, "at": design.at, **life},
            "no_fit_chance": outcomes.no_fit_chance,
            "no_fit_reasons": {why: count / outcomes.runs for why, count in outcomes.no_fit.most_common()},
            "pass_chance": outcomes.pass_chance if judged else None,
            "fail_chance": outcomes.verdicts["failed"] / outcomes.runs if judged else None,
        }


def _cell(outcomes: Outcomes, index: int, name: str, cell: Cell) -> dict[str, Any]:
    return {
        "name": name,
        "voltage_v": cell.voltage,
        "temperature_c": cell.temperature,
        "units": cell.units,
        "hours": cell.duration / SECONDS_PER_HOUR,
        "failures": counts_to_dict(outcomes.failures[:, index]),
        "screened": counts_to_dict(outcomes.screened[:, index]),
        "no_failure_chance": float((outcomes.failures[:, index] == 0).mean()),
    }


def _figure(outcomes: Outcomes, name: str, assumed: float | None) -> dict[str, Any] | None:
    table = outcomes.estimates[name]
    if not len(table):
        return None
    spreads = {key: Spread.of(table[:, n])._asdict() for n, key in enumerate(("estimate", "lower", "upper"))}
    return {
        "true": assumed,
        **spreads,
        "ratio" if name == LIFE else "width": Spread.of(outcomes.widths(name))._asdict(),
        "coverage": None if assumed is None else outcomes.coverage(name, assumed),
    }
