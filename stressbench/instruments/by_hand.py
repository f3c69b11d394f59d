"""What a chamber and a supply share when a person sets them: what is not measured rests on their word."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stressbench.instruments.base import Instrument
from stressbench.instruments.rig import Request


@dataclass(frozen=True)
class Vouched:
    """A stress condition that the operator says is in force."""

    quantity: str  # such as `temperature`
    level: str  # such as `125 ± 2 °C`
    limits: Mapping[str, Any] = field(default_factory=dict)  # the same, for a simulated operator


class SetByHand(Instrument):
    """The operator confirms a stress condition as it begins, and again as it ends."""

    framing = None
    by_hand = True
    vouched: Vouched | None = None
    _still_holds = "Is {role} still at {level}, with no sign that it has strayed meanwhile?"

    def vouch(self, condition: Vouched) -> None:
        if condition != self.vouched:
            self.confirm_held()
            self.vouched = condition
            self.rig.on_vouched(self.role, condition.quantity, condition.level, None)

    def confirm_held(self) -> None:
        """Before a setting changes. An oven or a supply that failed meanwhile has no other way to show it."""
        if (condition := self.vouched) is None:
            return
        if condition.limits:
            question = self._still_holds.format(role=self.role, level=condition.level)
        else:  # from before a resumption
            question = f"As far as you know, was {self.role} at {condition.level} until the run stopped?"
        held = self._confirm(question, "still-holds", **condition.limits)
        self.vouched = None
        self.rig.on_vouched(self.role, condition.quantity, condition.level, held)

    def _instruct(self, text: str, action: str, **details: Any) -> None:
        self.rig.ask(Request(text, action, {"role": self.role, **details}))

    def _confirm(self, question: str, action: str, **details: Any) -> bool:
        return self.rig.ask(Request(question, action, {"role": self.role, **details}, ("yes", "no"))) == "yes"
