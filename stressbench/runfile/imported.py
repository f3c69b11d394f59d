"""Making a run file of data that were taken elsewhere."""

import contextlib
import json
import os
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from stressbench import __version__
from stressbench.core.errors import InputError
from stressbench.core.recipe import Recipe
from stressbench.core.wording import first_few
from stressbench.runfile.writer import CannotWrite, RunWriter, create_run_file, name_without_overwriting

# The kinds of finding that say where data came from.
SOURCE = "source"  # by file: `sha256`, `bytes`, `format`, `notes`
RESERVATION = "reservation"  # by subject: `text`, which a reader of a PASS must be told


def record_source(
    record_result: Callable[..., None], name: str, source: Mapping[str, Any], doubts: Sequence[str]
) -> None:
    """For a file whose results are added to a run. Two files may have one name, so the key has more."""
    key = f"{name} {source['sha256'][:8]}"
    record_result(SOURCE, key, file=name, **source)
    if doubts:
        record_result(RESERVATION, f"The results in {key}", text=f"{name}: {' '.join(doubts)}")


def recipe_text(data: Mapping[str, Any], recipe: Recipe) -> str:
    """The `data` of a `recipe` that an import has completed, as JSON, which is YAML too."""
    # As text, since YAML reads a lot such as 23E4 as a number.
    texts = {key: getattr(recipe, key) for key in ("title", "lot", "operator", "notes") if key in data}
    product = {key: str(value) for key, value in data.get("product", {}).items() if value is not None}
    whole = {key: value for key, value in data.items() if key != "simulation"} | texts | {"product": product}
    return json.dumps(whole, indent=1, ensure_ascii=False)


class Import:
    """What is written is dated at the import. Each unit's `elapsed_s` counts from its own start."""

    def __init__(self, writer: RunWriter, utc: float) -> None:
        self.writer, self.utc = writer, utc
        self.elapsed_s = 0.0  # the longest stress of any unit

    def record_result(self, kind: str, key: str, /, **data: Any) -> None:
        self.writer.add_finding(0.0, self.utc, kind, key, data)

    def note(self, kind: str, message: str, /, **details: Any) -> None:
        self.writer.add_event(0.0, self.utc, kind, message, details)

    def record_left_out(self, reasons: Mapping[str, str]) -> None:
        """By file, why it was not read."""
        for reason in dict.fromkeys(reasons.values()):
            names = [name for name, why in reasons.items() if why == reason]
            text = f"Left out {reason}: {first_few(names, 20)}."
            self.record_result(RESERVATION, f"Files left out {reason}", text=text, about=names)

    def commit(self) -> None:
        self.writer.commit((self.elapsed_s, self.utc, "Import", 0.0))


@contextlib.contextmanager
def importing(path: Path, recipe: Recipe, title: str) -> Iterator[Import]:
    """The file appears once it is whole, or on any error not at all. The caller adds the recipe's text."""
    if os.path.lexists(path):
        raise InputError(f"{path} already exists, and is never overwritten. Choose another name with --out.")
    header: Mapping[str, Any] = {
        "id": str(uuid.uuid4()),
        "created_utc": time.time(),
        "software": __version__,
        "procedure": recipe.procedure,
        "title": title,
        "lot": recipe.lot,
        "part_number": recipe.product.part_number,
        "operator": recipe.operator,
        "station": "",
        "simulated": False,
        "dry_run": False,
        "seed": None,
        "planned_s": 0.0,
        "imported": True,
    }
    draft = path.parent / f".import-{header['id'][:8]}.part"
    try:
        create_run_file(draft, header, {})
        with contextlib.closing(RunWriter(draft, synced=False)) as writer:
            run = Import(writer, header["created_utc"])
            yield run
            writer.add_event(run.elapsed_s, run.utc, "finished", "The import is complete.", {})
            run.commit()
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        name_without_overwriting(draft, path)
    except (CannotWrite, OSError) as error:
        raise InputError(f"{path} can't be written ({error}). Choose another place with --out.") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink(missing_ok=True)
