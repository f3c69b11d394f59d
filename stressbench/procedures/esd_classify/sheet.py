"""One unit's pulses at one level as a sheet, on which the operator marks each as it is made."""

from stressbench.core.quantities import show
from stressbench.procedures.common.sheets import Sheet, cell_texts, is_blank, match_rows, plain_name
from stressbench.procedures.esd_classify.recipe import ClassifyRecipe
from stressbench.readers.table import Table, quoted
from stressbench.report import page

_COLUMNS = ("step", "pin", "against", "level (V)", "result")
_MADE, _FAILED = {"done", "pass", "passed", "ok", "yes"}, {"fail", "failed"}
_METHOD = (
    "Make each pulse once, in order. Under 'result' write done, or fail if the tester's own check shows "
    "damage. A row that is left blank was not made, and a unit that lacks a pulse does not count."
)


class ZapSheet:
    def __init__(self, recipe: ClassifyRecipe, level: float, corners_only: bool = False) -> None:
        self._recipe, self._level, self._corners_only = recipe, level, corners_only
        self.zaps = [zap for _, zap in recipe.zaps(level, corners_only)]

    def blank(self, unit: str) -> Sheet:
        recipe = self._recipe
        rows: list[list[str | float]] = [
            [number, zap.pin or "", " ".join(zap.returns), zap.volts]
            for number, zap in enumerate(self.zaps, 1)
        ]
        printed = [[*(c if isinstance(c, str) else f"{c:g}" for c in row), ""] for row in rows]
        facts = [("Unit", "_" * 24), ("Between pulses", f"{show(recipe.interval, 's')} or more")]
        plan = page.Page(
            f"{recipe.model} pin plan at {self._level:g} V: {recipe.device.name}",
            [page.Facts(facts), page.Text(_METHOD), page.Table(_COLUMNS, printed)],
        )
        kind = "corner-pin-plan" if self._corners_only else "pin-plan"
        return Sheet(unit, _COLUMNS, rows, plan, f"{kind}-{self._level:g}V")

    def read(self, table: Table) -> tuple[tuple[list[str], int], int]:
        """The pins that failed, and how many pulses are blank. Once a pin has failed, none is due."""
        steps, volts = (
            table.numbers("step").tolist(),
            table.numbers(table.require("level (V)", "level")).tolist(),
        )
        keys = zip(steps, map(plain_name, cell_texts(table, "pin")), map(round, volts), strict=True)
        planned = {
            (n, plain_name(zap.pin or ""), round(zap.volts)): zap for n, zap in enumerate(self.zaps, 1)
        }
        results, made, failed = table.texts("result"), 0, []
        for row, zap in match_rows(table, keys, planned).items():
            if (word := results[row].lower()) in _MADE | _FAILED:
                made += 1
                failed += [str(zap.pin)] if word in _FAILED else []
            elif not is_blank(word):
                raise table.error(f"{quoted(results[row])} is not done or fail. Correct it.", row, "result")
        blank = 0 if failed else len(self.zaps) - made
        return (list(dict.fromkeys(failed)), blank), blank
