"""The tables of a life or environmental test's report."""

from collections.abc import Sequence

from stressbench.core.quantities import show, show_number
from stressbench.procedures.life_test.outcomes import Lot, Outcome, Study
from stressbench.procedures.life_test.rates import EarlyLife, Rates
from stressbench.report.page import Block, Facts, Table, Tone
from stressbench.results.run_record import show_utc

_TONES: dict[object, Tone] = {
    "fail": "bad",
    "failed": "bad",
    "pending": "warning",
    "discounted": "warning",
    "unconfirmed": "warning",
}
_CONDITIONS = {
    "temperature_c": ("Temperature", lambda value: f"{value:.1f} °C"),
    "humidity_pct": ("Humidity", lambda value: f"{value:.1f}% RH"),
    "supply_v": ("Voltage", lambda value: show(value, "V")),
    "supply_a": ("Current", lambda value: show(value, "A", 3)),
}


def _amount(exposure: float) -> str:
    return f"{exposure:,.0f}" if exposure >= 100 else show_number(exposure)


def key_facts(
    studies: Sequence[Study], lots: Sequence[Lot], rates: Rates | None, early: EarlyLife | None
) -> Facts:
    stresses = dict.fromkeys(
        f"{s.recipe.conditions}, for {s.recipe.show_age(s.recipe.schedule[-1])}" for s in studies
    )
    exposure = _amount(sum(lot.exposure for lot in lots))
    facts = [
        ("Stress", "; ".join(stresses)),
        ("Device-hours", f"{exposure} really under stress")
        if studies[0].recipe.age_unit == "h"
        else ("Device-cycles", f"{exposure} that counted"),
    ]
    if rates:
        coolest, hottest = (f"{end:.1f}" for end in (rates.junctions.min(), rates.junctions.max()))
        junction = coolest if coolest == hottest else f"{coolest} to {hottest}"
        general = rates.mechanisms[0]
        factor = f"{show_number(rates.acceleration_factor, 4)}, from junctions at {junction} °C"
        facts.append(("Acceleration", f"{factor}, with {general.ea:g} eV ({general.source})"))
        facts += [("Also credited", ", ".join(rates.other_laws))] if rates.other_laws else []
    if early:
        bounds = ", ".join(f"{show_number(early.bound(c))} at {c:.0%}" for c in (0.6, 0.9))
        seen = f"{early.failures} of {early.units:,} failed in the first {early.hours:g} h of stress"
        facts.append(("Early life", f"{seen}: {show_number(early.ppm)} ppm; at most {bounds}"))
    return Facts(facts)


def lots(found: Sequence[Lot], confidence: float) -> list[Block]:
    if not found:
        return []
    recipe, counts = found[0].study.recipe, [lot.by_readout() for lot in found]
    ages = sorted({age for own in counts for age in own})
    verdicts = [lot.judged()[0] for lot in found]
    rows = []
    for lot, own, verdict in zip(found, counts, verdicts, strict=True):
        cells = [str(own.get(age, "–")) for age in ages]
        bound = lot.defective_bound(confidence)
        rows.append(
            [
                lot.name,
                *cells,
                _amount(lot.exposure),
                "–" if bound is None else f"≤ {bound:.3g}%",
                verdict or "–",
            ]
        )
    columns = [
        "Lot",
        *map(recipe.show_age, ages),
        f"Device-{'hours' if recipe.age_unit == 'h' else 'cycles'}",
    ]
    caption = (
        "At each readout: failures since the one before / units on test. Defective: the most, at "
        f"{100 * confidence:g}% confidence, that would fail this test."
    ) + " A ? marks unconfirmed opens." * any(lot.count("unconfirmed") for lot in found)
    return [
        Table([*columns, "Defective", "Verdict"], rows, caption, [_TONES.get(v, "plain") for v in verdicts])
    ]


def departures(outcomes: Sequence[Outcome], most: int, skip: int = 0) -> list[Block]:
    """The units that failed or left the test, in the order in which they did."""
    left = sorted((each for each in outcomes if each.unit.state != "good"), key=lambda each: each.age)
    if not (shown := left[skip : skip + most]):
        return []
    rows = []
    for each in shown:
        unit, age = each.unit, each.study.recipe.show_age
        between = " to ".join(dict.fromkeys(map(age, (unit.failed_after, unit.failed_by))))
        when = {"failed": between, "unconfirmed": between, "rejected": "before stress"}
        mechanism = f"Mechanism: {unit.mechanism}" * bool(unit.mechanism)
        sentences = [text.rstrip(".") for text in (unit.detail, mechanism, unit.reason) if text]
        what = " ".join(f"{text}." for text in sentences)
        what = what if unit.mode == "readout" else what[:1].upper() + what[1:]  # not a parameter's name
        place = f"{unit.board}, {unit.socket}"
        rows.append([each.name, place, each.status, when.get(unit.state) or age(each.age), what])
    more = len(left) - skip - len(shown)
    caption = (
        f"{more:,} more are in {'the JSON' if skip else 'the report, under Further units'}." if more else ""
    )
    tones = [_TONES.get(each.status, "plain") for each in shown]
    return [Table(["Unit", "Socket", "Status", "When", "What was found"], rows, caption, tones)]


def mechanisms(rates: Rates) -> Table:
    rows = [
        [
            each.name if rates.mechanisms[1:] else "all",
            f"{each.ea:g} eV",
            str(each.evidence.failures),
            show_number(each.evidence.acceleration_factor, 4),
            *(
                show_number(rate, 4)
                for rate in (each.evidence.estimate, *map(each.evidence.bound, (0.6, 0.9)))
            ),
        ]
        for each in rates.mechanisms
    ]
    sources = "; ".join(f"{each.ea:g} eV from {each.source}" for each in rates.mechanisms)
    columns = ["Mechanism", "Ea", "Failures", "Acceleration", "FIT, estimate", "FIT, 60%", "FIT, 90%"]
    return Table(columns, rows, f"Activation energies: {sources}.")


def conditions(study: Study) -> list[Block]:
    rows = [
        [where, name, *map(shown, (spread.least, spread.mean, spread.most))]
        for quantity, (name, shown) in _CONDITIONS.items()
        for (where, own), spread in study.measured.items()
        if own == quantity
    ]
    return [Table(["Where", "Under stress", "Least", "Mean", "Most"], rows)] if rows else []


def amendments(study: Study) -> list[Block]:
    events = [event for event in study.record.events if event.kind == "amended"]
    rows = [[show_utc(event.utc), event.details.get("user", ""), event.message] for event in events]
    return [Table(["When", "By", "What was added"], rows)] if rows else []
