"""The editions of the life and environmental tests, and their lettered conditions."""

from dataclasses import replace

from stressbench.core.constants import SECONDS_PER_HOUR as HOUR
from stressbench.standards.editions import Edition, Evidence, Rule

# The cold and the hot extreme, in °C. A to D are from the NCS learning module's tables 1-2 to 1-4.
TEMPERATURE_CYCLING = {
    "A": (-55.0, 85.0),
    "B": (-55.0, 125.0),
    "C": (-65.0, 150.0),
    "G": (-40.0, 125.0),
    "H": (-55.0, 150.0),
    "I": (-40.0, 115.0),
    "J": (0.0, 100.0),
    "K": (0.0, 125.0),
    "L": (-55.0, 110.0),
    "M": (-40.0, 150.0),
    "N": (-40.0, 85.0),
    "R": (-25.0, 125.0),
    "T": (-40.0, 100.0),
}
_RECALLED_CYCLING = "IJLMNRT"
THERMAL_SHOCK = {"A": (-40.0, 85.0), "B": (0.0, 100.0), "C": (-55.0, 125.0), "D": (-65.0, 150.0)}
BEYOND_EXTREME_C = 10.0  # the load may go this far past an extreme
SOAK_MODES = {1: 60.0, 2: 300.0, 3: 600.0, 4: 900.0}  # s

SALT_HOURS = {"A": 24.0, "B": 48.0, "C": 96.0}
SALT_PERCENT = 5.0
SALT_RANGE_PERCENT = (0.5, 3.0)  # JESD22-A107, recalled

CHAMBER_TOLERANCE_C = 5.0  # on the mild side, where an edition gives none
HIGH_VOLTAGE_V = 10.0
THICK_PACKAGE_M = 2e-3

NO_STANDARD = Edition("no standard")


def _window(hours: float, evidence: Evidence = "second hand") -> Rule:
    """Damage anneals and moisture leaves, so a late readout is no evidence."""
    return Rule("readout_window", "The longest from the stress to its readout", hours * HOUR, "s", evidence)


def _below(degrees: float, evidence: Evidence, source: str = "") -> Rule:
    meaning = "How far the temperature may be on the mild side"
    return Rule("below_temperature", meaning, degrees, "K", evidence, source)


_A108 = Edition(
    "JESD22-A108F",
    (
        _below(CHAMBER_TOLERANCE_C, "second hand"),
        _window(168),
        Rule("high_voltage_window", "The same, with a rail above 10 V", 96 * HOUR, "s", "second hand"),
    ),
)
_JESD74 = tuple(
    Rule(name, f"Early life: {meaning}", value, unit, "second hand", "JESD74A")
    for name, meaning, value, unit in (
        ("early_shortest", "the shortest stress", 48 * HOUR, "s"),
        ("early_longest", "the longest stress", 168 * HOUR, "s"),
        ("early_lots", "the fewest lots", 3, ""),
        ("early_largest_lot", "the largest lot's share", 40.0, "percent"),
    )
)
_OPERATING_LIFE = _A108.revised(_A108.name, *_JESD74)


def _military_burn_in(level: str, hours: tuple[int, ...], *rules: Rule) -> Edition:
    ambients, times = (125.0, 130.0, 135.0, 140.0, 145.0, 150.0), tuple(HOUR * time for time in hours)
    allowed = "The most that may fail, if that is more than one unit"
    return Edition(
        f"MIL-STD-883 method 1015 class {level}",
        (
            Rule("ambients", "The temperatures of the burn-in table", ambients, "degC", "recalled"),
            Rule("least_times", "The shortest burn-in at each", times, "s", "recalled"),
            Rule("percent_defective", allowed, 5.0, "percent", "read", "MIL-PRF-38535K"),
            *rules,
            _window(96, "recalled"),
        ),
    )


_FUNCTIONAL = Rule(
    "percent_functional", "The same, of functional failures", 3.0, "percent", "read", "MIL-PRF-38535K"
)
# A biased die that is hotter than the damp air dries itself.
_DAMP_DIE = tuple(
    Rule(name, meaning, value, unit, "second hand", "JESD22-A110E")
    for name, meaning, value, unit in (
        ("reported_rise", "The die's rise above the chamber that is reported", 5.0, "K"),
        ("cycled_rise", "The rise above which the bias is cycled", 10.0, "K"),
        ("power_to_work_out", "The power from which the rise must be worked out", 0.2, "W"),
        ("duty", "Cycled bias: the share of the time that it is on", 50.0, "percent"),
        ("longest_period", "Cycled bias: the longest period", 0.5 * HOUR, "s"),
        ("longest_period_thick", "The same, for a package 2 mm thick or more", 2 * HOUR, "s"),
    )
)
_A103 = Edition(
    "JESD22-A103E",
    (
        _below(0.0, "read", "JESD22-A103D"),
        Rule("above_temperature", "How far it may be above", 10.0, "K", "read", "JESD22-A103D"),
        _window(168),
    ),
)
_METHOD_1008 = Edition("MIL-STD-883 method 1008", (replace(_window(168), source=_A103.name),))
STORAGE = {  # °C, by edition and letter
    _A103.name: {"A": 125.0, "B": 150.0, "C": 175.0, "D": 200.0, "E": 250.0, "F": 300.0},
    _METHOD_1008.name: {"A": 75.0, "B": 125.0, "C": 150.0},
}
_INTERRUPTIONS = Rule(
    "interruptions", "The most interruptions, as a share of the cycles", 10.0, "percent", "second hand"
)
_SALT_RANGE = Rule(
    "salt_range", "The weakest and strongest solution", SALT_RANGE_PERCENT, "percent", "recalled"
)

# The first of each is that of a recipe which names none.
EDITIONS = {
    "htol": (_OPERATING_LIFE,),
    "burn-in": (
        _OPERATING_LIFE,
        _military_burn_in("B", (160, 138, 120, 105, 92, 80)),
        _military_burn_in("S", (240, 208, 180, 160, 140, 120), _FUNCTIONAL),
    ),
    "htrb": (_A108,),
    "htgb": (_A108,),
    "hast": (Edition("JESD22-A110E", (_window(48), *_DAMP_DIE)),),
    "thb": (Edition("JESD22-A101", (_window(48, "recalled"), *_DAMP_DIE)),),
    "unbiased-hast": (Edition("JESD22-A118", (_window(48, "recalled"),)),),
    "pct": (Edition("JESD22-A102", (_window(48, "recalled"),)),),
    "hts": (
        Edition("JESD22-A103 (NCS summary)", (replace(_window(168), source=_A103.name),)),
        _A103,
        _METHOD_1008,
    ),
    "temperature-cycling": (
        Edition("JESD22-A104 (NCS summary)"),
        Edition(
            "JESD22-A104F",
            (
                Rule("soak_starts", "How far short of an extreme its soak starts", 5.0, "K", "second hand"),
                Rule("most_beyond", "How far the load may pass an extreme", 15.0, "K", "second hand"),
                _INTERRUPTIONS,
            ),
        ),
    ),
    "thermal-shock": (Edition("JESD22-A106 (NCS summary)"), Edition("JESD22-A106", (_INTERRUPTIONS,))),
    "salt-atmosphere": (Edition("NCS learning module"), Edition("JESD22-A107", (_SALT_RANGE,))),
}


def extremes_rule(letter: str, extremes: tuple[float, float]) -> Rule:
    evidence: Evidence = "recalled" if letter in _RECALLED_CYCLING else "second hand"
    return Rule("extremes", f"The extremes of condition {letter}", extremes, "degC", evidence)


def soak_rule(mode: int) -> Rule:
    return Rule("soak_time", f"The shortest soak of mode {mode}", SOAK_MODES[mode], "s", "recalled")
