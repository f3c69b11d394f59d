"""`amend`: changing a run's recipe or wiring, with who, when, why and the old value on record."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, get_args

from stressbench.commands.amending import again_if_outdated, amending, record_text
from stressbench.commands.analyze import analyze
from stressbench.core import editing
from stressbench.core.errors import InputError, suggest
from stressbench.core.files import as_argument
from stressbench.core.quantities import parse_any
from stressbench.core.redaction import hide_passwords
from stressbench.core.stations import StationSource
from stressbench.procedures.catalogue import read_recipe
from stressbench.report.page import Block, Notice, Page, Table, Text
from stressbench.report.result import Result
from stressbench.results.analysis import Analysis
from stressbench.results.verdict import reasons
from stressbench.runfile.reader import RunFile
from stressbench.runner.amendment import Amendable, Amendment, Change, Impact, Revision
from stressbench.runner.job import Job
from stressbench.runner.procedure import RecipeSource

_IN_EVERY_RECIPE = {
    **dict.fromkeys(("title", "notes", "product"), Amendable("nothing", "analysis only")),
    "product.max_temperature": Amendable("lowering", "analysis only"),
}
_CHANNELS = re.compile(
    r"wiring\.(lines\.[^.]+|boards\.[^.]+\.(?:shunts|chains|thermocouples))(?:\.(\d{1,5}))?"
)


@dataclass(frozen=True)
class Amended(Result):
    """An amendment that was made.

    Attributes:
        run_file: The run.
        changes: Each with its `key`, and its `old` and `new` values.
        remarks: What followed from them, such as a unit that now fails.
        needs_resume: Whether the run has more to do, and no runner.
        analysis: The run as it now stands.
    """

    run_file: Path
    changes: list[Change]
    remarks: list[str]
    needs_resume: bool
    analysis: Analysis

    def to_dict(self) -> dict[str, Any]:
        return {
            "applied": True,
            "run_file": str(self.run_file),
            "changes": [asdict(change) for change in self.changes],
            "remarks": self.remarks,
            "needs_resume": self.needs_resume,
            "verdict": self.analysis.verdict,
            "headline": self.analysis.headline,
        }

    def _page(self) -> Page:
        rows = [[change.key, change.old, change.new] for change in self.changes]
        blocks: list[Block] = [Table(["Key", "Was", "Is now"], rows), *map(Notice, self.remarks)]
        if self.analysis.verdict:
            blocks.append(
                Notice(self.analysis.headline, "bad" if self.analysis.verdict == "fail" else "plain")
            )
        if self.needs_resume:
            blocks.append(Text(f"To go on: stressbench resume {as_argument(self.run_file)}"))
        return Page(f"{self.run_file.name} is amended", blocks)


@again_if_outdated
def amend(
    run_file: Path | str,
    settings: Mapping[str, Any] | None = None,
    *,
    move: Mapping[str, int | str] | None = None,
    reason: str,
) -> Amended:
    """Extend a test, add readouts, correct a limit, or move a unit. The old values stay in the record.

    Args:
        run_file: A live, stopped or finished run. One that is not live goes on with `resume`.
        settings: New values by the recipe's keys, dotted if nested: `{"duration": "2000 h"}`. A list's
            item goes by its name or its number from 1. Keys under `wiring` are the station's.
        move: By a unit's name, the free socket that it goes to.
        reason: Why. This stays in the record.

    Returns:
        What was changed, what followed from it, and the verdict as it now stands.

    Raises:
        InputError: A value is wrong, or can't honestly be changed. Nothing was changed.
    """
    reason, settings = record_text(reason, "--reason"), dict(settings or {})
    if not (settings or move):
        raise InputError('Say what to change, as in --set duration="2000 h" or --move A-003=12.')
    wiring = {key: settings.pop(key) for key in list(settings) if key.startswith("wiring.")}
    with amending(run_file, even_if_interrupted=True) as amendment:
        run, amendment.impact = amendment.run, "analysis only"
        old = read_recipe(run.document("recipe"))
        new = _edited(old, settings)
        new = _edited(new, old.procedure.implied_settings(run, old.recipe, new.recipe))
        changes = _checked_changes(amendment, old, new)
        if run.imported:
            if wiring or move or amendment.impact != "analysis only":
                raise InputError(f"{run.path} was imported. Import its files again, with the amended recipe.")
            remarks, adds_work = [], False
        else:
            station, rewired = _rewired(amendment, wiring)
            revision = Revision(
                amendment, old.recipe, new.recipe, changes, _sockets(move or {}), station.station
            )
            with _without_line_numbers():
                Job.of(new, station)
            if revision.moves:
                _require(amendment, "sources off")
            old.procedure.amend(revision)
            changes, remarks, adds_work = [*revision.changes, *rewired], revision.remarks, revision.adds_work
        if not changes:
            raise InputError(f"{run.path} has these values already, so nothing was changed.")
        if settings:
            amendment.documents["recipe"] = new.document.text
        _record(amendment, changes, reason, remarks)
        if adds_work and run.state == "finished":
            amendment.add_event("reopened", "It had finished, and an amendment gave it more to do.")
    needs_resume = not amendment.is_live and (run.state != "finished" or adds_work)
    return Amended(run.path, changes, remarks, needs_resume, analyze(run.path))


def _record(amendment: Amendment, changes: list[Change], reason: str, remarks: list[str]) -> None:
    before = analyze(amendment.run.path)
    if not (amendment.run.reading_count or amendment.run.last_ids["findings"]):
        for change in changes:
            change.relaxed = False  # nothing is known yet that it could have been fitted to
    amendment.note(
        " ".join([f"Changed {'; '.join(map(str, changes))}. Reason: {reason.rstrip('.')}.", *remarks]),
        changes=[asdict(change) for change in changes],
        reason=reason,
        verdict_before=before.verdict,
        failed_before=reasons(before.requirements) if before.verdict == "fail" else "",
        replaces_recipe="recipe" in amendment.documents,
    )


def _edited(source: RecipeSource, settings: Mapping[str, Any]) -> RecipeSource:
    if not settings:
        return source
    data = editing.copied(source.document.data)
    for key, typed in settings.items():
        if (section := re.split(r"[.\[]", key.strip())[0]) in ("procedure", "simulation", "units", "lots"):
            cure = "To move a unit, use --move UNIT=SOCKET." if section == "units" else "Make a new run."
            raise InputError(f"{key} can't be changed once a run has begun. {cure}")
        editing.set_value(data, key, editing.parse_value(key, typed))
    with _without_line_numbers():
        return source.with_text(hide_passwords(editing.as_yaml(data)))


@contextlib.contextmanager
def _without_line_numbers() -> Iterator[None]:
    """They would be those of a text that the user has never seen."""
    try:
        yield
    except InputError as error:
        problem = re.sub(r"(?m)^.*?, line \d+: ", "As amended: ", str(error))
        raise InputError(f"{problem} Nothing was changed.") from None


def _checked_changes(amendment: Amendment, old: RecipeSource, new: RecipeSource) -> list[Change]:
    rules, changes = _IN_EVERY_RECIPE | dict(old.procedure.amendable(old.recipe)), []
    for place, was, now in editing.differences(old.recipe, new.recipe):
        key = _key(old.document.data, place)
        pattern = ["*" if isinstance(step, int) else step for step in place]
        covering = [".".join(pattern[:length]) for length in range(len(pattern), 0, -1)]
        if (rule := next((rules[name] for name in covering if name in rules), None)) is None:
            raise InputError(
                f"{key} can't be changed once a run has begun: the record would no longer describe one test. "
                f"Make a new run. These can be: {', '.join(rules)}."
            )
        _require(amendment, rule.impact)
        typed = (
            editing.typed_at(old.document.data, place, was),
            editing.typed_at(new.document.data, place, now),
        )
        changes.append(Change(key, *typed, relaxed=_is_relaxed(rule, was, now)))
    return changes


def _key(data: Any, place: editing.Place) -> str:
    """As `--set` takes it."""
    parts = []
    for step in place:
        data = data[step] if isinstance(step, int) else data.get(step) if isinstance(data, dict) else None
        name = data.get("name") if isinstance(data, dict) else None
        parts.append(str(name or step + 1) if isinstance(step, int) else step)
    return ".".join(parts)


def _is_relaxed(rule: Amendable, old: Any, new: Any) -> bool:
    """Where two values can't be compared, it is taken to be."""
    if rule.relaxed_by in ("nothing", "any change"):
        return rule.relaxed_by == "any change"
    if old is None or new is None:
        return new is None
    try:
        (was, old_unit), (now, new_unit) = (_size(value) for value in (old, new))
    except (ValueError, TypeError):
        return True
    return old_unit != new_unit or (now > was if rule.relaxed_by == "raising" else now < was)


def _size(value: Any) -> tuple[float, str]:
    if not isinstance(value, str):
        return float(value), ""
    return (float(value.strip()[:-1]), "%") if value.strip().endswith("%") else parse_any(value)


def _require(amendment: Amendment, impact: Impact) -> None:
    amendment.impact = max(amendment.impact, impact, key=get_args(Impact).index)


def _sockets(moves: Mapping[str, int | str]) -> dict[str, int]:
    for unit, socket in moves.items():
        if not re.fullmatch(r"[0-9]{1,6}", str(socket).strip()):
            raise InputError(
                f"--move {unit}={socket}: give a socket's number. A unit stays on its board, at whose "
                "temperature and supplies its hours are credited."
            )
    return {unit.strip(): int(socket) for unit, socket in moves.items()}


def _rewired(amendment: Amendment, settings: Mapping[str, Any]) -> tuple[StationSource, list[Change]]:
    """The run's station, with sockets on other relays or scanner channels."""
    run: RunFile = amendment.run
    source = StationSource.from_document(run.document("station"), run.header["station"])
    changes = []
    for key, typed in settings.items():
        if not (match := _CHANNELS.fullmatch(key)):
            raise InputError(
                f"{key} can't be changed. Of the wiring only a channel can, as in wiring.lines.meter.3=2A12 "
                "or wiring.boards.B1.shunts.3=120, where 3 is the socket."
            )
        was = _channels(source, match[1], key)
        now = str(typed) if match[2] is None else was.copy()
        if isinstance(now, list):
            editing.set_value({"channels": now}, f"channels.{match[2]}", str(typed))
        data = editing.copied(source.document.data)
        station = next(keys for name, keys in data["stations"].items() if str(name) == source.name)
        editing.set_value(station, f"wiring.{match[1]}", now)
        with _without_line_numbers():
            source = StationSource.from_document(
                source.document.with_text(editing.as_yaml(data)), source.name
            )
        if len(now := _channels(source, match[1], key)) != len(was):
            raise InputError(f"{key}: there must still be {len(was)} channels, not {len(now)}.")
        for socket, (before, after) in enumerate(zip(was, now, strict=True), start=1):
            if before != after:
                changes.append(Change(f"wiring.{match[1]}.{socket}", before, after))
    if changes:
        _require(amendment, "run stopped")
        amendment.documents["station"] = source.document.text
    return source, changes


def _channels(source: StationSource, place: str, key: str) -> list[str]:
    section: Any = source.station.wiring.model_dump()
    for part in place.split("."):
        if part not in section:
            raise InputError(f"{key}: station {source.name} has no '{part}'. {suggest(part, section)}")
        section = section[part]
    return section
