"""The files that a user names, with those in the folders that they name. None is left out unreported."""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from stressbench.core.errors import InputError

MAX_FILES = 20_000
_SYSTEM_FILE = re.compile(r"\..*|~\$.*|thumbs\.db|desktop\.ini", re.IGNORECASE)
_NO_DATA = re.compile(
    r"readme.*|.*\.(?:png|jpe?g|bmp|gif|svg|pdf|html?|md|docx?|pptx?|ya?ml|py|run)", re.IGNORECASE
)


@dataclass(frozen=True)
class DataFile:
    path: Path
    name: str  # its path from the folder that all the files share
    folders: tuple[str, ...]  # those that may describe it, the nearest first


def list_files(
    named: Iterable[Path | str], skip: Iterable[str] | str = (), others: Collection[Path] = ()
) -> tuple[list[DataFile], dict[str, str]]:
    """The files in order of name, and why each of the rest is left out.

    `skip` has patterns such as `*.txt`. `others` are files that the command reads for another purpose.
    """
    skip = [skip] if isinstance(skip, str) else list(skip)
    files: dict[str, tuple[Path, tuple[str, ...]]] = {}
    left_out, taken = {}, {os.path.realpath(path) for path in others}
    for top in map(Path, named):
        is_folder = os.path.isdir(top)  # noqa: PTH112 (pathlib raises on a name that the system refuses)
        for path in _walk(top) if is_folder else [top]:
            inside = path.relative_to(top) if is_folder else Path(path.name)
            if (real := os.path.realpath(path)) in taken:
                continue
            if any(fnmatch(name, pattern) for pattern in skip for name in (path.name, inside.as_posix())):
                left_out[printable(str(path))] = "on request"
            elif is_folder and (_SYSTEM_FILE.fullmatch(path.name) or _NO_DATA.fullmatch(path.name)):
                left_out[printable(str(path))] = "as holding no readings, to judge by the name"
            elif real in files:
                raise InputError(f"{path} is named twice, and would count twice. Name it once.")
            else:
                files[real] = path, path.absolute().parent.parts[-len(inside.parts) :][::-1]
            if len(files) + len(left_out) > MAX_FILES:
                raise InputError(f"{top} is past the limit of {MAX_FILES:,} files. Import it in parts.")
    if not files:
        raise InputError("There is no file to import. Name the files, or a folder that holds them.")
    paths = [os.path.abspath(path) for path, _ in files.values()]  # noqa: PTH100 (links keep their names)
    shared = os.path.commonprefix(paths).rfind(os.sep) + 1  # noqa: RUF071 (paths may be on two drives)
    listed = [
        DataFile(path, printable(whole[shared:].replace(os.sep, "/")), folders)
        for whole, (path, folders) in zip(paths, files.values(), strict=True)
    ]
    return sorted(listed, key=lambda file: _natural(file.name)), left_out


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _natural(name: str) -> list[str]:
    """dut2 comes before dut10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name.casefold())]


def _walk(top: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename} can't be read: {error.strerror}.")

    for folder, subfolders, names in os.walk(top, onerror=refuse):
        # A link to a folder is not followed. As a file it is refused, and so not passed over.
        links = [name for name in subfolders if Path(folder, name).is_symlink()]
        yield from (Path(folder, name) for name in (*names, *links))
