"""A page as a PDF, set by Typst.

The template is fixed. All text reaches it as JSON data, so nothing that a user typed is read as markup.
"""

import io
import json
import re
import tempfile
import unicodedata
from dataclasses import asdict
from pathlib import Path
from typing import Any

import matplotlib
import typst

from stressbench.report.control import Control
from stressbench.report.figures import save
from stressbench.report.page import Block, Page, PageBreak, Plot, Table

_TEMPLATE = Path(__file__).parent / "templates" / "page.typ"
_FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"  # DejaVu, so that Greek and symbols always print
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")

_TEXT_WIDTH_PT = 493  # A4, less the margins
_CELL_PADDING_PT = 7
_LETTER_WIDTH = 0.56  # as a share of the font's size
_TABLE_FONT_SIZES_PT = (8.0, 7.0, 6.0)
_LONGEST_WORD = 24  # the template lets a longer one break anywhere
_SHORT_CELL = 16  # is kept on one line


def render_pdf(page: Page) -> bytes:
    control = asdict(Control.of(page))
    files = {"main.typ": _TEMPLATE.read_bytes(), "logo.png": control["logo"]}
    blocks = [_block_data(block, files) for block in page.blocks]
    for block, following in zip(blocks, page.blocks[1:], strict=False):
        block["ends_page"] = isinstance(following, PageBreak)
    content = {"title": page.title, "banners": page.banners, "blocks": blocks}
    data = _printable(control | content | {"logo": bool(control["logo"])})
    files["data.json"] = json.dumps(data, ensure_ascii=False).encode()
    with tempfile.TemporaryDirectory(prefix="stressbench-") as folder:
        for name, stored in files.items():
            Path(folder, name).write_bytes(stored)
        return typst.compile(str(Path(folder, "main.typ")), root=folder, font_paths=[str(_FONTS)])


def _block_data(block: Block, files: dict[str, bytes]) -> dict[str, Any]:
    """What the template needs of a block. A plot's picture is added to `files`."""
    kind = {"kind": type(block).__name__, "ends_page": False}
    if isinstance(block, Plot):
        image, name = io.BytesIO(), f"plot-{len(files)}.svg"
        save(block, image, "svg")
        files[name] = _UNPRINTABLE.sub(" ", image.getvalue().decode()).encode()
        return kind | {"file": name, "caption": block.caption}
    if isinstance(block, Table):
        width = len(block.columns)
        rows = [[*map(str, row), *[""] * width][:width] for row in block.rows]
        return kind | vars(block) | {"rows": rows} | _table_layout(list(block.columns), rows)
    return kind | vars(block)


def _table_layout(columns: list[str], rows: list[list[str]]) -> dict[str, Any]:
    """The font's size and the columns' shares of the width, much as a browser finds them.

    Each column gets room for its longest word, and the rest goes to those whose text would wrap.
    """
    least, most = [], []
    for index, heading in enumerate(columns):
        cells = {row[index] for row in rows}
        unbroken = [*heading.split(), "---"]
        unbroken += [word for cell in cells for word in (cell.split() if cell[_SHORT_CELL:] else [cell])]
        least.append(min(max(map(_letters, unbroken)), _LONGEST_WORD) + 1)
        most.append(max(least[-1], *(min(_letters(text), 120) for text in (heading, *cells))))
    for size in _TABLE_FONT_SIZES_PT:
        room = (_TEXT_WIDTH_PT - _CELL_PADDING_PT * len(columns)) / (_LETTER_WIDTH * size)
        if min(sum(most), 1.1 * sum(least)) <= room:
            break
    wanted = [(high - low) ** 0.75 for low, high in zip(least, most, strict=True)]
    if sum(most) <= room or not sum(wanted):
        letters = [high * max(room, 1) / sum(most) for high in most]
    else:
        spare = max(room - sum(least), 0) / sum(wanted)
        letters = [low + spare * want for low, want in zip(least, wanted, strict=True)]
    return {"size": size, "widths": [count * _LETTER_WIDTH * size + _CELL_PADDING_PT for count in letters]}


def _letters(text: str) -> int:
    """The width of text, in Latin letters."""
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def _printable(data: Any) -> Any:
    if isinstance(data, str):
        return _UNPRINTABLE.sub(" ", data)
    if isinstance(data, dict):
        return {key: _printable(value) for key, value in data.items()}
    return [_printable(value) for value in data] if isinstance(data, list | tuple) else data
