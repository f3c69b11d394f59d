"""One SMU module of a Keysight (Agilent) B1500A, in its FLEX commands. The role's channel is the slot."""

import math
import re
from dataclasses import replace
from typing import TYPE_CHECKING

from stressbench.core.documents import ConfigError
from stressbench.core.stations import Binding
from stressbench.instruments.base import Identity, Scpi
from stressbench.instruments.link import BadReply, Framing
from stressbench.instruments.replies import fields, garbled, number
from stressbench.instruments.smu import models as tables
from stressbench.instruments.smu.role import Function, RawReading, Smu, SmuState

if TYPE_CHECKING:
    from stressbench.instruments.rig import Rig

_SLOTS = 10
_VOLTAGE_RANGES = (2, 20, 40, 100, 200)  # that every module has, as far as it goes. The code is ten times
_DATUM = re.compile(r"([A-Z])([A-J])([IV])([-+]\d{1,3}\.\d{3,6}E[-+]\d\d)")  # status, slot, quantity, value
_SWITCH_IS_OFF = "200,"
_SAMPLE_S, _MOST_SAMPLES = 80e-6, 127  # of the high-resolution converter, below one power-line cycle


class KeysightB1500(Smu, Scpi):
    """A module whose output switch is off holds no level or compliance. So they are kept here, and sent once
    the switch is on, which it comes at 0 V."""

    models = r"^B1500A\b"
    model_table = tables.KEYSIGHT_B1500
    framing = Framing("CRLF", device_clear=False)  # which would reset it, and drop every output in one step
    error_query = "ERRX?"
    channels = _SLOTS
    takes_measure_settings = True
    autorange_allowance_s = 10.0
    _conversions = 2  # the current, then the voltage
    _settings = SmuState(False, "voltage", 0.0, math.nan)
    _is_switched_on = False
    _is_set_up = False
    _source_range = _current_range = _voltage_range = 0  # codes of the lowest to use; 0 allows all

    def __init__(self, role: str, binding: Binding, rig: "Rig") -> None:
        super().__init__(role, binding, rig)
        if binding.interlock:
            raise ConfigError(
                "a B1500A can't be asked whether its interlock is closed. Remove this. To have an open "
                "interlock stop every voltage, and not only those above 42 V, send it `INTLKVTH 0` once",
                "interlock",
            )
        if binding.terminals:
            raise ConfigError("a B1500A has one set of terminals. Remove this", "terminals")

    @property
    def _slot(self) -> int:
        return self.binding.channel

    def _after_greeting(self) -> None:
        self.link.send("BC")  # a late reading waits in a buffer of its own, which other replies overtake
        super()._after_greeting()

    def _ask_model(self, identity: Identity) -> str:
        modules = fields(reply := self.link.ask("UNT? 0"), _SLOTS, ";")
        if not all(re.fullmatch(r"[A-Z\d]+,\d+", module) for module in modules):
            raise garbled(reply)
        name = modules[self._slot - 1].split(",")[0]
        return "an empty slot" if name == "0" else name

    def _abort(self) -> None:
        self.command("AB")

    def _read_state(self) -> SmuState:
        state = self.link.query(f"*LRN? {self._slot}", self._parse_source)
        self._is_switched_on = state is not None
        if state:
            return state
        if self._is_set_up and not self.link.query("*LRN? 55", self._parse_converter):
            self._settings, self._is_set_up = SmuState(False, "voltage", 0.0, math.nan), False  # it was reset
        return self._settings

    def _parse_source(self, reply: str) -> SmuState | None:
        if re.fullmatch(rf"CL ?{self._slot}", reply):
            return None
        command, _range, level, limit, _polarity, _limit_range = fields(reply, 6, ",")
        if not (match := re.fullmatch(rf"D([VI]) ?{self._slot}", command)):
            raise garbled(reply)
        return SmuState(True, "voltage" if match[1] == "V" else "current", number(level), abs(number(limit)))

    def _parse_converter(self, reply: str) -> bool:
        """Whether this module uses the high-resolution converter, which a reset does not select."""
        entries = [re.fullmatch(r"AAD ?(\d+),([0-2])", entry) for entry in reply.split(";")]
        converters = {int(entry[1]): entry[2] for entry in entries if entry}
        if not all(entries) or self._slot not in converters:
            raise garbled(reply)
        return converters[self._slot] == "1"

    def _set_up(self, function: Function) -> None:
        # No *RST: it would drop the other modules too.
        self.command(
            "FMT 1,0",
            "CM 0",  # an automatic calibration would put spikes on idle outputs
            f"SSR {self._slot},0",  # a series resistor of 1 MΩ
            f"AAD {self._slot},1",
        )
        self._settings, self._is_set_up = SmuState(False, function, 0.0, math.nan), True
        self._voltage_range = 0

    def _set_range_and_limit(self, function: Function, largest_level: float, limit: float) -> None:
        self._source_range = _voltage_code(largest_level) if function == "voltage" else 0
        self._settings = replace(self._settings, limit=limit)
        if self._is_switched_on:
            self.command(self._forcing(function, self._settings.level, limit))

    def _set_level(self, function: Function, level: float) -> None:
        self._settings = replace(self._settings, level=level)
        if self._is_switched_on:
            self.command(self._forcing(function, level))

    def _forcing(self, function: Function, level: float, limit: float | None = None) -> str:
        """With no limit, the present one stays."""
        header, source_range = ("DV", self._source_range) if function == "voltage" else ("DI", 0)
        command = f"{header} {self._slot},{source_range},{level:.6G}"
        return command if limit is None else f"{command},{limit:.6G}"

    def _set_output(self, on: bool) -> None:
        self._is_switched_on = on
        if on:
            settings = self._settings
            self.command(f"CN {self._slot}", self._forcing(settings.function, settings.level, settings.limit))
            return

        def talk() -> list[str]:
            self.link.send(f"DZ {self._slot}")  # above 42 V, the switch would refuse to open
            self.link.send(f"CL {self._slot}")
            return [error for error in self._read_errors() if not error.startswith(_SWITCH_IS_OFF)]

        self._raise_if_refused(["DZ", "CL"], self.link.exchange(talk))

    def _set_lowest_range(self, amperes: float) -> None:
        decade = math.ceil(math.log10(max(amperes, self._model.lowest_range)) - 1e-9)
        self._current_range = 20 + decade  # 11 is 1 nA

    def _set_lowest_voltage_range(self, volts: float) -> None:
        self._voltage_range = _voltage_code(volts)

    def _set_nplc(self, function: Function, cycles: float) -> None:
        """It is sent with each reading, since the modules share one converter."""

    def _set_remote_sense(self, function: Function) -> None:
        """It senses at its sense terminal whenever that is wired."""

    def _settling_seconds(self, amperes: float) -> float:
        return 0.1 if amperes <= 1e-9 else 0.03 if amperes <= 1e-8 else 0.01

    def _read(self, function: Function) -> RawReading:
        if self._nplc < 1:
            integration = f"1,{min(math.ceil(self._nplc / 50 / _SAMPLE_S), _MOST_SAMPLES)}"
        else:
            integration = f"2,{math.ceil(self._nplc)}"
        current_range = self._current_range if function == "voltage" else 0
        question = f"AIT 1,{integration};TIV {self._slot},{current_range},{self._voltage_range}"
        return self.link.query(question, self._parse_reading, takes_s=self._reading_allowance_s)

    def _parse_reading(self, reply: str) -> RawReading:
        data = [_DATUM.fullmatch(field) for field in fields(reply, 2, ",")]
        ours = [datum for datum in data if datum and datum[2] == chr(ord("A") + self._slot - 1)]
        values, statuses = {datum[3]: float(datum[4]) for datum in ours}, {datum[1] for datum in ours}
        if "X" in statuses:
            raise BadReply("an output oscillates or has not settled, so check the cables and the guards")
        if len(values) != 2 or statuses - set("NTCV"):  # T says that another module is in compliance
            raise garbled(reply)
        return RawReading(values["V"], values["I"], "C" in statuses, "V" in statuses)


def _voltage_code(volts: float) -> int:
    return 10 * next(top for top in _VOLTAGE_RANGES if volts <= top)
