"""Keithley Series 2600A, 2600B and 2650A SourceMeters. Commands are statements in TSP, which is Lua."""

import math
from functools import cached_property

from stressbench.instruments.base import Tsp
from stressbench.instruments.replies import boolean, number, numbers
from stressbench.instruments.smu import models as tables
from stressbench.instruments.smu.pulsing import FAST_NPLC, PULSE_READING_S, PulsingSmu
from stressbench.instruments.smu.role import RESET_ALLOWANCE_S, Function, RawReading, SmuState, opposite
from stressbench.instruments.smu.sampling import SamplingSmu, nplc_within

_LETTER: dict[Function, str] = {"voltage": "v", "current": "i"}
_AT_LIMIT = 1 << 0 | 1 << 1  # of voltage, of current
_INTERLOCK_ASSERTED = 1 << 11
_AUTO_DELAYS_S = {1e-9: 1.0, 1e-8: 0.15, 1e-7: 0.015}  # by current range


class Keithley2600B(PulsingSmu, SamplingSmu, Tsp):
    models = r"^MODEL 26[013]\dB\b"
    model_table = tables.KEITHLEY_2600B
    takes_measure_settings = True
    _conversions = 1
    channels = 2
    autorange_allowance_s = 10.0
    _timed_width: float | None = None  # of the pulse that the trigger model is loaded with
    _is_fast = False  # whether it may still measure as for a pulse or a burst

    @property
    def _smu(self) -> str:
        return "smua" if self.binding.channel == 1 else "smub"

    def _settling_seconds(self, amperes: float) -> float:
        """With the delays of the slowest models."""
        return next((delay for scale, delay in _AUTO_DELAYS_S.items() if amperes <= scale), 0.002)

    def interlock_caveat(self) -> None:
        return None

    @cached_property
    def _interlock_was_armed(self) -> bool:
        """By the owner. A reset disarms it."""
        return self.link.query(f"print({self._smu}.source.outputenableaction)", boolean)

    def _abort(self) -> None:
        self.command(f"{self._smu}.abort()")

    def _read_state(self) -> SmuState:
        names = ("levelv", "leveli", "limiti", "limitv", "func", "output")
        question = f"print({','.join(f'{self._smu}.source.{name}' for name in names)})"
        volts, amperes, current_limit, voltage_limit, sources_volts, output = self.link.query(
            question, lambda reply: numbers(reply, 6)
        )
        if sources_volts:
            return SmuState(output == 1, "voltage", volts, current_limit)
        return SmuState(output == 1, "current", amperes, voltage_limit)

    def _set_up(self, function: Function) -> None:
        smu, self._timed_width = self._smu, None
        # Unless it is armed, the interlock is ignored on the 20 V range and below.
        is_armed = self.binding.interlock or self._interlock_was_armed
        self.command(
            f"{smu}.reset()",  # this channel only
            f"{smu}.source.outputenableaction={smu}.{'OE_OUTPUT_OFF' if is_armed else 'OE_NONE'}",
            f"{smu}.source.func={smu}.{'OUTPUT_DCVOLTS' if function == 'voltage' else 'OUTPUT_DCAMPS'}",
            f"{smu}.measure.autorange{_LETTER[opposite(function)]}={smu}.AUTORANGE_ON",
            "format.asciiprecision=7",
            takes_s=RESET_ALLOWANCE_S,
        )
        self._is_fast = False

    def _set_lowest_range(self, amperes: float) -> None:
        self.command(f"{self._smu}.measure.lowrangei={max(amperes, self._model.lowest_range):.7g}")

    def _set_lowest_voltage_range(self, volts: float) -> None:
        self.command(f"{self._smu}.measure.lowrangev={volts:.7g}")

    def _set_nplc(self, function: Function, cycles: float) -> None:
        self.command(f"{self._smu}.measure.nplc={cycles:.7g}")

    def _set_remote_sense(self, function: Function) -> None:
        self.command(f"{self._smu}.sense={self._smu}.SENSE_REMOTE")

    def _set_range_and_limit(self, function: Function, largest_level: float, limit: float) -> None:
        self.command(
            f"{self._smu}.source.limit{_LETTER[opposite(function)]}={limit:.7g} "
            f"{self._smu}.source.range{_LETTER[function]}={largest_level:.7g}"
        )

    def _set_level(self, function: Function, level: float) -> None:
        self.command(f"{self._smu}.source.level{_LETTER[function]}={level:.7g}")

    def _set_output(self, on: bool) -> None:
        self.command(f"{self._smu}.source.output={self._smu}.{'OUTPUT_ON' if on else 'OUTPUT_OFF'}")

    def _read(self, function: Function) -> RawReading:
        question = (self._measuring_slowly() if self._is_fast else "") + (
            f"local i,v={self._smu}.measure.iv() "  # the current comes first
            f"print(v,i,status.measurement.instrument.{self._smu}.condition)"
        )
        voltage, current, condition = self.link.query(
            question, lambda reply: numbers(reply, 3), takes_s=self._reading_allowance_s
        )
        self._is_fast = False
        return RawReading(voltage, current, bool(int(condition) & _AT_LIMIT))

    def _start_sampling(self, count: int, interval: float) -> None:
        smu = self._smu
        settings = self._measuring_slowly() if self._is_fast else ""
        if (nplc := nplc_within(interval)) < self._nplc:  # an automatic zero would come between two readings
            settings += f"{smu}.measure.nplc={nplc:.7g} {smu}.measure.autozero={smu}.AUTOZERO_ONCE "
        self._is_fast = True
        start = (
            f"{settings}{smu}.measure.count={count} {smu}.measure.interval={interval:.7g} "
            f"format.data=format.ASCII {smu}.nvbuffer1.clear() {smu}.nvbuffer2.clear() "
            f"{smu}.nvbuffer1.collecttimestamps=1 {smu}.measure.overlappediv({smu}.nvbuffer1,{smu}.nvbuffer2)"
        )
        self.link.exchange(lambda: self.link.send(start))

    def _fetch_samples(self, count: int, takes_s: float) -> list[tuple[float, float, float]]:
        amperes, volts = (f"{self._smu}.nvbuffer{n}" for n in (1, 2))
        columns = f"{amperes}.timestamps,{volts}.readings,{amperes}.readings"
        values = self.link.query(
            f"waitcomplete() printbuffer(1,{count},{columns})",
            lambda reply: numbers(reply, 3 * count),
            takes_s=takes_s,
        )
        return list(zip(values[::3], values[1::3], values[2::3], strict=True))

    def arm_burst(self, count: int, interval: float) -> None:
        self._measure_fast(count, f"{self._smu}.measure.interval={interval:.7g} format.data=format.ASCII")

    def start_burst(self) -> None:
        start = f"{self._smu}.measure.overlappedv({self._smu}.nvbuffer1)"
        self.link.exchange(lambda: self.link.send(start))

    def read_burst(self, count: int) -> list[float]:
        question = f"waitcomplete() printbuffer(1,{count},{self._smu}.nvbuffer1.readings)"
        return self._fetch_burst(question)

    def _arm_pulse(self, volts: float, largest_level: float, limit: float, width: float) -> float:
        smu, steady = self._smu, self._sourcing().limit
        if width != self._timed_width:
            self._load_trigger_model(width)
        # The larger of the two limits sets the range, and the pulse's can't be under a tenth of that range.
        if limit < 10.0 ** (math.ceil(math.log10(steady)) - 1):
            steady = limit
        self._measure_fast(
            1,
            f"{smu}.source.limiti={steady:.7g} {smu}.source.rangev={largest_level:.7g} "
            f"{smu}.measure.rangei={limit:.7g} {smu}.nvbuffer2.clear() "
            f"{smu}.trigger.source.linearv({volts:.7g},{volts:.7g},2) "
            f"{smu}.trigger.source.limiti={limit:.7g}",
        )
        return steady

    def _measure_fast(self, count: int, more: str) -> None:
        """A delay or an automatic zero before a reading would stretch the pulse."""
        smu, self._is_fast = self._smu, True
        self.command(
            f"{smu}.measure.nplc={FAST_NPLC} {smu}.measure.delay=0 {smu}.measure.count={count} "
            f"{smu}.measure.autozero={smu}.AUTOZERO_ONCE {smu}.nvbuffer1.clear() {more}"
        )

    def _measuring_slowly(self) -> str:
        """Sent with the next reading, since a part may be latched while a command of its own goes out."""
        smu = self._smu
        return (
            f"{smu}.measure.autorangei={smu}.AUTORANGE_ON {smu}.measure.nplc={self._nplc:.7g} "
            f"{smu}.measure.count=1 "
            f"{smu}.measure.delay={smu}.DELAY_AUTO {smu}.measure.autozero={smu}.AUTOZERO_AUTO "
        )

    def _load_trigger_model(self, width: float) -> None:
        smu, self._timed_width = self._smu, None
        model = f"{smu}.trigger"
        reading, ending = (f"trigger.timer[{2 * self.binding.channel - n}]" for n in (1, 0))
        self.command(
            *(
                f"{timer}.delay={delay:.7g} {timer}.count=1 {timer}.passthrough=false "
                f"{timer}.stimulus={model}.SOURCE_COMPLETE_EVENT_ID"
                for timer, delay in ((reading, width - PULSE_READING_S), (ending, width))
            ),
            f"{model}.source.action={smu}.ENABLE {model}.count=1 "
            f"{model}.measure.iv({smu}.nvbuffer1,{smu}.nvbuffer2) {model}.measure.action={smu}.ENABLE "
            f"{model}.measure.stimulus={reading}.EVENT_ID {model}.endpulse.stimulus={ending}.EVENT_ID "
            f"{model}.endpulse.action={smu}.SOURCE_IDLE {model}.endsweep.action={smu}.SOURCE_IDLE",
        )
        self._timed_width = width

    def _fire_pulse(self) -> tuple[float, float]:
        # The buffers were emptied, so a reading in them proves the pulse, and can be asked for again.
        smu = self._smu
        start = f"{smu}.trigger.initiate() waitcomplete()"
        self.link.exchange(lambda: self.link.send(start), repeatable=False)
        question = f"print({smu}.nvbuffer2.readings[1],{smu}.nvbuffer1.readings[1],{smu}.nvbuffer1.n)"
        voltage, current, _ = self.link.query(question, lambda reply: numbers(reply, 3), takes_s=1.0)
        return voltage, current

    def _interlock_closed(self) -> bool:
        return bool(int(self.link.query("print(status.measurement.condition)", number)) & _INTERLOCK_ASSERTED)


class Keithley2600A(Keithley2600B):
    models = r"^MODEL 26[013]\dA\b"
    model_table = tables.KEITHLEY_2600A


class Keithley2651A(Keithley2600B):
    models = r"^MODEL 2651A\b"
    model_table = tables.KEITHLEY_2651A
    channels = 1


class Keithley2657A(Keithley2600B):
    models = r"^MODEL 2657A\b"
    model_table = tables.KEITHLEY_2657A
    channels = 1

    def _interlock_closed(self) -> bool:
        """By the bit's name, since this model has an output enable line too."""
        question = "print(bit.bitand(status.measurement.condition,status.measurement.INTERLOCK))"
        return bool(self.link.query(question, number))
