"""What an SMU can do, by its model and by how the station or the recipe has it measure."""

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from stressbench.core.documents import ConfigError
from stressbench.core.errors import LimitError, suggest
from stressbench.core.quantities import show
from stressbench.core.stations import Binding
from stressbench.instruments.base import Identity, Limited, WrongInstrument
from stressbench.instruments.smu.models import SmuModel
from stressbench.instruments.source import Source

if TYPE_CHECKING:
    from stressbench.instruments.rig import Rig

_TYPICAL_OFFSET = 5e-4  # of a range, where the model's is not known


class RatedSource(Source):
    """Until the model is known, from the station or from the instrument, a level passes if any model of the
    family reaches it. It is checked again on connecting."""

    model_table: ClassVar[Mapping[str, SmuModel]] = {}  # by name; the first is the usual one
    takes_measure_settings: ClassVar[bool] = False
    _model_name: str | None = None

    def __init__(self, role: str, binding: Binding, rig: "Rig") -> None:
        super().__init__(role, binding, rig)
        for key in binding.changed_measure_settings():
            self.check_measure_setting(key)
        if binding.model and self.model_table:
            self._model_name = name = _model_number(binding.model)
            if name not in self.model_table:
                problem = f"{binding.driver} drives no {binding.model}"
                raise ConfigError(f"{problem}. {suggest(name, self.model_table)}", "model")
            if binding.channel > self.model_table[name].channels:
                raise ConfigError(f"a {name} has no such channel. Correct it", "channel")

    def check_measure_setting(self, key: str) -> None:
        """Raise ConfigError unless the driver can apply this key of `MeasureSettings`."""
        if not self.takes_measure_settings:
            raise ConfigError(f"the driver of {self.label} can't set this. Remove it", key)

    @property
    def current_floor(self) -> float:
        """The data sheet's offset error on the lowest current range in use, in amperes, and more below one
        power-line cycle. Until the model is known, it is that of a usual one. It is 0 if the driver does not
        know."""
        lowest = self.binding.current_range or 0.0
        offset = self._model.offset_on_range_for(lowest) if self.model_table else _TYPICAL_OFFSET * lowest
        return max(offset, self._stated_floor) / math.sqrt(min(self.binding.nplc, 1.0))

    def max_current(self, volts: float) -> float:
        """The continuous current that it can give at a voltage, in amperes.

        Args:
            volts: The level, or the voltage compliance.
        """
        return max((model.max_current(volts) for model in self._possible_models), default=math.inf)

    def check_output(self, volts: float, amperes: float) -> None:
        """Raise LimitError if a level and its compliance are together outside the power envelope.

        Args:
            volts: The level or the compliance, of either sign.
            amperes: The other of the two.
        """
        if abs(amperes) > (most := self.max_current(volts)):
            raise LimitError(
                f"At {show(abs(volts), 'V')}, the rating of {self.label} is {show(most, 'A')}, not "
                f"{show(abs(amperes), 'A')}. Ask for less, or use a source with more power."
            )

    @property
    def _stated_floor(self) -> float:
        return 0.0

    @property
    def _model(self) -> SmuModel:
        return self._possible_models[0]

    @property
    def _possible_models(self) -> list[SmuModel]:
        return [self.model_table[self._model_name]] if self._model_name else list(self.model_table.values())

    def _rating(self, quantity: Limited) -> float | None:
        if not self.model_table or quantity not in ("voltage", "current"):
            return super()._rating(quantity)
        return max(
            max(model.envelope if quantity == "voltage" else model.envelope.values())
            for model in self._possible_models
        )

    def _ask_model(self, identity: Identity) -> str:
        """This runs inside an exchange."""
        return _model_number(identity.model)

    def _after_greeting(self) -> None:
        super()._after_greeting()
        if not (self.model_table and self.last_identity):
            return
        name, binding = self._ask_model(self.last_identity), self.binding
        if name not in self.model_table or binding.channel > self.model_table[name].channels:
            raise WrongInstrument(
                f"{self.label} knows no SMU on channel {binding.channel} at {binding.resource}, "
                f"which reports {name}. Correct `channel` or the driver in the stations file."
            )
        if binding.model and name != _model_number(binding.model):
            raise WrongInstrument(
                f"{self.label} is a {name}, and the station says {binding.model}. "
                "Correct `model` or the resource in the stations file."
            )
        self._model_name = name


def _model_number(text: str) -> str:
    """`2400` of `MODEL 2400` and of `Model 2400-C`, which differs only by an option."""
    name = re.sub(r"^MODEL\s*", "", text.strip().upper())
    return "2401" if name == "2400-LV" else re.split(r"[-\s]", name)[0]
