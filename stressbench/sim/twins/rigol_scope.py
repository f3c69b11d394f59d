"""A Rigol scope. Its y origin is in codes, its offset moves the trace, and it sends memory in chunks."""

from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.ieee488 import ScpiTwin
from stressbench.sim.twins.scope import Acquisition, ScopeTwin
from stressbench.sim.twins.scpi import Setting, command
from stressbench.sim.twins.scpi_syntax import Choice, Flag, Number, count

_CHANNELS = Choice("CHANnel1", "CHANnel2", "CHANnel3", "CHANnel4")
_STATES = {"running": "AUTO", "filling": "RUN", "waiting": "WAIT", "processing": "TD", "stopped": "STOP"}
_LARGEST_BLOCK = 250_000
_SCREEN_POINTS = 1000
_DEPTHS = {"AUTO": None, "1K": 1e3, "10K": 1e4, "100K": 1e5, "1M": 1e6}
_SLOW_TO_START_S = 0.01  # in which it still says STOP after :SINGle


class RigolScope(ScopeTwin, ScpiTwin):
    usual_model = "MSO5354"
    number_format = ".6E"
    settings = (
        Setting(":CHANnel#:DISPlay", "shown", Flag()),
        Setting(":CHANnel#:PROBe", "probe", Number(0.01, 1000, 10)),
        Setting(":CHANnel#:BWLimit", "limit", Choice("OFF")),
        Setting(":CHANnel#:VERNier", "fine", Flag()),
        Setting(":CHANnel#:SCALe", "scale", Number(1e-3, 100, 1)),
        Setting(":CHANnel#:OFFSet", "offset", Number(-100, 100, 0)),
        Setting(":ACQuire:TYPE", "mode", Choice("NORMal")),
        Setting(":TIMebase[:MAIN]:SCALe", "time_scale", Number(1e-9, 50, 1e-6)),
        Setting(":TIMebase[:MAIN]:OFFSet", "delay", Number(-500, 500, 0)),
        Setting(":TRIGger:MODE", "trigger_type", Choice("EDGE")),
        Setting(":TRIGger:SWEep", "sweep", Choice("AUTO", "NORMal", "SINGle")),
        Setting(":TRIGger:EDGE:SOURce", "trigger_source", _CHANNELS),
        Setting(":TRIGger:EDGE:SLOPe", "slope", Choice("POSitive", "NEGative")),
        Setting(":TRIGger:EDGE:LEVel", "level", Number(-500, 500, 0)),
        Setting(":WAVeform:SOURce", "source", _CHANNELS),
        Setting(":WAVeform:MODE", "points_mode", Choice("NORMal", "RAW")),
        Setting(":WAVeform:FORMat", "format", Choice("BYTE")),
        Setting(":WAVeform:STARt", "first", count(1, 10**8, 1)),
        Setting(":WAVeform:STOP", "last", count(1, 10**8, _SCREEN_POINTS)),
    )

    def reset(self) -> None:
        super().reset()
        self.common["shown"] = True
        self._says_stop_until = 0.0
        self._depth: float | None = None

    def identity(self) -> str:
        return f"RIGOL TECHNOLOGIES,{self.model},MS5A{self.serial_number},00.01.03.00.03"

    @command(":CHANnel#:IMPedance")
    def _terminate(self, impedance: str) -> None:
        if not self.model.startswith("DHO4"):
            raise Refusal(-113)
        self.set("input", Choice("OMEG", "FIFTy").parse(impedance))

    @command(":ACQuire:MDEPth")
    def _set_depth(self, text: str) -> None:
        if text.upper() not in _DEPTHS:
            raise Refusal(-224)
        self._depth = _DEPTHS[text.upper()]

    @command(":ACQuire:MDEPth?")
    def _read_depth(self) -> float | str:
        return self._depth or "AUTO"

    @command(":TFORce")
    def _force(self) -> None:
        self.force_trigger()

    @command(":RUN")
    def _run(self) -> None:
        self.run()

    @command(":STOP")
    def _stop(self) -> None:
        self.stop()

    @command(":CLEar")
    def _clear(self) -> None:
        self.memory = None

    @command(":SINGle")
    def _single(self) -> None:
        self.single()
        self._says_stop_until = self.bench.now + _SLOW_TO_START_S

    @command(":TRIGger:STATus?")
    def _trigger_state(self) -> str:
        return "STOP" if self.bench.now < self._says_stop_until else _STATES[self.phase]

    @command(":ACQuire:SRATe?")
    def _rate(self) -> float:
        return self.front().rate

    def front(self) -> Acquisition:
        channel, common = self.wired, self.common
        span, step = 10 * common["time_scale"], channel["scale"] / 25
        rate = self.rate_for(span, self._depth) if self._depth else self.rate_for(span)
        span = self._depth / rate if self._depth else span  # the memory may reach past the screen
        is_trigger_source = common["trigger_source"] == f"CHAN{self.binding.channel}" and channel["shown"]
        # A model without a 50 Ω input is taken to have a feed-through load.
        unloaded = self.model.startswith("DHO4") and channel.get("input") != "FIFT"
        return Acquisition(
            step=step,
            centre=-round(channel["offset"] / step) * step,
            start=common["delay"] - span / 2,
            span=span,
            rate=rate,
            bandwidth=self.hardware.bandwidth,
            gain=channel["probe"] * (2 if unloaded else 1),
            trigger=common["level"] if is_trigger_source else None,
            rising=common["slope"] == "POS",
        )

    def _decimation(self, points: int) -> int:
        return 1 if self.common["points_mode"] == "RAW" else -(-points // _SCREEN_POINTS)

    @command(":WAVeform:PREamble?")
    def _preamble(self) -> str:
        if self.memory is None:
            return "0,2,0,1,1.000000E-9,0.000000E+0,0,4.000000E-2,0,128"
        memory = self.captured(self.common["source"])
        front, decimation = memory.front, self._decimation(len(memory.codes))
        x = f"{decimation / front.rate:.6E},{memory.start:.6E},0"
        y = f"{front.step:.6E},{round(-front.centre / front.step)},128"
        points, common = len(memory.codes[::decimation]), self.common
        if self.model.startswith("DHO"):  # it gives the size of the block that would be sent
            points = min(points, common["last"]) - common["first"] + 1
        return f"0,{2 if common['points_mode'] == 'RAW' else 0},{points},1,{x},{y}"

    @command(":WAVeform:DATA?")
    def _data(self) -> str:
        common = self.common
        codes = self.captured(common["source"]).codes
        if common["points_mode"] == "RAW" and self.phase != "stopped":
            raise Refusal(-221)
        chunk = codes[:: self._decimation(len(codes))][common["first"] - 1 : common["last"]]
        if len(chunk) > _LARGEST_BLOCK:
            raise Refusal(-222)
        return f"#9{len(chunk):09d}" + (chunk + 128).astype("u1").tobytes().decode("latin-1")
