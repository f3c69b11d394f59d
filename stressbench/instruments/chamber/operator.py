"""Any oven, hot plate or chuck whose dial the operator turns, with or without a thermocouple."""

from typing import TYPE_CHECKING

from stressbench.core.documents import ConfigError
from stressbench.core.errors import InstrumentError, RunStopped
from stressbench.core.quantities import show_duration
from stressbench.core.stations import Binding
from stressbench.instruments.by_hand import SetByHand
from stressbench.instruments.chamber.role import Chamber, Climate, Mode
from stressbench.instruments.scanner.role import Scanner

if TYPE_CHECKING:
    from stressbench.instruments.rig import Rig

_LATE_S = 3600.0  # a prompt to turn the heat down that waits longer is worth a line in the report


class OperatorChamber(SetByHand, Chamber):
    _confirmed: tuple[float, float] | None = None  # the °C that it was seen between, since the last change

    def __init__(self, role: str, binding: Binding, rig: "Rig") -> None:
        super().__init__(role, binding, rig)
        if binding.resource:
            raise ConfigError("a chamber that is set by hand has no address. Remove it", "resource")
        if binding.shared and not binding.sensor:
            raise ConfigError("another test may change a shared oven unseen. Add a `sensor`", "shared")
        if binding.shared and binding.limits.humidity is not None:
            raise ConfigError("only a dry oven can be shared. Remove this, or the humidity limit", "shared")

    @property
    def can_read(self) -> bool:
        return self.binding.sensor is not None

    @property
    def known_set_point(self) -> float | None:
        """None until the operator has been asked to set one."""
        return self._expected

    def is_set_to(self, climate: Climate) -> bool:
        return (self._expected, self._expected_humidity) == (climate.temperature, climate.humidity)

    def set_temperature(self, celsius: float) -> None:
        self.check_level("temperature", celsius)
        if celsius == (before := self._expected):
            return
        began = self.clock.now()
        self.confirm_held()
        self._expected = self._confirmed = None
        self._instruct(self._instruction(celsius), "set-temperature", celsius=celsius)
        self._expected, waited = celsius, self.clock.now() - began
        if before is not None and before > celsius and waited > _LATE_S:
            self.rig.on_event(
                "warning",
                f"The parts stayed at {before:g} °C for up to {show_duration(round(waited))} more, until the "
                "operator came. That is not counted as stress time.",
            )

    def set_humidity(self, percent: float | None) -> None:
        if percent is not None:
            self.check_level("humidity", percent)
        setting = "off" if percent is None else float(percent)
        if not self.has_humidity or setting == self._expected_humidity:
            return
        self.confirm_held()
        self._expected_humidity = None
        if percent is None:
            text = f"Switch the humidity of {self.role} off, and leave its temperature until the air is dry."
        else:
            text = f"Set {self.role} to {percent:g} % RH, and wait until it shows that."
        self._instruct(text, "set-humidity", percent=percent)
        self._expected_humidity = "off" if percent is None else float(percent)

    def confirm_between(self, low: float, high: float, goal: str, timeout_s: float) -> None:
        """With no sensor, the operator says when the temperature has arrived."""
        if self._confirmed and low <= self._confirmed[0] and self._confirmed[1] <= high:
            return
        question = f"Wait until {self.role} shows {goal}. Has it got there?"
        if not self._confirm(question, "await-temperature", low=low, high=high, timeout_s=timeout_s):
            raise RunStopped(f"The operator says that {self.label} does not reach {goal}. Check it.")
        self._confirmed = (low, high)

    def verify(self) -> None:
        """It has no setting that can be read back."""

    def make_safe(self) -> str:
        if self._is_turned_down:
            return "out of the heat, on the operator's word"
        return "set by hand, so it was not changed"

    def left_to_operator(self) -> str:
        if self._is_turned_down:
            return ""
        if self.binding.shared:
            return f"{self.role} is a shared oven, and stays hot: take the parts out yourself."
        if self.has_humidity:
            return f"{self.role} is set by hand, and stays hot and humid: dry it, then turn it down yourself."
        return f"{self.role} is set by hand, and stays at its temperature: turn it down yourself."

    def limitations(self) -> list[str]:
        texts = [
            f"No stop, crash or `stressbench safe` can change {self.label}: the parts stay at their "
            "temperature until someone comes. Its own over-temperature cut-out is the only protection."
        ]
        if not self.can_read:
            texts.append(
                f"{self.label} has no `sensor`, so time at temperature counts on the operator's word, and "
                "no excursion can hold the clock."
            )
        return texts

    def set_point(self) -> float:
        if self._expected is None:
            raise InstrumentError(f"{self.label} is set by hand, and its dial can't be read.")
        return self._expected

    def humidity_set_point(self) -> float | None:
        return self._expected_humidity if isinstance(self._expected_humidity, float) else None

    def mode(self) -> Mode:
        return "constant"

    def alarms(self) -> list[str]:
        return []

    @property
    def _is_turned_down(self) -> bool:
        return self._expected == self.binding.safe_temperature and self.humidity_set_point() is None

    def _instruction(self, celsius: float) -> str:
        is_rest = celsius == self.binding.safe_temperature
        if self.binding.shared and is_rest:
            return "Have the parts and their thermocouple out of the shared oven. Leave its setting alone."
        if self.binding.shared:
            return f"Put the parts and their thermocouple in the shared oven at {celsius:g} °C."
        if is_rest:
            return f"Set {self.role} to {celsius:g} °C, or switch its heat off."
        trim = ", and trim it if its thermocouple disagrees" if self.can_read else ""
        return f"Set {self.role} to {celsius:g} °C{trim}."

    def _measure(self) -> Climate:
        if (sensor := self.binding.sensor) is None:
            raise InstrumentError(f"{self.label} can't be read. Give it a `sensor` in the station.")
        (celsius,) = self.rig.role(sensor.role, Scanner).celsius([sensor.channel], sensor.type)
        if celsius is None:
            raise InstrumentError(
                f"The thermocouple of {self.label}, on channel {sensor.channel} of {sensor.role}, is open. "
                "Mend it."
            )
        return Climate(celsius)

    def _write_set_point(self, celsius: float) -> None:
        """Nothing is sent."""

    def _write_humidity(self, percent: float | None) -> None:
        """Nothing is sent."""

    def _start(self) -> None:
        """Nothing is sent."""

    def _end_program(self) -> None:
        """Nothing is sent."""
