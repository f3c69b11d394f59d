"""`analyze` and `report`: what run files come to, from those files alone."""

from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

from stressbench.core.errors import InputError
from stressbench.procedures.catalogue import read_recipe
from stressbench.report.page import Heading, Notice, Page, Text
from stressbench.report.result import Result
from stressbench.results import qualification, run_record
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import AnalysisOptions, Conclusion, RecipeSource, Verdict


class Analysis(Result):
    def __init__(self, runs: Sequence[RunFile], procedure: str, title: str, conclusion: Conclusion) -> None:
        self._runs, self._title, self._conclusion = runs, title, conclusion
        self.procedure = procedure
        self.run_files = [run.path for run in runs]
        self.verdict: Verdict | None = conclusion.verdict
        self.simulated = any(run.header["simulated"] for run in runs)
        self.complete = all(run.state == "finished" for run in runs)

    def to_dict(self) -> dict[str, Any]:
        return {
            "procedure": self.procedure,
            "simulated": self.simulated,
            "complete": self.complete,
            "readings": sum(run.reading_count + run.last_ids["waveforms"] for run in self._runs),
            "verdict": self.verdict,
            "run_files": [str(path) for path in self.run_files],
            "stress_in_doubt": sum(map(run_record.doubtful_seconds, self._runs)),
            **self._conclusion.keys,
        }

    def _summary(self) -> Page:
        return Page(self._title, self._conclusion.summary, run_record.banners(self._runs))

    def _page(self) -> Page:
        conclusion = self._conclusion
        blocks = [
            Heading("Conclusion"),
            *conclusion.summary,
            *conclusion.evidence,
            *run_record.blocks(self._runs),
        ]
        return Page(self._title, blocks, run_record.banners(self._runs))


class Qualification(Analysis):
    """Runs of different tests. It passes only if every one of `tests` does."""

    def __init__(self, runs: Sequence[RunFile], tests: Sequence[Analysis]) -> None:
        self.tests = list(tests)
        verdicts = {test.verdict for test in tests}
        worst_first: tuple[Verdict | None, ...] = ("fail", "pending", None, "pass")
        verdict = next(each for each in worst_first if each in verdicts)
        entries = [
            qualification.Entry(
                overview_of(test), test.verdict, test.complete, [path.name for path in test.run_files]
            )
            for test in tests
        ]
        keys = {"tests": [test.to_dict() for test in tests]}
        conclusion = Conclusion(verdict, qualification.blocks(entries, verdict), keys=keys)
        super().__init__(runs, "qualification", "Qualification summary", conclusion)

    def _page(self) -> Page:
        return self._summary()


def overview_of(test: Analysis) -> qualification.Overview:
    said = (block.text for block in test._conclusion.summary if isinstance(block, Notice | Text))
    return test._conclusion.overview or qualification.Overview(test._title, result=next(said, ""))


def analyze(
    *run_files: Path | str,
    confidence: float = 0.9,
    bounds: str = "calibrated",
    dist: str = "weibull",
    use: Mapping[str, float] | None = None,
) -> Analysis:
    """Analyse one run, or several together. Runs of different tests give a qualification summary. `use`
    overrides the recipe's use conditions, by the keys `temperature_c` and `voltage_v`."""
    options = AnalysisOptions(confidence, bounds, dist, use or {})
    runs = open_runs(run_files)
    tests: dict[Hashable, list[tuple[RunFile, RecipeSource]]] = {}
    for run in runs:
        source = read_recipe(run.document("recipe"))
        key = source.recipe.procedure, source.procedure.pooling_key(source.recipe)
        tests.setdefault(key, []).append((run, source))
    analyses = [_analyze_one_test(own, options) for own in tests.values()]
    return analyses[0] if len(analyses) == 1 else Qualification(runs, analyses)


def _analyze_one_test(runs: Sequence[tuple[RunFile, RecipeSource]], options: AnalysisOptions) -> Analysis:
    first = runs[0][1]
    conclusion = first.procedure.conclude([(run, source.recipe) for run, source in runs], options)
    return Analysis([run for run, _ in runs], first.recipe.procedure, first.title, conclusion)


def open_runs(paths: Sequence[Path | str]) -> list[RunFile]:
    if not paths:
        raise InputError("Name at least one run file.")
    runs: dict[str, RunFile] = {}
    for run in map(RunFile, paths):
        if (same := runs.setdefault(run.header["id"], run)) is not run:
            raise InputError(
                f"{same.path} and {run.path} are the same run, which would count twice. Drop one."
            )
    return list(runs.values())
