"""Chambers with a Watlow F4 or F4T controller, on Modbus. A register that is not in use reads 0."""

import struct
from collections.abc import Callable
from functools import partial
from typing import ClassVar, NamedTuple

from stressbench.sim.twins.controller import CHAMBER_FAULTS, COLDEST, Controller
from stressbench.sim.twins.modbus import BAD_ADDRESS, BAD_VALUE, ModbusError, ModbusTwin


class _Parameter(NamedTuple):
    get: Callable[[], float]
    put: Callable[[float], None] | None = None
    layout: str = "H"  # as `struct` has it


def _fixed(value: float, layout: str = "H") -> _Parameter:
    return _Parameter(lambda: value, None, layout)


class WatlowF4(ModbusTwin):
    own_faults = CHAMBER_FAULTS
    model_number: ClassVar[int] = 5270

    def power_on(self) -> None:
        self.controller = Controller(self, running=True)
        self._fahrenheit = False
        self._decimals = {"temperature": 1, "humidity": 1}
        self._parameters = self._f4_parameters()

    def leave_in_foreign_state(self) -> None:
        if self.binding.data_map == 1:  # in the other maps, °F can't be told from a missing register
            self._fahrenheit = True
        self._decimals["humidity"] = 2
        self.controller.leave_running()

    def faults_changed(self) -> None:
        self.controller.steer()

    def read_registers(self, first: int, count: int) -> list[int]:
        words: list[int] = []
        while len(words) < count:
            get, _, layout = self._parameters.get(first + len(words)) or _fixed(0)
            value = get() if layout == "f" else round(get())
            packed = struct.pack(">" + layout, min(max(value, -32768), 32767) if layout == "h" else value)
            words += self._in_word_order(list(struct.unpack(f">{len(packed) // 2}H", packed)))
        return words[:count]

    def write_registers(self, first: int, words: list[int]) -> None:
        while words:
            _, put, layout = self._parameters.get(first) or _fixed(0)
            size = struct.calcsize(layout) // 2
            if put is None or len(words) < size:
                raise ModbusError(BAD_ADDRESS)
            put(struct.unpack(">" + layout, struct.pack(f">{size}H", *self._in_word_order(words[:size])))[0])
            self.controller.steer()
            first, words = first + size, words[size:]

    def _in_word_order(self, words: list[int]) -> list[int]:
        return words if self.binding.word_order == "high-low" else words[::-1]

    def _f4_parameters(self) -> dict[int, _Parameter]:
        controller = self.controller
        table = {
            0: _fixed(self.model_number),
            102: _Parameter(lambda: controller.alarmed),
            200: _Parameter(lambda: 2 * controller.in_program),
            901: _Parameter(lambda: not self._fahrenheit, partial(self._choose_unit, 1, 0)),
            1217: _Parameter(lambda: 0, partial(self._on_value, 1, self._end_profile)),
            4002: _Parameter(lambda: 0, partial(self._on_value, 5, controller.start_program)),
        }
        table |= {201 + 12 * n: _Parameter(lambda: not controller.alarmed) for n in range(4)}  # they act low
        table |= {2000 + 10 * n: self._event(n + 1, off=0, on=1) for n in range(8)}
        loops = {"temperature": (100, 300, 602, 603), "humidity": (104, 319, 612, 613)}
        for quantity, registers in list(loops.items())[: 1 + controller.has_humidifier]:
            for register, parameter in zip(registers, self._loop(quantity), strict=True):
                table[register] = self._with_decimals(parameter, quantity)
            table[registers[2] + 4] = _Parameter(
                partial(self._decimals.__getitem__, quantity), partial(self._choose_decimals, quantity)
            )
        return table

    def _loop(self, quantity: str) -> list[_Parameter]:
        """The measured value, the set point, and the two ends of its range."""
        controller = self.controller
        if quantity == "humidity":
            return [
                _Parameter(controller.humidity, None, "f"),
                _Parameter(lambda: controller.humidity_set_point, self._set_humidity, "f"),
                _fixed(0.0, "f"),
                _fixed(100.0, "f"),
            ]
        return [
            _Parameter(lambda: self._in_wire_unit(controller.temperature()), None, "f"),
            _Parameter(lambda: self._in_wire_unit(controller.set_point), self._set_temperature, "f"),
            _Parameter(lambda: self._in_wire_unit(COLDEST), None, "f"),
            _Parameter(lambda: self._in_wire_unit(self.controller.hottest), None, "f"),
        ]

    def _with_decimals(self, parameter: _Parameter, quantity: str) -> _Parameter:
        get, put, _ = parameter
        return _Parameter(
            lambda: get() * 10 ** self._decimals[quantity],
            put and (lambda word: put(word / 10 ** self._decimals[quantity])),
            "h",
        )

    def _event(self, number: int, off: int, on: int) -> _Parameter:
        def put(word: float) -> None:
            self.controller.switch(number, _among(word, off, on) == on)

        return _Parameter(lambda: on if number in self.controller.events else off, put)

    def _in_wire_unit(self, celsius: float) -> float:
        return celsius * 1.8 + 32 if self._fahrenheit else celsius

    def _set_temperature(self, value: float) -> None:
        celsius = (value - 32) / 1.8 if self._fahrenheit else value
        self.controller.set_point = _within(celsius, COLDEST, self.controller.hottest)

    def _set_humidity(self, percent: float) -> None:
        self.controller.humidity_set_point = _within(percent, 0, 100)

    def _choose_unit(self, celsius: int, fahrenheit: int, word: float) -> None:
        self._fahrenheit = _among(word, celsius, fahrenheit) == fahrenheit

    def _choose_decimals(self, quantity: str, word: float) -> None:
        self._decimals[quantity] = _among(word, 0, 1, 2, 3)

    def _on_value(self, expected: int, action: Callable[[], None], word: float) -> None:
        _among(word, expected)
        action()

    def _end_profile(self) -> None:
        self.controller.in_program = False


class WatlowF4TRtu(WatlowF4):
    """In data map 2 or 3 it has the F4's registers, less the model number."""

    model_number = 0
    limit_latched = False  # it stays so after the temperature is back, until it is cleared
    cascade = False  # whether it was ordered with control of the part's temperature

    def power_on(self) -> None:
        super().power_on()
        if self.binding.data_map == 1:
            self._fahrenheit = True
            self._loop_modes = {"temperature": 10, "humidity": 10}
            self._parameters = self._identity() | self._control() | self._alarms()

    def read_registers(self, first: int, count: int) -> list[int]:
        if 11250 <= first < 11250 + 6 * 60 and not 11490 <= first < 11550:  # its one limit module is the 5th
            raise ModbusError(BAD_ADDRESS)
        return super().read_registers(first, count)

    def _identity(self) -> dict[int, _Parameter]:
        loops = ("67" if self.cascade else "12")[self.controller.has_humidifier]
        part_number = {16 + n: _fixed(ord(letter)) for n, letter in enumerate(f"F4T1L4EAA1H{loops}AAA")}
        return {0: _fixed(124, "i"), 12: _fixed(int(self.serial_number), "i")} | part_number

    def _control(self) -> dict[int, _Parameter]:
        controller = self.controller
        table = {
            14080 if self.rtu else 6730: _Parameter(
                lambda: 30 if self._fahrenheit else 15, partial(self._choose_unit, 15, 30)
            ),
            16562: _Parameter(lambda: 61, partial(self._on_value, 1782, controller.start_program)),
            16566: _Parameter(lambda: 61, partial(self._on_value, 148, self._end_profile)),
            16568: _Parameter(lambda: 149 if controller.in_program else 62),
        }
        for index in range(8):
            table[(16594, 16814)[index // 4] + 2 * index] = self._event(index + 1, off=62, on=63)
        # The values of `_loop`, then the set point in force, the mode asked for and the mode in force.
        loops: list[tuple[int, ...]] = [(4182, 4042, 4034, 4036, 4188, 4010, 4012)] if self.cascade else []
        loops += [tuple(n + shift for n in (2820, 2782, 2774, 2776, 2810, 2730, 2814)) for shift in (0, 160)]
        in_force = {"temperature": lambda: self._in_wire_unit(controller.active_set_point)}
        if controller.has_humidifier:
            in_force["humidity"] = lambda: controller.active_humidity_set_point
        for (quantity, active_set_point), registers in zip(in_force.items(), loops, strict=False):
            mode = partial(self._loop_modes.__getitem__, quantity)
            more = [
                _Parameter(active_set_point, None, "f"),
                _Parameter(mode, partial(self._choose_loop_mode, quantity)),
            ]
            table |= dict(zip(registers, [*self._loop(quantity), *more, _Parameter(mode)], strict=True))
        return table

    def _alarms(self) -> dict[int, _Parameter]:
        table = {1356 + 100 * n: _fixed(61) for n in range(8)} | {11490: _fixed(61), 11528: _fixed(61)}
        return table | {
            1456: _Parameter(lambda: 8 if self.controller.alarmed else 61),
            11504: _Parameter(lambda: 32 if self.limit_latched else 1667),
        }

    def _choose_loop_mode(self, quantity: str, word: float) -> None:
        self._loop_modes[quantity] = _among(word, 10, 54, 62)
        self.controller.running = self._loop_modes["temperature"] != 62
        self.controller.humidity_loop_runs = self._loop_modes["humidity"] != 62


class WatlowF4TTcp(WatlowF4TRtu):
    rtu = False


def _among(word: float, *allowed: int) -> int:
    if word not in allowed:
        raise ModbusError(BAD_VALUE)
    return int(word)


def _within(value: float, lowest: float, highest: float) -> float:
    if not lowest - 1e-3 <= value <= highest + 1e-3:
        raise ModbusError(BAD_VALUE)
    return value
