"""How discharges that should be alike differ: their scatter, and the misfires among them."""

import math
from collections.abc import Sequence
from statistics import median, stdev

_MIN_DEPARTURE = 0.25  # of the median peak
_MAX_DEPARTURE = 0.5
# Student's t at 97.5%, for 1 to 5 degrees of freedom. Importing scipy.stats takes longer than the analysis.
_STUDENT = (12.706, 4.303, 3.182, 2.776, 2.571)


def scatter(values: Sequence[float]) -> float | None:
    """The standard deviation, if there is more than one value."""
    return stdev(values) if len(values) > 1 else None


def mean_uncertainty(values: Sequence[float]) -> float:
    """Half the width of the 95% confidence interval of the mean. Zero for a single value."""
    return student_t(len(values) - 1) * stdev(values) / math.sqrt(len(values)) if len(values) > 1 else 0.0


def student_t(freedom: int) -> float:
    """The coverage factor for 95%."""
    return _STUDENT[freedom - 1] if freedom <= len(_STUDENT) else 1.96 + 2.372 / freedom + 3.27 / freedom**2


def misfires(peaks: Sequence[float]) -> list[bool]:
    """Which peaks are far from the median: by a quarter and five robust deviations, or else by half."""
    if len(peaks) < 3:
        return [peak < _MAX_DEPARTURE * max(peaks) for peak in peaks]
    middle = median(peaks)
    departures = [abs(peak / middle - 1) for peak in peaks]
    allowed = min(max(_MIN_DEPARTURE, 5 * 1.48 * median(departures)), _MAX_DEPARTURE)
    return [departure > allowed for departure in departures]
