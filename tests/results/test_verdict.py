"""The rules from requirements to a verdict, each against its table in docs/results.md."""

import pytest

from stressbench.procedures.common import life_target
from stressbench.results.verdict import CRITERION, Requirement, headline, requirements_table, verdict_of

MET = Requirement("Bias", "met", "It was read.")
RESERVED = Requirement("Shorts", "met", caveat="One was shorted.")
FAILED = Requirement("Lot", "failed", "Two failed.")
MISSING = Requirement("Window", "missing")
AWAITED = Requirement("Readout", "missing", "Add it.", awaited=True)
NO_CRITERION = Requirement(CRITERION, "missing", "No target.")


@pytest.mark.parametrize(
    ("requirements", "verdict", "line", "tone"),
    [
        ([MET], "pass", "PASS: Every requirement is met.", "good"),
        ([MET, RESERVED], "pass", "PASS, with reservations: One was shorted.", "warning"),
        ([Requirement("Lot", "met", awaited=True)], "pass", "PASS: Every requirement is met.", "good"),
        ([RESERVED, AWAITED, FAILED], "fail", "FAIL: Two failed.", "bad"),
        ([RESERVED, AWAITED, AWAITED], "pending", "PENDING: Add it.", "warning"),
        ([MISSING, AWAITED], "pending", "PENDING: Window: missing. Add it.", "warning"),
        ([MET, MISSING], None, "NO VERDICT: Window: missing.", "warning"),
        ([MET, NO_CRITERION], None, "NO VERDICT: No target.", "plain"),
        ([MISSING, NO_CRITERION], None, "NO VERDICT: Window: missing. No target.", "warning"),
        ([], None, "NO VERDICT:", "plain"),
    ],
)
def test_the_verdict_and_its_line(requirements, verdict, line, tone):
    notice = headline(requirements)
    assert (verdict_of(requirements), notice.text, notice.tone) == (verdict, line, tone)


@pytest.mark.parametrize(("count", "ending"), [(3, "1. 2."), (5, "1. 2. (2 more below.)")])
def test_the_line_gives_three_reasons_and_counts_the_rest(count, ending):
    assert (
        headline([Requirement("Lot", "failed", f"{n}.") for n in range(count)]).text == f"FAIL: 0. {ending}"
    )


def test_only_a_requirement_that_is_plainly_met_has_a_plain_row():
    failed_with_caveat = Requirement("Lot", "failed", caveat="One was shorted.")
    table = requirements_table([MET, RESERVED, FAILED, MISSING, failed_with_caveat])
    assert list(table.tones) == ["plain", "warning", "bad", "warning", "bad"]


@pytest.mark.parametrize(
    ("met", "untested", "status"),
    [
        (True, {}, "met"),
        (False, {}, "failed"),
        (True, {"temperature_c": 150}, "met"),
        (False, {"temperature_c": 150}, "missing"),
        (True, {"temperature_c": 85}, "missing"),
        (True, {"temperature_c": None}, "missing"),
        (True, {"temperature_c": 150, "voltage_v": 3.0}, "missing"),
    ],
)
def test_an_oxide_that_was_tested_at_one_level_passes_only_if_that_is_harsher_than_use(met, untested, status):
    assert life_target.target_status(met, untested, {"temperature_c": 125, "voltage_v": 3.3}) == status


@pytest.mark.parametrize(
    ("other", "chosen", "ruled_out"),
    [(-15, -10, True), (-14, -10, False), (None, -10, False), (-99, None, False)],
)
def test_a_field_law_is_ruled_out_at_odds_of_a_hundred_to_one(other, chosen, ruled_out):
    assert life_target.is_ruled_out(other, chosen) == ruled_out
