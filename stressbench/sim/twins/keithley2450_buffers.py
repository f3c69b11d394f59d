"""The Keithley 2450's readings, and the named buffers that hold them."""

from collections import deque
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.keithley2450_settings import MAX_READINGS
from stressbench.sim.twins.scpi import command
from stressbench.sim.twins.scpi_smu import ScpiSmu, finite, pack, statistic
from stressbench.sim.twins.scpi_syntax import Choice, count, unquote
from stressbench.sim.twins.smu_channel import LINE_FREQUENCY

DEFAULT_BUFFER = '"defbuffer1"'
_MAX_BUFFERS = 20
_CLOCK = {"DATE": "%m/%d/%Y", "TIME": "%H:%M:%S", "TST": "%m/%d/%Y %H:%M:%S.%f000"}  # which starts in 1970
_ELEMENTS = Choice(
    *("READing", "SOURce", "STATus", "SOURSTATus", "UNIT", "SOURUNIT"),
    *("RELative", "SEConds", "FRACtional", "DATE", "TIME", "TSTamp"),
)
_UNITS = {"VOLT": "Volt DC", "CURR": "Amp DC", "RES": "Ohm", "WATT": "Watt DC"}

Row = dict[str, Any]


class Buffered2450(ScpiSmu):
    def reset(self) -> None:
        super().reset()
        self._buffers: dict[str, deque[Row]] = {f"defbuffer{n}": deque(maxlen=MAX_READINGS) for n in (1, 2)}

    @command(":MEASure:VOLTage[:DC]?", "VOLT")
    @command(":MEASure:CURRent[:DC]?", "CURR")
    @command(":MEASure:RESistance?", "RES")
    def _measure(self, function: str, buffer: str = DEFAULT_BUFFER, *elements: str) -> Any:
        self.set("sensed", function)
        return self._read(buffer, *elements)

    @command(":READ?")
    @command(":MEASure?")
    def _read(self, buffer: str = DEFAULT_BUFFER, *elements: str) -> Any:
        self._take(buffer)
        return self._fetch(buffer, *elements)

    @command(":TRACe:TRIGger")
    def _take(self, buffer: str = DEFAULT_BUFFER) -> None:
        rows = self._buffer(buffer)
        if self.busy:
            raise Refusal(-221)
        for _ in range(self.get("count")):
            self.bench.wait(self._seconds_a_reading())
            rows.append(self._row())

    @command(":FETCh?")
    def _fetch(self, buffer: str = DEFAULT_BUFFER, *elements: str) -> Any:
        size = len(self._buffer(buffer))
        if not size:
            raise Refusal(-230)
        return self._data(str(size), str(size), buffer, *elements)

    @command(":TRACe:DATA?")
    def _data(self, first: str, last: str, buffer: str = DEFAULT_BUFFER, *elements: str) -> Any:
        rows = self._buffer(buffer)
        start = int(count(1, len(rows), 1).parse(first))
        stop = int(count(start, len(rows), start).parse(last))
        names = [_ELEMENTS.parse(element) for element in elements] or ["READ"]
        wanted = [rows[-1]] if start == len(rows) else islice(rows, start - 1, stop)
        fields = [_field(row, name, rows[0]) for row in wanted for name in names]
        if self.get("format") == "ASC":
            digits = (self.get("precision") or 7) - 1
            return [f"{field:.{digits}E}" if isinstance(field, float) else field for field in fields]
        if not {"READ", "SOUR", "REL"}.issuperset(names):
            raise Refusal(-224)
        return "#0" + pack(fields, self.get("format") == "REAL", self.get("byte_order") == "SWAP").decode(
            "latin-1"
        )

    @command(":TRACe:MAKE")
    def _make_buffer(self, name: str, size: str, style: str = "") -> None:
        Choice("STANdard", "COMPact", "FULL").parse(style or "STAN")
        if unquote(name) in self._buffers or len(self._buffers) >= _MAX_BUFFERS:
            raise Refusal(-221)
        self._buffers[unquote(name)] = deque(maxlen=int(count(1, 6_875_000, 1).parse(size)))

    @command(":TRACe:DELete")
    def _delete_buffer(self, name: str) -> None:
        self._buffer(name)
        if unquote(name).startswith("defbuffer"):
            raise Refusal(-224)
        del self._buffers[unquote(name)]

    @command(":TRACe:POINts")
    def _resize(self, size: str, buffer: str = DEFAULT_BUFFER) -> None:
        self._buffer(buffer)
        self._buffers[unquote(buffer)] = deque(maxlen=int(count(1, 6_875_000, MAX_READINGS).parse(size)))

    @command(":TRACe:POINts?")
    def _capacity(self, buffer: str = DEFAULT_BUFFER) -> int | None:
        return self._buffer(buffer).maxlen

    @command(":TRACe:CLEar")
    def _clear_buffer(self, buffer: str = DEFAULT_BUFFER) -> None:
        self._buffer(buffer).clear()

    @command(":TRACe:ACTual?")
    @command(":TRACe:ACTual:END?")
    def _stored(self, buffer: str = DEFAULT_BUFFER) -> int:
        return len(self._buffer(buffer))

    @command(":TRACe:ACTual:STARt?")
    def _first_stored(self, buffer: str = DEFAULT_BUFFER) -> bool:
        return bool(self._buffer(buffer))

    @command(":TRACe:STATistics:AVERage?", "MEAN")
    @command(":TRACe:STATistics:MINimum?", "MIN")
    @command(":TRACe:STATistics:MAXimum?", "MAX")
    @command(":TRACe:STATistics:PK2Pk?", "PKPK")
    @command(":TRACe:STATistics:STDDev?", "SDEV")
    def _statistic(self, name: str, buffer: str = DEFAULT_BUFFER) -> float:
        return statistic(name, [row["READ"] for row in self._buffer(buffer)])

    def _buffer(self, name: str) -> deque[Row]:
        if unquote(name) not in self._buffers:
            raise Refusal(-224)
        return self._buffers[unquote(name)]

    def _seconds_a_reading(self) -> float:
        values = self.values[1]
        sensed, forced = values["sensed"], values["function"]
        conversions = 1 + values[f"readback.{forced}"] + values[f"autozero.{sensed}"]
        conversions *= values[f"filter_count.{sensed}"] if values[f"filter.{sensed}"] else 1
        cycle_s = values[f"nplc.{sensed}"] / LINE_FREQUENCY
        ranging_s = self.channels[1].ranging_seconds(cycle_s, values[f"auto_delay.{forced}"])
        return values[f"delay.{forced}"] + ranging_s + 0.0004 + conversions * cycle_s

    def _row(self) -> Row:
        channel = self.channels[1]
        values, reading = channel.values, channel.read()
        measured = values[f"readback.{reading.forced}"]
        unit = values.get(f"unit.{values['sensed']}", "OHM")
        shown = {"AMP": "CURR", "OHM": "RES"}.get(unit, unit)
        return {
            "READ": finite(reading.volts * reading.amps if shown == "WATT" else reading.of(shown)),
            "SOUR": reading.of(reading.forced) if measured else reading.level,
            "SEC": reading.time - self.powered_at,
            "STAT": 8 * (values["terminals"] == "FRON"),
            "SOURSTAT": 4 * channel.capped + 8 * measured + 32 * reading.limited + 128 * values["output"],
            "UNIT": _UNITS[shown],
            "SOURUNIT": _UNITS[reading.forced],
        }


def _field(row: Row, name: str, first: Row) -> Any:
    seconds = row["SEC"]
    if name in _CLOCK:
        return datetime.fromtimestamp(seconds, UTC).strftime(_CLOCK[name])
    return seconds - first["SEC"] if name == "REL" else seconds % 1 if name == "FRAC" else row[name]
