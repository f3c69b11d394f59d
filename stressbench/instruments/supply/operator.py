"""Any supply whose knobs the operator turns. Nothing is read from it, so it is off only on their word."""

from typing import TYPE_CHECKING, NoReturn

from stressbench.core.documents import ConfigError
from stressbench.core.errors import InstrumentError, LimitError, RunStopped
from stressbench.core.quantities import show
from stressbench.core.stations import Binding
from stressbench.instruments.base import Instrument
from stressbench.instruments.by_hand import SetByHand, Vouched
from stressbench.instruments.source import DISCHARGED_V, HAZARDOUS_V
from stressbench.instruments.supply.role import Supply

if TYPE_CHECKING:
    from stressbench.instruments.rig import Rig


class OperatorSupply(SetByHand, Supply):
    _still_holds = "Has {role} stayed at {level}, and is the board still drawing its current?"
    is_hazardous = False  # then the operator measures its rail whenever they switch it off

    def __init__(self, role: str, binding: Binding, rig: "Rig") -> None:
        super().__init__(role, binding, rig)
        if binding.resource:
            raise ConfigError("a supply that is set by hand has no address. Remove it", "resource")

    def connect(self) -> None:
        Instrument.connect(self)  # it has no ratings to read

    def apply(
        self, volts: float, *, limit: float, over_voltage: float | None = None, trips: bool = True
    ) -> None:
        self.check_level("voltage", volts)
        self.check_level("current", limit)
        if volts <= 0 or limit <= 0:
            raise LimitError(f"The voltage and current limit of {self.label} must be above zero.")
        self.rig.check_interlocks()
        self.confirm_held()
        self.is_hazardous |= volts > HAZARDOUS_V
        self.live, level = True, show(volts, "V", 6)
        protection = f", and any over-voltage trip to {show(over_voltage, 'V')}" if over_voltage else ""
        question = (
            f"Set the current limit of {self.role} to {show(limit, 'A')}{protection}. Switch it on at 0 V, "
            f"and raise it to {level}. Does it show that, without limiting its current?"
        )
        if not self._confirm(question, "supply-on", volts=volts, amps=limit):
            self.off()
            raise RunStopped(f"The operator says that {self.label} does not hold {level}. Look for a short.")
        self.vouch(Vouched("voltage", level, {"volts": volts}))

    def off(self) -> None:
        if self.live is False:
            return
        self.confirm_held()
        if not self._confirm(f"Turn {self.role} down to 0 V, and switch it off. Is it off?", "supply-off"):
            raise InstrumentError(f"The operator says that {self.label} is not off.")
        question = (
            f"Discharge what {self.role} feeds, and measure it with a meter before touching anything. Is it "
            f"below {DISCHARGED_V:g} V?"
        )
        if self.is_hazardous and not self._confirm(question, "supply-off"):
            raise InstrumentError(f"DO NOT TOUCH what {self.label} feeds: the operator says it is charged.")
        self.live = False

    def discharge(self) -> str:
        """Never prompts, since `off` has."""
        self.make_safe()
        return "discharged, by the operator's meter"

    def is_on(self) -> bool:
        return self.live is not False

    def is_protected(self) -> bool:
        return False

    def verify(self) -> None:
        """It has no setting that can be read back."""

    def make_safe(self) -> str:
        """Never prompts: nobody may be there, and the other instruments must not wait."""
        if self.is_on():
            raise InstrumentError(f"{self.label} is set by hand, and nobody has said that it is off.")
        return "off, on the operator's word"

    def left_to_operator(self) -> str:
        if not self.is_on():
            return ""
        return (
            f"{self.role} is set by hand, and MAY STILL BE ON: switch it off yourself. To record that, give "
            f"`stressbench safe` the option --switched-off {self.role}."
        )

    def limitations(self) -> list[str]:
        return [
            f"No stop, crash or `stressbench safe` can switch {self.label} off, or keep a power-down order "
            "for it. Its own current limit is the only protection.",
            f"Nothing is read from {self.label}, so time under bias counts on the operator's word, and a "
            "short that pulls the rail down is not seen until they look.",
        ]

    def _unreadable(self, *_: object, **__: object) -> NoReturn:
        raise InstrumentError(f"{self.label} is set by hand, so nothing can be read from it or sent to it.")

    measure = _read_largest = _read_status = _protect = _clear_trip = _set_level = _set_output = _unreadable
