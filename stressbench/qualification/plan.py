"""A plan as it applies: a standard's rules for one grade, with the user's changes and entries."""

import hashlib
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

from stressbench.analysis.mission import MissionProfile
from stressbench.core.documents import Attachment, ConfigError, Document
from stressbench.core.errors import InputError, suggest
from stressbench.core.quantities import show_duration
from stressbench.core.recipe import Product
from stressbench.core.title_block import TitleBlock
from stressbench.core.wording import listed
from stressbench.qualification.rules import RULE_KEYS, Evidence, OperatingRange, PlanFile, Rule, RuleKey
from stressbench.readers.mission_profile import read_mission_profile

STANDARDS = ("aec-q100", "jesd47")


@dataclass(frozen=True)
class PlannedTest:
    key: str
    rule: Rule
    source: str  # the standard's title, or the plan
    evidence: dict[RuleKey, Evidence]  # of each rule that it has
    changes: list[str] = field(default_factory=list)  # from the standard, in words


@dataclass(frozen=True)
class Plan:
    title: str
    standard: str
    basis: str  # the standard and its grade, in words
    grade: int | None
    temperatures: OperatingRange | None
    product: Product
    mission: MissionProfile | None
    tests: list[PlannedTest]
    file: Path | None  # the user's
    sha256: str  # of that
    title_block: TitleBlock
    surface_mount: bool


def load_plan(
    standard: str | Path | None = None,
    grade: int | None = None,
    file: Path | str | None = None,
    mission: Path | str | None = None,
) -> Plan:
    """`standard` is a shipped one's name, or stands for `file`."""
    if standard and file is None and Path(standard).suffix.lower() in (".yaml", ".yml"):
        standard, file = None, standard
    if not (standard or file):
        raise InputError(f"Give --standard {' or '.join(STANDARDS)}, or your own plan with --plan FILE.")
    document = Document.read(file) if file else None
    if document and "procedure" in document.data:
        raise document.error("this is a recipe, not a qualification plan. Name the plan", "procedure")
    user = document.validate(PlanFile) if document else PlanFile()
    try:
        name = _agreed("standard", _spelling(str(standard or "")) or None, _spelling(user.standard) or None)
        return _combine(name or "", _agreed("grade", grade, user.grade), user, document, mission)
    except ConfigError as error:
        if document and error.place[0] in ("tests", *document.data):
            raise document.error(str(error), *error.place) from None
        raise InputError(f"--{error.place[0]}: {str(error).rstrip('.')}.") from None


def _spelling(standard: str) -> str:
    letters = "".join(filter(str.isalnum, standard.lower()))
    return next((name for name in STANDARDS if name.replace("-", "") == letters), standard)


def _agreed(key: str, given: Any, planned: Any) -> Any:
    if None not in (given, planned) and given != planned:
        raise ConfigError(f"the plan says {planned}, and the command says {given}. Drop one", key)
    return planned if given is None else given


def _shipped(name: str) -> PlanFile:
    if name not in STANDARDS:
        raise ConfigError(f"there is no standard '{name}'. {suggest(name, STANDARDS)}", "standard")
    text = (resources.files(__package__) / "plans" / f"{name}.yaml").read_text(encoding="utf-8")
    return Document(name, text).validate(PlanFile)


def _combine(
    name: str, grade: int | None, user: PlanFile, document: Document | None, mission: Path | str | None
) -> Plan:
    base = _shipped(name) if name else PlanFile()
    for key in ("grades", "temperatures") if base.grades else ():
        if getattr(user, key):
            raise ConfigError(f"{base.title} sets these by its grades. Remove this", key)
    grades = base.grades or user.grades
    if grades and grade not in grades:
        choices = ", ".join(f"{number} (to {ends.hot:g} °C)" for number, ends in grades.items())
        raise ConfigError(f"{base.title or 'the plan'} needs a grade, one of {choices}", "grade")
    if grade is not None and not grades:
        raise ConfigError(f"{base.title or 'the plan'} has no grades. Remove this", "grade")
    temperatures = user.temperatures if grade is None else grades[grade]
    basis = base.title + (f", grade {grade}" if name and grade is not None else "")
    tests = [_planned(key, base, user, grade) for key in {**base.tests, **user.tests}]
    if not tests:
        raise ConfigError("there are none. List them under `tests`, or name a `standard`", "tests")
    for test in tests:
        if {"hot", "cold"} & {*test.rule.tested_at} and temperatures is None:
            cure = "Add a line such as `temperatures: {cold: -40 C, hot: 125 C}`"
            raise ConfigError(f"the plan does not say what hot and cold are. {cure}", "tests", test.key)
    profile = user.mission
    if mission:
        profile = Document(str(mission), "", Path()).attach(str(mission))
    file = Path(document.name) if document else None
    title = user.title or (f"Qualification to {basis}" if name else "Qualification")
    return Plan(
        title,
        name,
        basis,
        grade,
        temperatures,
        user.product,
        _mission(profile),
        tests,
        file,
        hashlib.sha256(file.read_bytes()).hexdigest() if file else "",
        user.title_block,
        user.surface_mount,
    )


def _mission(profile: Attachment | None) -> MissionProfile | None:
    return read_mission_profile(profile) if profile else None


def _planned(key: str, base: PlanFile, user: PlanFile, grade: int | None) -> PlannedTest:
    standard, typed = (_for_grade(plan, key, grade) for plan in (base, user))
    given = {name: getattr(typed, name) for name in typed.model_fields_set - {"evidence"}} if typed else {}
    rule = (standard or Rule()).model_copy(update=given)
    if standard is None and base.tests and not (rule.name or rule.conditions):
        cure = "To add a test of your own, give it a `name`"
        raise ConfigError(f"{base.title} has no such test. {suggest(key, base.tests)} {cure}", "tests", key)
    if standard and rule.not_applicable and not standard.applies_to:
        message = f"{base.title} asks this test of every part. Enter a `waiver` with its reference"
        raise ConfigError(message, "tests", key, "not_applicable")
    if rule.outside and (
        lacking := [n for n in ("lots", "units") if getattr(rule, n) and not getattr(rule.outside, n)]
    ):
        raise ConfigError(f"this test has a sample. Give the lab's `{lacking[0]}`", "tests", key, "outside")
    changed = [name for name in RULE_KEYS if standard and _words(rule, name) != _words(standard, name)]
    evidence: dict[RuleKey, Evidence] = {}
    for name in (name for name in RULE_KEYS if getattr(rule, name) or name == "applies_to"):
        known = user.evidence
        if standard and name not in given:
            known = standard.evidence.get(name, base.evidence)
        evidence[name] = typed.evidence.get(name, known) if typed else known
    if standard and rule.conditions and not rule.applies_to:
        del evidence["applies_to"]
    if not user.surface_mount:
        rule = rule.model_copy(update={"preconditioning": None})
        evidence.pop("preconditioning", None)
    changes = [
        f"{name}: {_words(rule, name)}, in place of {_words(standard, name)}" for name in changed if standard
    ]
    return PlannedTest(key, rule, base.title if standard else "the plan", evidence, changes)


def _for_grade(plan: PlanFile, key: str, grade: int | None) -> Rule | None:
    if (rule := plan.tests.get(key)) is None or not rule.conditions:
        return rule
    conditions = [one for one in rule.conditions if not one.grades or grade in one.grades]
    if not conditions:
        raise ConfigError("none is for the plan's grade. Add one", "tests", key, "conditions")
    return rule.model_copy(update={"conditions": conditions})


def _words(rule: Rule, name: RuleKey) -> str:
    value = getattr(rule, name)
    if not value:
        return "0" if name == "accept" else "none"
    if name == "conditions":
        return " or ".join(f"{one.procedure} {one}".strip() for one in value)
    if name == "tested_at":
        return listed(sorted(value))
    return show_duration(value) if name.endswith("window") else str(value)
