"""`init`: a folder to start from, with the example stations and recipes and their schemas."""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stressbench.commands.schema import schema
from stressbench.core.errors import InputError
from stressbench.core.files import new_file
from stressbench.core.shipped import examples_folder
from stressbench.report.page import Block, Facts, Heading, Notice, Page, Text
from stressbench.report.result import Result

_MAX_LISTED = 5
_NEXT_STEPS = [
    ("Rehearse", "stressbench run recipes/tddb-quick.yaml --station probe --dry-run"),
    ("Describe your bench", "put your own addresses and limits in stations.yaml"),
    ("Check the instruments", "stressbench doctor --station NAME"),
]


@dataclass(frozen=True)
class StarterFiles(Result):
    _folder: Path
    _written: list[str]
    _kept: list[str]

    def to_dict(self) -> dict[str, Any]:
        return {"folder": str(self._folder), "written": self._written, "kept": self._kept}

    def _page(self) -> Page:
        top_level = dict.fromkeys(re.sub("/.*", "/", name) for name in self._written)
        blocks: list[Block] = [
            Text(f"Wrote {', '.join(top_level)}." if top_level else "Nothing was missing.")
        ]
        if kept := self._kept:
            more = f" and {len(kept) - _MAX_LISTED} more" if len(kept) > _MAX_LISTED else ""
            blocks.append(Notice(f"Already there, and left alone: {', '.join(kept[:_MAX_LISTED])}{more}."))
        blocks += [Heading("Next, in that folder"), Facts(_NEXT_STEPS)]
        return Page(f"Starter files in {self._folder.resolve()}", blocks)


def init(folder: Path | str = ".") -> StarterFiles:
    """Write a starter stations file, recipes and their schemas. No file is overwritten.

    Args:
        folder: Where to write them. It is created if it does not exist.

    Returns:
        The files written, and those that already existed.

    Raises:
        InputError: A file has the name of a folder that is needed.
    """
    folder = Path(folder)
    files = dict(_starter_files())
    for directory in sorted({parent for name in files for parent in (folder / name).parents}):
        if os.path.lexists(directory) and not directory.is_dir():
            raise InputError(
                f"{directory} is a file, where a folder is needed. Move it, or name another folder."
            )
    kept = [name for name in files if os.path.lexists(folder / name)]
    written = [name for name in files if name not in kept]
    for name in written:
        with new_file(folder / name) as draft:
            draft.write_bytes(files[name])
    return StarterFiles(folder, written, kept)


def _starter_files() -> Iterator[tuple[str, bytes]]:
    shipped = examples_folder()
    yield "stations.yaml", _schema_comment("schemas/stations.json") + (shipped / "stations.yaml").read_bytes()
    for path in sorted((shipped / "recipes").rglob("*.*")):
        name, content = path.relative_to(shipped).as_posix(), path.read_bytes()
        is_recipe = path.suffix == ".yaml" and re.search(rb"^procedure:", content, re.MULTILINE)
        link = _schema_comment("../" * name.count("/") + "schemas/recipe.json") if is_recipe else b""
        if path.parent.name == "profiles":
            link = _schema_comment("../../schemas/profile.json")
        yield name, link + content
    for kind in ("recipe", "stations", "profile"):
        yield f"schemas/{kind}.json", json.dumps(schema(kind).to_dict(), indent=2).encode() + b"\n"


def _schema_comment(path: str) -> bytes:
    return f"# yaml-language-server: $schema={path}\n".encode()
