"""Rigol DP800 supplies. Each query goes on a line of its own."""

from stressbench.instruments.replies import boolean, number
from stressbench.instruments.supply.role import OVER_CURRENT, OVER_VOLTAGE, Output, Setting, Status
from stressbench.instruments.supply.scpi import OFF, ScpiSupply

# The trip has a level of its own, and an output held at its current limit never gets above that.
_TRIP_BELOW_LIMIT = 0.98
_TRACKING_PAIRS = {"DP831": (2, 3), "DP832": (1, 2)}
_WITH_SENSE = {("DP811", 1), ("DP821", 2)}


class RigolDP800(ScpiSupply):
    models = r"^DP8[123]\dA?\b"
    ratings = {"voltage": 63.0, "current": 10.5}
    channels = 3

    @property
    def _name(self) -> str:
        return f"CH{self.binding.channel}"

    @property
    def _source(self) -> str:
        return f":SOUR{self.binding.channel}"

    def _read_largest(self) -> tuple[float, float]:
        query = self.link.query
        return query(f"{self._source}:VOLT? MAX", number), query(f"{self._source}:CURR? MAX", number)

    def _read_status(self) -> Status:
        def talk() -> Status:
            ask, name, source = self.link.ask, self._name, self._source
            volts, limit = number(ask(f"{source}:VOLT?")), number(ask(f"{source}:CURR?"))
            output = Output(number(ask(f":MEAS:VOLT? {name}")), number(ask(f":MEAS:CURR? {name}")))
            on, trips = boolean(ask(f":OUTP? {name}")), boolean(ask(f":OUTP:OCP? {name}"))
            # Last, so that a trip on the way is not taken for an output that was switched off.
            voltage, current = (boolean(ask(f":OUTP:{kind}:QUES? {name}")) for kind in ("OVP", "OCP"))
            trip = OVER_VOLTAGE if voltage else OVER_CURRENT if current else None
            return Status(Setting(on, volts, limit, trips), output, trip)

        return self.link.exchange(talk)

    def _decouple(self) -> None:
        """Tracking is set on the leading channel, which may be the other one of the pair."""
        pair = _TRACKING_PAIRS.get(self._model[:5], ())
        for channel in pair if self.binding.channel in pair else ():
            name = f"CH{channel}"
            self._require(f"tracking off on {name}", f":OUTP:TRAC? {name}", OFF, f":OUTP:TRAC {name},OFF")

    def _correct_modes(self) -> None:
        self.command(f":INST:NSEL {self.binding.channel}")  # the timer and the delayer take no channel
        self._require("its timer off", ":TIME?", OFF, ":TIME OFF")
        self._require("its delayer off", ":DELAY?", OFF, ":DELAY OFF")
        if (self._model[:5], self.binding.channel) in _WITH_SENSE:
            state, name = "ON" if self._senses_remotely else "OFF", self._name
            mode = f"{self.binding.sense} sensing, as the station's `sense` says"
            self._require(mode, f":OUTP:SENS? {name}", (state,), f":OUTP:SENS {name},{state}")
        else:
            self._refuse_remote_sense()

    def _protect(self, limit: float, over_voltage: float, trips: bool) -> None:
        self.command(
            f":OUTP:OVP:VAL {self._name},{over_voltage:.6g}",
            f":OUTP:OVP {self._name},ON",
            f":OUTP:OCP:VAL {self._name},{limit * _TRIP_BELOW_LIMIT:.6g}",
            f"{self._source}:CURR {limit:.6g}",
            f":OUTP:OCP {self._name},{'ON' if trips else 'OFF'}",
        )

    def _clear_trip(self) -> None:
        self.command(f":OUTP:OVP:CLEAR {self._name}", f":OUTP:OCP:CLEAR {self._name}")

    def _set_level(self, volts: float) -> None:
        self.command(f"{self._source}:VOLT {volts:.6g}")

    def _set_output(self, on: bool) -> None:
        self.command(f":OUTP {self._name},{'ON' if on else 'OFF'}")
