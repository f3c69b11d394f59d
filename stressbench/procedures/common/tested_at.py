"""The temperatures at which a readout or a post-test was made, as `--tested-at` states them."""

from collections.abc import Iterable

from stressbench.core.errors import InputError
from stressbench.core.quantities import parse
from stressbench.core.wording import listed

ROOM_C = 25.0
_ROOM_RANGE_C = (18.0, 30.0)
_TESTER_RANGE_C = (-200.0, 400.0)

TestedAt = Iterable[float | str] | float | str | None


def is_room(temperature: float) -> bool:
    return _ROOM_RANGE_C[0] <= temperature <= _ROOM_RANGE_C[1]


def parse_temperatures(typed: TestedAt) -> tuple[float, ...]:
    """In °C, from numbers, quantities or `room`. One text may list several, with commas."""
    items = [] if typed is None else [typed] if isinstance(typed, str | int | float) else typed
    return tuple(sorted({_temperature(text.strip()) for item in items for text in str(item).split(",")}))


def _temperature(text: str) -> float:
    if text.casefold() == "room":
        return ROOM_C
    wrong = InputError(f"--tested-at can't be '{text}'. Write it like '125 C', '-40 C' or 'room'.")
    try:
        temperature = float(text)
    except ValueError:
        try:
            temperature = parse(text, "degC", "125 C")
        except ValueError:
            raise wrong from None
    if not _TESTER_RANGE_C[0] <= temperature <= _TESTER_RANGE_C[1]:
        raise wrong
    return temperature


def show_temperatures(temperatures: Iterable[float]) -> str:
    """`−40, 25 and 125 °C`."""
    return listed([f"{value:g}".replace("-", "−") for value in sorted(temperatures)]) + " °C"
