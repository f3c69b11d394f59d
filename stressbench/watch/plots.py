"""A run's history as the page's script takes it: each reading is sent once."""

from typing import Any

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.runfile.quantity_names import split_quantity
from stressbench.watch.history import History
from stressbench.watch.summary import CHAMBER, Summary

_MEASURES = {"V": "voltage", "A": "current", "Ω": "resistance"}


def news(summary: Summary, history: History, generation: str, since: str) -> dict[str, Any]:
    """What the plots lack, given the `since` of the last answer, or nothing for all there is."""
    drawn_from, _, cursor = since.partition("-")
    states, total = summary.units, summary.run.reading_count
    afresh = drawn_from != generation
    if history.cursor >= total:
        afresh = afresh or not cursor.isdecimal() or len(cursor) > 18
        found, since = history.since(0 if afresh else int(cursor)), f"{generation}-{history.cursor}"
    elif afresh:
        found, since = History.sketch(summary.run).since(0), f"{generation}-sketch"
    else:
        found = {}
    series = [
        {
            "chart": _chart_title(quantity, unit),
            "symbol": split_quantity(quantity)[1],
            "unit": unit,
            "part": unit in states,
            "aside": bool(aside),
            "hours": (times / SECONDS_PER_HOUR).round(7).tolist(),
            "values": values.tolist(),
        }
        for (quantity, unit, aside), (times, values) in found.items()
    ]
    return {
        "since": since,
        "afresh": afresh,
        "read": history.cursor / total if total else 1,
        "kept": history.points,
        "left_out": history.left_out,
        "series": series,
        "fates": generation + summary.fates,
        "failed": [unit for unit, state in states.items() if state == "failed"],
    }


def _chart_title(quantity: str, unit: str) -> str:
    name, symbol = split_quantity(quantity)
    if (measure := _MEASURES.get(symbol, "")) not in name:
        name = f"{name} {measure}"  # supply_v and supply_a
    return f"Chamber {name}" if unit == CHAMBER else name[:1].upper() + name[1:]
