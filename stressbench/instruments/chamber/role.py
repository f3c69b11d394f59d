"""The `Chamber` role: hold the parts at a temperature, and at a humidity if it can."""

import contextlib
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

from stressbench.core.documents import ConfigError
from stressbench.core.errors import InstrumentError, LimitError
from stressbench.core.stations import Binding
from stressbench.instruments.base import Instrument, Limited

if TYPE_CHECKING:
    from stressbench.instruments.rig import Rig

Mode = Literal["standby", "constant", "program"]

STALE_REPLIES = 20  # the most unread replies that are discarded on connecting
_WIRING_KEYS = ("run_event", "humidity_event", "limit_input", "address", "data_map", "word_order")
_RESOLUTION_C = 0.11  # controllers keep one decimal, of °C or of °F
_RESOLUTION_RH = 0.51  # some keep whole percents
_READ_BACK_PAUSES_S = (0.1, 0.4, 1.0)  # a controller needs up to a second to apply a set point
_PLAUSIBLE_C = (-200.0, 1000.0)  # an open sensor reads far outside this
_PLAUSIBLE_RH = (-5.0, 110.0)


@dataclass(frozen=True)
class Climate:
    temperature: float  # °C
    humidity: float | None = None  # % RH


class Refused(InstrumentError):
    """The controller understood a setting, and would not take it."""


class Chamber(Instrument):
    role_name = "a chamber"
    station_keys: ClassVar[tuple[str, ...]] = ()  # which of the keys for a controller's wiring it takes
    may_be_pressurised: ClassVar[bool] = True  # False for a controller that no HAST chamber has
    _humidifier: bool | None = None  # whether one is fitted, if the controller has said
    _expected: float | None = None
    _expected_humidity: float | Literal["off"] | None = None
    _expected_running = False

    def __init__(self, role: str, binding: Binding, rig: "Rig") -> None:
        super().__init__(role, binding, rig)
        for key in _WIRING_KEYS:
            if key in binding.model_fields_set and key not in self.station_keys:
                raise ConfigError(f"{binding.driver} takes no '{key}'. Remove it", key)
        if binding.humidity_event and binding.humidity_event == binding.run_event:
            raise ConfigError("this is the run event too. Give each its own", "humidity_event")
        if binding.humidity_event and binding.limits.humidity is None:
            raise ConfigError(
                "a chamber with humidity needs a humidity in its limits. Add one", "humidity_event"
            )

    @property
    def has_humidity(self) -> bool:
        """By the station's humidity limit, until a controller that can tell has been connected."""
        return self.binding.limits.humidity is not None if self._humidifier is None else self._humidifier

    @property
    def can_read(self) -> bool:
        """False for one that is set by hand and has no sensor."""
        return True

    def check_level(self, quantity: Limited, value: float) -> None:
        if quantity == "humidity":
            if self._humidifier is False:
                raise LimitError(f"{self.label} has no humidifier. Choose another station.")
            if self.binding.limits.humidity is None:
                raise LimitError(
                    f"{self.label} has no humidity limit, so it counts as a dry oven. Choose another "
                    "station, or give this chamber one, as in `limits: {humidity: 95 %}`."
                )
            if value <= 0:
                raise LimitError(
                    f"{value:g} % RH is not a humidity that {self.label} can hold. Ask for more."
                )
        super().check_level(quantity, value)

    def read(self) -> Climate:
        """The conditions now. A broken sensor raises InstrumentError."""
        climate = self._measure()
        if not _PLAUSIBLE_C[0] < climate.temperature < _PLAUSIBLE_C[1]:
            raise InstrumentError(f"{self.label} reads {climate.temperature:g} °C. Check its sensor.")
        if climate.humidity is None or _PLAUSIBLE_RH[0] < climate.humidity < _PLAUSIBLE_RH[1]:
            return climate
        if isinstance(self._expected_humidity, float):
            raise InstrumentError(f"{self.label} reads {climate.humidity:g} % RH. Check its sensor.")
        return Climate(climate.temperature)  # a dry wick, or a sensor outside its range of temperature

    def set_temperature(self, celsius: float) -> None:
        """End any program, change the set point, start the chamber if it is in standby, and read it all back.

        Args:
            celsius: The set point. The call returns without waiting for the air to reach it.

        Raises:
            LimitError: It is past the station's limits or the chamber's rating.
            InstrumentError: The chamber has an alarm, or does not take the setting.
        """
        self.check_level("temperature", celsius)
        self._check_alarms()
        self._expected, self._expected_running = celsius, True

        def write() -> None:
            self._end_program()
            self._write_set_point(celsius)
            self._start()

        self._write_and_confirm(write, lambda: self._wrong_set_point() or self._wrong_mode())

    def set_humidity(self, percent: float | None) -> None:
        """Change the humidity set point and read it back.

        Args:
            percent: The relative humidity. None switches humidity control off.

        Raises:
            LimitError: It is past the station's limit, or the chamber has no humidifier.
            InstrumentError: The chamber has an alarm, or does not take the setting.
        """
        if percent is not None:
            self.check_level("humidity", percent)
            self._check_alarms()
        elif not self.has_humidity:
            return
        self._expected_humidity = "off" if percent is None else float(percent)

        def write() -> None:
            self._end_program()
            self._write_humidity(percent)

        self._write_and_confirm(write, self._wrong_humidity)

    def verify(self) -> None:
        self._check_alarms()
        for mismatch in (self._wrong_mode, self._wrong_set_point, self._wrong_humidity):
            if mismatch() and (problem := mismatch()):  # read twice, in case a reply was corrupt
                raise self._not_as_set(problem)

    def make_safe(self) -> str:
        """Never waits for the air, and never starts a chamber that stands by: someone may be inside it."""
        celsius = self._expected = self.binding.safe_temperature
        self._expected_humidity = "off" if self.has_humidity else None
        self._expected_running = False

        def write() -> None:
            self._end_program()
            if self.has_humidity:
                with contextlib.suppress(InstrumentError):  # the read-back tells, once the heat is off too
                    self._write_humidity(None)
            self._write_set_point(celsius)

        try:
            self._write_and_confirm(
                write, lambda: self._wrong_set_point() or self._wrong_humidity() or self._wrong_mode()
            )
        except Refused:
            if self.mode() != "standby":
                raise
            self._expected = self._expected_humidity = None
            return "confirmed in standby"
        return ("humidity off, " if self.has_humidity else "") + f"set point confirmed at {celsius:g} °C"

    def _write_and_confirm(self, write: Callable[[], None], mismatch: Callable[[], str | None]) -> None:
        """Twice at most: where a setting has no reply, a lost one goes unnoticed."""
        problem = None
        for pauses in (_READ_BACK_PAUSES_S, _READ_BACK_PAUSES_S[-1:]):
            write()
            for pause in pauses:
                self.clock.sleep(pause)
                if not (problem := mismatch()):
                    return
        raise self._not_as_set(problem)

    def _not_as_set(self, problem: str | None) -> Refused:
        return Refused(
            f"{self.label} {problem}. Did it lose power, was its panel touched, "
            "or is that outside its own limits?"
        )

    def _controlled(self) -> list[str]:
        """The loops whose alarms matter: an idle humidity sensor is often out of its range."""
        return ["temperature", "humidity"] if isinstance(self._expected_humidity, float) else ["temperature"]

    def _check_alarms(self) -> None:
        if alarms := self.alarms():
            raise InstrumentError(
                f"{self.label} has an alarm: {'; '.join(alarms)}. Find its cause, and clear it at the panel."
            )

    def _wrong_mode(self) -> str | None:
        if self._expected is None:
            return None
        mode = self.mode()
        if mode == "program":
            return "follows a program or a manual output, not its set point"
        return "is in standby" if mode == "standby" and self._expected_running else None

    def _wrong_set_point(self) -> str | None:
        if self._expected is None or abs((actual := self.set_point()) - self._expected) <= _RESOLUTION_C:
            return None
        return f"has a set point of {actual:g} °C, not {self._expected:g} °C"

    def _wrong_humidity(self) -> str | None:
        if (expected := self._expected_humidity) is None:
            return None
        actual = self.humidity_set_point()
        if expected == "off":
            return None if actual is None else f"has its humidity set to {actual:g} % RH, not off"
        if actual is None:
            return f"has its humidity off, not at {expected:g} % RH"
        if abs(actual - expected) > _RESOLUTION_RH:
            return f"has its humidity set to {actual:g} % RH, not {expected:g} % RH"
        return None

    @abstractmethod
    def set_point(self) -> float: ...

    @abstractmethod
    def humidity_set_point(self) -> float | None:
        """None while the humidity is off. Asked only of a chamber that has humidity."""

    @abstractmethod
    def mode(self) -> Mode: ...

    @abstractmethod
    def alarms(self) -> list[str]:
        """Those in force, each as the controller names or numbers it."""

    @abstractmethod
    def _measure(self) -> Climate: ...

    @abstractmethod
    def _write_set_point(self, celsius: float) -> None: ...

    @abstractmethod
    def _write_humidity(self, percent: float | None) -> None: ...

    @abstractmethod
    def _start(self) -> None:
        """Control at the set points, if it does not already."""

    @abstractmethod
    def _end_program(self) -> None:
        """If a program runs, end it and go on at constant set points."""
