"""Many lots' life analyses on one page."""

import math
from collections.abc import Mapping
from dataclasses import replace

from stressbench.analysis.life.findings import Findings
from stressbench.core.errors import InputError
from stressbench.core.wording import counted, first_few, level_of_confidence
from stressbench.report.page import Block, Facts, Heading, Notice, Plot, Table
from stressbench.studies.life.drawing import plots
from stressbench.studies.life.labels import Labels
from stressbench.studies.life.sections import LifeSections
from stressbench.studies.life.tables import bounds_in_words, lots_table, model_in_words
from stressbench.studies.life.warnings import warnings_about

_MAX_DRAWN = 40
_MAX_IN_FULL = 12
_MAX_NAMED = 8


def lots_blocks(lots: Mapping[str, Findings | InputError], by: str, labels: Labels) -> list[Block]:
    fitted = {name: findings for name, findings in lots.items() if isinstance(findings, Findings)}
    refused = [(name, str(why)) for name, why in lots.items() if name not in fitted]
    options = next(iter(fitted.values())).options
    methods = dict.fromkeys(bounds_in_words(findings) for findings in fitted.values())
    facts = [
        ("Model", model_in_words(next(iter(fitted.values())))),
        ("Bounds", " or ".join(list(methods)[:3])),
    ]
    if options.at:
        facts.append(("Use conditions", labels.conditions(options.at)))
    blocks: list[Block] = [
        Notice(f"{len(fitted):,} of {counted(len(lots), 'group')} fitted.", "warning" if refused else "plain")
    ]
    blocks += [Facts(facts), lots_table(fitted, by, labels), *_plot(fitted, labels)]
    if refused:
        blocks += [Heading("Not fitted"), Table((by, "Reason"), refused)]
    if warned := _warnings(fitted, labels):
        blocks += [Heading("Warnings"), Table((by, "Warning"), warned)]
    return blocks


def lots_in_full(lots: Mapping[str, Findings | InputError], by: str, labels: Labels) -> list[Block]:
    """Each lot's conclusion and probability plot, if there are few."""
    blocks: list[Block] = []
    for number, (name, findings) in enumerate(lots.items() if len(lots) <= _MAX_IN_FULL else (), 1):
        if isinstance(findings, Findings):
            sections = LifeSections(findings, labels)
            blocks += [Heading(f"{by} {name}"), *sections.conclusion()]
            for block in sections.probability_plot() + sections.modes() + sections.comparison():
                blocks.append(
                    replace(block, name=f"{block.name}-{number}") if isinstance(block, Plot) else block
                )
    return blocks


def _plot(fitted: Mapping[str, Findings], labels: Labels) -> list[Block]:
    first = next(iter(fitted.values()))
    if first.options.dist == "defective":
        values, title = (
            {name: findings.parameters["p"] for name, findings in fitted.items()},
            "Defective share",
        )
        worst = sorted(values, key=lambda name: -values[name].estimate)
    else:
        values = {name: findings.quantiles["B10"] for name, findings in fitted.items() if findings.quantiles}
        title = labels.timed("B10 life")
        worst = sorted(
            values, key=lambda name: math.inf if math.isnan(values[name].estimate) else values[name].estimate
        )
    if not values:
        return []
    which = f"The {_MAX_DRAWN} worst groups" if len(worst) > _MAX_DRAWN else "The groups, worst first"
    shown = {name: values[name] for name in worst[:_MAX_DRAWN]}
    caption = f"{which}, with {level_of_confidence(first.options.confidence)} bounds."
    return [Plot("groups", lambda: plots.lots(shown, title, first.paper.log_time), caption)]


def _warnings(fitted: Mapping[str, Findings], labels: Labels) -> list[tuple[str, str]]:
    warned: dict[str, list[str]] = {}
    for name, findings in fitted.items():
        for text in warnings_about(findings, labels):
            warned.setdefault(text, []).append(name)
    return [(first_few(names, _MAX_NAMED), text) for text, names in warned.items()]
