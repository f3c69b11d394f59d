"""A recipe in words, for `check` and for the report."""

from stressbench.core.quantities import show, show_duration
from stressbench.procedures.life_test.readout_checks import readout_window
from stressbench.procedures.life_test.recipe import CyclingRecipe, LifeTestRecipe, SteadyRecipe
from stressbench.report.page import Facts


def method_facts(recipe: LifeTestRecipe, imported: bool = False) -> Facts:
    by = "by SMU, at room temperature" if recipe.uses_smu and not imported else "on another tester"
    stated = ", on the user's word" if imported else ""
    facts = [
        ("Standard", recipe.standard.name),
        ("Stress", f"{recipe.conditions}, for {recipe.show_age(recipe.schedule[-1])}{stated}"),
        *(_steady(recipe) if isinstance(recipe, SteadyRecipe) and not imported else []),
        *(_cycling(recipe) if isinstance(recipe, CyclingRecipe) and not imported else []),
        ("Readouts", f"at {', '.join(map(recipe.show_age, recipe.schedule))}; {by}"),
        *(("Parameter", str(parameter)) for parameter in recipe.parameters),
    ]
    if recipe.preconditioning:
        facts.insert(0, ("Preconditioning", f"{recipe.preconditioning}, on the user's word"))
    if window := readout_window(recipe):
        facts.append(
            ("Readout window", f"{show_duration(window[0])} from the end of each stress ({window[1]})")
        )
    for sampling in recipe.plans:
        among = f" among {sampling.units}" if sampling.units else ""
        facts.append(("Sampling plan", f"each lot passes with {sampling}{among}"))
    return Facts(facts)


def _steady(recipe: SteadyRecipe) -> list[tuple[str, str]]:
    soak = recipe.soak
    band = f"± {soak.tolerance:g} °C" + (f" and ± {soak.humidity_tolerance:g}% RH" if recipe.humidity else "")
    if recipe.set_point != recipe.temperature:
        band = f"{band} of {recipe.set_point:g} °C"
    facts = [("Clock", f"runs once the chamber has been within {band} for {show_duration(soak.time)}")]
    if recipe.rails:
        rails = (f"{rail.name} (limit {show(rail.current_limit, 'A')} per board)" for rail in recipe.rails)
        facts.append(("Power-up", ", then ".join(rails)))
    if limits := recipe.monitor:
        drift = f", drift past {limits.drift:g}%" if limits.drift else ""
        text = (
            f"every unit's current each {show_duration(recipe.log_every)}: short above "
            f"{show(limits.short_above, 'A')}, open below {show(limits.open_below, 'A')}{drift}, "
            f"runaway if up {limits.runaway:g}% and rising"
        )
        if limits.ignore_below:
            text += f"; changes below {show(limits.ignore_below, 'A')} are not judged"
        facts.append(("Monitoring", text))
    return facts


def _cycling(recipe: CyclingRecipe) -> list[tuple[str, str]]:
    counts = (
        f"when the load has reached each extreme within {show_duration(recipe.reach_within)}, and stayed "
        f"within {recipe.beyond:g} °C beyond it for {show_duration(recipe.soak_s)}"
    )
    if short := recipe.standard.get("soak_starts"):
        counts += f", timed from {short:g} °C short of it"
    facts = [("A cycle counts", counts)]
    if limits := recipe.chains:
        fails = f"above {show(limits.open_above, 'Ω')}, or {100 * limits.rise:g}% above its first reading"
        facts.append(("Daisy chains", f"read at every extreme; one fails {fails}"))
    return facts
