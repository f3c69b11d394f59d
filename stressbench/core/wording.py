"""Small phrases that messages and reports share."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    """`1 unit`, `1,200 units`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def first_few(items: Sequence[str], most: int) -> str:
    """`A, B and 3 more`."""
    shown = ", ".join(items[:most])
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown


def listed(items: Sequence[str]) -> str:
    """`A, B and C`."""
    return f"{', '.join(items[:-1])} and {items[-1]}" if items[1:] else "".join(items)


def level_of_confidence(fraction: float) -> str:
    """`90%`, and `99.99995%` without rounding."""
    return f"{100 * fraction:.10g}%"
