"""A run's history as the page's script takes it: each reading is sent once."""

from typing import Any

from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.runfile.quantity_names import split_quantity
from stressbench.watch.history import History
from stressbench.watch.summary import CHAMBER, Summary

_MEASURES = {"V": "voltage", "A": "current", "Ω": "resistance"}


def plot_update(summary: Summary, history: History, generation: str, since: str) -> dict[str, Any]:
    """The points added after the last response's `since`. An empty `since` gives all points."""
    client_generation, _, cursor = since.partition("-")
    states, total = summary.units, summary.run.reading_count
    redraw = client_generation != generation
    if history.cursor >= total:
        redraw = redraw or not cursor.isdecimal() or len(cursor) > 18
        points, since = history.since(0 if redraw else int(cursor)), f"{generation}-{history.cursor}"
    elif redraw:
        points, since = History.preview(summary.run).since(0), f"{generation}-sketch"
    else:
        points = {}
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
        for (quantity, unit, aside), (times, values) in points.items()
    ]
    return {
        "since": since,
        "afresh": redraw,
        "read": history.cursor / total if total else 1,
        "kept": history.points,
        "left_out": history.left_out,
        "series": series,
        "fates": generation + summary.unit_digest,
        "failed": [unit for unit, state in states.items() if state == "failed"],
    }


def _chart_title(quantity: str, unit: str) -> str:
    name, symbol = split_quantity(quantity)
    if (measure := _MEASURES.get(symbol, "")) not in name:
        name = f"{name} {measure}"  # supply_v and supply_a
    return f"Chamber {name}" if unit == CHAMBER else name[:1].upper() + name[1:]
