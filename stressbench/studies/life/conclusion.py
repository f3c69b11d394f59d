"""The few sentences that a life analysis comes to."""

import math

from stressbench.analysis.life.findings import Findings
from stressbench.analysis.life.projection import is_electrical
from stressbench.core.quantities import show_fraction
from stressbench.core.wording import level_of_confidence
from stressbench.report.page import Block, Notice, Text
from stressbench.studies.life.labels import (
    FIELD_LAW_NAMES,
    TEMPERATURE_LAWS,
    Labels,
    at_most,
    number,
    rounded_down,
    span,
)


def conclusion(findings: Findings, labels: Labels) -> list[Block]:
    answers = (answer(findings, labels) for answer in (_defectives, _life, _mission, _target))
    remarks = (remark(findings, labels) for remark in (_populations, _shape, _energy, _field_laws, _modes))
    blocks: list[Block] = [Notice(answer, "plain") for answer in answers if answer]
    text = " ".join(filter(None, remarks))
    return [*blocks, Text(text)] if text else blocks


def _confidence(findings: Findings) -> str:
    return f"with {level_of_confidence((1 + findings.options.confidence) / 2)} confidence"


def _sentence(findings: Findings, labels: Labels, text: str) -> str:
    at = findings.options.at
    return f"At {labels.conditions(at)}, {text}" if at else text[0].upper() + text[1:]


def _parts(findings: Findings) -> str:
    return "parts" if findings.options.area_ratio is None else "products"


def _defectives(findings: Findings, labels: Labels) -> str:
    if not findings.lives_of_defectives:
        return ""
    share, late = findings.parameters["p"], findings.lives_of_defectives[0.9]
    confidence = _confidence(findings)
    text = (
        f"{show_fraction(share.estimate)} of parts are defective; {confidence}, no more than "
        f"{at_most(share.upper)}. Nine in ten of those are expected to fail by {labels.when(late.estimate)}"
    )
    return f"{text}, and {confidence} by {labels.when(late.upper)}." if share.upper < 1 else f"{text}."


def _life(findings: Findings, labels: Labels) -> str:
    options, lives, parts = findings.options, findings.product_quantiles, _parts(findings)
    if not lives or options.dist == "defective":
        unstated = not lives and not options.target
        return "No use conditions were given, so life is stated only at the tested ones." if unstated else ""
    if options.area_ratio not in (None, 1):
        parts += f" ({number(options.area_ratio)} times the tested area)"
    life = lives["B1"]
    bound = f"no sooner than {labels.when(life.lower)}"
    if math.isnan(life.estimate):
        return f"No unit failed. The first 1% of {parts} fail {bound}, {_confidence(findings)}."
    caveat = f"{_confidence(findings)}, {bound}" if life.lower > 0 else "the data put no lower bound on that"
    return _sentence(
        findings, labels, f"1% of {parts} are expected to fail by {labels.when(life.estimate)}; {caveat}."
    )


def _mission(findings: Findings, labels: Labels) -> str:
    failed, mission = findings.mission_fraction, findings.options.mission
    if failed is None or mission is None:
        return ""
    parts, when, upper = _parts(findings), labels.when(mission), at_most(failed.upper)
    confidence = _confidence(findings)
    if math.isnan(failed.estimate):
        return _sentence(findings, labels, f"no more than {upper} of {parts} fail by {when}, {confidence}.")
    expected = show_fraction(max(failed.estimate, 1e-300))  # 0 is an underflow
    caveat = f"{confidence}, no more than {upper}" if failed.upper < 0.9995 else "it could be all of them"
    return _sentence(findings, labels, f"{expected} of {parts} are expected to fail by {when}; {caveat}.")


def target_in_words(findings: Findings, labels: Labels) -> str:
    options = findings.options
    others = {column: options.use[column] for column in options.laws if column != findings.field_column}
    when = labels.when(options.mission or 0)
    text = f"at most {show_fraction(options.target or 0)} of {_parts(findings)} failed by {when}"
    return f"{text} at {labels.conditions(others)}" if others else text


def _target(findings: Findings, labels: Labels) -> str:
    column, highest = findings.field_column, findings.highest_stress
    if findings.options.target is None or column is None:
        return ""
    name, maximum, target = labels.name(column), labels.maximum(column), target_in_words(findings, labels)
    if highest is None:
        return f"In these data life does not fall as {name} rises, so the target sets no {maximum}."
    if math.isinf(highest.lower):
        return f"The fitted law sets no limit on {name} for {target}."
    if highest.estimate == 0:
        return f"No {name} meets the target of {target}."
    best = "no limit" if math.isinf(highest.estimate) else labels.level(column, highest.estimate, 3)
    if highest.lower == 0:
        return f"No {name} meets the target of {target} {_confidence(findings)}. The best estimate is {best}."
    level = labels.level(column, rounded_down(highest.lower), 3)
    return f"For {target}, {maximum} is {level} {_confidence(findings)}. The best estimate is {best}."


def _populations(findings: Findings, labels: Labels) -> str:
    if findings.options.dist != "mixture":
        return ""
    values = findings.fit.values
    one, two = (
        f"β = {number(values[f'beta_{n}'])} and η = {labels.time(values[f'eta_{n}'])}" for n in (1, 2)
    )
    share = show_fraction(values["p"])
    return f"The fit has two populations: {share} of parts with {one}, and the rest with {two}."


def _shape(findings: Findings, labels: Labels) -> str:
    if findings.options.dist != "weibull" or findings.options.beta is not None or findings.modes:
        return ""
    beta = findings.parameters["beta"]
    trend = (
        "falls with age" if beta.upper < 1 else "rises with age" if beta.lower > 1 else "could be constant"
    )
    return f"The shape β is {span(beta)}: the failure rate {trend}."


def _energy(findings: Findings, labels: Labels) -> str:
    columns = [column for column, law in findings.options.laws.items() if law in TEMPERATURE_LAWS]
    if len(columns) != 1 or not findings.paper.log_time:
        return ""
    return f"The activation energy is {span(findings.parameters[columns[0]]).replace(' ', ' eV ', 1)}."


def _field_laws(findings: Findings, labels: Labels) -> str:
    column, others = findings.field_column, findings.field_laws
    if not others or not column or not is_electrical(column):
        return ""
    if findings.options.target:
        answers = {law: other.highest_stress for law, other in others.items()}
        levels = {law: level.lower for law, level in answers.items() if level and math.isfinite(level.lower)}
        shown = {
            law: labels.level(column, rounded_down(level), 3) if level else "none"
            for law, level in levels.items()
        }
        what, factor = labels.maximum(column), 1.05
    else:
        levels = {law: (other.product_quantiles or {})["B1"].estimate for law, other in others.items()}
        shown = {law: labels.time(life) for law, life in levels.items()}
        what, factor = "the time to 1% failed", 2
    ranked = sorted(levels, key=lambda law: abs(levels[law]))
    if not ranked or abs(levels[ranked[-1]]) <= factor * abs(levels[ranked[0]]):
        return ""
    lowest, highest = (f"{shown[law]} ({FIELD_LAW_NAMES[law]})" for law in (ranked[0], ranked[-1]))
    return f"The choice of field law matters: {what} runs from {lowest} to {highest}."


def _modes(findings: Findings, labels: Labels) -> str:
    if not findings.modes:
        return ""
    text = f"This fit counts the {len(findings.modes)} failure modes as one."
    if not findings.combined_modes or findings.combined_modes["B1"].lower <= 0:
        return text
    life = findings.combined_modes["B1"]
    return (
        f"{text} Fitted apart and then combined, they give 1% of the tested parts failed by "
        f"{labels.when(life.estimate)}; {_confidence(findings)}, no sooner than {labels.when(life.lower)}."
    )
