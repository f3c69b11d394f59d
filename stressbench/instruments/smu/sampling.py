"""An SMU that takes a series of readings on its own clock, more evenly and more quickly than a PC can ask."""

from abc import abstractmethod

from stressbench.instruments.replies import unless_sentinel
from stressbench.instruments.smu.role import Measurement, RawReading, Smu

SHORTEST_INTERVAL_S = 1e-3
_AT_LIMIT = 0.98  # of the compliance
_SLOWEST_MAINS_HZ = 50
_INTEGRATING = 0.4  # of the interval. The rest is for ranging and conversion


def nplc_within(interval: float) -> float:
    """The longest integration time, in power-line cycles, that keeps up with this interval."""
    return _INTEGRATING * interval * _SLOWEST_MAINS_HZ


class SamplingSmu(Smu):
    def start_sampling(self, count: int, interval: float) -> None:
        """Begin a series of readings of a voltage source, and return at once. Call `read_samples` next.

        Args:
            count: How many readings.
            interval: The seconds between them, `SHORTEST_INTERVAL_S` at least. Below 50 ms, the
                integration time is shortened to suit, and the readings are noisier.
        """
        self._sourcing()
        self._is_taken_over = False  # so that `off` stops the series first
        self._start_sampling(count, interval)

    def read_samples(self, count: int, interval: float) -> list[tuple[float, Measurement]]:
        """Wait for the series to end, and check that the settings still stand.

        Args:
            count: As given to `start_sampling`.
            interval: As given to `start_sampling`.

        Returns:
            Each reading, with its seconds after the first by the instrument's clock.
        """
        limit = self._sourcing().limit
        try:
            rows = self._fetch_samples(count, count * interval + self.autorange_allowance_s)
        finally:
            self.verify()
        samples = []
        for seconds, volts, amperes in rows:
            if unless_sentinel(volts) is None or unless_sentinel(amperes) is None:
                reading = Measurement(unless_sentinel(volts), None, "overflow")
            elif abs(amperes) >= _AT_LIMIT * limit:
                reading = Measurement(volts, None, "compliance")
            else:
                reading = Measurement(volts, amperes)
            samples.append((seconds - rows[0][0], reading))
        # One reading may be off its level, if the part broke between its two conversions.
        good = [RawReading(r.voltage or 0.0, 0.0, False) for _, r in samples if not r.flag]
        for raw in [raw for raw in good if not self._is_at_level(raw)][1:]:
            self._check_level_reached(raw)
        return samples

    @abstractmethod
    def _start_sampling(self, count: int, interval: float) -> None: ...

    @abstractmethod
    def _fetch_samples(self, count: int, takes_s: float) -> list[tuple[float, float, float]]:
        """All `count` rows of seconds, volts and amperes. From then on it measures as it did before."""
