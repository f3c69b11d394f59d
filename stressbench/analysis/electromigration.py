"""A metal line as its own thermometer."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import linear_regression


@dataclass(frozen=True)
class Thermometer:
    """A resistance that is linear in temperature: `ohms` at `celsius`, and rising by `ohms_per_kelvin`."""

    celsius: float
    ohms: float
    ohms_per_kelvin: float

    @classmethod
    def fit(cls, points: Sequence[tuple[float, float]], reference: float) -> "Thermometer":
        """The least-squares line through pairs of °C and ohms, referred to the temperature `reference`."""
        slope, at_reference = linear_regression(
            [celsius - reference for celsius, _ in points], [ohms for _, ohms in points]
        )
        return cls(reference, at_reference, slope)

    @property
    def tcr(self) -> float:
        """The temperature coefficient of resistance, per kelvin. It depends on the reference temperature."""
        return self.ohms_per_kelvin / self.ohms

    def resistance(self, celsius: float) -> float:
        return self.ohms + self.ohms_per_kelvin * (celsius - self.celsius)

    def temperature(self, ohms: float) -> float:
        return self.celsius + (ohms / self.ohms - 1) / self.tcr
