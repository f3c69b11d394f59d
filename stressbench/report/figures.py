"""The style that all plots share. Figures are made without pyplot, so no window ever opens.

Matplotlib is slow to load and the terminal shows no plot, so it is imported only when a plot is drawn.
"""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stressbench.report.page import Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#000000")
GOOD, BAD, NEUTRAL = "#009E73", "#D55E00", "#6B7280"

_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "grid.color": "#E5E7EB",
    "legend.fontsize": 9,
    "svg.fonttype": "none",  # the browser draws the text, so any script (Korean too) is shown
    "svg.hashsalt": "stressbench",
}


@contextmanager
def plot_style() -> Iterator[None]:
    import matplotlib

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


def new_figure(height: float = 4.6) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(8.0, height), layout="constrained")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def literal(text: str) -> str:
    """A user's text for a label. Matplotlib reads `$` as mathematics, and hides labels that begin `_`."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def draw(plot: Plot) -> "Figure":
    with plot_style():
        return plot.draw()


def save(plot: Plot, target: Path | io.BytesIO, image_format: str) -> None:
    """Artists made with `rasterized=True` become a bitmap even in an SVG, which keeps dense plots small."""
    with plot_style():
        metadata = {"Date": None, "Creator": None} if image_format == "svg" else None
        plot.draw().savefig(target, format=image_format, dpi=150, metadata=metadata)


def as_data_uri(plot: Plot) -> str:
    image = io.BytesIO()
    save(plot, image, "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode("ascii")
