"""The order of a report: a first page for a manager, then the cautions, then the evidence."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeGuard

from stressbench.core.wording import counted
from stressbench.report.page import Block, Facts, Heading, Notice, PageBreak, Plot, Table, Text
from stressbench.results.verdict import Requirement, requirements_table

# In lines of text: what an A4 page has room for beside its title block and a plot.
_PAGE_LINES, _REQUIREMENT_LINES, _FEWEST_KEY_LINES = 33, 17, 6
_LETTERS_PER_LINE = 105


def arrange(
    headline: Notice,
    requirements: Sequence[Requirement],
    summary: Sequence[Block],
    evidence: Sequence[Block],
    gravest: Mapping[str, Sequence[str]],
) -> list[Block]:
    """The key figures are the start of `summary`. The plot is the first that is `key`, or else the first.

    `gravest` has the cautions that rank above those of `summary`, by what they bear on.
    """
    cautions = {text: subject for subject, texts in gravest.items() for text in texts}
    cautions |= {b.text: "The results" for b in summary if _is_caution(b) and b.text not in cautions}
    results = [block for block in summary if not _is_caution(block)]
    evidence = [block for block in evidence if not (_is_caution(block) and block.text in cautions)]
    # Those about one section also stay beside its figures.
    cautions |= {
        b.text: section or "The results" for section, b in _with_sections(evidence) if _is_caution(b)
    }

    table = _first_requirements(requirements)
    opening: list[Block] = [Heading("Conclusion"), headline, table]
    if cautions:
        opening.append(Text(f"This result comes with {counted(len(cautions), 'caution')}, listed below."))
    count = _how_many_fit(results, max(_PAGE_LINES - sum(map(_lines, opening)), _FEWEST_KEY_LINES))
    blocks = opening + ([Heading("Key figures"), *results[:count]] if count else [])
    plots = [block for block in (*results, *evidence) if isinstance(block, Plot)]
    if plot := max(plots, key=lambda one: one.key, default=None):
        section = next(name for name, block in _with_sections([*results, *evidence]) if block is plot)
        blocks += [replace(plot, caption=f"{section}. {plot.caption}") if section else plot, PageBreak()]

    if cautions:
        rows = [[str(rank), subject, text] for rank, (text, subject) in enumerate(cautions.items(), start=1)]
        blocks += [
            Heading("Cautions"),
            Table(["No.", "Bears on", "Caution"], rows, tones=["warning"] * len(rows)),
        ]
    if len(table.rows) < len(requirements):
        blocks += [Heading("All requirements"), requirements_table(requirements)]
    rest = [block for block in (*results[count:], *evidence) if block is not plot]
    return blocks + _without_empty_sections([Heading("Results"), *rest])


def _is_caution(block: Block) -> TypeGuard[Notice]:
    return isinstance(block, Notice) and block.tone == "warning"


def _with_sections(blocks: Sequence[Block]) -> Iterator[tuple[str, Block]]:
    """Each block, with the heading that it stands under."""
    section = ""
    for block in blocks:
        section = block.text if isinstance(block, Heading) else section
        yield section, block


def _first_requirements(requirements: Sequence[Requirement]) -> Table:
    """All of them if they fit; or else the worst."""
    if _lines(whole := requirements_table(requirements)) <= _REQUIREMENT_LINES:
        return whole
    worst = sorted(requirements, key=lambda r: (r.status != "failed", r.status != "missing", not r.caveat))
    count = 1
    while _lines(requirements_table(worst[: count + 1])) < _REQUIREMENT_LINES:
        count += 1
    statuses = [requirement.status for requirement in worst[count:]]
    others = ", ".join(f"{statuses.count(status):,} {status}" for status in dict.fromkeys(statuses))
    caption = f"The others ({others}) are under All requirements." if others else ""
    return replace(requirements_table(worst[:count]), caption=caption)


def _how_many_fit(results: Sequence[Block], room: int) -> int:
    for count, block in enumerate(results):
        room -= _lines(block)
        if room < 0 or isinstance(block, Heading | Plot):
            return count
    return len(results)


def _lines(block: Block) -> int:
    """Roughly how many it takes."""
    match block:
        case Text(text) | Notice(text):
            texts = [text]
        case Facts(items):
            texts = [f"{name:30}{value}" for name, value in items]
        case Table(columns, rows, caption):
            texts = [*("    ".join(row) for row in (columns, *rows)), caption]
        case _:
            texts = [""]
    return sum(1 + len(text) // _LETTERS_PER_LINE for text in texts)


def _without_empty_sections(blocks: Sequence[Block]) -> list[Block]:
    return [
        block
        for block, following in zip(blocks, [*blocks[1:], Heading("")], strict=True)
        if not (isinstance(block, Heading) and isinstance(following, Heading))
    ]
