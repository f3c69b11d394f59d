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
from stressbench.qualification import starter
from stressbench.qualification.plan import STANDARDS, Plan, load_plan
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
    _next_steps: list[tuple[str, str]]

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
        blocks += [Heading("Next, in that folder"), Facts(self._next_steps)]
        return Page(f"Starter files in {self._folder.resolve()}", blocks)


def init(folder: Path | str = ".", *, standard: str | None = None, grade: int | None = None) -> StarterFiles:
    """Write a starter stations file, recipes and their schemas. No file is overwritten.

    Args:
        folder: Where to write them. It is created if it does not exist.
        standard: `aec-q100` or `jesd47`. Its plan, and a recipe for each of its tests that Stressbench
            runs, then go in the folder `qualification` within `folder`, in place of the usual examples.
        grade: For AEC-Q100, from 0 to 3.

    Returns:
        The files written, and those that already existed.

    Raises:
        InputError: A file has the name of a folder that is needed.
    """
    if standard is None and grade is not None:
        raise InputError("--grade goes with a standard. Add --standard aec-q100.")
    if standard is not None:
        return write_qualification(Path(folder) / starter.FOLDER, load_plan(standard, grade))
    return _write(Path(folder), dict(_starter_files()), _NEXT_STEPS)


def write_qualification(folder: Path, plan: Plan) -> StarterFiles:
    if not plan.standard or plan.file:
        raise InputError(
            f"Starter files are for a shipped standard. Give --standard {' or '.join(STANDARDS)}."
        )
    recipes = starter.starter_recipes(plan)
    steps = [
        ("Describe your part", "put its number, voltages and pins in the recipes, plan.yaml and device.yaml")
    ]
    steps += [
        (f"Rehearse {one.test.key}", f"stressbench run {one.file} --station {one.station} --dry-run")
        for one in recipes
    ]
    steps.append(("See what is left", "stressbench qualify RUNFILE... --plan plan.yaml"))
    return _write(folder, dict(starter.starter_files(plan)), steps)


def _write(folder: Path, files: dict[str, bytes], next_steps: list[tuple[str, str]]) -> StarterFiles:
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
    return StarterFiles(folder, written, kept, next_steps)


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
