"""Charged device model: the field-induced discharge of a small (6.8 pF) or large (55 pF) module."""

from stressbench.core.errors import InputError, suggest
from stressbench.standards.editions import Edition, Rule
from stressbench.standards.limits import Limit, ScopeRequirement, Specification, class_of, row_at

EDITION = "ANSI/ESDA/JEDEC JS-002-2014"
SCOPES = {
    "1GHz": ScopeRequirement(bandwidth=1e9, sample_rate=5e9, sample_rate_recalled=False),
    "6GHz": ScopeRequirement(bandwidth=6e9, sample_rate=20e9, sample_rate_recalled=False),
}
MODULES = ("small", "large")
DISCHARGES = 10  # the limits apply to the mean of at least this many of a polarity
MAX_HUMIDITY = 30.0

TEST_CONDITIONS = (125, 250, 500, 750, 1000)
_PEAK_CURRENTS = {
    ("1GHz", "small"): ((1.0, 1.6), (2.1, 3.1), (4.4, 5.9), (6.6, 8.9), (8.8, 11.9)),
    ("1GHz", "large"): ((1.9, 3.2), (4.2, 6.3), (9.1, 12.3), (13.7, 18.5), (18.3, 24.7)),
    ("6GHz", "small"): ((1.4, 2.3), (2.9, 4.3), (6.1, 8.3), (9.2, 12.4), (12.2, 16.5)),
    ("6GHz", "large"): ((2.3, 3.8), (4.8, 7.3), (10.3, 13.9), (15.5, 20.9), (20.6, 27.9)),
}
_RISE_AND_WIDTH = {
    ("1GHz", "small"): (Limit(0, 350e-12, "s"), Limit(325e-12, 725e-12, "s")),
    ("1GHz", "large"): (Limit(0, 450e-12, "s"), Limit(500e-12, 1000e-12, "s")),
    ("6GHz", "small"): (Limit(0, 250e-12, "s"), Limit(250e-12, 600e-12, "s")),
    ("6GHz", "large"): (Limit(0, 350e-12, "s"), Limit(450e-12, 900e-12, "s")),
}
_UNDERSHOOT = {"small": Limit(0, 0.70, ""), "large": Limit(0, 0.50, "")}
CLASSES = ((0, "C0a"), (125, "C0b"), (250, "C1"), (500, "C2a"), (750, "C2b"), (1000, "C3"))
AEC_CORNER_CLASS = ("C2", 750, "C2a")  # a part of the first class whose corner pins stand this is of the last

_RETEST, _DISCHARGES = "A failed level may be repeated on fresh units", "Discharges of each pin and polarity"
EDITIONS = (
    Edition(
        EDITION,
        (
            Rule("retest", _RETEST, True, "", "second hand"),
            Rule("discharges", _DISCHARGES, 1, "", "second hand"),
        ),
    ),
    Edition(
        "AEC-Q100-011",
        (
            Rule("retest", _RETEST, False, "", "recalled"),
            Rule("discharges", _DISCHARGES, 3, "", "recalled"),
            Rule("unskipped_levels", "Levels that may not be skipped", (500.0,), "V", "recalled"),
            Rule(
                "corner_class", "500 V is class C2, and C2a with corner pins at 750 V", True, "", "recalled"
            ),
        ),
    ),
)


def classes_of(edition: Edition) -> tuple[tuple[float, str], ...]:
    plain, _, with_corners = AEC_CORNER_CLASS
    renamed = {with_corners: plain} if edition.get("corner_class") else {}
    return tuple((lowest, renamed.get(name, name)) for lowest, name in CLASSES)


def specification(level: float, module: str, bandwidth: str) -> Specification:
    if module not in MODULES:
        raise InputError(f"'{module}' is not a verification module. {suggest(module, MODULES)}")
    if bandwidth not in SCOPES:
        raise InputError(f"There are no CDM limits for a bandwidth of '{bandwidth}'. Use 1GHz or 6GHz.")
    peaks = dict(zip(TEST_CONDITIONS, _PEAK_CURRENTS[bandwidth, module], strict=True))
    rise, width = _RISE_AND_WIDTH[bandwidth, module]
    limits = {
        "peak_current": Limit(*row_at(peaks, level, "CDM"), "A"),
        "rise_time": rise,
        "fwhm": width,
        "undershoot": _UNDERSHOOT[module],
    }
    scope = SCOPES[bandwidth]
    condition = f"TC {abs(level):g}, {module} module, {scope.bandwidth / 1e9:g} GHz scope"
    return Specification(EDITION, condition, limits, scope)


def classify(level: float) -> str:
    """The class of a part whose highest passing test condition is `level` (0 if it passed none)."""
    return class_of(CLASSES, level)
