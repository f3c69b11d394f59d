"""Keysight's InfiniiVision, with unsigned codes, and its Infiniium, with signed ones."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stressbench.sim.twins.ieee488 import ScpiTwin
from stressbench.sim.twins.scope import Acquisition, Memory, ScopeTwin
from stressbench.sim.twins.scpi import Setting, command
from stressbench.sim.twins.scpi_syntax import Choice, Flag, Number, block, count

_CHANNELS = Choice("CHANnel1", "CHANnel2", "CHANnel3", "CHANnel4")
_SHARED = (
    Setting(":CHANnel#:DISPlay", "shown", Flag()),
    Setting(":CHANnel#:RANGe", "range", Number(8e-3, 400, 8)),
    Setting(":CHANnel#:OFFSet", "offset", Number(-40, 40, 0)),
    Setting(":TIMebase:RANGe", "span", Number(5e-9, 500, 1e-3)),
    Setting(":TIMebase:POSition", "delay", Number(-500, 500, 0)),
    Setting(":TRIGger:MODE", "trigger_type", Choice("EDGE")),
    Setting(":TRIGger:EDGE:SOURce", "trigger_source", _CHANNELS),
    Setting(":TRIGger:EDGE:SLOPe", "slope", Choice("POSitive", "NEGative")),
    Setting(":WAVeform:SOURce", "source", _CHANNELS),
    Setting(":WAVeform:FORMat", "format", Choice("BYTE", "WORD")),
    Setting(":WAVeform:BYTeorder", "order", Choice("MSBFirst", "LSBFirst")),
)


class _KeysightScope(ScopeTwin, ScpiTwin):
    number_format = "+.5E"
    no_error = '+0,"No error"'

    def reset(self) -> None:
        self._events = {"armed": False, "done": False}
        super().reset()
        self.common["shown"] = True

    def identity(self) -> str:
        return f"KEYSIGHT TECHNOLOGIES,{self.model},MY5{self.serial_number},07.20.2017102614"

    def clear_status(self) -> None:
        super().clear_status()
        self._events, self.triggers = dict.fromkeys(self._events, False), 0

    def summary_bits(self) -> int:
        return super().summary_bits() | bool(self.triggers)

    def on_armed(self) -> None:
        self._events["armed"] = True

    def on_done(self) -> None:
        self._events["done"] = True

    @command(":RUN")
    def _run(self) -> None:
        self.run()

    @command(":STOP")
    def _stop(self) -> None:
        self.stop()

    @command(":SINGle")
    def _single(self) -> None:
        self.single()

    @command(":AER?", "armed")
    def take_event(self, name: str) -> str:
        happened, self._events[name] = self._events[name], False
        return f"{happened:+d}"

    @command(":TER?")
    def _take_trigger(self) -> str:
        triggered, self.triggers = bool(self.triggers), 0
        return f"{triggered:+d}"

    @command(":ACQuire:SRATe?")
    def _rate(self) -> float:
        return self.front().rate

    @command(":WAVeform:DATA?")
    def _data(self) -> str:
        return block(self.encode(self.captured(self.common["source"])).tobytes())

    def front_with(self, bandwidth: float, gain: float, level: float) -> Acquisition:
        channel, common = self.wired, self.common
        is_trigger_source = common["trigger_source"] == f"CHAN{self.binding.channel}" and channel["shown"]
        return Acquisition(
            step=channel["range"] / 240,
            centre=channel["offset"],
            start=common["delay"] - common["span"] / 2,
            span=common["span"],
            rate=self.rate_for(common["span"]),
            bandwidth=bandwidth,
            gain=gain,
            trigger=level if is_trigger_source else None,
            rising=common["slope"] == "POS",
        )

    def scaling(self, memory: Memory, form: int, decimation: int, y_reference: int) -> str:
        front, fine = memory.front, 256 if self.common["format"] == "WORD" else 1
        x = f"{decimation / front.rate:+.8E},{memory.start:+.8E},+0"
        y = f"{front.step / fine:+.8E},{front.centre:+.8E},{y_reference * fine:+d}"
        return f"{form:+d},+0,{len(self.encode(memory)):+d},+1,{x},{y}"

    def code_type(self, signed: bool) -> str:
        order = "<" if self.common["order"] == "LSBF" else ">"
        return f"{order}{'i' if signed else 'u'}{2 if self.common['format'] == 'WORD' else 1}"

    @abstractmethod
    def encode(self, memory: Memory) -> NDArray[Any]: ...


class InfiniiVision(_KeysightScope):
    usual_model = "DSO-X 3104T"
    settings = (
        *_SHARED,
        Setting(":CHANnel#:IMPedance", "input", Choice("ONEMeg", "FIFTy")),
        Setting(":CHANnel#:PROBe", "probe", Number(0.1, 10_000, 10)),
        Setting(":CHANnel#:BWLimit", "limited", Flag()),
        Setting(":ACQuire:TYPE", "mode", Choice("NORMal")),
        Setting(":TRIGger:SWEep", "sweep", Choice("AUTO", "NORMal")),
        Setting(":TRIGger[:EDGE]:LEVel", "level", Number(-300, 300, 0)),
        Setting(":WAVeform:POINts:MODE", "points_mode", Choice("NORMal", "MAXimum", "RAW")),
        Setting(":WAVeform:POINts", "points", count(100, 8_000_000, 1000)),
        Setting(":WAVeform:UNSigned", "unsigned", Flag(True)),
    )

    def front(self) -> Acquisition:
        channel = self.wired
        gain = channel["probe"] * (1 if channel["input"] == "FIFT" else 2)
        bandwidth = 20e6 if channel["limited"] else self.hardware.bandwidth
        return self.front_with(bandwidth, gain, self.common["level"])

    @command(":TRIGger:FORCe")
    def _force(self) -> None:
        self.force_trigger()

    @command(":OPERegister:CONDition?")
    def _operation(self) -> str:
        return f"{4096 | 8 * (self.phase != 'stopped') | 32 * self._events['armed']:+d}"

    @command(":WAVeform:PREamble?")
    def _preamble(self) -> str:
        memory, common = self.captured(self.common["source"]), self.common
        y_reference = 128 if common["unsigned"] else 0
        return self.scaling(memory, int(common["format"] == "WORD"), self._decimation(memory), y_reference)

    def encode(self, memory: Memory) -> NDArray[Any]:
        """0 would be a hole, so 1 stands for clipped low. The highest code is clipped high."""
        codes = np.maximum(memory.codes[:: self._decimation(memory)] + 128, 1)
        fine = 256 if self.common["format"] == "WORD" else 1
        codes = np.select([codes == 1, codes == 255], [1, 256 * fine - 1], codes * fine)
        signed = not self.common["unsigned"]
        return (codes - 128 * fine * signed).astype(self.code_type(signed))

    def _decimation(self, memory: Memory) -> int:
        limit = min(self.common["points"], 62_500 if self.common["points_mode"] == "NORM" else 8_000_000)
        return -(-len(memory.codes) // limit)


class Infiniium(_KeysightScope):
    usual_model = "DSO90604A"
    settings = (
        *_SHARED,
        Setting(":SYSTem:HEADer", "header", Flag()),
        Setting(":CHANnel#:INPut", "input", Choice("DC", "DC50")),
        Setting(":ACQuire:MODE", "mode", Choice("RTIMe")),
        Setting(":ACQuire:INTerpolate", "interpolate", Flag(True)),
        Setting(":TRIGger:SWEep", "sweep", Choice("AUTO", "TRIGgered", "SINGle")),
        Setting(":WAVeform:STReaming", "streaming", Flag()),
    )

    def defaults(self) -> dict[str, Any]:
        return super().defaults() | {"bandwidth": self.hardware.bandwidth, "level": 0.0}

    def front(self) -> Acquisition:
        gain = 1 if self.wired["input"] == "DC50" else 2
        return self.front_with(self.common["bandwidth"], gain, self.wired["level"])

    def on_armed(self) -> None:
        super().on_armed()
        if self.common["sweep"] == "AUTO":
            self.force_trigger()

    @command(":SYSTem:ERRor?")
    def _error(self, form: str = "NUMBer") -> str:
        entry = self.next_error()
        return entry if Choice("NUMBer", "STRing").parse(form) == "STR" else entry.split(",")[0]

    @command(":ADER?")
    def _take_done(self) -> str:
        return self.take_event("done")

    @command(":ACQuire:BANDwidth")
    def _limit(self, hertz: str) -> None:
        full = self.hardware.bandwidth
        self.common["bandwidth"] = Number(5e8, full, full).parse("MAX" if hertz.upper() == "AUTO" else hertz)

    @command(":ACQuire:BANDwidth?")
    def _bandwidth(self) -> float:
        return float(self.common["bandwidth"])

    @command(":ACQuire:SRATe")
    def _set_rate(self, rate: str) -> None:
        Choice("MAX", "AUTO").parse(rate)

    @command(":TRIGger:LEVel")
    def _set_level(self, channel: str, volts: str) -> None:
        self.values[int(_CHANNELS.parse(channel)[-1])]["level"] = Number(-40, 40, 0).parse(volts)

    @command(":WAVeform:PREamble?")
    def _preamble(self) -> str:
        memory = self.captured(self.common["source"])
        first_ten = self.scaling(memory, 2 if self.common["format"] == "WORD" else 1, 1, 0)
        return (
            f'{first_ten},2,{memory.front.span:.5E},0,8,0,"1 JAN 2000","00:00:00:00","{self.model}",0,100,2,1'
        )

    def encode(self, memory: Memory) -> NDArray[Any]:
        """It has no codes for clipping, and those from 122 up are kept for holes."""
        fine = 256 if self.common["format"] == "WORD" else 1
        return (np.clip(memory.codes, -127, 121) * fine).astype(self.code_type(signed=True))
