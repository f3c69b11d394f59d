"""Any power supply that takes lines of text, with the commands of its owner's profile."""

from dataclasses import replace

from stressbench.instruments.profiled_source import OPTIONAL, QUESTION, ProfiledSource, reading, setting
from stressbench.instruments.supply.role import (
    OVER_CURRENT,
    OVER_VOLTAGE,
    Output,
    Setting,
    Status,
    Supply,
    Tripped,
)

_OPTIONAL_QUESTION = replace(QUESTION, required=False)


class ProfiledSupply(ProfiledSource, Supply):
    signatures = {
        **ProfiledSource.signatures,
        "set_up": OPTIONAL,
        "level": setting("volts"),
        "limit": setting("amperes"),
        "read_level": reading("volts"),
        "read_limit": reading("amperes"),
        "measure_voltage": reading("volts"),
        "measure_current": reading("amperes"),
        "over_voltage": setting("volts", required=False),
        "over_voltage_tripped": _OPTIONAL_QUESTION,
        "trip_on": replace(OPTIONAL, numbers=("amperes", "channel")),
        "trip_off": OPTIONAL,
        "is_trip_on": _OPTIONAL_QUESTION,
        "over_current_tripped": _OPTIONAL_QUESTION,
        "clear_trip": OPTIONAL,
    }
    groups = (("trip_on", "trip_off", "is_trip_on", "over_current_tripped"),)
    # A supply with no trip of its own holds its current limit, and `verify` switches it off.
    _trips = True
    _has_tripped = False

    def limitations(self) -> list[str]:
        limitations = super().limitations()
        if not self.has("trip_on"):
            limitations.append(
                f"The profile of {self.label} has no over-current trip. A short holds it at its current "
                "limit until the run's next check switches it off."
            )
        if not self.has("over_voltage"):
            limitations.append(f"The profile of {self.label} sets no over-voltage trip, so none is armed.")
        return limitations

    def verify(self) -> None:
        try:
            super().verify()
        except Tripped as trip:
            if trip.cause == OVER_CURRENT and not self.has("trip_on"):
                self._set_output(False)
                self._has_tripped = True
            raise

    def _read_largest(self) -> tuple[float, float]:
        return self.largest

    def _read_status(self) -> Status:
        volts, limit = self.read("read_level"), self.read("read_limit")
        output = Output(self.read("measure_voltage"), self.read("measure_current"))
        on, trips = self.confirm("is_on"), self.confirm("is_trip_on") if self.has("trip_on") else self._trips
        # Last, so that a trip on the way is not taken for an output that was switched off.
        return Status(Setting(on, volts, limit, trips), output, self._trip())

    def _trip(self) -> str | None:
        for name, cause in (("over_voltage_tripped", OVER_VOLTAGE), ("over_current_tripped", OVER_CURRENT)):
            if self.has(name) and self.confirm(name):
                return cause
        return OVER_CURRENT if self._has_tripped else None

    def _correct_modes(self) -> None:
        self.call_if_given("set_up")

    def _protect(self, limit: float, over_voltage: float, trips: bool) -> None:
        self.call_if_given("over_voltage", volts=over_voltage)
        self.call("limit", amperes=limit)
        self.call_if_given("trip_on" if trips else "trip_off", amperes=limit)
        self._trips = trips

    def _clear_trip(self) -> None:
        self.call_if_given("clear_trip")
        self._has_tripped = False

    def _set_level(self, volts: float) -> None:
        self.call("level", volts=volts)
