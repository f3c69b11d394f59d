"""A page as a PDF, set by Typst.

The template is fixed. All text reaches it as JSON data, so nothing that a user typed is read as markup.
"""

import io
import json
import re
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import typst

from stressbench.core.wording import first_few
from stressbench.report import fonts
from stressbench.report.control import Control
from stressbench.report.figures import save
from stressbench.report.page import CODE, Block, Facts, Page, Plot, Table

_TEMPLATE = Path(__file__).parent / "templates" / "page.typ"
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")

_TEXT_WIDTH_PT = 493  # A4, less the margins
_CELL_PADDING_PT = 7
_TABLE_FONT_SIZES_PT = (7.5, 6.5, 5.5)
_LONGEST_WORD = 24  # letters: the template lets a longer one break anywhere
_SHORT_CELL = 20  # letters: it is kept on one line
_BOLD = 1.16  # times as wide
_LONG_BLOCK = 1500  # letters: it may be split between pages
_MOST_LETTERS_NAMED = 20


def render_pdf(page: Page) -> bytes:
    control = asdict(Control.of(page))
    files = {"main.typ": _TEMPLATE.read_bytes(), "logo.png": control["logo"]}
    blocks = [_block_data(block, files) for block in page.blocks]
    if first_plot := next((block for block in blocks if block["kind"] == "Plot"), None):
        first_plot["first"] = True
    content = {"title": page.title, "banners": page.banners, "blocks": blocks, "code": CODE}
    data = _printable(control | content | {"logo": bool(control["logo"])})
    if missing := fonts.unprintable(json.dumps(data, ensure_ascii=False)):
        codes = first_few([f"U+{ord(letter):04X}" for letter in missing], _MOST_LETTERS_NAMED)
        data["banners"].append(
            f"Some letters print as boxes, since this PC has no font for them ({codes}). "
            "Install one, such as Noto Sans CJK, and write the report again."
        )
    files["data.json"] = json.dumps(data, ensure_ascii=False).encode()
    with tempfile.TemporaryDirectory(prefix="stressbench-") as folder:
        for name, stored in files.items():
            Path(folder, name).write_bytes(stored)
        return typst.compile(str(Path(folder, "main.typ")), root=folder, font_paths=fonts.available())


def _block_data(block: Block, files: dict[str, bytes]) -> dict[str, Any]:
    """What the template needs of a block. A plot's picture is added to `files`."""
    kind = {"kind": type(block).__name__}
    if isinstance(block, Plot):
        image, name = io.BytesIO(), f"plot-{len(files)}.svg"
        save(block, image, "svg")
        files[name] = _UNPRINTABLE.sub(" ", image.getvalue().decode()).encode()
        return kind | {"file": name, "caption": block.caption, "first": False}
    if isinstance(block, Table):
        width = len(block.columns)
        rows = [[*map(str, row), *[""] * width][:width] for row in block.rows]
        long = sum(len(cell) for row in rows for cell in row) > _LONG_BLOCK
        return kind | vars(block) | {"rows": rows, "long": long} | _table_layout(list(block.columns), rows)
    if isinstance(block, Facts):
        items = [(str(name), str(value)) for name, value in block.items]
        return kind | {"items": items, "long": sum(len(value) for _, value in items) > _LONG_BLOCK}
    return kind | vars(block)


def _table_layout(columns: list[str], rows: list[list[str]]) -> dict[str, Any]:
    """The font's size and the columns' shares of the width, much as a browser finds them.

    Each column gets room for its longest word, and the rest goes to those whose text would wrap.
    """
    least, most = [], []  # as multiples of the font's size
    for index, heading in enumerate(columns):
        cells = {row[index] for row in rows}
        words = {word[:_LONGEST_WORD] for cell in cells if cell[_SHORT_CELL:] for word in cell.split()}
        words |= {cell for cell in cells if not cell[_SHORT_CELL:]}
        bold = [_BOLD * fonts.width(word[:_LONGEST_WORD]) for word in heading.split()]
        least.append(max([1.0, *bold, *map(fonts.width, words)]) + 0.1)
        most.append(
            max(least[-1], _BOLD * fonts.width(heading), *(fonts.width(c[:150]) + 0.1 for c in cells))
        )
    for size in _TABLE_FONT_SIZES_PT:
        room = max(_TEXT_WIDTH_PT - _CELL_PADDING_PT * len(columns), 1) / size
        if min(sum(most), 1.1 * sum(least)) <= room:
            break
    # By the text of the whole column, so that one long cell does not take the room of many.
    wanted = [
        sum(max(min(fonts.width(row[index][:400]), 200) - low, 0) for row in rows[:200]) ** 0.5 + 0.01
        for index, low in enumerate(least)
    ]
    if sum(most) <= room:
        widths = [high * room / sum(most) for high in most]
    else:
        widths = list(least)
        for _ in columns:  # what a column can't use goes to the others
            growing = [index for index, width in enumerate(widths) if width < most[index]]
            spare = max(room - sum(widths), 0) / (sum(wanted[index] for index in growing) or 1)
            for index in growing:
                widths[index] = min(widths[index] + spare * wanted[index], most[index])
    return {"size": size, "widths": [width * size + _CELL_PADDING_PT for width in widths]}


def _printable(data: Any) -> Any:
    if isinstance(data, str):
        return _UNPRINTABLE.sub(" ", data)
    if isinstance(data, dict):
        return {key: _printable(value) for key, value in data.items()}
    return [_printable(value) for value in data] if isinstance(data, list | tuple) else data
