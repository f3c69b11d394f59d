"""What a supply and an SMU that are driven through a profile have in common."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

from stressbench.core.documents import ConfigError
from stressbench.core.stations import Binding
from stressbench.instruments.profile import Profiled, Signature, Value
from stressbench.instruments.source import Source

if TYPE_CHECKING:
    from stressbench.instruments.rig import Rig

_CHANNEL = ("channel",)
OPTIONAL = Signature(numbers=_CHANNEL, required=False)
QUESTION = Signature(numbers=_CHANNEL, question=True)
_OF_THE_MAINFRAME = ("interlock_closed",)


def setting(placeholder: str, *, required: bool = True) -> Signature:
    return Signature(numbers=(placeholder, *_CHANNEL), needs=[[placeholder]], required=required)


def reading(field: str, required: bool = True) -> Signature:
    return Signature(numbers=_CHANNEL, returns=(field,), required=required)


class ProfiledSource(Profiled, Source):
    """Every setting has a command that reads it back, and a profile without one is refused."""

    channels = 8
    signatures: ClassVar[Mapping[str, Signature]] = {
        "on": Signature(numbers=_CHANNEL),
        "off": Signature(numbers=_CHANNEL),
        "is_on": QUESTION,
        "interlock_closed": Signature(numbers=_CHANNEL, question=True, required=False),
    }
    keys_left_to_profile: ClassVar[Sequence[str]] = ("sense", "terminals")
    groups: ClassVar[Sequence[Sequence[str]]] = ()  # optional commands that come all together, or not at all

    def __init__(self, role: str, binding: Binding, rig: "Rig") -> None:
        super().__init__(role, binding, rig)
        limits = binding.limits
        if limits.voltage is None or limits.current is None:
            raise ConfigError(
                "nothing says how high this output may go. Add `limits: {voltage: 30 V, current: 1 A}` or so"
            )
        self.largest = limits.voltage, limits.current
        if binding.interlock and not self.has("interlock_closed"):
            cure = "Add that, or remove this"
            raise ConfigError(f"the profile has no command `interlock_closed`. {cure}", "interlock")
        for key in self.keys_left_to_profile:
            if key in binding.model_fields_set:
                raise ConfigError("a profile sets this among its own set-up commands. Move it there", key)
        with self.profile_document.locate_errors("commands"):
            self._check_groups()
            self._check_channel()

    def limitations(self) -> list[str]:
        if self.profile.errors:
            return []
        return [
            f"The profile of {self.label} has no `errors` query, so a refused command shows only if it is "
            "one that is read back."
        ]

    def interlock_caveat(self) -> str | None:
        if not self.binding.interlock:
            return None
        return (
            f"An open interlock may not switch {self.label} off by itself: that is up to its profile. The "
            "run reads the line and switches off within seconds, but that is no protection for people."
        )

    def lines(self, name: str, **values: Value) -> list[str]:
        return super().lines(name, channel=self.binding.channel, **values)

    def call_if_given(self, name: str, **values: float) -> None:
        if self.has(name):
            self.call(name, repeatable=True, **values)

    def read(self, name: str) -> float:
        (value,) = self.call(name).values()
        return value

    def _set_output(self, on: bool) -> None:
        self.call("on" if on else "off")

    def _interlock_closed(self) -> bool:
        return self.confirm("interlock_closed")

    def _check_groups(self) -> None:
        for group in self.groups:
            given = [name for name in group if self.has(name)]
            if given and (missing := [name for name in group if name not in given]):
                raise ConfigError(f"this goes with {', '.join(missing)}. Add them, or remove it", given[0])

    def _check_channel(self) -> None:
        """A command that names no output would reach whichever one another role selected last."""
        names = [name for name in self.profile.commands if name not in _OF_THE_MAINFRAME]
        unaddressed = [name for name in names if not self.uses(name, "channel")]
        if unaddressed and (self.binding.channel > 1 or unaddressed != names):
            cure = "Add {channel} to it, or to a line before it that selects the output"
            raise ConfigError(f"this does not say which output it is for. {cure}", unaddressed[0])
