"""Human body model: 100 pF through 1.5 kΩ."""

from stressbench.core.errors import InputError, suggest
from stressbench.standards.limits import Limit, ScopeRequirement, Specification, class_of, row_at

EDITION = "ANSI/ESDA/JEDEC JS-001-2014"
SCOPE = ScopeRequirement(bandwidth=350e6, sample_rate=1e9)
PROBE_BANDWIDTH = 200e6
MAX_PROBE_CORNER = 1e6  # our own limit: above this lower corner, a decay is more correction than measurement
LOADS = {"short": "a short", "500": "500 Ω"}

PEAK_CURRENTS = {
    "short": {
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


def specification(level: float, load: str = "short") -> Specification:
    if load not in LOADS:
        raise InputError(f"'{load}' is not an HBM load. {suggest(load, LOADS)}")
    peak = Limit(*row_at(PEAK_CURRENTS[load], level, f"HBM into {LOADS[load]}"), "A")
    condition = f"{abs(level):g} V into {LOADS[load]}"
    return Specification(EDITION, condition, {"peak_current": peak, **_SHAPES[load]}, SCOPE)


def classify(level: float) -> str:
    """The class of a part whose highest passing level is `level` volts (0 if it passed none)."""
    return class_of(CLASSES, level)
