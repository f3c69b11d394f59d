"""Each rule of one test, held against its runs."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from stressbench.core.quantities import show_duration
from stressbench.core.wording import counted, first_few, listed
from stressbench.procedures.common.preconditioning import MOISTURE_LEVELS
from stressbench.procedures.common.tested_at import is_room, show_temperatures
from stressbench.procedures.esd_classify.outcome import ZappedUnit
from stressbench.procedures.esd_classify.recipe import ClassifyRecipe
from stressbench.procedures.latchup.recipe import LatchupRecipe
from stressbench.procedures.life_test.readout_checks import readout_delays
from stressbench.procedures.life_test.recipe import LifeTestRecipe
from stressbench.qualification.evidence import RunEvidence, Specimen, specimens_in
from stressbench.qualification.rules import Condition, OperatingRange, Rule, celsius, show_levels
from stressbench.results.verdict import Requirement, reasons
from stressbench.runfile.imported import SOURCE
from stressbench.standards.editions import is_named
from stressbench.standards.environment import HIGH_VOLTAGE_V

_MOST_NAMED = 3


@dataclass(frozen=True)
class Trial:
    """The runs of one test of a plan. There is at least one."""

    rule: Rule
    runs: Sequence[RunEvidence]
    temperatures: OperatingRange | None

    def checks(self) -> list[Requirement]:
        """Every rule is checked, so that the user learns at once of all that is left to do."""
        checks = [
            *self._own_verdicts(),
            *self._failures(),
            self._conditions(),
            *self._sample_size(),
            *self._counted_twice(),
            *self._preconditioning(),
            *self._test_temperatures(),
            *self._windows(),
        ]
        return [check for check in checks if check.status != "met" or not self.is_under_way]

    @cached_property
    def is_under_way(self) -> bool:
        return any(part.is_undecided for part in specimens_in(self.runs))

    @property
    def is_to_failure(self) -> bool:
        return all(run.is_to_failure for run in self.runs)

    # The sample

    @cached_property
    def _by_condition(self) -> list[tuple[Condition, list[Specimen]]]:
        """The parts that had each condition in full. One that failed counts, however early."""
        by_condition = []
        for condition in self.rule.conditions:
            runs = [run for run in self.runs if run.is_severe_enough(condition)]
            parts = [
                part for part in specimens_in(runs) if part.is_in_sample and _is_at_level(part, condition)
            ]
            by_condition.append((condition, [p for p in parts if p.has_failed or p.has_lasted(condition)]))
        return by_condition

    @cached_property
    def _conforming(self) -> list[Specimen]:
        distinct: dict[object, Specimen] = {}
        for condition, parts in self._by_condition:
            if not self._esd_shortfall(condition):
                distinct |= {p.last if p.last.generated else p.last.identity: p for p in parts}
        return list(distinct.values())

    @cached_property
    def sample(self) -> list[Specimen]:
        """Those that had a condition of the plan; or failing any, those that were tested at all."""
        at_level = next((parts for _, parts in self._by_condition if parts), [])
        return self._conforming or at_level or [part for part in specimens_in(self.runs) if part.is_in_sample]

    @cached_property
    def lots(self) -> Counter[str]:
        spellings = {part.lot.casefold(): part.lot for part in self.sample}
        return Counter(spellings[part.lot.casefold()] for part in self.sample)

    @property
    def tally(self) -> Counter[str]:
        """What became of the parts that had a condition of the plan."""
        return Counter(
            "failed" if part.has_failed else "under way" if part.is_undecided else "passed"
            for part in self._conforming
        )

    @cached_property
    def failed(self) -> list[str]:
        """In any of the runs, and for ESD at or below the level asked for."""
        names = []
        for part in specimens_in(self.runs):
            run, record = part.stages[-1]
            is_beyond = isinstance(record, ZappedUnit) and record.level > self._esd_level(run, record)
            if part.has_failed and not is_beyond:
                names.append(record.serial)
        return names

    def _esd_level(self, run: RunEvidence, unit: ZappedUnit) -> float:
        is_corners = unit.to_dict().get("corners_only")
        return min(
            (condition.corners_withstand if is_corners else None) or _level_asked(condition, run)
            for condition in self.rule.conditions
        )

    @property
    def conditions_tested(self) -> str:
        """In the terms of the plan's conditions."""
        keys = {key for condition in self.rule.conditions for key in condition.levels}
        texts = []
        for run in self.runs:
            parts = [show_levels({key: level for key, level in run.levels.items() if key in keys})]
            ages = [p.exposure for p in self.sample if p.stages[-1][0] is run and not p.has_failed]
            if isinstance(run.recipe, LifeTestRecipe) and ages:
                parts.append(run.recipe.show_age(min(ages) * run.recipe.age_scale))
            elif isinstance(run.recipe, LatchupRecipe):
                parts.insert(0, f"class {run.results['class']}")
                parts += [f"level {run.results['level']}"] if run.results["level"] else []
            elif isinstance(run.recipe, ClassifyRecipe) and run.results["withstands"]:
                parts.append(f"{run.results['withstands']:g} V")
                if _corners_withstand(run) > run.results["withstands"]:
                    parts.append(f"corner pins {_corners_withstand(run):g} V")
            asked = [condition.edition for condition in self.rule.conditions]
            if run.edition and not any(is_named(run.edition, name) for name in asked):
                parts.append(f"by {run.edition.name}")
            if ages or not any(p.stages[1:] for p in self.sample):  # not a stage that another continues
                texts.append(", ".join(filter(None, parts)))
        return "; ".join(dict.fromkeys(filter(None, texts)))

    # The checks

    def _own_verdicts(self) -> Iterator[Requirement]:
        for analysis in dict.fromkeys(run.analysis for run in self.runs):
            names = first_few([run.name for run in self.runs if run.analysis is analysis], _MOST_NAMED)
            name, why = f"{names} passes its own recipe", reasons(analysis.requirements)
            if analysis.verdict == "pass":
                caveats = dict.fromkeys(one.caveat for one in analysis.requirements if one.caveat)
                yield from (Requirement(name, "met", caveat=caveat) for caveat in caveats or [""])
            else:
                yield Requirement(
                    name,
                    "failed" if analysis.verdict == "fail" else "missing",
                    f"{names} is no PASS by its own recipe. {why}",
                    awaited=analysis.verdict == "pending",
                )

    def _failures(self) -> Iterator[Requirement]:
        if self.rule.accept is None and self.is_to_failure:
            return
        accept = self.rule.accept or 0
        name = f"At most {counted(accept, 'failure')}" if accept else "No failure"
        if len(self.failed) > accept:
            which = first_few(self.failed, _MOST_NAMED)
            yield Requirement(name, "failed", f"{which} failed, and the plan allows {accept or 'none'}.")
        else:
            yield Requirement(name, "met", f"{len(self.failed) or 'None'} failed.")

    def _conditions(self) -> Requirement:
        wanted = "; or ".join(dict.fromkeys(str(one) or one.procedure for one in self.rule.conditions))
        # A method that keeps no record of its units can still meet a test that asks nothing of them.
        is_asked_no_more = any(
            run.is_to_failure
            and run.is_severe_enough(one)
            and not (one.duration or one.cycles or self._esd_shortfall(one))
            for run in self.runs
            for one in self.rule.conditions
        )
        if self._conforming or is_asked_no_more:
            return Requirement(wanted, "met", self.conditions_tested)
        if not self.sample:
            return Requirement(wanted, "missing", f"No unit has yet been through {wanted}.")
        tested, had = (
            self.conditions_tested or "other conditions",
            "are to have" if self.is_under_way else "had",
        )
        return Requirement(wanted, "missing", f"The units {had} {tested}, where the plan asks for {wanted}.")

    def _esd_shortfall(self, condition: Condition) -> bool:
        runs = [run for run in self.runs if run.is_severe_enough(condition)]
        if self.is_under_way:
            return False  # it has no level yet
        body = max((run.results.get("withstands") or 0 for run in runs if condition.withstands), default=0)
        corners = max((_corners_withstand(run) for run in runs if condition.corners_withstand), default=0)
        return body < (condition.withstands or 0) or corners < (condition.corners_withstand or 0)

    def _sample_size(self) -> Iterator[Requirement]:
        if not (self.rule.lots or self.rule.units):
            return
        lots, units = self.rule.lots or 1, self.rule.units or 1
        name = f"{counted(lots, 'lot')} of {units}" if self.rule.units else counted(lots, "lot")
        full = [lot for lot, count in self.lots.items() if count >= units and (lot or lots == 1)]
        held = [f"{count:,} of {f'lot {lot}' if lot else 'no named lot'}" for lot, count in self.lots.items()]
        if len(full) >= lots:
            yield Requirement(name, "met", f"{first_few(held, 6)}.")
        else:
            more = counted(lots - len(full), "more lot")
            cure = f"Test {more}" + (f" of {units}, or fill up the short ones." if self.rule.units else ".")
            yield Requirement(
                name, "missing", f"It needs {name}, and has {first_few(held, 6) or 'none'}. {cure}"
            )

    def _counted_twice(self) -> Iterator[Requirement]:
        name = "Each unit and each hour counts once"
        imported: dict[frozenset[str], RunEvidence] = {}
        for run in (run for run in self.runs if run.file.imported):
            files = frozenset(source["sha256"] for source in run.file.findings(SOURCE).values())
            if (same := imported.setdefault(files, run)) is not run:
                twice = f"{same.name} and {run.name} were imported from files with the same content."
                if {unit.identity for unit in same.units} & {unit.identity for unit in run.units}:
                    cure = "Leave one out; or if they are two stages of a test, import them as one run."
                    yield Requirement(name, "missing", f"{twice} {cure}")
                else:
                    yield Requirement(name, "met", caveat=twice)
        names = Counter(p.last.identity for p in self.sample if p.last.generated and not p.last.always_fresh)
        if repeated := sum(count > 1 for count in names.values()):
            caveat = f"{counted(repeated, 'generated name')} in several runs were taken as different units."
            yield Requirement(name, "met", caveat=caveat)

    def _preconditioning(self) -> Iterator[Requirement]:
        if not (rule := self.rule.preconditioning):
            return
        name, problems, records = f"Preconditioning: {rule}", [], []
        for run in dict.fromkeys(part.stages[0][0] for part in self.sample) or self.runs:
            record = getattr(run.recipe, "preconditioning", None)
            if not (record and record.reference.strip()):
                record = self.rule.preconditioned or record
            if record is None or not (record.reference.strip() or run.is_simulated):
                problems.append(
                    f"{run.name} has no record of preconditioning with a `reference`. If the units had it, "
                    "enter it in the plan as `preconditioned`."
                )
            elif record.reflows < rule.reflows or (
                rule.msl and MOISTURE_LEVELS.index(record.msl) > MOISTURE_LEVELS.index(rule.msl)
            ):
                problems.append(f"The units of {run.name} had {record}, where the plan asks for {rule}.")
            records.append(f"{record}.")
        yield Requirement(
            name, "missing" if problems else "met", " ".join(dict.fromkeys(problems or records))
        )

    def _test_temperatures(self) -> Iterator[Requirement]:
        passed = [part for part in self.sample if part.last.fate == "passed" and not part.has_failed]
        if not (self.rule.tested_at and passed):
            return
        lacking, count, ends = [], 0, self.temperatures
        for word in self.rule.tested_at:
            untested = [p for p in passed if not any(_is_at(word, value, ends) for value in p.tested_at)]
            if untested:
                lacking.append("room temperature" if word == "room" else celsius(getattr(ends, word)))
                count, run = max(count, len(untested)), untested[0].stages[-1][0]
        name = f"Tested after stress at {listed(self.rule.tested_at)}"
        if not lacking:
            stated = show_temperatures(set().union(*(part.tested_at for part in passed)))
            yield Requirement(name, "met", f"Every unit, at {stated}.")
            return
        command = f"post-test {run.name} --file FILE"
        if isinstance(run.recipe, LifeTestRecipe):
            command = f'readout {run.name} FILE --at "{run.recipe.show_age(run.recipe.schedule[-1])}"'
        detail = (
            f"There is no result at {listed(lacking)} for {counted(count, 'unit')}. Add each with: "
            f"stressbench {command} --tested-at TEMPERATURE"
        )
        yield Requirement(name, "missing", detail, awaited=True)

    def _windows(self) -> Iterator[Requirement]:
        for run in self.runs:
            is_high = run.levels.get("voltage", 0) > HIGH_VOLTAGE_V
            window = (self.rule.high_voltage_window if is_high else None) or self.rule.window
            if not window:
                continue
            name = f"Readouts within {show_duration(window)}"
            if not isinstance(run.recipe, LifeTestRecipe):
                yield Requirement(name, "missing", f"{run.name} has no readouts that a window applies to.")
            elif (longest := _longest_delay(run)) > window:
                detail = f"A readout of {run.name} came {show_duration(round(longest))} after its stress"
                yield Requirement(name, "missing", f"{detail}, past the window of {show_duration(window)}.")
            elif run.file.imported:
                yield Requirement(name, "met", f"{run.name}: on the user's word.")
            else:
                yield Requirement(name, "met", f"{run.name}: within {show_duration(round(longest))}.")


def _level_asked(condition: Condition, run: RunEvidence) -> float:
    """Where the plan sets no ESD level, the recipe's target."""
    return condition.withstands or getattr(run.recipe, "target", None) or 0.0


def _is_at_level(part: Specimen, condition: Condition) -> bool:
    """An ESD sample is that of one level: the lowest tested that is as high as the one asked for."""
    run, record = part.stages[-1]
    if not isinstance(record, ZappedUnit):
        return True
    if record.to_dict().get("corners_only"):
        return False
    tested = [level["level"] for level in run.results["levels"]]
    return record.level == min(
        (volts for volts in tested if volts >= _level_asked(condition, run)), default=0
    )


def _corners_withstand(run: RunEvidence) -> float:
    """Where every pin had a level, so did the corner pins."""
    return max(run.results.get("corners_withstand") or 0, run.results.get("withstands") or 0)


def _is_at(word: str, temperature: float, ends: OperatingRange | None) -> bool:
    if word == "room" or ends is None:
        return is_room(temperature)
    return temperature >= ends.hot if word == "hot" else temperature <= ends.cold


def _longest_delay(run: RunEvidence) -> float:
    """An imported run knows only the delays that were stated."""
    passed = {unit.serial for unit in run.units if unit.fate == "passed"}
    numbers = [int(key) for key in run.file.findings("readout") if key != "0"]
    delays = (delay for number in numbers for delay in readout_delays(run.file, number, passed))
    return max((seconds for seconds, is_known in delays if is_known or not run.file.imported), default=0.0)
