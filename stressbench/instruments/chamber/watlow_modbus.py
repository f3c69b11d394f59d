"""Watlow F4 and F4T controllers, through Modbus. Units and decimals are asked for with every value."""

import struct
from typing import TYPE_CHECKING, ClassVar

from stressbench.core.errors import InstrumentError
from stressbench.core.stations import Binding
from stressbench.instruments.base import Identity, WrongInstrument
from stressbench.instruments.chamber import watlow_maps as maps
from stressbench.instruments.chamber.modbus import Modbus
from stressbench.instruments.chamber.role import Chamber, Climate, Mode, Refused
from stressbench.instruments.link import BadReply, Framing

if TYPE_CHECKING:
    from stressbench.instruments.rig import Rig

_F4_MODEL = 5270
_F4T_HARDWARE = 124  # a 32-bit value at register 0, which shows the word order
_PROFILE_ENDS_S = 0.5


class WatlowF4(Chamber):
    models = r"^F4$"
    framing = Framing(None, pause_s=0.03)
    station_keys: ClassVar[tuple[str, ...]] = ("address", "run_event", "humidity_event", "limit_input")
    rtu: ClassVar[bool] = True

    def __init__(self, role: str, binding: Binding, rig: "Rig") -> None:
        super().__init__(role, binding, rig)
        self._modbus = Modbus(self.link, binding.address or 1, rtu=self.rtu)
        self._map = maps.f4_map(emulated=binding.data_map != 1)

    def set_point(self) -> float:
        return self._celsius(self._map.temperature.set_point)

    def humidity_set_point(self) -> float | None:
        loop = self._map.humidity
        if not self._event_is_on(self.binding.humidity_event) or self._mode_of(loop) == maps.LOOP_OFF:
            return None
        percent = self._value(loop, loop.set_point)
        return percent if percent > self._min_humidity() else None

    def mode(self) -> Mode:
        loop_mode = self._mode_of(self._map.temperature)
        if self._profile_runs() or loop_mode == maps.LOOP_MANUAL:
            return "program"
        is_running = loop_mode == maps.LOOP_AUTO and self._event_is_on(self.binding.run_event)
        return "constant" if is_running else "standby"

    def alarms(self) -> list[str]:
        alarms = [
            alarm.name for alarm in self._map.alarms if self._word(alarm.register) not in alarm.inactive
        ]
        if self.binding.limit_input:
            level, acts_at = map(self._word, maps.f4_digital_input(self.binding.limit_input))
            if level == acts_at:
                alarms.append("the limit controller has tripped")
        return alarms

    def _measure(self) -> Climate:
        celsius, loop = self._celsius(self._map.temperature.measured), self._map.humidity
        return Climate(celsius, self._value(loop, loop.measured) if self.has_humidity else None)

    def _write_set_point(self, celsius: float) -> None:
        self._write_loop(self._map.temperature, celsius * 1.8 + 32 if self._is_fahrenheit() else celsius)

    def _write_humidity(self, percent: float | None) -> None:
        self._switch(self.binding.humidity_event, on=percent is not None)
        self._write_loop(self._map.humidity, self._min_humidity() if percent is None else percent)
        modes = [maps.LOOP_MANUAL] if percent is None else [maps.LOOP_MANUAL, maps.LOOP_OFF]
        self._set_auto_mode(self._map.humidity, *modes)

    def _start(self) -> None:
        self._set_auto_mode(self._map.temperature, maps.LOOP_OFF)
        self._switch(self.binding.run_event, on=True)

    def _end_program(self) -> None:
        if self._profile_runs():
            register, value = self._map.end_profile
            self._modbus.write(register, [value])
            self.clock.sleep(_PROFILE_ENDS_S)
        self._set_auto_mode(self._map.temperature, maps.LOOP_MANUAL)

    def _identify(self) -> Identity:
        model, *_ = self._modbus.try_read(0, 5) or [0]
        return Identity("Watlow", "F4" if model == _F4_MODEL else f"Modbus device of model {model}")

    def _word(self, register: int) -> int:
        return self._modbus.read(register)[0]

    def _profile_runs(self) -> bool:
        return self._word(self._map.profile_state) in self._map.profile_running

    def _mode_of(self, loop: maps.Loop) -> int:
        return self._word(loop.mode) if loop.mode else maps.LOOP_AUTO

    def _set_auto_mode(self, loop: maps.Loop, *from_modes: int) -> None:
        if loop.mode and self._mode_of(loop) in from_modes:
            self._modbus.write(loop.mode, [maps.LOOP_AUTO])

    def _event_is_on(self, event: int | None) -> bool:
        return event is None or self._word(self._map.events[event - 1]) == self._map.event_values[True]

    def _switch(self, event: int | None, *, on: bool) -> None:
        if event:
            self._modbus.write(self._map.events[event - 1], [self._map.event_values[on]])

    def _min_humidity(self) -> float:
        return max(self._value(self._map.humidity, self._map.humidity.lowest), 0.0)

    def _is_fahrenheit(self) -> bool:
        if (unit := self._word(self._map.unit)) not in self._map.is_fahrenheit:
            raise InstrumentError(
                f"{self.label} does not say which unit its temperatures are in (register {self._map.unit} "
                f"reads {unit}). Set its Modbus unit to °C, or use data map 1."
            )
        return self._map.is_fahrenheit[unit]

    def _celsius(self, register: int) -> float:
        value = self._value(self._map.temperature, register)
        return (value - 32) / 1.8 if self._is_fahrenheit() else value

    def _scale(self, register: int) -> int:
        decimals = self._word(register)
        if not (self.binding.data_map != 1) <= decimals <= 3:  # what an F4T does not emulate reads 0
            raise InstrumentError(
                f"{self.label} claims {decimals} decimals (register {register}). Set it to one decimal."
            )
        return int(10**decimals)

    def _value(self, loop: maps.Loop, register: int) -> float:
        if loop.decimals is None:
            words = self._ordered(self._modbus.read(register, 2))
            return float(struct.unpack(">f", struct.pack(">2H", *words))[0])
        word = self._word(register)
        return (word - 0x10000 if word & 0x8000 else word) / self._scale(loop.decimals)

    def _write_loop(self, loop: maps.Loop, value: float) -> None:
        if loop.decimals is None:
            words = list(struct.unpack(">2H", struct.pack(">f", value)))
            self._modbus.write(loop.set_point, self._ordered(words))
            return
        scaled = round(value * self._scale(loop.decimals))
        if not -0x8000 <= scaled < 0x8000:
            raise Refused(f"{self.label} can't hold {value:g} in a register. Give its input fewer decimals.")
        self._modbus.write(loop.set_point, [scaled & 0xFFFF])

    def _ordered(self, words: list[int]) -> list[int]:
        """Between the wire's order and high word first, either way."""
        return words[::-1] if self.binding.word_order == "low-high" else words


class WatlowF4TRtu(WatlowF4):
    models = r"^F4T"
    station_keys = ("address", "run_event", "humidity_event", "data_map", "word_order")

    def _identify(self) -> Identity:
        if self.binding.data_map != 1:
            if _F4T_HARDWARE in (self._modbus.try_read(0, 5) or [])[:2]:
                raise self._setting_error("data map 1", "data_map: 1")
            return Identity("Watlow", f"F4T in data map {self.binding.data_map}")
        part_number = "".join(chr(word) for word in self._modbus.try_read(16, 15) or [] if word)
        if not (part_number.isascii() and part_number.isprintable()):
            raise BadReply(f"the part number {part_number!a} makes no sense")
        return Identity("Watlow", part_number or "device with no part number (an F4T in data map 2 or 3?)")

    def _after_greeting(self) -> None:
        if self.binding.data_map != 1:
            return
        if self._ordered(self._modbus.try_read(0, 2) or []) == [_F4T_HARDWARE, 0]:
            other = "high-low" if self.binding.word_order == "low-high" else "low-high"
            raise self._setting_error(f"the word order {other}", f"word_order: {other}")
        if self.identity is None:
            part_number = self._identify().model
            limits = [register for register in maps.F4T_LIMITS if self._modbus.try_read(register)]
            self._map = maps.f4t_map(part_number, limits, rtu=self.rtu)
            self._humidifier = False if maps.f4t_has_one_loop(part_number) else None

    def _setting_error(self, actual: str, cure: str) -> WrongInstrument:
        return WrongInstrument(
            f"{self.label} is set to {actual}. Write `{cure}` for it in the stations file."
        )


class WatlowF4TTcp(WatlowF4TRtu):
    framing = Framing(None)
    rtu = False
