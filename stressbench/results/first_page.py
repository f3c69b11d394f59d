"""The order of a report: a first page for a manager, then the cautions, then the evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

from stressbench.report.page import Block, Facts, Heading, Notice, PageBreak, Plot, Table, Text

_KEY_LINES = 14  # of the first page that the key figures may take
_LETTERS_PER_LINE = 110


@dataclass(frozen=True)
class Cautions:
    """The texts of those warnings that rank above a procedure's own, the gravest first."""

    measurement: Sequence[str] = ()
    sample: Sequence[str] = ()


def arrange(
    opening: Sequence[Block], summary: Sequence[Block], evidence: Sequence[Block], ranked: Cautions
) -> list[Block]:
    """`opening` is the verdict and its requirements. The key figures are the start of `summary`, and the
    first page's plot is the first that is `key`, or else the first."""
    warnings = list(dict.fromkeys(b.text for b in summary if isinstance(b, Notice) and b.tone == "warning"))
    results = [b for b in summary if not (isinstance(b, Notice) and b.tone == "warning")]
    plots = [block for block in (*results, *evidence) if isinstance(block, Plot)]
    plot = max(plots, key=lambda one: one.key, default=None)
    count = _key_count(results)
    blocks: list[Block] = [Heading("Conclusion"), *opening]
    if warnings:
        blocks.append(Text(f"Before relying on this, read the cautions below ({len(warnings)})."))
    if count:
        blocks += [Heading("Key figures"), *results[:count]]
    if plot:
        blocks += [plot, PageBreak()]
    if warnings:
        blocks += [Heading("Cautions"), _cautions_table(warnings, ranked)]
    rest = _without_empty_sections([b for b in (*results[count:], *evidence) if b is not plot])
    return blocks + ([Heading("Results")] if rest and not isinstance(rest[0], Heading) else []) + rest


def _key_count(results: Sequence[Block]) -> int:
    lines = 0
    for count, block in enumerate(results):
        match block:
            case Text(text) | Notice(text):
                lines += 1 + len(text) // _LETTERS_PER_LINE
            case Facts(items):
                lines += sum(1 + len(value) // _LETTERS_PER_LINE for _, value in items)
            case Table(_, rows, caption):
                lines += 2 + len(rows) + len(caption) // _LETTERS_PER_LINE
            case _:
                return count
        if lines > _KEY_LINES:
            return count
    return len(results)


def _cautions_table(warnings: Sequence[str], ranked: Cautions) -> Table:
    subjects = {"The measurement": ranked.measurement, "The sample": ranked.sample, "The results": warnings}
    about: dict[str, str] = {}
    for subject, texts in subjects.items():
        for text in texts:
            about.setdefault(text, subject)
    rows = [[str(rank), subject, text] for rank, (text, subject) in enumerate(about.items(), 1)]
    return Table(["No.", "Bears on", "Caution"], rows, tones=["warning"] * len(rows))


def _without_empty_sections(blocks: Sequence[Block]) -> list[Block]:
    return [
        block
        for block, following in zip(blocks, [*blocks[1:], Heading("")], strict=False)
        if not (isinstance(block, Heading) and isinstance(following, Heading))
    ]
