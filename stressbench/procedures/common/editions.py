"""The recipe keys `edition` and `rules`, and what a report says of the rules that it was judged by."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

from pydantic import Field, model_validator

from stressbench.core.documents import ConfigError
from stressbench.core.errors import InputError, suggest
from stressbench.core.quantities import parse, show, show_duration
from stressbench.core.recipe import Recipe
from stressbench.report.page import Block, Heading, Notice, Table, Text, Tone
from stressbench.results.conclusion import Conclusion
from stressbench.results.verdict import Requirement
from stressbench.standards.editions import EVIDENCE_WORDS, Edition, Rule, Value, find_edition

_SYMBOLS = {"degC": " °C", "K": " °C", "percent": "%"}
_MOST_VALUES = 50
_ANY_LENGTH = ("unskipped_levels",)


class StandardRecipe(Recipe):
    """Of a method that follows a standard. The first edition is that of a recipe which names none."""

    editions: ClassVar[Sequence[Edition]] = ()

    edition: str | None = None
    rules: dict[str, Any] = Field(default={}, max_length=50)  # in place of the edition's values

    @model_validator(mode="after")
    def _edition_is_known(self) -> "StandardRecipe":
        _ = self.standard
        return self

    def _choices(self) -> Sequence[Edition]:
        return self.editions

    def _tailored(self, edition: Edition) -> Edition:
        """With the rules that this recipe's other keys bring in."""
        return edition

    @cached_property
    def standard(self) -> Edition:
        """The edition, with the recipe's overrides."""
        choices = self._choices()
        try:
            edition = choices[0] if self.edition is None else find_edition(self.edition, choices)
        except InputError as error:
            raise ConfigError(str(error), "edition") from None
        edition, values = self._tailored(edition), {}
        for name, typed in self.rules.items():
            if name not in edition:
                names = [rule.name for rule in edition.rules]
                cure = suggest(name, names) if names else "Remove this"
                raise ConfigError(f"{edition.name} has no such rule here. {cure}", "rules", name)
            try:
                values[name] = _read_value(typed, edition.rule(name))
            except ValueError as error:
                raise ConfigError(str(error), "rules", name) from None
        return edition.overridden(values)


def _read_value(typed: Any, rule: Rule) -> Value:
    if isinstance(rule.value, bool):
        if not isinstance(typed, bool):
            raise ValueError("expected true or false")
        return typed
    if isinstance(rule.value, tuple):
        if not isinstance(typed, list) or len(typed) > _MOST_VALUES:
            raise ValueError(f"expected a list of up to {_MOST_VALUES} values in brackets")
        if rule.name not in _ANY_LENGTH and len(typed) != len(rule.value):
            raise ValueError(
                f"expected {len(rule.value)} values, in place of {show_value(rule.value, rule.unit)}"
            )
        return tuple(_read_quantity(item, rule, rule.value[0] if rule.value else 1.0) for item in typed)
    if not rule.unit:
        if type(typed) is not int or not 1 <= typed <= 1000:
            raise ValueError("expected a whole number from 1 to 1000")
        return typed
    return _read_quantity(typed, rule, rule.value)


def _read_quantity(typed: Any, rule: Rule, example: float) -> float:
    value = parse(typed, rule.unit, show_value(example, rule.unit))
    if value < 0 and rule.unit != "degC":
        raise ValueError("this can't be negative. Remove the sign")
    return value


def show_value(value: Value, unit: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ", ".join(show_value(item, unit) for item in value) or "none"
    if unit == "s" and value >= 60:
        return show_duration(value)
    return f"{value:g}{_SYMBOLS.get(unit, '')}" if unit in ("", *_SYMBOLS) else show(value, unit)


def with_rules(conclusion: Conclusion, editions: Sequence[Edition]) -> Conclusion:
    """Adds the rules of each run's edition, flagged unless they were read. An override is a reservation."""
    names = "; ".join(dict.fromkeys(edition.name for edition in editions))
    rules = list(
        dict.fromkeys(
            replace(rule, source="" if rule.evidence == "recipe" else rule.source or edition.name)
            for edition in editions
            for rule in edition.rules
        )
    )
    requirements = list(conclusion.requirements)
    if changed := [
        f"{rule.name} to {show_value(rule.value, rule.unit)}, from {show_value(rule.replaces, rule.unit)}"
        for rule in rules
        if rule.replaces is not None
    ]:
        caveat = f"The recipe departs from {names}: it sets {'; '.join(changed)}."
        requirements.append(Requirement("Departures from the standard are stated", "met", caveat=caveat))
    keys = {
        "standard": names,
        **conclusion.keys,
        "edition": names,
        "rules": [_rule_keys(rule) for rule in rules],
    }
    return replace(
        conclusion,
        requirements=requirements,
        summary=[*conclusion.summary, *_recalled_notice(names, rules)],
        evidence=[*conclusion.evidence, *_rule_blocks(names, rules)],
        keys=keys,
    )


def _rule_keys(rule: Rule) -> dict[str, Any]:
    def listed(value: Value | None) -> Any:
        return list(value) if isinstance(value, tuple) else value

    return {
        "name": rule.name,
        "value": listed(rule.value),
        "unit": rule.unit,
        "evidence": rule.evidence,
        "source": rule.source or "the recipe",
        "replaces": listed(rule.replaces),
    }


def _recalled_notice(names: str, rules: Sequence[Rule]) -> list[Block]:
    recalled = ", ".join(dict.fromkeys(rule.name for rule in rules if rule.evidence == "recalled"))
    text = (
        f"These rules of {names} were recalled, and not checked against its text: {recalled}. Check your "
        "copy, and confirm or correct each under `rules` in the recipe."
    )
    return [Notice(text)] if recalled else []


def _rule_blocks(names: str, rules: Sequence[Rule]) -> list[Block]:
    rows = [
        [
            rule.meaning,
            show_value(rule.value, rule.unit),
            EVIDENCE_WORDS[rule.evidence],
            rule.source,
            rule.name,
        ]
        for rule in rules
    ]
    tones: list[Tone] = [
        "warning" if rule.evidence == "recalled" or rule.replaces is not None else "plain" for rule in rules
    ]
    caption = (
        f"The test follows {names} as far as this report states. Stressbench was not "
        "checked against the whole text, so this report is no statement of compliance with it."
    )
    table = Table(["Rule", "Value", "Evidence", "Source", "Key"], rows, caption, tones)
    return [Heading("Rules applied"), table if rows else Text(caption)]
