"""Many lots' life analyses on one page."""

import math
from collections.abc import Mapping

from stressbench.analysis.life.findings import Findings
from stressbench.core.errors import InputError
from stressbench.core.wording import counted, first_few, level_of_confidence
from stressbench.report.page import Block, Facts, Heading, Notice, Plot, Table
from stressbench.studies.life.labels import DISTRIBUTION_NAMES, Labels, percent, span
from stressbench.studies.life.sections import LifeSections
from stressbench.studies.life.tables import bounds_in_words, model_in_words, plot
from stressbench.studies.life.warnings import warnings_about

_MOST_DRAWN = 40
_MOST_IN_FULL = 12
_MOST_NAMED = 8


def lots_blocks(lots: Mapping[str, Findings | InputError], by: str, labels: Labels) -> list[Block]:
    fitted = {name: found for name, found in lots.items() if isinstance(found, Findings)}
    refused = [(name, str(why)) for name, why in lots.items() if name not in fitted]
    asked = next(iter(fitted.values())).question
    methods = dict.fromkeys(bounds_in_words(found) for found in fitted.values())
    facts = [
        ("Model", model_in_words(next(iter(fitted.values())))),
        ("Bounds", " or ".join(list(methods)[:3])),
    ]
    if asked.at:
        facts.append(("Use conditions", labels.conditions(asked.at)))
    blocks: list[Block] = [
        Notice(f"{len(fitted):,} of {counted(len(lots), 'group')} fitted.", "warning" if refused else "plain")
    ]
    blocks += [Facts(facts), _table(fitted, by, labels), *_plot(fitted, labels)]
    if refused:
        blocks += [Heading("Not fitted"), Table((by, "Reason"), refused)]
    if warned := _warnings(fitted, labels):
        blocks += [Heading("Warnings"), Table((by, "Warning"), warned)]
    return blocks


def lots_in_full(lots: Mapping[str, Findings | InputError], by: str, labels: Labels) -> list[Block]:
    """Each lot's conclusion and probability plot, if there are few."""
    blocks: list[Block] = []
    for index, (name, found) in enumerate(lots.items() if len(lots) <= _MOST_IN_FULL else ()):
        if isinstance(found, Findings):
            sections = LifeSections(found, labels)
            blocks += [Heading(f"{by} {name}"), *sections.conclusion()]
            for block in sections.probability_plot() + sections.modes() + sections.comparison():
                blocks.append(
                    Plot(f"{block.name}-{index + 1}", block.draw, block.caption)
                    if isinstance(block, Plot)
                    else block
                )
    return blocks


def _row(found: Findings, labels: Labels) -> dict[str, str]:
    asked = found.question
    row = {"Failed": f"{found.data.failures:,} of {found.data.units:,}"}
    row |= labels.spans(found.parameters, asked.dist)
    if found.product_quantiles and asked.dist != "defective":
        whose = "" if asked.area_ratio is None else "Product's "
        row |= {labels.timed(whose + name): span(found.product_quantiles[name]) for name in ("B1", "B10")}
    if asked.mission and (failed := found.mission_fraction):
        row[f"Failed by {labels.time(asked.mission)}"] = (
            f"{percent(failed.estimate)} (at most {percent(failed.upper)})"
        )
    if asked.target and found.field_column:
        row[f"{labels.heading(found.field_column)} for the target"] = (
            span(found.highest_stress) if found.highest_stress else "–"
        )
    if asked.compare:
        row["Best by AIC"] = DISTRIBUTION_NAMES[found.comparison[0].dist] if found.comparison[0].fit else "–"
    return row


def _table(fitted: Mapping[str, Findings], by: str, labels: Labels) -> Table:
    rows = {name: _row(found, labels) for name, found in fitted.items()}
    return Table((by, *next(iter(rows.values()))), [(name, *row.values()) for name, row in rows.items()])


def _plot(fitted: Mapping[str, Findings], labels: Labels) -> list[Block]:
    first = next(iter(fitted.values()))
    if first.question.dist == "defective":
        values, title = {name: found.parameters["p"] for name, found in fitted.items()}, "Defective share"
        worst = sorted(values, key=lambda name: -values[name].estimate)
    else:
        values = {name: found.quantiles["B10"] for name, found in fitted.items() if found.quantiles}
        title = labels.timed("B10 life")
        worst = sorted(
            values, key=lambda name: math.inf if math.isnan(values[name].estimate) else values[name].estimate
        )
    if not values:
        return []
    which = f"The {_MOST_DRAWN} worst groups" if len(worst) > _MOST_DRAWN else "The groups, worst first"
    shown = {name: values[name] for name in worst[:_MOST_DRAWN]}
    caption = f"{which}, with {level_of_confidence(first.question.confidence)} bounds."
    return [plot("groups", caption, "plots.lots", shown, title, first.paper.log_time)]


def _warnings(fitted: Mapping[str, Findings], labels: Labels) -> list[tuple[str, str]]:
    warned: dict[str, list[str]] = {}
    for name, found in fitted.items():
        for text in warnings_about(found, labels):
            warned.setdefault(text, []).append(name)
    return [(first_few(names, _MOST_NAMED), text) for text, names in warned.items()]
