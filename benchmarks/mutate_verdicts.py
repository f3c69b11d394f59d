"""Change the verdict code in one place at a time, and list the changes that the tests do not notice.

    python benchmarks/mutate_verdicts.py [--mutants 60] [--seed 0] [--only NUMBER]...

A mutant forces a condition to be true or false, moves a comparison's boundary, swaps `min` and `max` or `any`
and `all`, turns a status into `met`, or takes an estimate for an upper bound. Those last are always drawn.
All are compiled in together, and switched on one by one. Each test is run as it is, and then again for each
surviving mutant that would have changed a value in it. No file is changed.
"""

import argparse
import ast
import operator
import random
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.machinery import PathFinder, SourceFileLoader
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

ROOT = Path(__file__).parent.parent
MODULES = (
    "results.verdict",
    "results.pooling",
    "procedures.tddb.requirements",
    "procedures.tddb.rules",
    "procedures.common.life_target",
    "procedures.life_test.lots",
    "procedures.life_test.readout_checks",
    "procedures.life_test.stress_checks",
    "procedures.latchup.judgement",
    "procedures.esd_classify.outcome",
    "procedures.esd_verify.outcome",
)
TESTS = (  # the quickest first
    "tests/results/test_verdict.py",
    "tests/results/test_requirements.py",
    "tests/results/test_false_pass.py",
    "tests/results/test_missing_evidence.py",
    "tests/results/test_pooling.py",
    "tests/burn_in/test_unit_record.py",
    "tests/esd/test_classify.py",
    "tests/esd/test_verify.py",
    "tests/latchup/test_latchup_runs.py",
)
SLOW_TESTS = ("kill", "real_time", "shipped", "campaign", "rehearsed", "order_never", "gap_in_the")
_BOUNDARIES = {ast.Lt: ("lt", "le"), ast.LtE: ("le", "lt"), ast.Gt: ("gt", "ge"), ast.GtE: ("ge", "gt")}
_SWAPS = {"min": max, "max": min, "any": all, "all": any}


@dataclass
class Mutant:
    place: str
    change: str
    mutate: Callable  # from the value that the code has there, to the mutant's
    is_alive: bool = False


class Mutants:
    def __init__(self):
        self.all, self.active, self.reached = [], None, set()

    def value(self, number, value):
        mutated = self.all[number].mutate(value)
        if mutated is not value:
            self.reached.add(number)
        return mutated if number == self.active else value

    def compare(self, number, left, right, names):
        as_written, moved = (getattr(operator, name)(left, right) for name in names)
        return as_written if as_written == moved else self.value(number, as_written)


class Rewriter(ast.NodeTransformer):
    """Passes each value that a mutant would change through `_mutants`."""

    def __init__(self, module, mutants):
        self.module, self.mutants = module, mutants

    def _add(self, node, change, mutate):
        self.mutants.all.append(Mutant(f"{self.module}:{node.lineno}", change, mutate))
        return len(self.mutants.all) - 1

    def _call(self, method, number, *arguments):
        function = ast.Attribute(ast.Name("_mutants", ast.Load()), method, ast.Load())
        return ast.Call(function, [ast.Constant(number), *arguments], [])

    def _condition(self, node):
        if isinstance(node, ast.BoolOp):
            node.values = [self._condition(value) for value in node.values]
            return node
        text, result = ast.unparse(node), self.visit(node)
        for forced in (True, False):
            number = self._add(node, f"{text} -> {forced}", lambda v, to=forced: v if bool(v) == to else to)
            result = self._call("value", number, result)
        return result

    def _with_test(self, node):
        test, node.test = node.test, ast.Constant(None)
        self.generic_visit(node)
        node.test = self._condition(test)
        return node

    visit_If = visit_IfExp = _with_test

    def visit_Compare(self, node):
        if len(node.ops) > 1 or type(node.ops[0]) not in _BOUNDARIES:
            return node
        names = _BOUNDARIES[type(node.ops[0])]
        number = self._add(node, f"{ast.unparse(node)}: {' -> '.join(names)}", operator.not_)
        sides = self.visit(node.left), self.visit(node.comparators[0])
        return self._call("compare", number, *sides, ast.Constant(names))

    def visit_Name(self, node):
        if swapped := _SWAPS.get(node.id):
            return self._call(
                "value", self._add(node, f"{node.id} -> {swapped.__name__}", lambda _: swapped), node
            )
        return node

    def visit_Constant(self, node):
        if node.value in ("missing", "failed"):
            return self._call("value", self._add(node, f"{node.value} -> met", lambda _: "met"), node)
        return node

    def visit_Attribute(self, node):
        if node.attr != "upper" or not ast.unparse(node).endswith("mission_fraction.upper"):
            return self.generic_visit(node)
        number = self._add(node, "upper -> estimate", lambda _: "estimate")
        name = self._call("value", number, ast.Constant("upper"))
        return ast.Call(ast.Name("getattr", ast.Load()), [node.value, name], [])

    def visit_Module(self, node):
        """A module's constants are made once, before any mutant is switched on."""
        node.body = [self.visit(s) if isinstance(s, ast.FunctionDef | ast.ClassDef) else s for s in node.body]
        return node

    def _left_alone(self, node):
        return node

    visit_JoinedStr = _left_alone  # wording

    def visit_Subscript(self, node):
        return node if ast.unparse(node.value) == "Literal" else self.generic_visit(node)


def install(mutants):
    """Have MODULES imported in their rewritten form."""
    codes = {}
    for module in MODULES:
        path = ROOT / "stressbench" / f"{module.replace('.', '/')}.py"
        tree = Rewriter(module, mutants).visit(ast.parse(path.read_text("utf-8")))
        codes[f"stressbench.{module}"] = compile(ast.fix_missing_locations(tree), path, "exec")

    class Loader(SourceFileLoader):
        def exec_module(self, module):
            module._mutants = mutants
            exec(codes[module.__name__], vars(module))

    class Finder(PathFinder):
        @classmethod
        def find_spec(cls, name, path=None, target=None):
            if name not in codes:
                return None
            spec = super().find_spec(name, path, target)
            spec.loader = Loader(name, spec.origin)
            return spec

    sys.meta_path.insert(0, Finder)
    for name in codes:  # now, since pytest puts a loader of its own first
        import_module(name)


class Plugin:
    def __init__(self, mutants):
        self.mutants = mutants

    def _passes(self, item, number):
        self.mutants.active = number
        reports = runtestprotocol(item, log=False, nextitem=item.parent)  # which keeps the file's fixtures
        self.mutants.active = None
        return not any(report.failed for report in reports)

    def pytest_runtestloop(self, session):
        mutants = self.mutants
        for item, following in zip(session.items, [*session.items[1:], None], strict=True):
            mutants.reached.clear()
            if not self._passes(item, None):
                pytest.exit(f"{item.nodeid} fails with no mutant.", 2)
            for number in sorted(mutants.reached):
                if mutants.all[number].is_alive:
                    mutants.all[number].is_alive = self._passes(item, number)
            session._setupstate.teardown_exact(following)
            if not any(mutant.is_alive for mutant in mutants.all):
                break
        return True


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--mutants", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", type=int, action="append", help="a mutant's number, from an earlier list")
    parser.add_argument("--tests", nargs="+", default=TESTS)
    options, mutants = parser.parse_args(), Mutants()
    install(mutants)
    bounds = [number for number, mutant in enumerate(mutants.all) if mutant.change == "upper -> estimate"]
    others = random.Random(options.seed).sample(
        range(len(mutants.all)), min(options.mutants, len(mutants.all))
    )
    drawn = sorted(options.only or {*bounds, *others})
    for number in drawn:
        mutants.all[number].is_alive = True
    quick = " and ".join(f"not {word}" for word in SLOW_TESTS)
    arguments = [
        *(str(ROOT / path) for path in options.tests),
        "-qq",
        "--tb=no",
        "--disable-warnings",
        "-k",
        quick,
    ]
    if status := pytest.main(arguments, plugins=[Plugin(mutants)]):
        return status
    survivors = [number for number in drawn if mutants.all[number].is_alive]
    for number in survivors:
        print(f"Survived: {number}, {mutants.all[number].place}: {mutants.all[number].change}")
    print(f"{len(drawn) - len(survivors)} of {len(drawn)} killed, drawn from {len(mutants.all)}.")
    print(f"{time.process_time():.0f} s of CPU time")
    return 1 if set(bounds) & set(survivors) else 0


if __name__ == "__main__":
    sys.exit(main())
