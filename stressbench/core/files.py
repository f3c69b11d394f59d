"""Reading and creating users' files: size limits, encodings, and never overwriting."""

import codecs
import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stressbench.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SQLITE = b"SQLite format 3\0"
_KOREAN = re.compile("[\uac00-\ud7a3℃μΩΩÅ㎂㎃㎚㎛°±]")


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content, unless it is longer than `limit` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        with path.open("rb") as file:
            # Asking for `limit` bytes allocates them, which takes longer than reading a small file.
            size = path.stat().st_size
            content = b"" if size > limit else file.read(size + 1)
            content += file.read(limit + 1 - len(content)) if len(content) > size else b""  # a pipe
        if max(len(content), path.stat().st_size) > limit:
            raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB. Is it the right file?")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}. Is it open elsewhere?") from None
    return content


def describe_source(content: bytes, **more: Any) -> dict[str, Any]:
    """What a run file keeps of a file that was imported."""
    return {"sha256": hashlib.sha256(content).hexdigest(), "bytes": len(content), **more}


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the encoding it was read in: as given, as marked, UTF-8, CP949 or CP1252."""
    if content.startswith(_SQLITE):
        raise InputError(
            f"{name} is a run file, or another database. Give run files to `stressbench analyze`."
        )
    encoding = encoding or _detect_encoding(content)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"'{encoding}' is not an encoding. Try utf-8, utf-16, cp949 or cp1252.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {line}: this is not {encoding} text. Mend that line, or save the file as UTF-8."
        ) from None
    except ValueError:
        raise InputError(
            f"{name} can't be read as '{encoding}'. Try utf-8, utf-16, cp949 or cp1252."
        ) from None
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Is it the right file?")
    return text.lstrip("\ufeff"), encoding


def _detect_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if _try_decode(content, "utf-8") is not None:
        return "utf-8"
    # Western text such as "10 µA" is valid CP949 too, but only in its extended range, which Korean
    # text seldom needs. So ask whether most of the characters are everyday Korean ones.
    foreign = re.findall(r"[^\x00-\x7f]", _try_decode(content, "cp949") or "")[:1000]
    everyday = [c for c in foreign if _KOREAN.match(c) and min(c.encode("cp949")) >= 0xA1]
    if len(everyday) > len(foreign) / 2:
        return "cp949"
    # UTF-8 with a damaged byte is refused at that byte. As CP1252, all its other letters would be garbled.
    lenient = re.findall(r"[^\x00-\x7f]", content[:1_000_000].decode("utf-8", "replace"))
    return "utf-8" if 0 < len(lenient) >= 2 * lenient.count("\ufffd") else "cp1252"


def _try_decode(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def as_argument(path: Path) -> str:
    """For a command that a message offers to be pasted. Double quotes work in every shell."""
    return str(path) if re.fullmatch(r"[\w./\\:+-]+", str(path)) else f'"{path}"'


def refuse_existing(path: Path, overwrite: bool = False) -> None:
    """Stop before any work is done if writing `path` would destroy something."""
    if not os.path.exists(path):  # noqa: PTH110 (pathlib raises on a name that the system refuses)
        return
    if not overwrite or not path.is_file():
        cure = "Choose another name" + (", or pass --overwrite." if path.is_file() else ".")
        raise InputError(f"{path} already exists. {cure}")
    with path.open("rb") as file:
        if file.read(len(_SQLITE)) == _SQLITE:
            raise InputError(f"{path} is a run file, and those are never overwritten. Choose another name.")


@contextmanager
def new_file(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Yield a draft path to write to. It becomes `path` only once it is whole."""
    draft = path.with_name(f".{path.name}.part")
    try:
        refuse_existing(path, overwrite)
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} can't be written: {error.strerror or error}. Try another place.") from None
