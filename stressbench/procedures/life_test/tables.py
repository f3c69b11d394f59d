"""The tables of a life or environmental test's report."""

from collections.abc import Sequence

from stressbench.core.quantities import show, show_fraction, show_number
from stressbench.procedures.life_test.early_life import EarlyLife
from stressbench.procedures.life_test.lots import Lot
from stressbench.procedures.life_test.outcomes import Outcome, Study
from stressbench.procedures.life_test.rates import Rates
from stressbench.procedures.life_test.recipe import LifeTestRecipe
from stressbench.report.page import Block, Facts, Table, Tone
from stressbench.results.verdict import TONES

_CONDITIONS = {
    "temperature_c": ("Temperature", lambda value: f"{value:.1f} °C"),
    "humidity_pct": ("Humidity", lambda value: f"{value:.1f}% RH"),
    "supply_v": ("Voltage", lambda value: show(value, "V")),
    "supply_a": ("Current", lambda value: show(value, "A", 3)),
}


def _amount(exposure: float) -> str:
    return f"{exposure:,.0f}" if exposure >= 100 else show_number(exposure)


def key_facts(
    stress: str, recipe: LifeTestRecipe, lots: Sequence[Lot], rates: Rates | None, early: EarlyLife | None
) -> Facts:
    exposure = _amount(sum(lot.exposure for lot in lots))
    facts = [
        ("Standard", recipe.standard.name),
        ("Stress", stress),
        ("Exposure", f"{exposure} device-{'hours' if recipe.age_unit == 'h' else 'cycles'}"),
    ]
    if rates:
        coolest, hottest = (f"{end:.1f}" for end in (rates.junctions.min(), rates.junctions.max()))
        junction = coolest if coolest == hottest else f"{coolest} to {hottest}"
        general = rates.mechanisms[0]
        factor = f"{show_number(rates.acceleration_factor, 4)}, from junctions at {junction} °C"
        facts.append(("Acceleration", f"{factor}, with {general.ea:g} eV ({general.source})"))
        facts += [("Also credited", ", ".join(rates.other_laws))] if rates.other_laws else []
    if early:
        bounds = ", ".join(f"{show_number(early.bound(c))} ppm at {c:.0%}" for c in (0.6, 0.9))
        seen = f"{early.failures} of {early.units:,} failed in the first {early.hours:g} h of stress"
        facts.append(("Early life", f"{seen}: {show_number(early.ppm)} ppm; at most {bounds}"))
        facts += [("Early life in use", str(early.in_use))] if early.in_use else []
    return Facts(facts)


def lots(all_lots: Sequence[Lot], confidence: float) -> list[Block]:
    if not all_lots:
        return []
    recipe, counts = all_lots[0].outcomes[0].study.recipe, [lot.by_readout() for lot in all_lots]
    ages = sorted({age for tallies in counts for age in tallies})
    verdicts = [lot.verdict for lot in all_lots]
    rows = []
    for lot, tallies, verdict in zip(all_lots, counts, verdicts, strict=True):
        cells = [str(tallies.get(age, "–")) for age in ages]
        bound = lot.defective_bound(confidence)
        rows.append(
            [
                lot.name,
                *cells,
                _amount(lot.exposure),
                "–" if bound is None else f"≤ {show_fraction(bound / 100)}",
                verdict or "–",
            ]
        )
    columns = [
        "Lot",
        *map(recipe.show_age, ages),
        f"Device-{'hours' if recipe.age_unit == 'h' else 'cycles'}",
    ]
    bound_name = "LTPD" if confidence == 0.9 else "Defective"  # LTPD is defined at a consumer's risk of 10%
    caption = (
        f"At each readout: failures since the one before / units on test. {bound_name}: the most of the lot, "
        f"at {100 * confidence:g}% confidence, that would fail this test."
    ) + (" A ? marks unconfirmed opens." if any(lot.count("unconfirmed") for lot in all_lots) else "")
    return [
        Table(
            [*columns, bound_name, "Verdict"], rows, caption, [TONES[v] if v else "plain" for v in verdicts]
        )
    ]


def departures(outcomes: Sequence[Outcome], most: int, skip: int = 0) -> list[Block]:
    """The units that failed or left the test, in the order in which they did."""
    left = [outcome for outcome in outcomes if outcome.fate not in ("on test", "pending", "passed")]
    left.sort(key=lambda outcome: outcome.exposure)
    if not (shown := left[skip : skip + most]):
        return []
    rows = []
    for outcome in shown:
        recipe, ages = outcome.study.recipe, (outcome.good_until, outcome.failed_by or outcome.good_until)
        when = " to ".join(dict.fromkeys(recipe.show_age(age * recipe.age_scale) for age in ages))
        mechanism = outcome.mechanism and f"Mechanism: {outcome.mechanism}"
        what = " ".join(
            f"{text.rstrip('.')}." for text in (outcome.detail, mechanism, outcome.reason) if text
        )
        what = (
            what if outcome.unit.mode == "readout" else what[:1].upper() + what[1:]
        )  # not a parameter's name
        place = f"{outcome.unit.board}, {outcome.unit.socket}" if outcome.unit.board else "–"
        rows.append(
            [outcome.name, place, outcome.fate, "before stress" if outcome.fate == "rejected" else when, what]
        )
    more = len(left) - skip - len(shown)
    caption = (
        f"{more:,} more are in {'the JSON' if skip else 'the report, under Further units'}." if more else ""
    )
    tones: list[Tone] = ["bad" if outcome.fate == "failed" else "warning" for outcome in shown]
    return [Table(["Unit", "Socket", "Status", "When", "What was found"], rows, caption, tones)]


def mechanisms(rates: Rates) -> Table:
    rows = [
        [
            mechanism.name if rates.mechanisms[1:] else "all",
            f"{mechanism.ea:g} eV",
            str(mechanism.evidence.failures),
            show_number(mechanism.evidence.acceleration_factor, 4),
            *(
                show_number(rate, 4)
                for rate in (mechanism.evidence.estimate, *map(mechanism.evidence.bound, (0.6, 0.9)))
            ),
        ]
        for mechanism in rates.mechanisms
    ]
    sources = "; ".join(f"{mechanism.ea:g} eV from {mechanism.source}" for mechanism in rates.mechanisms)
    columns = ["Mechanism", "Ea", "Failures", "Acceleration", "FIT, estimate", "FIT, 60%", "FIT, 90%"]
    return Table(columns, rows, f"Activation energies: {sources}.")


def conditions(study: Study) -> list[Block]:
    rows = [
        [where, name, *map(shown, (spread.least, spread.mean, spread.most))]
        for quantity, (name, shown) in _CONDITIONS.items()
        for (where, measured), spread in study.measured.items()
        if measured == quantity
    ]
    return [Table(["Where", "Under stress", "Min", "Mean", "Max"], rows)] if rows else []
