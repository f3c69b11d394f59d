"""A table of post-test results: a row a unit, with its verdict and perhaps a reason."""

from collections.abc import Sequence
from pathlib import Path

from stressbench.core.errors import suggest
from stressbench.readers.headers import plain
from stressbench.readers.table import is_missing, quoted
from stressbench.readers.tables import read_table
from stressbench.readers.unit_list import SERIAL

_UNIT = ("unit", "unit id", "dut", *SERIAL, "sample", "part", "device")
RESULT = ("result", "post-test", "verdict", "pass/fail", "p/f", "outcome", "status", "결과", "판정")
_REASON = ("reason", "remark", "remarks", "comment", "comments", "note", "notes", "비고")
# No 0 and 1: as a bin, 1 is a good part, and as a flag it is a failure.
OUTCOMES = {
    **dict.fromkeys(("pass", "passed", "p", "ok", "good", "합격", "양품", "정상"), "pass"),
    **dict.fromkeys(("fail", "failed", "f", "ng", "nok", "bad", "reject", "불합격", "불량", "고장"), "fail"),
}


def read_post_tests(
    path: Path | str, units: Sequence[str], reason: str, sheet: str | None = None
) -> dict[str, tuple[str, str]]:
    """Each unit's `pass` or `fail`, and its reason (by default `reason`). Empty results are passed over."""
    table = read_table(path, expect=_UNIT + RESULT + _REASON, sheet=sheet)
    names, verdicts, remarks = table.require(*_UNIT), table.require(*RESULT), table.find(*_REASON)
    known = {unit.casefold(): unit for unit in units}
    results: dict[str, tuple[str, str]] = {}
    for row, (name, verdict) in enumerate(zip(table.texts(names), table.texts(verdicts), strict=True)):
        if is_missing(verdict) or plain(verdict) == "pending":
            continue
        if (unit := known.get(name.casefold())) is None:
            message = f"the run has no stressed unit {quoted(name)}. {suggest(name, units)}"
            raise table.error(message, row, names)
        if (outcome := OUTCOMES.get(plain(verdict))) is None:
            raise table.error(f"{quoted(verdict)} is not a result. Write pass or fail.", row, verdicts)
        why = table.texts(remarks)[row] if remarks else ""
        if results.setdefault(unit, (outcome, why or reason))[0] != outcome:
            raise table.error(f"{unit} both passes and fails. Keep the row that counts.", row, verdicts)
    if not results:
        raise table.error("no row has a result. Write pass or fail for each unit that was tested.")
    return results
