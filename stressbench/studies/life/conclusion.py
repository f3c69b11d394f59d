"""The few sentences that a life analysis comes to."""

import math

from stressbench.analysis.life.findings import Findings
from stressbench.analysis.life.projection import is_electrical
from stressbench.core.wording import level_of_confidence
from stressbench.report.page import Block, Notice, Text
from stressbench.studies.life.labels import (
    FIELD_LAW_NAMES,
    TEMPERATURE_LAWS,
    Labels,
    number,
    percent,
    rounded_down,
    span,
)


def conclusion(found: Findings, labels: Labels) -> list[Block]:
    answers = (answer(found, labels) for answer in (_defectives, _life, _mission, _target))
    remarks = (remark(found, labels) for remark in (_populations, _shape, _energy, _field_laws, _modes))
    blocks: list[Block] = [Notice(answer, "plain") for answer in answers if answer]
    said = " ".join(filter(None, remarks))
    return [*blocks, Text(said)] if said else blocks


def _sure(found: Findings) -> str:
    return f"with {level_of_confidence((1 + found.question.confidence) / 2)} confidence"


def _sentence(found: Findings, labels: Labels, text: str) -> str:
    at = found.question.at
    return f"At {labels.conditions(at)}, {text}" if at else text[0].upper() + text[1:]


def _parts(found: Findings) -> str:
    return "parts" if found.question.area_ratio is None else "products"


def _defectives(found: Findings, labels: Labels) -> str:
    if not found.lives_of_defectives:
        return ""
    share, late = found.parameters["p"], found.lives_of_defectives[0.9]
    text = (
        f"{percent(share.estimate)} of parts are defective; {_sure(found)}, no more than "
        f"{percent(share.upper)}. Nine in ten of those are expected to fail by {labels.when(late.estimate)}"
    )
    return f"{text}, and {_sure(found)} by {labels.when(late.upper)}." if share.upper < 1 else f"{text}."


def _life(found: Findings, labels: Labels) -> str:
    asked, lives, parts = found.question, found.product_quantiles, _parts(found)
    if not lives or asked.dist == "defective":
        unsaid = not lives and not asked.target
        return "No use conditions were given, so life is stated only at the tested ones." if unsaid else ""
    if asked.area_ratio is not None:
        parts += f" ({number(asked.area_ratio)} times the tested area)"
    life = lives["B1"]
    bound = f"no sooner than {labels.when(life.lower)}"
    if math.isnan(life.estimate):
        return f"No unit failed. The first 1% of {parts} fail {bound}, {_sure(found)}."
    caveat = f"{_sure(found)}, {bound}" if life.lower > 0 else "the data put no lower bound on that"
    return _sentence(
        found, labels, f"1% of {parts} are expected to fail by {labels.when(life.estimate)}; {caveat}."
    )


def _mission(found: Findings, labels: Labels) -> str:
    failed, mission = found.mission_fraction, found.question.mission
    if failed is None or mission is None:
        return ""
    parts, when, most = _parts(found), labels.when(mission), percent(failed.upper)
    if math.isnan(failed.estimate):
        return _sentence(found, labels, f"no more than {most} of {parts} fail by {when}, {_sure(found)}.")
    caveat = f"{_sure(found)}, no more than {most}" if failed.upper < 0.9995 else "it could be all of them"
    return _sentence(
        found, labels, f"{percent(failed.estimate)} of {parts} are expected to fail by {when}; {caveat}."
    )


def target_in_words(found: Findings, labels: Labels) -> str:
    asked = found.question
    others = {column: asked.use[column] for column in asked.laws if column != found.field_column}
    text = (
        f"at most {percent(asked.target or 0)} of {_parts(found)} failed by {labels.when(asked.mission or 0)}"
    )
    return f"{text} at {labels.conditions(others)}" if others else text


def _target(found: Findings, labels: Labels) -> str:
    column, highest = found.field_column, found.highest_stress
    if found.question.target is None or column is None:
        return ""
    name, target = labels.name(column), target_in_words(found, labels)
    if highest is None:
        return f"In these data life does not fall as {name} rises, so the target sets no highest {name}."
    if math.isinf(highest.lower):
        return f"The fitted law sets no limit on {name} for {target}."
    if highest.estimate == 0:
        return f"No {name} meets the target of {target}."
    best = "no limit" if math.isinf(highest.estimate) else labels.level(column, highest.estimate, 3)
    if highest.lower == 0:
        return f"No {name} meets the target of {target} {_sure(found)}. The best estimate is {best}."
    level = labels.level(column, rounded_down(highest.lower), 3)
    return f"For {target}, the highest {name} is {level} {_sure(found)}. The best estimate is {best}."


def _populations(found: Findings, labels: Labels) -> str:
    if found.question.dist != "mixture":
        return ""
    values = found.fit.values
    one, two = (
        f"β = {number(values[f'beta_{n}'])} and η = {labels.time(values[f'eta_{n}'])}" for n in (1, 2)
    )
    return (
        f"The fit has two populations: {percent(values['p'])} of parts with {one}, and the rest with {two}."
    )


def _shape(found: Findings, labels: Labels) -> str:
    if found.question.dist != "weibull" or found.question.beta is not None or found.modes:
        return ""
    beta = found.parameters["beta"]
    trend = (
        "falls with age" if beta.upper < 1 else "rises with age" if beta.lower > 1 else "could be constant"
    )
    return f"The shape β is {span(beta)}: the failure rate {trend}."


def _energy(found: Findings, labels: Labels) -> str:
    columns = [column for column, law in found.question.laws.items() if law in TEMPERATURE_LAWS]
    if len(columns) != 1 or not found.paper.log_time:
        return ""
    return f"The activation energy is {span(found.parameters[columns[0]]).replace(' ', ' eV ', 1)}."


def _field_laws(found: Findings, labels: Labels) -> str:
    column, others = found.field_column, found.field_laws
    if not others or not column or not is_electrical(column):
        return ""
    if found.question.target:
        answers = {law: other.highest_stress for law, other in others.items()}
        levels = {law: each.lower for law, each in answers.items() if each and math.isfinite(each.lower)}
        shown = {
            law: labels.level(column, rounded_down(level), 3) if level else "none"
            for law, level in levels.items()
        }
        what, factor = f"the highest {labels.name(column)}", 1.05
    else:
        levels = {law: (other.product_quantiles or {})["B1"].estimate for law, other in others.items()}
        shown = {law: labels.time(life) for law, life in levels.items()}
        what, factor = "the time to 1% failed", 2
    ranked = sorted(levels, key=lambda law: abs(levels[law]))
    if not ranked or abs(levels[ranked[-1]]) <= factor * abs(levels[ranked[0]]):
        return ""
    least, most = (f"{shown[law]} ({FIELD_LAW_NAMES[law]})" for law in (ranked[0], ranked[-1]))
    return f"The choice of field law matters: {what} runs from {least} to {most}."


def _modes(found: Findings, labels: Labels) -> str:
    if not found.modes:
        return ""
    text = f"This fit counts the {len(found.modes)} failure modes as one."
    if not found.combined_modes or found.combined_modes["B1"].lower <= 0:
        return text
    life = found.combined_modes["B1"]
    return (
        f"{text} Fitted apart and then combined, they give 1% of the tested parts failed by "
        f"{labels.when(life.estimate)}; {_sure(found)}, no sooner than {labels.when(life.lower)}."
    )
