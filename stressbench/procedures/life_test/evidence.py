"""The sections of the report that follow its conclusion."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from stressbench.procedures.life_test import tables
from stressbench.procedures.life_test.outcomes import Outcome, Study
from stressbench.procedures.life_test.rates import Rates
from stressbench.procedures.life_test.recipe import CyclingRecipe, SteadyRecipe
from stressbench.procedures.life_test.wording import method_facts
from stressbench.report.page import Block, Heading, Plot, Text
from stressbench.runfile.reader import RunFile

_MOST_PARAMETER_PLOTS = 12


def failure_rate(rates: Rates | None) -> list[Block]:
    if rates is None:
        return []
    method = (
        "Each bound is one-sided, χ²(confidence, 2r + 2) / (2 × device-hours × acceleration), and assumes a "
        "constant rate. Each unit is accelerated from its own junction temperature: the mean measured on its "
        "board (the recipe's, where none was measured), plus its mean measured power times θJA if the recipe "
        "gives that. A stress for which the recipe has no "
        "constant earns no credit. A failed unit's hours count until it was found."
    )
    adding = " The mechanisms' bounds add, which errs on the safe side." if rates.mechanisms[1:] else ""
    return [Heading("Failure rate"), tables.mechanisms(rates), Text(method + adding)]


def sections(
    studies: Iterable[Study], outcomes: Sequence[Outcome], prefixes: Mapping[RunFile, str]
) -> list[Block]:
    further = tables.departures(outcomes, most=1000, skip=20)
    blocks = [Heading("Further units"), *further] if further else []
    for study in studies:
        titled: dict[str, Sequence[Block]] = {
            "Monitoring": _monitoring(study),
            "Drift at the readouts": _drift(study),
            "Socket map": [_plot(study, "sockets", "What became of the unit in each socket.", "socket_map")],
            "Conditions as measured": _conditions(study),
            "Method": [method_facts(study.recipe, study.record.imported)],
        }
        if study.record.imported:
            titled = {title: titled[title] for title in ("Drift at the readouts", "Method")}
        for title, section in titled.items():
            if section and (study.outcomes or title == "Method"):
                blocks += [Heading(prefixes[study.record] + title), *section]
    return blocks


def _plot(study: Study, name: str, caption: str, function: str, *arguments: Any) -> Plot:
    def draw() -> Any:
        from stressbench.procedures.life_test import plots

        return getattr(plots, function)(study, *arguments)

    return Plot(name, draw, caption, key=function == "drift")


def _monitoring(study: Study) -> list[Block]:
    recipe = study.recipe
    if isinstance(recipe, SteadyRecipe) and recipe.monitor:
        caption = (
            "Every unit's supply current. A long record is thinned to the extremes of each stretch, "
            "so a single odd reading still shows. Crosses: the last reading of a unit that failed."
        )
        return [_plot(study, "currents", caption, "currents")]
    if isinstance(recipe, CyclingRecipe) and recipe.chains:
        caption = "Every daisy chain at the end of each hot and cold soak. Crosses: where a unit failed."
        return [_plot(study, "chains", caption, "chains")]
    return []


def _drift(study: Study) -> list[Block]:
    tracker = study.tracker
    measured = [
        parameter
        for parameter in study.recipe.parameters
        if any(
            tracker.value(n, unit, parameter.name) is not None
            for n in tracker.readouts
            for unit in tracker.units.values()
        )
    ]
    return [
        _plot(
            study,
            f"drift-{number}",
            f"{parameter}. Dashed: the limits. Units that failed between readouts are left out.",
            "drift",
            parameter,
        )
        for number, parameter in enumerate(measured[:_MOST_PARAMETER_PLOTS], start=1)
    ]


def _conditions(study: Study) -> list[Block]:
    if isinstance(study.recipe, CyclingRecipe):
        caption = "The first cycles, and the load's extremes over the run. Shaded: where it must soak."
        return [_plot(study, "conditions", caption, "cycles")]
    if isinstance(study.recipe, SteadyRecipe):
        if study.finished and not any(quantity == "temperature_c" for _, quantity in study.measured):
            return [Text("No temperature was measured under stress."), *tables.conditions(study)]
        caption = (
            "The dips are the readouts. Any hold or supply trip is marked, and listed under Interruptions."
        )
        return [_plot(study, "conditions", caption, "conditions"), *tables.conditions(study)]
    return []
