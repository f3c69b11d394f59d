"""The fonts of a PDF: how wide text will be, and which letters this PC can't print."""

import atexit
import contextlib
import shutil
import tempfile
import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import matplotlib
import typst
from matplotlib.ft2font import FT2Font, LoadFlags

_BUNDLED = (
    Path(matplotlib.get_data_path()) / "fonts" / "ttf"
)  # DejaVu, so that Greek and symbols always print


@cache
def _our_fonts() -> tempfile.TemporaryDirectory[str]:
    """DejaVu Sans alone. Beside it is Last Resort, whose placeholders could be chosen over a real font."""
    folder = tempfile.TemporaryDirectory(prefix="stressbench-fonts-", ignore_cleanup_errors=True)
    atexit.register(folder.cleanup)
    for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf", "DejaVuSans-Oblique.ttf"):
        shutil.copyfile(_BUNDLED / name, Path(folder.name, name))
    return folder


@cache
def available() -> typst.Fonts:
    """The PC's fonts and ours. Finding them takes a second on a PC that has many."""
    return typst.Fonts(font_paths=[_our_fonts().name])


@cache
def _dejavu() -> FT2Font:
    return FT2Font(str(_BUNDLED / "DejaVuSans.ttf"))


@cache
def _letter_width(letter: str) -> float:
    font = _dejavu()
    if not font.get_char_index(ord(letter)):
        return 1.0
    return font.load_char(ord(letter), LoadFlags.NO_SCALE).horiAdvance / font.units_per_EM


def width(text: str) -> float:
    """As a multiple of the font's size, in DejaVu Sans, the widest font that the template may use."""
    return sum(map(_letter_width, text))


def unprintable(text: Iterable[str]) -> list[str]:
    """The letters that no font on this PC has."""
    letters = {one for one in set(text) if unicodedata.category(one)[0] not in "CZ"}
    missing = {one for one in letters if not _dejavu().get_char_index(ord(one))}
    for path in dict.fromkeys(font.path for font in available().fonts() if font.path and missing):
        if not missing:
            break
        if not Path(path).name.startswith("LastResort"):  # macOS's placeholder for every letter
            with contextlib.suppress(OSError, RuntimeError):
                font = FT2Font(path)
                missing = {one for one in missing if not font.get_char_index(ord(one))}
    return sorted(missing)
