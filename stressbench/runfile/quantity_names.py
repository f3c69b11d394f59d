"""A reading's quantity ends in its unit, as `current_a` does. This takes the two apart."""

_SYMBOLS = {
    "a": "A",
    "v": "V",
    "w": "W",
    "s": "s",
    "h": "h",
    "c": "°C",
    "f": "F",
    "hz": "Hz",
    "ohm": "Ω",
    "pct": "%",
}


def split_quantity(quantity: str) -> tuple[str, str]:
    """`supply_current_a` as `supply current` and `A`. The symbol is empty where the name has none."""
    name, _, suffix = quantity.rpartition("_")
    if not name or suffix not in _SYMBOLS:
        return quantity.replace("_", " "), ""
    return name.replace("_", " "), "C" if suffix == "c" and "charge" in name else _SYMBOLS[suffix]
