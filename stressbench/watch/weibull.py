"""The Weibull plot of a run so far: each group of units at one stress, with a line of its own."""

from typing import Any

import numpy as np

from stressbench.analysis.life.data import LifeData
from stressbench.analysis.life.fit import Estimate, fit_life
from stressbench.analysis.life.points import plot_points
from stressbench.core.errors import CannotFit, InputError
from stressbench.core.quantities import show_duration, show_number
from stressbench.procedures.catalogue import read_recipe
from stressbench.runfile.reader import RunFile

_MIN_FAILURES = 3
_MAX_POINTS = 400
_CONFIDENCE = 0.9


def weibull_plot(run: RunFile) -> dict[str, Any] | None:
    """None for a procedure that measures no lifetimes. `failed` are fractions."""
    try:
        source = read_recipe(run.document("recipe"))
    except InputError:
        procedure = run.header["procedure"]
        return {"groups": [], "note": f"It needs the procedure '{procedure}', as the runner's PC has it."}
    lifetimes = source.procedure.lifetimes(run, source.recipe)
    groups = {name: data for name, data in lifetimes.items() if data.units}
    if not groups:
        return None
    note = (
        f"As of {show_duration(run.elapsed_s)} into the run. Each stress is fitted alone, from "
        f"{_MIN_FAILURES} failures on, with {_CONFIDENCE:.0%} bounds. The report has the whole analysis."
    )
    drawn = [_group(name, data) for name, data in groups.items()]
    return {"groups": drawn, "unit": source.procedure.lifetime_unit, "note": note}


def _group(name: str, data: LifeData) -> dict[str, Any]:
    points = plot_points(data).thinned(_MAX_POINTS)
    group = {
        "name": name,
        "tally": f"{data.failures:,} of {data.units:,}",
        "points": {"ages": points.time.tolist(), "failed": points.fraction.tolist()},
        "line": None,
        "beta": "",
        "eta": "",
    }
    if data.failures < _MIN_FAILURES:
        return group
    try:
        fit = fit_life(data)
        parameters = fit.parameters(_CONFIDENCE)
    except CannotFit:
        return group | {"beta": "not determined", "eta": "not determined"}
    if len(points.time):
        ends = np.array([points.fraction[0] / 1.2, min(points.fraction[-1] * 1.05, 0.999)])
        group["line"] = {"ages": fit.life(ends).tolist(), "failed": ends.tolist()}
    return group | {"beta": _with_bounds(parameters["beta"]), "eta": _with_bounds(parameters["eta"])}


def _with_bounds(parameter: Estimate) -> str:
    estimate, lower, upper = (
        show_number(value) if np.isfinite(value) else "∞" for value in parameter.to_dict().values()
    )
    return f"{estimate} ({lower}\N{NO-BREAK SPACE}to {upper})"
