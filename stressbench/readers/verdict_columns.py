"""Which units another tester passed: its result columns and bins, and any other column that could be one.

A column is used if its meaning is certain. One that might mark a unit as bad is refused, unless that unit
fails anyway. Naming the result column, or ignoring a column, settles it.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from stressbench.core.errors import InputError
from stressbench.core.wording import first_few
from stressbench.readers.headers import Column, plain
from stressbench.readers.life import flags, words
from stressbench.readers.numerals import is_number, to_number
from stressbench.readers.table import Table, is_missing, quoted

# Headers of a verdict on the whole unit. Any other column of verdicts is the result of one test.
RESULT = words.as_words(
    "result, post-test, verdict, pass/fail, p/f, outcome, status, judgement, judgment, judge, disposition,"
    "part_pf, test result, final result, overall, overall result, go/no-go, ok/ng, retest, retest result,"
    "결과, 판정, 判定, 結果, 结果, ergebnis"
)
# No 0 and 1: as a bin, 1 is a good part, and as a flag it is a failure.
_PASSES = words.as_words(
    "pass, passed, p, ok, good, go, accept, accepted, i.o., bestanden, 합격, 양품, 정상, 合格, 良品, 良"
)
_FAILS = words.as_words(
    "fail, failed, failure, f, ng, nok, not ok, bad, no-go, reject, rejected, rej, scrap, scrapped,"
    "defective, dead, n.i.o., defekt, 불합격, 불량, 고장, 不合格, 不良, 不良品"
)
_PASSED = dict.fromkeys(_PASSES, True) | dict.fromkeys(_FAILS, False)
_UNTESTED = words.as_words("pending, untested, not tested, n/t")
_SPEAKS_OF_FAILURE = re.compile(
    r"(?<!no )(?<!not )(?<!\b0 )(?<!pass/)(?<![a-z])(?:fail(?:s|ed|ure|ing)?|reject(?:ed)?|scrap(?:ped)?"
    r"|ng|no.?go|dead|defective|damaged|out of spec)(?![a-z])|불합격|불량|不合格|不良",
    re.IGNORECASE,
)
_BIN = re.compile(r"(?:h|s|hard|soft|hw|sw|hardware|software|final|test)?bin(?:no|num|number|code|#)?|[hs]b")
_CODE = re.compile(r"fail|reject|err|result|judg|verdict|status|flag|flg|alarm|grade|categ|pass|bin(?!g)|pf$")
_DESCRIPTIVE = re.compile(
    r"(?:lot|sublot|batch|wafer|site|socket|slot|head|board|tray|die|operator|tester|handler|program|device"
    r"|product|package|part|serial|unit|dut|sample|row|col|index|position|x|y|date|time|temp|temperature|user)"
    r"(?:id|no|num|number|name|code|coord|x|y|#)?|no|id|sn|#|testedby|testdate|testtime|testprogram"
)
REMARKS = words.as_words("reason, remark, remarks, comment, comments, note, notes, 비고")


@dataclass(frozen=True)
class ResultOptions:
    """How to read a tester's table. Each field is the option of the same name."""

    sheet: str | None = None
    result_column: tuple[str, ...] = ()  # a unit fails if any of them says so
    pass_bins: tuple[str, ...] = ()
    ignore_column: tuple[str, ...] = ()
    retests: str | None = None  # `first` or `last`

    @classmethod
    def from_arguments(
        cls,
        sheet: str | None,
        result_column: Iterable[str] | str | None,
        pass_bins: Iterable[int | str] | int | str | None,
        ignore_column: Iterable[str] | str | None,
        retests: str | None = None,
    ) -> "ResultOptions":
        """Each may be one value or several. Bins may also be listed as in `1,2`."""
        bins = tuple(part.strip() for text in _as_texts(pass_bins) for part in text.split(","))
        if not all(bins):
            raise InputError("--pass-bins has an empty entry. Write the bins like 1, or 1,2.")
        if retests not in (None, "first", "last"):
            raise InputError(f"--retests is 'first' or 'last', not '{retests}'.")
        return cls(sheet, _as_texts(result_column), bins, _as_texts(ignore_column), retests)


def _as_texts(given: Iterable[object] | int | None) -> tuple[str, ...]:
    if given is None:
        return ()
    return (str(given),) if isinstance(given, str | int) else tuple(map(str, given))


def speaks_of_failure(text: str) -> bool:
    return bool(_SPEAKS_OF_FAILURE.search(text))


def is_blank(cell: str) -> bool:
    return is_missing(cell) or plain(cell) in _UNTESTED


def _key(cell: str) -> str:
    """`01`, `1.0` and `Bin 1` are the bin 1."""
    number = to_number(re.sub(r"(?i)^bin ?", "", cell).replace(",", "."), ".")
    return (plain(cell) or cell) if math.isnan(number) else f"{number:.12g}"


def is_overall(column: Column) -> bool:
    return column.is_called(*RESULT) or is_bin(column) or flags.named_for_failure(column) is not None


def can_pass_a_unit(column: Column, options: ResultOptions) -> bool:
    """A pass in one test, such as a check of the contacts, is no pass of the unit unless the user says so."""
    return is_overall(column) or bool(options.result_column)


def is_bin(column: Column) -> bool:
    return bool(_BIN.fullmatch(column.name))


def bins_follow_limits(table: Table, columns: Sequence[Column], outside: Collection[int]) -> bool:
    """Whether the units outside bin 1 are just those outside the sheet's limits, so that bin 1 passes."""
    bins = [list(map(_key, table.texts(column))) for column in columns if is_bin(column)]
    return bool(bins) and all(
        {row for row, key in enumerate(keys) if key not in ("1", "")} == set(outside) for keys in bins
    )


def read_verdict_columns(
    table: Table, columns: Sequence[Column], options: ResultOptions
) -> dict[Column, list[bool | None]]:
    """Those of `columns` that hold verdicts: for each row True for a pass, and None if it is blank."""
    named = [table.require(name, option="--result-column") for name in options.result_column]
    if taken := [column for column in named if column not in columns]:
        message = "this is ignored, or holds serial numbers or a parameter. Give --result-column another."
        raise table.error(message, column=taken[0])
    chosen = named or [column for column in columns if _holds_verdicts(table, column, options)]
    if options.pass_bins:
        binned = [column for column in chosen if not _holds_words(table, column)]
        if not binned:
            raise table.error("no column of bins was found for --pass-bins. Name it with --result-column.")
        listed = ", ".join(options.pass_bins)
        table.notes.append(f"Passing bins in {' and '.join(quoted(c.header) for c in binned)}: {listed}.")
    return {column: _verdicts(table, column, options) for column in chosen}


def _filled(table: Table, column: Column) -> list[str]:
    return [cell for cell in table.texts(column) if not is_blank(cell)]


def _holds_words(table: Table, column: Column) -> bool:
    cells = _filled(table, column)
    return sum(plain(cell) in _PASSED for cell in cells) >= len(cells) / 2


def _flag_meanings(table: Table, column: Column) -> dict[str, bool]:
    """Whether each value is a pass, under a header that says so, such as `Failed?` over yes and no."""
    meanings = {value: not failed for value, failed in flags.failures_by_header(column).items()}
    return meanings if set(map(_key, _filled(table, column))) <= meanings.keys() else {}


def _holds_verdicts(table: Table, column: Column, options: ResultOptions) -> bool:
    keys = set(map(_key, _filled(table, column)))
    if not keys or column.is_called(*REMARKS):
        return False
    if _flag_meanings(table, column) or column.is_called(*RESULT):
        return True
    if _holds_words(table, column):  # a lone letter may name a lot or a board
        return not (_DESCRIPTIVE.fullmatch(column.name) and all(len(key) == 1 for key in keys))
    return is_bin(column) and bool(options.pass_bins)


def _verdicts(table: Table, column: Column, options: ResultOptions) -> list[bool | None]:
    meanings = _PASSED | _flag_meanings(table, column)
    binned = bool(options.pass_bins) and not _holds_words(table, column)
    bins = set(map(_key, options.pass_bins))
    verdicts: list[bool | None] = []
    for row, cell in enumerate(table.texts(column)):
        if is_blank(cell):
            verdicts.append(None)
        elif "?" in cell and meanings.get(_key(cell)):
            raise table.error(f"{quoted(cell)} is not a sure result. Write pass or fail.", row, column)
        elif binned and (is_number(_key(cell)) or not all(map(is_number, bins))):
            verdicts.append(_key(cell) in bins)
        elif _key(cell) in meanings:
            verdicts.append(meanings[_key(cell)])
        elif binned:
            raise table.error(f"{quoted(cell)} is not a bin's number. Correct it.", row, column)
        else:
            cure = "Write pass or fail"
            if not _holds_words(table, column):
                cure += "; or give the values that pass with --pass-bins"
            raise table.error(f"{quoted(cell)} is not a result. {cure}.", row, column)
    if (
        binned and True not in verdicts
    ):  # a failure can't be taken back, so a mistyped bin must not fail a lot
        held = first_few(sorted(set(_filled(table, column))), 6)
        if len(verdicts) > 2 and "1" not in bins:
            message = f"no unit is in a bin given to --pass-bins. It holds {held}. If all failed, add bin 1."
            raise table.error(message, column=column)
    return verdicts


def combine(
    table: Table, verdicts: dict[Column, list[bool | None]], row: int, options: ResultOptions
) -> bool | None:
    """A row's verdict. One test may pass in a unit that fails overall; other disagreements are refused."""
    passes = [column for column, cells in verdicts.items() if cells[row] is True]
    fails = [column for column, cells in verdicts.items() if cells[row] is False]
    agreed = any(map(is_overall, fails)) and not any(map(is_overall, passes))
    if passes and fails and not agreed and not options.result_column:
        passing = max(passes, key=is_overall)
        raise table.error(
            f"{quoted(fails[0].header)} fails this unit, and {quoted(passing.header)} passes it. Name the "
            "column that counts with --result-column; name both if a unit must pass in each.",
            row,
        )
    if fails:
        return False
    return True if any(can_pass_a_unit(column, options) for column in passes) else None


def doubtful_rows(table: Table, column: Column) -> list[int]:
    """The rows that a column which was not used might be marking as bad."""
    cells = ["" if is_blank(cell) else cell for cell in table.texts(column)]
    keys = [_key(cell) for cell in cells]
    if spoken := [row for row, cell in enumerate(cells) if speaks_of_failure(cell)]:
        return spoken
    if column.is_called(*REMARKS) or _DESCRIPTIVE.fullmatch(column.name):
        return []
    if is_bin(column):
        return [row for row, key in enumerate(keys) if key not in ("1", "", *_PASSES)]
    counts = Counter(keys)
    usual, most = counts.most_common(1)[0]
    if _CODE.search(column.name) and not column.unit:
        good = {"", "0", "no", "false", *_PASSES} if re.search("fail|reject|err|alarm", column.name) else {""}
        return [row for row, key in enumerate(keys) if key not in good and key not in _PASSES]
    is_flag = counts.keys() <= {"", *words.TRUE_WORDS, *words.FALSE_WORDS, *words.TICKS, *_PASSED}
    numbers = [cell for cell in cells if is_number(cell)]
    is_coded = not numbers or (usual in ("0", "1") and all(_key(cell).isdecimal() for cell in numbers))
    if len(counts) == 1 or column.unit:
        return []
    if most > len(keys) / 2 and (is_flag or is_coded):
        return [row for row, key in enumerate(keys) if key != usual]
    return list(range(len(keys))) if is_flag or (is_coded and numbers and len(counts) <= 4) else []


def refuse_doubtful_column(
    table: Table, column: Column, failed: Collection[int], used: Sequence[Column]
) -> None:
    row = next((row for row in doubtful_rows(table, column) if row not in failed), None)
    if row is None:
        return
    cell, header = table.texts(column)[row], quoted(column.header)
    if is_bin(column):
        cure = "Give the bins that pass, as in --pass-bins 1"
    elif column.is_called(*REMARKS):
        cure = "If it is, correct the row's result"
    else:
        named = " ".join(f"--result-column {quoted(c.header)}" for c in (*used, column))
        cure = f"If this is a result, pass {named} and give the values that pass with --pass-bins"
    message = (
        f"{quoted(cell)} could mean that the unit is bad. {cure}; otherwise pass --ignore-column {header}."
    )
    raise table.error(message, row, column)
