"""Keysight (Agilent) B2900 series source-measure units."""

from stressbench.instruments.replies import boolean, numbers
from stressbench.instruments.smu import models as tables
from stressbench.instruments.smu.pulsing import FAST_NPLC, PULSE_READING_S, PulsingSmu
from stressbench.instruments.smu.role import RESET_ALLOWANCE_S, Function, RawReading, opposite
from stressbench.instruments.smu.sampling import SamplingSmu, nplc_within
from stressbench.instruments.smu.scpi import NODE, ScpiSmu

_COMPLIANCE = 1 << 1 | 1 << 2
_OVERFLOW = 1 << 13


class KeysightB2900(ScpiSmu, PulsingSmu, SamplingSmu):
    models = r"^B29[01][012][A-C]"
    model_table = tables.KEYSIGHT_B2900
    channels = 2
    _conversions = 1
    autorange_allowance_s = 10.0

    def interlock_caveat(self) -> str | None:
        return self._unarmed_interlock("it has no setting for that, and is only known to do so above 42 V")

    def _settling_seconds(self, amperes: float) -> float:
        return 0.04 if amperes <= 1e-6 else 0.002

    def _abort(self) -> None:
        self.command(f":ABOR (@{self._suffix})")

    @property
    def _suffix(self) -> str:
        return str(self.binding.channel)

    @property
    def _function_header(self) -> str:
        return f":SOUR{self._suffix}:FUNC:MODE"

    def _limit_header(self, function: Function) -> str:
        return f":SENS{self._suffix}:{NODE[opposite(function)]}:PROT"

    def _set_up(self, function: Function) -> None:
        # No *RST: it would drop the other channel too.
        n, sourced = self._suffix, NODE[function]
        self.command(
            f":OUTP{n}:ON:AUTO 0",
            f":OUTP{n}:PROT OFF;:OUTP{n}:OFF:AUTO OFF;:OUTP{n}:OFF:MODE NORM;:OUTP{n}:HCAP OFF",
            f":SOUR{n}:FUNC:TRIG:CONT OFF",
            *(
                f"{wait} ON;{wait}:AUTO ON;{wait}:GAIN 1;{wait}:OFFS 0"
                for wait in (f":SOUR{n}:WAIT", f":SENS{n}:WAIT")
            ),
            f"{self._function_header} {sourced}",
            f":SOUR{n}:FUNC DC",
            f":SOUR{n}:{sourced}:MODE FIX",
            f":SOUR{n}:{sourced} 0",
            f":SOUR{n}:{sourced}:RANG:AUTO OFF",
            f":SENS{n}:REM OFF",
            f":SENS{n}:FUNC:OFF:ALL",  # automatic ohms would take over the source
            f':SENS{n}:FUNC "VOLT","CURR"',
            f":SENS{n}:{NODE[opposite(function)]}:RANG:AUTO ON",
            f":SENS{n}:CURR:NPLC 1",
            ":FORM ASC",
            ":FORM:ELEM:SENS VOLT,CURR,STAT",
            takes_s=RESET_ALLOWANCE_S,
        )

    def _set_nplc(self, function: Function, cycles: float) -> None:
        self.command(f":SENS{self._suffix}:CURR:NPLC {cycles:.7g}")  # for every quantity

    def _set_remote_sense(self, function: Function) -> None:
        self.command(f":SENS{self._suffix}:REM ON")

    def _read(self, function: Function) -> RawReading:
        # Sent with every reading: after a power cycle, measuring would switch the output on.
        question = f":OUTP{self._suffix}:ON:AUTO 0;:MEAS? (@{self._suffix})"
        voltage, current, status = self.link.query(
            question, lambda reply: numbers(reply, 3), takes_s=self._reading_allowance_s
        )
        return RawReading(voltage, current, bool(int(status) & _COMPLIANCE), bool(int(status) & _OVERFLOW))

    def _start_sampling(self, count: int, interval: float) -> None:
        n, trigger = self._suffix, f":TRIG{self._suffix}:ACQ"
        nplc = nplc_within(interval)
        self.command(
            *([f":SENS{n}:CURR:NPLC {nplc:.7g}"] if nplc < self._nplc else []),
            f":OUTP{n}:ON:AUTO 0;:ARM{n}:ALL:SOUR AINT;:ARM{n}:ALL:COUN 1;:ARM{n}:ALL:DEL 0",
            f"{trigger}:SOUR TIM;{trigger}:TIM {interval:.7g};{trigger}:COUN {count};{trigger}:DEL 0",
        )
        self.start_burst()

    def _fetch_samples(self, count: int, takes_s: float) -> list[tuple[float, float, float]]:
        seconds, volts, amperes = (
            self.link.query(
                f":FETC:ARR:{element}? (@{self._suffix})",
                lambda reply: numbers(reply, count),
                takes_s=takes_s,
            )
            for element in ("TIME", "VOLT", "CURR")
        )
        self.command(self._measuring_slowly())
        return list(zip(seconds, volts, amperes, strict=True))

    def arm_burst(self, count: int, interval: float) -> None:
        trigger = f":TRIG{self._suffix}:ACQ"
        self.command(
            *self._measuring_fast(self._sourcing().limit),
            f"{trigger}:SOUR TIM;{trigger}:TIM {interval:.7g};{trigger}:COUN {count};{trigger}:DEL 0",
        )

    def start_burst(self) -> None:
        self.link.exchange(lambda: self.link.send(f":INIT:ACQ (@{self._suffix})"))

    def read_burst(self, count: int) -> list[float]:
        question = f":FETC:ARR:VOLT? (@{self._suffix})"
        volts = self._fetch_burst(question)
        self.command(self._measuring_slowly())
        return volts

    def _arm_pulse(self, volts: float, largest_level: float, limit: float, width: float) -> float:
        n = self._suffix
        self._set_range_and_limit("voltage", largest_level, limit)
        self.command(
            f":SOUR{n}:FUNC:SHAP PULS;:SOUR{n}:PULS:DEL 0;:SOUR{n}:PULS:WIDT {width:.7g}",
            f":SOUR{n}:VOLT:TRIG {volts:.7g}",
            *self._measuring_fast(limit),
            f":TRIG{n}:ALL:SOUR AINT;:TRIG{n}:ALL:COUN 1;:TRIG{n}:TRAN:DEL 0",
            f":TRIG{n}:ACQ:DEL {width - PULSE_READING_S:.7g}",
        )
        return limit

    def _fire_pulse(self) -> tuple[float, float]:
        n = self._suffix
        # Without the answer to *OPC?, an earlier reading could be fetched for a pulse that never began.
        self.link.exchange(
            lambda: boolean(self.link.ask(f":INIT (@{n});*OPC?")), repeatable=False, takes_s=1.0
        )
        voltage, current, _ = self.link.query(f":FETC? (@{n})", lambda reply: numbers(reply, 3))
        self.command(
            # Left at the peak, the triggered level would go out as DC at the next trigger, such as the key's.
            f":SOUR{n}:VOLT:TRIG {self._sourcing().level:.7g};:SOUR{n}:FUNC:SHAP DC;:TRIG{n}:ACQ:DEL 0",
            self._measuring_slowly(),
        )
        return voltage, current

    def _measuring_fast(self, limit: float) -> tuple[str, str]:
        """With no reset, the arm layer is as its last user left it, and its count would repeat a pulse."""
        n = self._suffix
        return (
            f":SENS{n}:CURR:RANG:AUTO OFF;:SENS{n}:CURR:RANG {limit:.7g};:SENS{n}:CURR:NPLC {FAST_NPLC}",
            f":ARM{n}:ALL:SOUR AINT;:ARM{n}:ALL:COUN 1;:ARM{n}:ALL:DEL 0",
        )

    def _measuring_slowly(self) -> str:
        return f":SENS{self._suffix}:CURR:RANG:AUTO ON;:SENS{self._suffix}:CURR:NPLC {self._nplc:.7g}"

    def _interlock_closed(self) -> bool:
        return not self.link.query(":SYST:INT:TRIP?", boolean)
