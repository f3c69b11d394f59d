"""A page: a result's content, as plain blocks that the terminal and the HTML and PDF reports all show.

All text is plain. The renderers escape it, so a lot named `<script>` or `[red]` is shown as typed.
The one exception is `CODE`, which a report sets in a typewriter font.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import matplotlib.figure

    from stressbench.core.title_block import TitleBlock

Tone = Literal["good", "bad", "warning", "plain"]

# A key, option or command in backticks, as messages write them. Python and Typst both read this pattern.
CODE = r"\B`[a-z-][a-z_-][A-Za-z0-9_ .,:=/-]*`\B"


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Notice:
    """A sentence that must not be missed: a conclusion, a verdict, a warning."""

    text: str
    tone: Tone = "warning"


@dataclass(frozen=True)
class Facts:
    """Names and their values."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    tones: Sequence[Tone] = ()  # one per row, if any


@dataclass(frozen=True)
class Plot:
    """A figure, drawn only when it is needed. The terminal leaves it out."""

    name: str  # usable as a file name
    draw: Callable[[], "matplotlib.figure.Figure"]
    caption: str
    key: bool = False  # the one for a report's first page, which otherwise has the first


@dataclass(frozen=True)
class PageBreak:
    """The end of a report's first page."""


Block = Heading | Text | Notice | Facts | Table | Plot | PageBreak


@dataclass(frozen=True)
class Page:
    title: str
    blocks: Sequence[Block] = field(default_factory=list)
    banners: Sequence[str] = ()  # above everything else: "Simulated", "Incomplete"
    subject: Sequence[tuple[str, str]] = ()  # for the title block: product, lots, dates, standard
    title_block: "TitleBlock | None" = None
