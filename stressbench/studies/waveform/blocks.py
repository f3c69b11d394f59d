"""A waveform judgement in words and tables."""

from collections import Counter
from collections.abc import Collection, Mapping

from stressbench.analysis.waveforms.judgement import LABELS, POLARITIES, Capture, Judgement, Mean, Measurement
from stressbench.core.quantities import show
from stressbench.core.wording import counted
from stressbench.report.page import Block, Facts, Heading, Notice, Table, Text, Tone
from stressbench.standards import cdm
from stressbench.standards.limits import Limit, Specification

IN_DOUBT = ", in doubt"
_MAX_ANOMALIES = 10  # the table of captures marks the rest
_TONES: dict[str, Tone] = {
    "pass": "plain",
    "averaged": "plain",
    f"pass{IN_DOUBT}": "warning",
    "may be clipped": "warning",
}


def judgement_blocks(judgement: Judgement) -> list[Block]:
    """The verdict, each measurement beside its limits, each capture, and where the limits come from."""
    blocks: list[Block] = [verdict(judgement), *(Notice(problem, "bad") for problem in judgement.problems)]
    blocks += [Notice(anomaly, "bad") for anomaly in judgement.anomalies[:_MAX_ANOMALIES]]
    blocks += [Notice(doubt) for doubt in judgement.doubts if doubt not in judgement.anomalies]
    for polarity, mean in judgement.means.items():
        blocks += [
            Heading(f"{POLARITIES[polarity].capitalize()}: mean of {counted(mean.discharges, 'discharge')}"),
            measurement_table(mean.measurements),
            _centring(mean),
        ]
    several = len(judgement.captures) > 1
    if not judgement.means:
        caption = "Of each measurement, the pulse with the least margin." if several else ""
        blocks.append(measurement_table(judgement.measurements, caption))
    if several:
        blocks += [Heading("Each capture"), capture_table(judgement)]
    if corner := judgement.probe_corner:
        blocks.append(Text(f"The droop of a probe with a {show(corner, 'Hz')} corner has been corrected."))
    return [*blocks, *map(Notice, judgement.notes), *limit_sources(judgement.specification)]


def verdict(judgement: Judgement) -> Notice:
    doubt = IN_DOUBT if judgement.doubts else ""
    if judgement.passed:
        fewest = min((mean.discharges for mean in judgement.means.values()), default=cdm.DISCHARGES)
        within = "every measurement is within its limits"
        if fewest < cdm.DISCHARGES:
            doubt = doubt or ", with reservations"
            within += f", in {counted(fewest, 'discharge')} of the {cdm.DISCHARGES} needed"
        return Notice(f"PASS{doubt}: {within}.", "warning" if doubt else "good")
    kinds = Counter(kind for capture in judgement.captures for kind in {a.kind for a in capture.anomalies})
    anomalies = [f"{kind} in {counted(count, 'capture')}" for kind, count in sorted(kinds.items())]
    if judgement.verdict is None:
        return Notice(f"NO VERDICT: {'; '.join(anomalies)}. The values are within their limits.", "bad")
    reasons = [f"{LABELS[name].lower()} is {judgement.measurements[name].side}" for name in judgement.failed]
    if unusable := sum(bool(capture.problems) for capture in judgement.captures):
        reasons.append(f"{counted(unusable, 'capture')} can't be measured")
    return Notice(f"FAIL{doubt}: {'; '.join([*reasons, *anomalies])}.", "bad")


def measurement_table(measurements: Mapping[str, Measurement], caption: str = "") -> Table:
    has_scatter = any(measurement.scatter is not None for measurement in measurements.values())
    rows = []
    tones: list[Tone] = []
    for name, measurement in measurements.items():
        unit = measurement.limit.unit
        rows.append(
            [
                LABELS[name],
                show_value(measurement.value, unit),
                show_uncertainty(measurement),
                *([show_value(measurement.scatter, unit, 2)] if has_scatter else []),
                _show_limit(measurement.limit),
                show_value(measurement.margin, unit, digits=2),
                "not measured" if measurement.value is None else _verdict_text([measurement]),
            ]
        )
        tones.append(_TONES.get(rows[-1][-1], "bad"))
    caption += " The uncertainty is at 95%. Calibration is not allowed for."
    if any(measurement.droop_allowance for measurement in measurements.values()):
        caption += " Its upper side allows for the probe's droop, which --probe-corner corrects."
    if has_scatter:
        caption += " The scatter is the standard deviation between discharges."
    headers = [
        "Measurement",
        "Value",
        "Uncertainty",
        *(["Scatter"] if has_scatter else []),
        "Limits",
        "Margin",
        "Verdict",
    ]
    return Table(headers, rows, caption.strip(), tones)


def show_uncertainty(measurement: Measurement) -> str:
    if measurement.uncertainty is None:
        return "–"
    above, unit = measurement.uncertainty, measurement.limit.unit
    if measurement.droop_allowance < 0.25 * above:
        return f"±{show_value(above, unit, 2)}"
    return f"+{show_value(above, unit, 2)}, −{show_value(above - measurement.droop_allowance, unit, 2)}"


def _verdict_text(measurements: Collection[Measurement]) -> str:
    if outside := [measurement for measurement in measurements if not measurement.passed]:
        return f"FAIL{IN_DOUBT}" if all(measurement.is_close for measurement in outside) else "FAIL"
    return f"pass{IN_DOUBT}" if any(measurement.is_close for measurement in measurements) else "pass"


def capture_table(judgement: Judgement) -> Table:
    """CDM limits apply to the means alone, so single discharges get no verdict."""
    averaged = judgement.model == "CDM"
    rows = [
        [
            capture.name,
            POLARITIES.get(capture.polarity or 0, "–"),
            *(
                show_value(measurement.value, measurement.limit.unit)
                for measurement in capture.measurements.values()
            ),
            _outcome(capture, averaged),
        ]
        for capture in judgement.captures
    ]
    tones: list[Tone] = [_TONES.get(row[-1], "bad") for row in rows]
    labels = [LABELS[name] for name in judgement.specification.limits]
    return Table(["Capture", "Polarity", *labels, "Verdict"], rows, tones=tones)


def _outcome(capture: Capture, averaged: bool) -> str:
    if capture.faults:
        return ", ".join(capture.faults)
    if capture.may_be_clipped and (averaged or capture.passed):
        return "may be clipped"
    return "averaged" if averaged else _verdict_text(capture.measurements.values())


def _centring(mean: Mean) -> Text:
    centre = show(mean.measurements["peak_current"].limit.centre, "A")
    change = f"{'raise' if mean.offset >= 0 else 'lower'} its magnitude by {abs(mean.offset):.1f} V"
    return Text(
        f"To centre the peak at {centre}, multiply the plate voltage by {mean.factor:.3f}, or {change}."
    )


def limit_sources(specification: Specification) -> list[Block]:
    scope = specification.scope
    bandwidth = show(scope.bandwidth, "Hz") + _recalled_mark(scope.bandwidth_recalled)
    rate = show(scope.sample_rate, "S/s") + _recalled_mark(scope.sample_rate_recalled)
    facts = [("Limits", specification.edition), ("Scope needed", f"{bandwidth}, {rate}")]
    blocks: list[Block] = [Facts(facts)]
    if any(limit.recalled for limit in specification.limits.values()):
        blocks.append(
            Notice(
                "Limits marked 'recalled' were not checked against the standard. Check your copy, "
                "and give any that differ with --limit."
            )
        )
    return blocks


def show_value(value: float | None, unit: str, digits: int = 3) -> str:
    if value is None:
        return "–"
    return show(value, unit, digits) if unit else f"{100 * value:.1f}%"


def _show_limit(limit: Limit) -> str:
    high = show(limit.high, limit.unit) if limit.unit else f"{limit.high:.0%} of the peak"
    span = f"{show(limit.low, limit.unit)} to {high}" if limit.low else f"up to {high}"
    return span + _recalled_mark(limit.recalled)


def _recalled_mark(recalled: bool) -> str:
    return " (recalled)" if recalled else ""
