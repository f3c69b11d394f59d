"""The Keithley 2400 SourceMeter, and the models that share its language."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

from stressbench.sim.agenda import Steps
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.keithley2400_settings import BUFFER_SETTINGS, ELEMENTS, SETTINGS, Channel2400
from stressbench.sim.twins.scpi import command
from stressbench.sim.twins.scpi_smu import SENSED, finite, pack, sense_function, statistic
from stressbench.sim.twins.scpi_syntax import Choice, Flag, Number, count
from stressbench.sim.twins.smu_channel import NOT_A_NUMBER, OTHER, SmuChannel
from stressbench.sim.twins.smu_models import MODELS
from stressbench.sim.twins.swept_smu import SweptSmu

_TIMESTAMP_WRAPS = 100_000.0

_PROTECTION_STEPS = {
    "2400": (20.0, 40.0, 60.0, 80.0, 100.0, 120.0, 160.0),
    "2401": (20.0,),
    "2410": (20.0, 40.0, 100.0, 200.0, 300.0, 400.0, 500.0),
    "2420": (6.0, 12.0, 18.0, 24.0, 30.0, 36.0, 48.0),
    "2440": (4.0, 8.0, 12.0, 16.0, 20.0, 24.0, 32.0),
}

Row = dict[str, float]


class Keithley2400(SweptSmu):
    family: ClassVar[Sequence[str]] = ("2400", "2401", "2410")
    settings = SETTINGS
    channel_class = Channel2400
    channels: dict[int, Any]
    model = "2400"
    foreign_commands: ClassVar[Sequence[str]] = (
        ":SYST:RSEN ON;:FORM:ELEM CURR;:FORM:SREG HEX;:SENS:AVER ON;:SENS:CURR:RANG 1e-6;:SOUR:CLE:AUTO ON",
        ":SOUR:VOLT:MODE LIST;:SOUR:LIST:VOLT 0.1,0.2;:TRIG:COUN 2500;:SOUR:DEL 100;:OUTP ON;:INIT",
        ":FORM SRE",
        ":SYST:MEP OFF",
    )

    def identity(self) -> str:
        firmware = "C30   Mar 17 2006 09:29:29/A02  /K/J"
        return f"KEITHLEY INSTRUMENTS INC.,MODEL {self.model},{self.serial_number},{firmware}"

    @property
    def protection_steps(self) -> list[float]:
        return [*_PROTECTION_STEPS.get(self.model, ()), MODELS[self.model].volts]

    def power_on(self) -> None:
        self._buffer: list[Row] = []
        protocol = self.values[1]["scpi_protocol"] if hasattr(self, "values") else True  # non-volatile
        self.values = {1: self.defaults() | {"scpi_protocol": protocol}}
        self._restart_timestamps()
        super().power_on()

    @command(":SYSTem:PRESet")
    def reset(self) -> None:
        spared = {setting.name: self.values[1][setting.name] for setting in BUFFER_SETTINGS}
        spared["scpi_protocol"] = self.values[1]["scpi_protocol"]
        super().reset()
        self.values[1].update(spared)
        self._latest: list[Row] = []

    def execute(self, line: str) -> list[str]:
        """GPIB's 488.1 protocol allows a query only on a line of its own."""
        is_488_1 = not self.values[1]["scpi_protocol"] and not self.resource.upper().startswith("ASRL")
        if is_488_1 and "?" in line and ";" in line:
            self.refuse(Refusal(-440, "Query UNTERMINATED after indefinite response"))
            return []
        return super().execute(line)

    def defaults(self) -> dict[str, Any]:
        return super().defaults() | {"sensed": ("CURR",)}

    def get(self, name: str) -> Any:
        value = super().get(name)
        return value * self.channel.overrange if name.endswith(("range.VOLT", "range.CURR")) else value

    def set(self, name: str, value: Any) -> None:
        if name == "elements":
            value = tuple(element for element in ELEMENTS if element in value)
        elif name == "protection":
            value = next(step for step in self.protection_steps if abs(value) <= step)
        super().set(name, value)
        if name == "source_delay":
            super().set("auto_delay", False)
        elif name == "concurrent" and not value:
            self.sense(["VOLT"])

    def faults_changed(self) -> None:
        self.channels[1].set("interlock_enabled", self.values[1]["interlock_enabled"])

    def sense_also(self, first: str, *more: str) -> None:
        if self.get("concurrent"):
            super().sense_also(first, *more)
        elif more:
            raise Refusal(-108)
        else:
            self.sense([sense_function(first)])

    def condition(self, register: str) -> int:
        if register != "MEAS":
            return 1024 * (register == "OPER" and not self.busy)
        full = len(self._buffer) >= self.get("buffer_size")
        bits = {8: len(self._buffer) >= 2, 9: full, 11: self.interlock_closed, 13: self._overvoltage()}
        return sum(on << bit for bit, on in (bits | {14: self.channel.limited}).items())

    @command(":STATus:MEASurement:CONDition?")
    def _measurement_condition(self) -> str:
        form = {"ASC": "{:d}", "HEX": "#H{:X}", "OCT": "#Q{:o}", "BIN": "#B{:b}"}[self.get("register_format")]
        return form.format(self.condition("MEAS"))

    @command("[:SENSe1]:FUNCtion[:ON]?")
    @command(":CONFigure?")
    def _functions(self) -> str:
        return ",".join(f'"{key}"' if key == "RES" else f'"{key}:DC"' for key in self.get("sensed")) or '""'

    @command(":SOURce1:VOLTage:PROTection[:LEVel]")
    def _protect(self, level: str) -> None:
        top = self.protection_steps[-1]
        self.set("protection", Number(-top, top, top).parse("MAX" if level.upper() == "NONE" else level))

    @command(":SOURce1:VOLTage:PROTection:TRIPped?")
    def _overvoltage(self) -> bool:
        return self.channels[1].capped

    @command(":OUTPut1:INTerlock:TRIPped?")
    @command(":OUTPut1:ENABle:TRIPped?")
    def _interlock(self) -> bool:
        return self.interlock_closed

    @command(":SOURce1:CLEar[:IMMediate]")
    def _output_off(self) -> None:
        self.set("output", False)

    @command(":SYSTem:AZERo[:STATe]")
    def _autozero(self, state: str) -> None:
        if state.upper() != "ONCE":
            self.set("autozero", Flag().parse(state))

    @command(":FORMat[:DATA]")
    def _format(self, kind: str, bits: str = "32") -> None:
        count(32, 32, 32).parse(bits)
        name = Choice("ASCii", "REAL", "SREal").parse(kind)
        if name != "ASC" and self.resource.upper().startswith("ASRL"):
            raise Refusal(701, "ASCII only with RS-232")
        self.set("format", name)

    @command(":SYSTem:BEEPer[:IMMediate]")
    def _beep(self, frequency: str, seconds: str) -> None:
        Number(65, 2e6, 65).parse(frequency)
        Number(0, 7.9, 0).parse(seconds)

    @command(":SYSTem:LOCal")
    @command(":SYSTem:REMote")
    @command(":TRIGger:CLEar")
    def _nothing_to_simulate(self) -> None:
        """There is no front panel, and no trigger is ever pending."""

    @command(":SYSTem:CLEar")
    @command(":STATus:QUEue:CLEar")
    def _clear_errors(self) -> None:
        self.errors.clear()

    @command(":STATus:QUEue[:NEXT]?")
    def _queued(self) -> str:
        return self.next_error()

    @command(":SYSTem:TIME:RESet")
    def _restart_timestamps(self) -> None:
        self._epoch = self.bench.now

    @command(":SYSTem:TIME?")
    def _timestamp(self) -> float:
        return math.floor((self.bench.now - self._epoch) % _TIMESTAMP_WRAPS * 1024) / 1024

    @command(":ABORt")
    def abort(self) -> None:
        super().abort()

    @command(":INITiate[:IMMediate]")
    def _initiate(self) -> None:
        if self.busy:
            raise Refusal(-213)
        if self.get("auto_off"):
            self.set("output", True)
        elif not self.get("output"):
            raise Refusal(803, "Not permitted with OUTPUT off")
        if self.get("ohms_mode") == "AUTO" and "RES" in self.get("sensed"):
            self.channels[1].choose_test_current()
        if self.get("restarts_timestamps"):
            self._restart_timestamps()
        self._latest = []
        self.start(self._sweep(self.channel, self.levels(self.channel)))

    @command(":FETCh?")
    def _fetch(self) -> Any:
        self.finish()
        return self._send(self._latest)

    @command("[:SENSe1]:DATA[:LATest]?")
    def _last(self) -> Any:
        return self._send(self._latest[-1:])

    @command(":READ?")
    def _read(self) -> Any:
        if self.get("arm_source") == "BUS":
            raise Refusal(-214)
        self.abort()
        self._initiate()
        return self._fetch()

    @command(":CONFigure:VOLTage[:DC]", "VOLT")
    @command(":CONFigure:CURRent[:DC]", "CURR")
    @command(":CONFigure:RESistance", "RES")
    def _configure(self, function: str | None) -> None:
        self.set("output", True)
        self.channel.values.update(arm_count=1, trigger_count=1, arm_source="IMM", trigger_source="IMM")
        if function:
            self.sense([function])

    @command(":MEASure?", None)
    @command(":MEASure:VOLTage[:DC]?", "VOLT")
    @command(":MEASure:CURRent[:DC]?", "CURR")
    @command(":MEASure:RESistance?", "RES")
    def _measure(self, function: str | None) -> Any:
        self._configure(function)
        return self._read()

    @command(":TRACe:CLEar")
    @command(":DATA:CLEar")
    def _clear_buffer(self) -> None:
        self._buffer = []

    @command(":TRACe:POINts:ACTual?")
    @command(":DATA:POINts:ACTual?")
    def _stored(self) -> int:
        return len(self._buffer)

    @command(":TRACe:DATA?")
    @command(":DATA:DATA?")
    def _send_buffer(self) -> Any:
        self.finish()
        times = [row["TIME"] for row in self._buffer]
        origins = times[:1] + times[:-1] if self.get("timestamps") == "DELT" else times[:1] * len(times)
        rows = zip(self._buffer, origins, strict=True)
        return self._send([row | {"TIME": (row["TIME"] - since) % _TIMESTAMP_WRAPS} for row, since in rows])

    @command(":CALCulate3:DATA?")
    def _statistics(self) -> list[float]:
        return [statistic(self.get("statistic"), [row[key] for row in self._buffer]) for key in SENSED]

    def _sweep(self, channel: SmuChannel, levels: Sequence[float | None]) -> Steps:
        values = channel.values
        aborts = values[f"mode.{channel.forced}"] != "FIX" and values["abort_at_compliance"]
        try:
            for _ in range(values["arm_count"]):
                armed = self.bench.now
                if values["arm_source"] not in ("IMM", "TIM") or values["trigger_source"] != "IMM":
                    yield None
                for index in range(values["trigger_count"]):
                    channel.sweep_to(levels[index % len(levels)])
                    if channel.limited and aborts == "EARL":
                        return
                    yield self._seconds_a_reading(channel)
                    self._record(channel)
                    if channel.limited and aborts == "LATE":
                        return
                if values["arm_source"] == "TIM" and values["arm_count"] > 1:
                    yield max(armed + values["arm_timer"] - self.bench.now, 0.0)
        finally:
            values["output"] &= not values["auto_off"]
            channel.sweep_to(None)

    @staticmethod
    def _seconds_a_reading(channel: SmuChannel) -> float:
        values = channel.values
        conversions = (3 if values["autozero"] else 1) * (values["filter_count"] if values["filter"] else 1)
        delays = values["trigger_delay"] + (0.0 if values["auto_delay"] else values["source_delay"])
        cycle_s = values["nplc"] / values["line_frequency"]
        return (
            delays + channel.ranging_seconds(cycle_s, values["auto_delay"]) + 0.0008 + conversions * cycle_s
        )

    def _record(self, channel: SmuChannel) -> None:
        values, reading = channel.values, channel.read()
        row = dict.fromkeys(SENSED, NOT_A_NUMBER) | {reading.forced: reading.level}
        for key in SENSED if "RES" in values["sensed"] else values["sensed"]:
            row[key] = finite(reading.of(key))
        by_range = channel.limit() < values[f"limit.{OTHER[reading.forced]}"]
        status = (
            (values["terminals"] == "FRON") << 2
            | reading.limited << (16 if by_range else 3)
            | self._overvoltage() << 4
            | values["filter"] << 1
            | sum(1 << bit for bit, key in enumerate(SENSED, 11) if key in values["sensed"])
            | 1 << (14 if reading.forced == "VOLT" else 15)
            | values["remote_sense"] << 22
        )
        row.update(TIME=self._timestamp(), STAT=float(status))
        self._latest.append(row)
        self.registers["MEAS"].event |= 64 | reading.limited << 14
        if values["feed_control"] == "NEXT":
            self._buffer = [] if len(self._buffer) >= values["buffer_size"] else self._buffer
            self._buffer.append(row)
            if len(self._buffer) == values["buffer_size"]:
                values["feed_control"] = "NEV"
                self.registers["MEAS"].event |= 512

    def _send(self, rows: Sequence[Row]) -> Any:
        if not rows:
            raise Refusal(-230)
        elements = self.get("elements")
        numbers = [row[element] for row in rows for element in elements]
        if self.get("format") == "ASC":
            return numbers
        return "#0" + pack(numbers, double=False, swapped=self.get("byte_order") == "SWAP").decode("latin-1")


class Keithley2420(Keithley2400):
    model, family = "2420", ("2420",)


class Keithley2440(Keithley2400):
    model, family = "2440", ("2440",)
