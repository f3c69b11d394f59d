"""The Keysight 34970A and DAQ970A, with a 20-channel multiplexer in each slot."""

from collections import deque
from collections.abc import Sequence
from typing import Any, ClassVar

from stressbench.sim.agenda import Steps
from stressbench.sim.twins.accuracy import Accuracy
from stressbench.sim.twins.channel_lists import channel_list
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.ieee488 import ScpiTwin
from stressbench.sim.twins.scanner_inputs import OVERLOAD, MeterSpec, ScannerInputs, ranges
from stressbench.sim.twins.scpi import Setting, command
from stressbench.sim.twins.scpi_syntax import Choice, Flag, Number, block, count

_FITTED = frozenset(100 * slot + number for slot in (1, 2, 3) for number in range(1, 21))
_TYPES = Choice("J", "K", "T", "E", "N", "R", "S", "B")
_SCALES = {"C": (1.0, 0.0), "F": (1.8, 32.0), "K": (1.0, 273.15)}
METER_34970A = MeterSpec(
    volts=ranges(
        3e-6,
        (0.1, 0.005, 0.004, 0.001),
        (1, 0.004, 0.0007, 0.001),
        (10, 0.0035, 0.0005, 0.001),
        (100, 0.0045, 0.0006, 0.001),
        (300, 0.0045, 0.003, 0.001),
    ),
    ohms=ranges(
        3e-6,
        (1e2, 0.01, 0.004, 0.001),
        (1e3, 0.01, 0.001, 0.001),
        (1e4, 0.01, 0.001, 0.001),
        (1e5, 0.01, 0.001, 0.02),
        (1e6, 0.01, 0.001, 0.025),
        (1e7, 0.04, 0.001, 0.2),
        (1e8, 0.8, 0.01, 0.2),
    ),
    thermocouple=Accuracy(0.0, 1.0, 0.03, 0.001),
    card_volts=3e-6,
    path_ohms=4.0,
    relay_s=0.017,
    range_change_s=0.03,
)


class Keysight34970A(ScpiTwin):
    memory: ClassVar[int] = 50_000
    card: ClassVar[str] = "HEWLETT-PACKARD,34901A,0,2.3"
    number_format = "+.8E"
    no_error = '+0,"No error"'
    settings = (
        Setting(":FORMat:READing:CHANnel", "channel", Flag()),
        Setting(":FORMat:READing:TIME", "time", Flag()),
        Setting(":FORMat:READing:UNIT", "unit", Flag()),
        Setting(":FORMat:READing:ALARm", "alarm", Flag()),
        Setting(":TRIGger:SOURce", "source", Choice("IMMediate", "BUS", "TIMer")),
        Setting(":TRIGger:TIMer", "interval", Number(0, 359_999, 10)),
        Setting(":TRIGger:COUNt", "sweeps", count(1, 50_000, 1)),
    )

    def identity(self) -> str:
        return "HEWLETT-PACKARD,34970A,0,13-2-2"

    def respond(self, message: bytes) -> list[bytes]:
        replies = super().respond(message)
        if self.resource.upper().startswith("ASRL") and self.terminator == "\n":
            return [reply[:-1] + b"\r\n" for reply in replies]
        return replies

    def reset(self) -> None:
        super().reset()
        self._inputs = ScannerInputs(self.bench, self.roles, METER_34970A)
        self._gains: dict[int, float] = {}  # of the channels whose Mx+B scaling is on
        self._functions: dict[int, str] = {}
        self._scales: dict[int, str] = {}
        self._scan: list[int] = []
        self._closed: set[int] = set()
        self._readings: deque[str] = deque(maxlen=self.memory)

    def leave_in_foreign_state(self) -> None:
        """A logger's timed scan is still running, in °F, with scaled volts and every extra field."""
        self.abort()
        self._configure("T", "TC", "J", "(@101:120)")
        self._set_scale("F")
        self._gains = dict.fromkeys(_FITTED, 1000.0)
        self.values[1] |= dict.fromkeys(("channel", "time", "unit", "alarm"), True)
        self.values[1] |= {"source": "TIM", "interval": 3600.0, "sweeps": 50_000}
        self._initiate()

    @command(":CALCulate:SCALe:STATe")
    def _set_scaling(self, text: str, listed: str) -> None:
        """Only a channel that has been given a gain is changed by scaling, and no command here gives one."""
        if not Flag().parse(text):
            for channel in channel_list(listed, _FITTED):
                self._gains.pop(channel, None)

    @command(":CONFigure:VOLTage[:DC]", "V")
    @command(":CONFigure:RESistance", "R")
    @command(":CONFigure:TEMPerature", "T")
    def _configure(self, function: str, *texts: str) -> None:
        """Also replaces the scan list, and puts the trigger and the format back to their defaults."""
        if not texts or (function == "T" and len(texts) < 3):
            raise Refusal(-109)
        *options, listed = texts
        if function == "T":
            Choice("TCouple", "DEFault").parse(options.pop(0))
            _TYPES.parse(options.pop(0))
        if len(options) > 2:
            raise Refusal(-108)
        for option in options:
            if option.upper() != "AUTO":
                Number(0, 1e8, 1).parse(option)
        self._set_scan(listed)
        self._functions.update(dict.fromkeys(self._scan, function))
        self._scales.update(dict.fromkeys(self._scan, "C"))
        self.values[1] = self.defaults()

    @command(":MEASure:VOLTage[:DC]?", "V")
    @command(":MEASure:RESistance?", "R")
    @command(":MEASure:TEMPerature?", "T")
    def _measure(self, function: str, *texts: str) -> str:
        self._configure(function, *texts)
        return self._read()

    @command(":UNIT:TEMPerature")
    def _set_scale(self, text: str, listed: str = "") -> None:
        scale = Choice(*_SCALES).parse(text)
        self._scales.update(dict.fromkeys(self._measuring("T", listed), scale))

    @command("[:SENSe]:TEMPerature:TRANsducer:TCouple:CHECk", "T", Flag())
    @command("[:SENSe]:VOLTage[:DC]:NPLCycles", "V", Number(0.02, 200, 1))
    def _option(self, function: str, kind: Any, text: str, listed: str = "") -> None:
        kind.parse(text)
        self._measuring(function, listed)

    def _measuring(self, function: str, listed: str) -> Sequence[int]:
        channels = channel_list(listed, _FITTED) if listed else self._scan
        if any(self._functions.get(channel, "V") != function for channel in channels):
            raise Refusal(-221)
        return channels

    @command(":ROUTe:SCAN")
    def _set_scan(self, listed: str) -> None:
        if self.busy:
            raise Refusal(261, "Not able to execute while scan initiated")
        self._scan = sorted(set(channel_list(listed, _FITTED)))

    @command(":ROUTe:CLOSe", True)
    @command(":ROUTe:OPEN", False)
    def _switch(self, close: bool, listed: str) -> None:
        channels = channel_list(listed, _FITTED)
        if {channel // 100 for channel in channels} & {channel // 100 for channel in self._scan}:
            raise Refusal(-221)  # the scan has that multiplexer to itself
        (self._closed.update if close else self._closed.difference_update)(channels)

    @command(":ROUTe:CLOSe?")
    def _is_closed(self, listed: str) -> list[bool]:
        return [channel in self._closed for channel in channel_list(listed, _FITTED)]

    @command(":ROUTe:SCAN?")
    def _scan_list(self) -> str:
        return block(f"(@{','.join(map(str, self._scan))})".encode())

    @command(":ROUTe:SCAN:SIZE?")
    def _scan_size(self) -> str:
        return f"{len(self._scan):+d}"

    @command(":INITiate[:IMMediate]")
    def _initiate(self) -> None:
        if self.busy:
            raise Refusal(-213)
        if not self._scan:
            raise Refusal(113, "Channel list: empty scan list")
        self._readings.clear()
        self.start(self._sweeps())

    def _sweeps(self) -> Steps:
        began = self.bench.now
        for sweep in range(self.get("sweeps")):
            if self.get("source") == "BUS":
                yield None
            functions = [self._functions.get(channel, "V") for channel in self._scan]
            values, seconds = self._inputs.read(self._scan, functions)
            self._readings.extend(
                map(self._format_reading, self._scan, functions, values, [began] * len(values))
            )
            yield seconds
            if self.get("source") == "TIM" and sweep + 1 < self.get("sweeps"):
                yield max(began + (sweep + 1) * self.get("interval") - self.bench.now, 0.0)

    def _format_reading(self, channel: int, function: str, value: float, began: float) -> str:
        unit = {"V": "VDC", "R": "OHM"}.get(function) or self._scales[channel]
        if function == "T" and value != OVERLOAD:
            value = value * _SCALES[unit][0] + _SCALES[unit][1]
        if value != OVERLOAD:
            value *= self._gains.get(channel, 1.0)
        more = {"time": f"{self.bench.now - began:012.3f}", "channel": str(channel), "alarm": "0"}
        reading = self.show(value) + (f" {unit}" if self.get("unit") else "")
        return ",".join([reading, *(text for name, text in more.items() if self.get(name))])

    @command(":ABORt")
    def _abort(self) -> None:
        self.abort()

    @command(":READ?")
    def _read(self) -> str:
        if self.get("source") == "BUS":
            raise Refusal(-214)
        self._initiate()
        return self._fetch()

    @command(":FETCh?")
    def _fetch(self) -> str:
        self.finish()
        if not self._readings:
            raise Refusal(-230)
        return ",".join(self._readings)

    @command(":DATA:POINts?")
    def _points(self) -> str:
        return f"{len(self._readings):+d}"

    @command(":DATA:REMove?")
    def _remove(self, text: str) -> list[str]:
        return [self._readings.popleft() for _ in range(int(count(1, len(self._readings), 1).parse(text)))]

    @command(":SYSTem:CTYPe?")
    def _card(self, slot: str) -> str:
        if slot not in ("1", "2", "3", "100", "200", "300"):
            raise Refusal(-222)
        return self.card

    @command(":SYSTem:REMote")
    @command(":SYSTem:LOCal")
    def _panel(self) -> None:
        return


class KeysightDAQ970A(Keysight34970A):
    memory = 100_000
    card = "Keysight Technologies,DAQM901A,0,01.02"

    def identity(self) -> str:
        return f"Keysight Technologies,DAQ970A,MY{self.serial_number},A.02.04-00.16-11.29-00.02-02-01"
