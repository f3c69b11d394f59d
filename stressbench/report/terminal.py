"""A page in the terminal."""

import re

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text as RichText

from stressbench.report.page import Facts, Heading, Notice, Page, Table, Text

_STYLES = {"good": "green", "bad": "red", "warning": "yellow", "plain": ""}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def plain(text: str, style: str = "") -> RichText:
    """Text that is shown as typed: neither rich's markup nor the terminal's escapes act on it."""
    return RichText(_CONTROL_CHARACTERS.sub(" ", text), style=style)


def print_page(page: Page) -> None:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 200  # a log or a pipe has no width at which to wrap tables
    for banner in page.banners:
        console.print(plain(banner, "bold yellow"), soft_wrap=True)
    console.print(plain(page.title, "bold"), soft_wrap=True)
    for block in page.blocks:
        match block:
            case Heading(text):
                console.print(plain(f"\n{text}", "bold"), soft_wrap=True)
            case Text(text):
                console.print(plain(text), soft_wrap=True)
            case Notice(text, tone):
                console.print(plain(text, f"bold {_STYLES[tone]}"), soft_wrap=True)
            case Facts(items):
                grid = RichTable.grid(padding=(0, 2))
                grid.add_column(style="dim")
                grid.add_column(overflow="fold")
                for name, value in items:
                    grid.add_row(plain(name), plain(value))
                _print_trimmed(console, grid)
            case Table():
                _print_trimmed(console, _table(block))
                if block.caption:
                    console.print(plain(block.caption, "dim"), soft_wrap=True)


def _print_trimmed(console: Console, table: RichTable) -> None:
    """Print a table after a blank line, without trailing spaces."""
    console.print()
    for segments in console.render_lines(table, pad=False):
        line = RichText.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        console.print(line, soft_wrap=True)


def _table(block: Table) -> RichTable:
    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in block.columns:
        table.add_column(plain(column), overflow="fold")
    for index, row in enumerate(block.rows):
        table.add_row(*map(plain, row), style=_STYLES[block.tones[index]] if block.tones else "")
    return table
