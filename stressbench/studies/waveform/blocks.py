"""A waveform judgement in words and tables."""

from collections.abc import Collection, Mapping

from stressbench.analysis.waveforms.judgement import LABELS, POLARITIES, Capture, Judgement, Mean, Measurement
from stressbench.core.quantities import show
from stressbench.core.wording import counted
from stressbench.report.page import Block, Facts, Heading, Notice, Table, Text, Tone
from stressbench.standards.limits import Limit, Specification

IN_DOUBT = ", in doubt"
_TONES: dict[str, Tone] = {"pass": "plain", "averaged": "plain", f"pass{IN_DOUBT}": "warning"}


def judgement_blocks(judgement: Judgement) -> list[Block]:
    """The verdict, each measurement beside its limits, each capture, and where the limits come from."""
    blocks: list[Block] = [verdict(judgement), *(Notice(problem, "bad") for problem in judgement.problems)]
    blocks += map(Notice, judgement.doubts)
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
    return [*blocks, *map(Notice, judgement.notes), *limit_sources(judgement.specification)]


def verdict(judgement: Judgement) -> Notice:
    doubt = IN_DOUBT if judgement.doubts else ""
    if judgement.passed:
        return Notice(f"PASS{doubt}: every measurement is within its limits.", "warning" if doubt else "good")
    reasons = [f"{LABELS[name].lower()} is {judgement.measurements[name].side}" for name in judgement.failed]
    if unusable := sum(bool(capture.problems) for capture in judgement.captures):
        reasons.append(f"{counted(unusable, 'capture')} can't be measured")
    return Notice(f"FAIL{doubt}: {'; '.join(reasons)}.", "bad")


def measurement_table(measurements: Mapping[str, Measurement], caption: str = "") -> Table:
    rows = []
    tones: list[Tone] = []
    for name, measurement in measurements.items():
        unit, uncertainty = measurement.limit.unit, measurement.uncertainty
        rows.append(
            [
                LABELS[name],
                show_value(measurement.value, unit),
                "–" if uncertainty is None else f"±{show_value(uncertainty, unit, 2)}",
                _show_limit(measurement.limit),
                show_value(measurement.margin, unit, digits=2),
                "not measured" if measurement.value is None else _verdict_text([measurement]),
            ]
        )
        tones.append(_TONES.get(rows[-1][-1], "bad"))
    caption += " The uncertainty is what noise and sampling leave, at 95%. Calibration is not allowed for."
    headers = ["Measurement", "Value", "Uncertainty", "Limits", "Margin", "Verdict"]
    return Table(headers, rows, caption.strip(), tones)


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
    if capture.problems:
        return ", ".join(problem.kind for problem in capture.problems)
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
