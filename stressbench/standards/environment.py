"""The lettered conditions of the environmental tests, from the NCS learning module's tables 1-2 to 1-4."""

# The cold and the hot extreme, in °C.
TEMPERATURE_CYCLING = {"A": (-55.0, 85.0), "B": (-55.0, 125.0), "C": (-65.0, 150.0)}
THERMAL_SHOCK = {"A": (-40.0, 85.0), "B": (0.0, 100.0), "C": (-55.0, 125.0), "D": (-65.0, 150.0)}
BEYOND_EXTREME_C = 10.0  # the load may go this far past an extreme, and may not fall short of it

SALT_HOURS = {"A": 24.0, "B": 48.0, "C": 96.0}
SALT_PERCENT = 5.0

CHAMBER_TOLERANCE_C = 5.0  # JESD22-A108
# JESD22-A110: a biased die that is hotter than the damp air dries itself.
REPORTED_RISE_C, MAX_RISE_C, POWER_TO_WORK_OUT_W = 5.0, 10.0, 0.2
A110 = "JESD22-A110E, at second hand"

# Hours from the end of stress within which a readout counts, since damage anneals and moisture leaves.
_A108 = (168.0, "JESD22-A108F, at second hand")
READOUT_WINDOWS = {
    "htol": _A108,
    "burn-in": _A108,
    "htrb": _A108,
    "htgb": _A108,
    "hts": (168.0, "JESD22-A103E, at second hand"),
    "hast": (48.0, A110),
    "unbiased-hast": (48.0, "JESD22-A118, recalled"),
    "thb": (48.0, "JESD22-A101, recalled"),
    "pct": (48.0, "JESD22-A102, recalled"),
}
HIGH_VOLTAGE_V, HIGH_VOLTAGE_WINDOW_H = 10.0, 96.0  # JESD22-A108
