"""An SMU that feeds a board's rail, with the calls and the over-current trip of a power supply."""

from stressbench.core.errors import InstrumentError
from stressbench.instruments.smu.role import Smu
from stressbench.instruments.supply.role import OVER_CURRENT, Output, Tripped

_CHARGING_PAUSES_S = (0.1, 0.4, 1.0)  # a board's capacitors keep it in compliance for a moment


class SmuRail:
    """Levels and readings are magnitudes, as a supply's are. `polarity` is the sign at the SMU."""

    by_hand = False

    def __init__(self, smu: Smu) -> None:
        self.smu, self.role = smu, smu.role
        self.polarity = 1
        self.output = Output(0.0, 0.0)  # as `verify` last saw it
        self._limit = 0.0
        self._trips = True

    @property
    def live(self) -> bool | None:
        return self.smu.live

    def apply(
        self, volts: float, *, limit: float, over_voltage: float | None = None, trips: bool = True
    ) -> None:
        """An SMU has no over-voltage trip to set. Each reading is checked against the level instead."""
        self._limit, self._trips = limit, trips
        self.smu.source_voltage(self.polarity * volts, limit=limit)
        self.verify()

    def measure(self) -> Output:
        self.verify()
        return self.output

    def verify(self) -> None:
        """In compliance the whole board has lost its bias, so the output is switched off."""
        if not (self.smu.live and self.smu.is_steady and self._limit):
            self.smu.verify()
            return
        reading = self.smu.measure()
        for pause in _CHARGING_PAUSES_S:
            if not reading.flag:
                break
            self.smu.clock.sleep(pause)
            reading = self.smu.measure()
        if reading.flag == "overflow" or reading.voltage is None:
            raise InstrumentError(f"{self.smu.label} gave a reading past its range. Was its panel touched?")
        current = self._limit if reading.current is None else self.polarity * reading.current
        self.output = Output(self.polarity * reading.voltage, current)
        if reading.flag and self._trips:
            self.off()
            raise Tripped(self.smu.label, self.role, OVER_CURRENT)

    def off(self) -> None:
        self._limit = 0.0
        self.smu.off()
