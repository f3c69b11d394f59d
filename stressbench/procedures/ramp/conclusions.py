"""From ramped units to Vbd, Qbd, the defect density, life at a constant voltage, and the report."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from statistics import median
from typing import Any

from stressbench.analysis.life.fit import Estimate, LifeFit, fit_life
from stressbench.analysis.life.fitted import CHARACTERISTIC
from stressbench.core.constants import SECONDS_PER_HOUR
from stressbench.core.errors import CannotFit, InputError
from stressbench.core.quantities import show, show_duration, show_number
from stressbench.core.wording import counted, level_of_confidence
from stressbench.procedures.ramp import plots
from stressbench.procedures.ramp.constant_voltage import TYPICAL_EXPONENT, VOLTS, fit_voltage_life, tddb_rows
from stressbench.procedures.ramp.recipe import JRampRecipe, RampRecipe, VRampRecipe
from stressbench.procedures.ramp.requirements import Tally, limits_of, requirements
from stressbench.procedures.ramp.units import STATES, Interval, RampedUnit, by_pace, units_in
from stressbench.report.page import Block, Facts, Heading, Notice, Plot, Table, Text
from stressbench.results.conclusion import AnalysisOptions, Conclusion, Overview
from stressbench.results.pooling import records_of
from stressbench.runfile.reader import RunFile

_LIVES = {"B1": 0.01, "B10": 0.1, "B50": 0.5, "eta": CHARACTERISTIC}
_PARAMETERS = {
    "beta": "β, of life",
    "sigma": "σ, of life",
    "voltage_exponent": "n, where life goes as V⁻ⁿ",
    "voltage_acceleration": "γ (1/V), where life goes as exp(−γV)",
}
_RATE_TOLERANCE = 0.2
_YEAR_S = 8760 * SECONDS_PER_HOUR


def conclude(name: str, runs: Sequence[tuple[RunFile, RampRecipe]], options: AnalysisOptions) -> Conclusion:
    recipe, units = runs[0][1], _first_ramps(records_of(runs, units_in))
    accept, area = next((used.accept for _, used in runs if used.accept), None), recipe.area_cm2
    vbd, vbd_table, vbd_plot = _weibull(
        units, lambda unit: unit.voltage_interval, "Vbd", "V", accept.voltage if accept else None, options
    )
    qbd, qbd_table, qbd_plot = _weibull(
        units,
        lambda unit: (unit.charge_interval[0] / (area or 1), unit.charge_interval[1] / (area or 1)),
        "Qbd",
        "C/cm²" if area else "C",
        accept.charge if accept else None,
        options,
    )
    tally = Tally.of(units, accept, area)
    density = tally.defect_density(area, options.confidence)
    life_keys, life_blocks, life_in_words = _life(units, recipe, options)
    types = Counter(unit.failure_type for unit in units)
    keys = {
        "units": [unit.to_dict() for unit in units],
        "failure_types": {str(number): types[number] for number in range(1, 6)},
        "vbd": vbd,
        "qbd": qbd,
        "defect_density_per_cm2": density and density.to_dict(),
    }
    summary: list[Block] = [*_off_pace(runs, units), Text(_tally(units)), *vbd_table, *qbd_table]
    if density:
        which = f"fail the pre-test or may be short of {limits_of(accept)}" if accept else "fail the pre-test"
        bad = f"{tally.sample - len(tally.good)} of {counted(tally.sample, 'unit')}"
        summary.append(Text(f"Defect density: {_span(density)} per cm², from the {bad} that {which}."))
    evidence = [*vbd_plot, *qbd_plot]
    if any(unit.held_v for unit in units):
        caption = "Each unit's ramp. A cross marks the last step that held before a breakdown."
        evidence += [Heading("Ramps"), Plot("ramps", partial(plots.current_against_voltage, units), caption)]
    evidence += [Heading("Units"), _units_table(units, area), Heading("Method"), method_facts(recipe)]
    broke = [unit.held_v for unit in units if unit.broke_on_ramp and unit.held_v]
    ends = " to ".join(dict.fromkeys(f"{volts:.4g}" for volts in sorted(broke)[:1] + sorted(broke)[-1:]))
    result = f"Vbd is {ends} V in {counted(len(broke), 'unit')}." if broke else ""
    paces = "; ".join(dict.fromkeys(unit.stress for unit in units))
    overview = Overview(name, paces, str(tally.sample), f"{result or _tally(units)} {life_in_words}".strip())
    needed = list(requirements(runs, units, options.confidence))
    return Conclusion.of(needed, [*summary, *life_blocks], evidence, keys | life_keys, overview)


def _first_ramps(records: Sequence[RampedUnit]) -> list[RampedUnit]:
    """A unit that was ramped before is worn, so only its first ramp counts. One that was not reached, or made
    no contact, may be tested in a later run."""
    units: dict[Hashable, RampedUnit] = {}
    for number, unit in enumerate(records):
        key = unit.ramp.get("trace") or (number if unit.generated else unit.identity)
        before = units.get(key)
        if before and unit.run.imported and before.run is not unit.run:
            raise InputError(f"{before.run.path} and {unit.run.path} hold the same log. Drop one of them.")
        if before and before.run is unit.run:
            units[number] = unit
        elif before is None or before.outcome in ("waiting", "open"):
            units[key] = unit
    return list(units.values())


def _span(value: Estimate, digits: int = 3) -> str:
    estimate, lower, upper = (show_number(number, digits) for number in value.to_dict().values())
    return f"{estimate} ({lower} to {upper})"


def _durations(seconds: Sequence[float]) -> str:
    texts = [
        show_duration(float(f"{one:.3g}")) if one < 1e9 else f"{show_number(one / _YEAR_S)} years"
        for one in seconds
    ]
    return "{} ({} to {})".format(*texts)


def _weibull(
    units: Sequence[RampedUnit],
    interval: Callable[[RampedUnit], Interval],
    name: str,
    unit: str,
    limit: float | None,
    options: AnalysisOptions,
) -> tuple[list[dict[str, Any]], list[Block], list[Block]]:
    """The JSON, the table and the plot of Vbd or Qbd, with a fit for each pace."""
    groups = {pace: data for pace, data in by_pace(units, interval).items() if data.failures}
    fits: dict[str, LifeFit] = {}
    keys, rows = [], []
    for pace, data in groups.items():
        entry: dict[str, Any] = {"pace": pace, "unit": unit, "units": data.units, "failures": data.failures}
        try:
            fits[pace] = fit_life(data)
            fitted = fits[pace].parameters(options.confidence, options.bounds)
            entry |= {key: estimate.to_dict() for key, estimate in fitted.items()}
            cells = [_span(fitted["eta"], 4), _span(fitted["beta"])]
        except CannotFit as reason:
            entry |= {"eta": None, "beta": None, "reason": str(reason)}
            cells = ["too few distinct values", "–"]
        keys.append(entry)
        rows.append([pace, f"{data.failures} of {data.units}", *cells])
    if not groups:
        return [], [], []
    level, title = level_of_confidence(options.confidence), f"{name} ({unit})"
    table = Table(["Ramp", "Broke down", f"{title} at 63%", "Weibull shape"], rows, f"With {level} bounds.")
    caption = "Points: median ranks, midway between the step that held and the next. Lines: the fits."
    plot = Plot(name.lower(), partial(plots.weibull, groups, fits, title, limit and abs(limit)), caption)
    return keys, [table], [Heading(f"Distribution of {name}"), plot]


def _life(
    units: Sequence[RampedUnit], recipe: RampRecipe, options: AnalysisOptions
) -> tuple[dict[str, Any], list[Block], str]:
    for column in options.use.keys() - {VOLTS}:
        raise InputError(f"--use names '{column}', and a ramp has no law for it. Give only {VOLTS}.")
    use = abs(options.use.get(VOLTS, recipe.use.voltage))
    tddb, left_out = tddb_rows(options.companions, recipe, units[0].polarity)
    blocks: list[Block] = [Heading("Life at a constant voltage")]
    if left_out:
        differ = "the ramps in `oxide`, area, polarity or temperature"
        blocks.append(
            Notice(f"Not pooled, since they differ from {differ}: {counted(left_out, 'TDDB unit')}.")
        )
    try:
        life = fit_voltage_life(units, tddb, recipe, options)
    except CannotFit as reason:
        keys: dict[str, Any] = {"life": None, "reason": str(reason), "suggested_tddb": []}
        return keys, [*blocks, Text(f"No fit. {reason}")], ""
    suggested = life.suggestions()
    rows = [[f"{row[VOLTS]:g} V", _durations(list(row["eta_s"].values()))] for row in suggested]
    table = Table(["Suggested TDDB voltage", "Expected life, to 63%"], rows, "At the ramps' temperature.")
    if life.basis == "typical":
        why = (
            "Ramps at one rate can't tell the acceleration from β, so no life is given. Add a rate ten "
            "times slower, analyse a TDDB run with this one, or give `voltage_exponent` or "
            "`voltage_acceleration` in the recipe."
        )
        guess = f"These voltages are a first guess: they assume that life goes as V^−{TYPICAL_EXPONENT:g}."
        for row in suggested:
            row["eta_s"] |= {"lower": None, "upper": None}
        rows = [[volts, f"about {lives.partition(' (')[0]}"] for volts, lives in rows]
        keys = {"life": None, "reason": why, "suggested_tddb": suggested}
        return keys, [*blocks, Text(why), Table(table.columns, rows, guess)], ""
    parameters = life.parameters()
    lives = dict(zip(_LIVES, life.lives_h(list(_LIVES.values()), use), strict=True)) if use else {}
    facts = [(_PARAMETERS[name], _span(value)) for name, value in parameters.items()]
    spans = {
        name: _durations([hours * SECONDS_PER_HOUR for hours in value.to_dict().values()])
        for name, value in lives.items()
    }
    facts += [(f"{name.replace('eta', 'η')} at {use:g} V", span) for name, span in spans.items()]
    pooled = f"the ramps and {counted(len(tddb), 'TDDB unit')}" if tddb else "the ramps alone"
    source = "fitted" if life.basis == "fitted" else f"the recipe's {-life.slope:g}, taken as exact"
    text = (
        f"From {pooled}, for the tested area and temperature. The {life.law} law's coefficient is {source}. "
        f"The {level_of_confidence(options.confidence)} bounds hold only if that law does, all the way down."
    )
    fit = {
        "law": life.law,
        "acceleration_from": life.basis,
        "tddb_units": len(tddb),
        "use": {VOLTS: use or None},
        "time_unit": "h",
        "parameters": {name: value.to_dict() for name, value in parameters.items()},
        "quantiles": {name: value.to_dict() for name, value in lives.items()},
    }
    in_words = (
        f"With {counted(len(tddb), 'TDDB unit')}, B1 at {use:g} V is {spans['B1']}." if tddb and use else ""
    )
    return {"life": fit, "suggested_tddb": suggested}, [*blocks, Text(text), Facts(facts), table], in_words


def _off_pace(runs: Sequence[tuple[RunFile, RampRecipe]], units: Sequence[RampedUnit]) -> list[Block]:
    notices: list[Block] = []
    for run, recipe in runs:
        if isinstance(recipe, VRampRecipe) and not recipe.imported:
            for cell, (_, pace, _) in zip(recipe.cells, recipe.paces(), strict=True):
                rates = [unit.rate for unit in units if unit.run is run and unit.stress == pace and unit.rate]
                if rates and abs(median(rates) / cell.rate - 1) > _RATE_TOLERANCE:
                    real = f"The ramps of {pace} really ran at {median(rates):.2g} V/s"
                    notices.append(
                        Notice(f"{real}. Vbd holds for that rate; Qbd and life use the real times.")
                    )
    return notices


def _result(unit: RampedUnit) -> str:
    return STATES[unit.outcome][2] + (f" (type {unit.failure_type})" if unit.failure_type else "")


def _tally(units: Sequence[RampedUnit]) -> str:
    counts = (f"{count} {words}" for words, count in Counter(map(_result, units)).most_common())
    return f"Of {counted(len(units), 'unit')}: {', '.join(counts)}."


def _units_table(units: Sequence[RampedUnit], area_cm2: float | None) -> Table:
    rows = [
        [
            f"{unit.name}, {unit.place}" if unit.place else unit.name,
            unit.stress,
            _result(unit) + (f": {unit.fate}, {unit.reason}" if unit.reason else ""),
            unit.ramp.get("criterion", ""),
            f"{unit.polarity * unit.held_v:.4g}" if unit.held_v else "",
            show(unit.ramp["held_a"], "A", 3) if unit.held_v else "",
            show_number(unit.charge_c / (area_cm2 or 1)) if unit.charge_c else "",
        ]
        for unit in units
    ]
    charge = "Charge (C/cm²)" if area_cm2 else "Charge (C)"
    return Table(
        ["Unit", "Ramp", "Result", "Seen by", "Held (V)", "Current", charge],
        rows,
        "At the last step that held. For a unit that broke down, these are Vbd, Ibd and Qbd.",
        ["plain" if unit.fate in ("failed", "passed") else "warning" for unit in units],
    )


def method_facts(recipe: RampRecipe) -> Facts:
    facts = []
    if isinstance(recipe, VRampRecipe):
        rise = recipe.breakdown
        steps = f"{recipe.use.voltage:g} to {recipe.ramp.stop:g} V, in steps of {show(recipe.ramp.step, 'V')}"
        criteria = [f"{show(rise.current, 'A')}, or compliance"]
        criteria += [f"{rise.step:g} times the last step's current"] if rise.step else []
        criteria += [f"{rise.slope:g} times the Fowler-Nordheim slope"] if rise.slope else []
    else:
        assert isinstance(recipe, JRampRecipe)
        ramp = recipe.ramp
        steps = (
            f"{show(ramp.start, 'A')} to {show(ramp.stop, 'A')}, in {ramp.steps_per_decade} steps a decade"
        )
        steps += f", then held for {show_duration(ramp.hold)}" if ramp.hold else ""
        steps += f"; {recipe.highest_voltage:g} V at most"
        criteria = [f"the voltage falls to {recipe.breakdown.falls_to:.0%}"]
    if not recipe.imported:
        cells = "; ".join(f"{counted(cell.units, 'unit')} at {cell}" for cell in recipe.ramp_cells())
        tests = f"{show(recipe.pretest.short_above, 'A')} at most, at {recipe.use.voltage:g} V"
        facts += [("Pre-test and post-test", tests), ("Ramp", steps), ("Cells", cells)]
    facts.append(("Breakdown", "; ".join(criteria)))
    facts += [("Charge limit", f"{recipe.charge_limit:g} C/cm²")] if recipe.charge_limit else []
    facts += [("Area", f"{recipe.area_cm2:g} cm²")] if recipe.area_cm2 else []
    facts += [("Thickness", show(recipe.oxide.thickness, "m"))] if recipe.oxide.thickness else []
    heat = "not controlled" if recipe.temperature is None else f"{recipe.temperature:g} °C"
    return Facts([*facts, ("Temperature", heat)])
