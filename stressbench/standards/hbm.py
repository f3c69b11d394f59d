"""Human body model: 100 pF through 1.5 kΩ."""

from stressbench.core.errors import InputError, suggest
from stressbench.standards.editions import Edition, Rule
from stressbench.standards.limits import Limit, ScopeRequirement, Specification, class_of, row_at

EDITION = "ANSI/ESDA/JEDEC JS-001-2014"
SCOPE = ScopeRequirement(bandwidth=350e6, sample_rate=1e9)
PROBE_BANDWIDTH = 200e6
MAX_PROBE_CORNER = 1e6  # our own limit: above this lower corner, a decay is more correction than measurement
LOADS = {"short": "a short", "500": "500 Ω"}

PEAK_CURRENTS = {
    "short": {
        50: (0.027, 0.040),  # since JS-001-2017
        125: (0.075, 0.092),
        250: (0.15, 0.18),
        500: (0.30, 0.37),
        1000: (0.60, 0.73),
        2000: (1.20, 1.47),
        4000: (2.40, 2.93),
        8000: (4.80, 5.87),
    },
    "500": {1000: (0.37, 0.55), 4000: (1.5, 2.2)},
}
_SHAPES = {
    "short": {
        "rise_time": Limit(2e-9, 10e-9, "s"),
        "decay_time": Limit(130e-9, 170e-9, "s"),
        "ringing": Limit(0, 0.15, ""),
    },
    "500": {"rise_time": Limit(5e-9, 25e-9, "s")},
}
CLASSES = (
    (0, "0A"),
    (125, "0B"),
    (250, "1A"),
    (500, "1B"),
    (1000, "1C"),
    (2000, "2"),
    (4000, "3A"),
    (8000, "3B"),
)

LOW_LEVEL = 50
_NO_RETEST = Rule("retest", "A failed level may be repeated on fresh units", False, "", "recalled")
_JS_001_2014 = Edition(
    EDITION,
    (Rule("retest", _NO_RETEST.meaning, True, "", "second hand"),),
)
_JS_001_2017 = _JS_001_2014.revised(
    "ANSI/ESDA/JEDEC JS-001-2017",
    Rule("lowest_level", "The lowest level; a part that fails it is of class 0Z", 50.0, "V", "second hand"),
)
EDITIONS = (
    _JS_001_2014,
    _JS_001_2017,
    _JS_001_2014.revised(
        "AEC-Q100-002",
        _NO_RETEST,
        Rule("unskipped_levels", "Levels that may not be skipped", (500.0, 1000.0, 2000.0), "V", "recalled"),
        Rule("every_supply", "Each signal pin is stressed against every supply group", True, "", "recalled"),
        Rule("all_pairs_up_to", "Every pair of pins is stressed, up to this many pins", 6, "", "recalled"),
    ),
)
VERIFY_EDITIONS = (
    Edition(EDITION),
    Edition(
        _JS_001_2017.name,
        (
            Rule(
                "peak_at_50_v",
                "The peak current at 50 V into a short, least and most",
                PEAK_CURRENTS["short"][LOW_LEVEL],
                "A",
                "second hand",
            ),
        ),
    ),
)


def classes_of(edition: Edition) -> tuple[tuple[float, str], ...]:
    """An edition with a level below 125 V splits class 0A there."""
    if 0 < (lowest := edition.get("lowest_level", 0)) < CLASSES[1][0]:
        return ((0, "0Z"), (lowest, "0A"), *CLASSES[1:])
    return CLASSES


def specification(
    level: float, load: str = "short", low_peak: tuple[float, float] | None = None
) -> Specification:
    """`low_peak` replaces the limits at 50 V, which were read at second hand."""
    if load not in LOADS:
        raise InputError(f"'{load}' is not an HBM load. {suggest(load, LOADS)}")
    peak = Limit(*row_at(PEAK_CURRENTS[load], level, f"HBM into {LOADS[load]}"), "A")
    condition = f"{abs(level):g} V into {LOADS[load]}"
    edition = EDITION
    if abs(level) == LOW_LEVEL:
        peak = Limit(*low_peak, "A") if low_peak else peak
        edition = f"{_JS_001_2017.name}, at second hand"
    return Specification(edition, condition, {"peak_current": peak, **_SHAPES[load]}, SCOPE)


def classify(level: float) -> str:
    """The class of a part whose highest passing level is `level` volts (0 if it passed none)."""
    return class_of(CLASSES, level)
