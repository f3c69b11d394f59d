"""A test method's editions as data: each rule with its value, its source, and how well it is known."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from stressbench.core.errors import InputError

Evidence = Literal["read", "second hand", "recalled", "recipe"]
Value = bool | int | float | tuple[float, ...]

EVIDENCE_WORDS: dict[Evidence, str] = {
    "read": "read in the standard",
    "second hand": "read at second hand",
    "recalled": "recalled, not checked",
    "recipe": "given by the recipe",
}


@dataclass(frozen=True)
class Rule:
    """One figure or switch of a method.

    Attributes:
        name: Its key under a recipe's `rules`.
        meaning: What it decides.
        value: In `unit`. An override must be of the same type, and a count is an `int` with no unit.
        unit: As `core.quantities.parse` names it.
        evidence: `second hand` is a summary, transcription, translation or vendor's note.
        source: Where it was found, if that is not the edition itself.
        replaces: The edition's value, where a recipe has given another.
    """

    name: str
    meaning: str
    value: Value
    unit: str
    evidence: Evidence
    source: str = ""
    replaces: Value | None = None

    def set_to(self, value: Value) -> "Rule":
        replaces = None if value == self.value else self.value
        return replace(self, value=value, evidence="recipe", source="", replaces=replaces)


@dataclass(frozen=True)
class Edition:
    """A standard as one of its editions has it. `edition["units"]` is a rule's value."""

    name: str
    rules: tuple[Rule, ...] = ()

    def __contains__(self, name: str) -> bool:
        return any(rule.name == name for rule in self.rules)

    def __getitem__(self, name: str) -> Any:
        return self.rule(name).value

    def get(self, name: str, default: Any = None) -> Any:
        return next((rule.value for rule in self.rules if rule.name == name), default)

    def rule(self, name: str) -> Rule:
        return {rule.name: rule for rule in self.rules}[name]

    def cite(self, name: str) -> str:
        """The source of a requirement that rests on this rule."""
        rule = self.rule(name)
        if rule.evidence == "recipe":
            return "the recipe"
        return (rule.source or self.name) + {"read": "", "second hand": ", at second hand"}.get(
            rule.evidence, ", recalled"
        )

    def revised(self, name: str, *rules: Rule) -> "Edition":
        """Another edition, with these rules added or in place of those of their names."""
        merged = {rule.name: rule for rule in (*self.rules, *rules)}
        return replace(self, name=name, rules=tuple(merged.values()))

    def overridden(self, values: Mapping[str, Value]) -> "Edition":
        return self.revised(self.name, *(self.rule(name).set_to(value) for name, value in values.items()))


def find_edition(typed: str, editions: Sequence[Edition]) -> Edition:
    """By its name, or a part that only it has: `JS-001-2017`, `aec-q100`."""
    matches = [edition for edition in editions if is_named(edition, typed)]
    exact = [edition for edition in matches if _plain(typed) == _plain(edition.name)]
    if len(exact or matches) != 1 or len(_plain(typed)) < 3:
        names = ", ".join(edition.name for edition in editions)
        raise InputError(f"'{typed[:40]}' is not one edition of this method. Use one of: {names}")
    return (exact or matches)[0]


def is_named(edition: Edition, typed: str) -> bool:
    return _plain(typed) in _plain(edition.name)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
