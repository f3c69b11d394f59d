"""Where Watlow's controllers keep things. Registers are the addresses on the wire, counted from 0."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import NamedTuple


class Loop(NamedTuple):
    measured: int
    set_point: int
    lowest: int  # of the set point's range
    decimals: int | None = None  # implied in a signed 16-bit value; None for a float in two registers
    mode: int | None = None  # off, auto or manual


class Alarm(NamedTuple):
    name: str
    register: int
    inactive: Container[int]


@dataclass(frozen=True)
class RegisterMap:
    temperature: Loop
    humidity: Loop
    unit: int
    is_fahrenheit: dict[int, bool]  # by the value at `unit`
    events: tuple[int, ...]
    event_values: tuple[int, int]  # off, on
    profile_state: int
    profile_running: tuple[int, ...]
    end_profile: tuple[int, int]  # register, value
    alarms: tuple[Alarm, ...]


LOOP_OFF, LOOP_AUTO, LOOP_MANUAL = 62, 10, 54
F4T_LIMITS = tuple(11250 + 60 * module for module in range(6))
_F4T_ALARM_COUNTS = {"B": 8, "C": 14, "E": 8, "F": 14}  # by the part number's 7th character; otherwise 6
_F4T_CASCADES = "6789ABC"  # as its 12th character
_F4T_ONE_LOOP = "16"


def f4_map(*, emulated: bool) -> RegisterMap:
    """A register that an F4T does not emulate reads 0, so there 0 can't be trusted to mean Fahrenheit."""
    alarms = [Alarm("input 1 error", 101, (0,))]
    alarms += [Alarm(f"alarm {n}", register, (0, 9, 10)) for n, register in ((1, 102), (2, 106))]
    return RegisterMap(
        temperature=Loop(100, 300, 602, decimals=606),
        humidity=Loop(104, 319, 612, decimals=616),
        unit=901,
        is_fahrenheit={1: False} if emulated else {0: True, 1: False},
        events=tuple(range(2000, 2080, 10)),
        event_values=(0, 1),
        profile_state=200,
        profile_running=(2, 3),
        end_profile=(1217, 1),
        alarms=tuple(alarms),
    )


def f4_digital_input(number: int) -> tuple[int, int]:
    """The registers of its level, and of the level at which it acts."""
    return 201 + 12 * (number - 1), 1061 + 2 * (number - 1)


def f4t_map(part_number: str, limits: Iterable[int], *, rtu: bool) -> RegisterMap:
    count = _F4T_ALARM_COUNTS.get(part_number[6:7], 6)
    alarms = [Alarm(f"alarm {n + 1}", 1356 + 100 * n, (0, 12, 61, 88)) for n in range(count)]
    for register in limits:
        name = f"limit module {F4T_LIMITS.index(register) + 1}"
        alarms += [Alarm(f"{name} has tripped", register, (0, 61, 62))]
        alarms += [Alarm(f"{name} is latched", register + 14, (0, 1667))]
        alarms += [Alarm(f"input error of {name}", register + 38, (0, 61))]
    first, second = Loop(2820, 2782, 2774, mode=2730), Loop(2980, 2942, 2934, mode=2890)
    cascade = f4t_is_cascade(part_number)
    return RegisterMap(
        temperature=Loop(4182, 4042, 4034, mode=4010) if cascade else first,
        humidity=first if cascade else second,
        unit=14080 if rtu else 6730,
        is_fahrenheit={15: False, 30: True},
        events=(16594, 16596, 16598, 16600, 16822, 16824, 16826, 16828),
        event_values=(62, 63),
        profile_state=16568,
        profile_running=(146, 149),
        end_profile=(16566, 148),
        alarms=tuple(alarms),
    )


def f4t_is_cascade(part_number: str) -> bool:
    return part_number[11:12] in tuple(_F4T_CASCADES)


def f4t_has_one_loop(part_number: str) -> bool:
    return part_number[11:12] in tuple(_F4T_ONE_LOOP)
