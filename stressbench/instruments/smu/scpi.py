"""What the SCPI source-measure units have in common."""

from abc import abstractmethod
from functools import cached_property

from stressbench.core.errors import InstrumentError
from stressbench.instruments.base import Scpi
from stressbench.instruments.replies import boolean, choice, fields, number
from stressbench.instruments.smu.role import RESET_ALLOWANCE_S, Function, Smu, SmuState, opposite

NODE: dict[Function, str] = {"voltage": "VOLT", "current": "CURR"}
_UNDEFINED_HEADER = "-113,"


class ScpiSmu(Smu, Scpi):
    takes_measure_settings = True
    _one_query_a_line = False

    @property
    def _suffix(self) -> str:
        """The channel number in a header, on a model that has channels."""
        return ""

    @property
    def _function_header(self) -> str:
        return ":SOUR:FUNC"

    @abstractmethod
    def _limit_header(self, function: Function) -> str:
        """The header of the limit that applies while sourcing `function`."""

    def _read_state(self) -> SmuState:
        headers = (
            *(f":SOUR{self._suffix}:{node}" for node in NODE.values()),
            *map(self._limit_header, NODE),
            self._function_header,
            f":OUTP{self._suffix}",
        )
        queries = [f"{header}?" for header in headers]

        def talk() -> SmuState:
            lines = queries if self._one_query_a_line else [";".join(queries)]
            return _parse_state(";".join(map(self.link.ask, lines)))

        return self.link.exchange(talk)

    def _set_range_and_limit(self, function: Function, largest_level: float, limit: float) -> None:
        self.command(
            f"{self._limit_header(function)} {limit:.7g}",
            f":SOUR{self._suffix}:{NODE[function]}:RANG {largest_level:.7g}",
        )

    def _set_level(self, function: Function, level: float) -> None:
        self.command(f":SOUR{self._suffix}:{NODE[function]} {level:.7g}")

    def _set_nplc(self, function: Function, cycles: float) -> None:
        self.command(f":SENS{self._suffix}:{NODE[opposite(function)]}:NPLC {cycles:.7g}")

    def _set_lowest_range(self, amperes: float) -> None:
        if self.model_table:
            amperes = max(amperes, self._model.lowest_range)
        elif not (amperes and self.binding.current_range):
            return  # an extension's model may lack the command, so only a station that asks gets it
        self.command(f":SENS{self._suffix}:CURR:RANG:AUTO:LLIM {amperes:.7g}")

    def _set_lowest_voltage_range(self, volts: float) -> None:
        self.command(f":SENS{self._suffix}:VOLT:RANG:AUTO:LLIM {volts:.7g}")

    def _set_output(self, on: bool) -> None:
        self.command(f":OUTP{self._suffix} {'ON' if on else 'OFF'}")

    def _terminals(self) -> str:
        """The station's terminals, or else those in use, since a reset goes back to the front."""
        if self.binding.terminals:
            return {"front": "FRON", "rear": "REAR"}[self.binding.terminals]
        return self.link.query(":ROUT:TERM?", lambda reply: choice(reply, "FRON", "REAR"))


class KeithleyScpiSmu(ScpiSmu):
    """Is set up from a reset, which also disarms its interlock."""

    autorange_allowance_s = 10.0

    @property
    @abstractmethod
    def _interlock_headers(self) -> tuple[str, ...]:
        """Those that may arm the interlock, depending on the firmware."""

    @cached_property
    def _interlock_as_found(self) -> tuple[str, bool] | None:
        """The header that this firmware knows, and whether the owner had armed it."""
        for header in self._interlock_headers:
            if (armed := self._ask_if_known(f"{header}?")) is not None:
                return header, armed
        return None

    def _reset_and_send(self, *settings: str) -> None:
        interlock, terminals = self._interlock_as_found, self._terminals()
        is_armed = interlock is not None and (interlock[1] or self.binding.interlock)
        arming = [f"{interlock[0]} ON"] if interlock and is_armed else []
        self.command("*RST", *arming, f":ROUT:TERM {terminals}", *settings, takes_s=RESET_ALLOWANCE_S)
        if self.binding.interlock and not is_armed and self._interlock_headers:
            raise InstrumentError(
                f"{self.label} knows no command to arm its interlock ({', '.join(self._interlock_headers)}). "
                "Remove `interlock` from the station, and protect the fixture in another way."
            )

    def _ask_if_known(self, query: str) -> bool | None:
        """An unknown query gets no reply, and leaves an error for the next handshake to find."""
        try:
            return self.link.exchange(lambda: boolean(self.link.ask(query)), repeatable=False)
        except InstrumentError:
            self.link.exchange(lambda: None)
        if any(error.startswith(_UNDEFINED_HEADER) for error in self.errors_found):
            return None
        return self.link.query(query, boolean)

    def _abort(self) -> None:
        self.command(":ABOR")


def _parse_state(reply: str) -> SmuState:
    volts, amperes, current_limit, voltage_limit, function, output = fields(reply, 6)
    if choice(function, "VOLT", "CURR") == "VOLT":
        return SmuState(boolean(output), "voltage", number(volts), number(current_limit))
    return SmuState(boolean(output), "current", number(amperes), number(voltage_limit))
