"""The current of an ESD tester's circuit, in closed form: a sum of exponentials that begins at t = 0."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_NS = 1e-9


@dataclass(frozen=True)
class Signal:
    weights: NDArray[np.complex128]
    poles: NDArray[np.complex128]
    repeat: tuple[float, float] = (0.0, 0.0)  # a second copy of it: its share, and its delay

    def at(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        share, delay = self.repeat
        return self._once(times) + share * self._once(times - delay) if share else self._once(times)

    def _once(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        values = np.zeros(len(times))
        for weight, pole in zip(self.weights, self.poles, strict=True):
            alive = (times > 0) & (times * pole.real > -30)
            values[alive] += (weight * np.exp(pole * times[alive])).real
        return values

    def __mul__(self, factor: float) -> "Signal":
        return Signal(self.weights * factor, self.poles, self.repeat)

    def __add__(self, other: "Signal") -> "Signal":
        return Signal(np.append(self.weights, other.weights), np.append(self.poles, other.poles), self.repeat)

    def through(self, bandwidth: float, order: int) -> "Signal":
        """After a Butterworth low-pass."""
        weights, poles = self.weights, self.poles
        for turn in (2 * np.arange(order) + order + 1) / (2 * order):
            pole = 2 * np.pi * bandwidth * np.exp(1j * np.pi * turn)
            weights = weights * pole / (pole - poles)
            weights, poles = np.append(weights, -weights.sum()), np.append(poles, pole)
        return Signal(weights, poles, self.repeat)

    def through_transformer(self, corner: float) -> "Signal":
        """After a first-order high-pass."""
        return self + self.through(corner, 1) * -1 if corner else self

    def ringing(self, share: float, hertz: float, lasting: float) -> "Signal":
        """With a parasitic resonance, whose first swing is about `share` of the current."""
        shift = 2j * np.pi * hertz - 1 / lasting
        half = Signal(self.weights * share / 2j, self.poles + shift)
        return self + half + Signal(half.weights.conj(), half.poles.conj()) if share else self


def discharge(
    volts: float, farads: float, ohms: float, henries: float, load: float = 0.0, across_load: float = 0.0
) -> Signal:
    """A charged capacitor, R and L in series, into `load` ohms with `across_load` farads beside it."""
    # In nanoseconds, so that the polynomial's coefficients are of like size. I(s) = volts / divisor(s).
    series = [henries / _NS, ohms * (1 + 1e-7), _NS / farads]  # never exactly critically damped
    divisor = np.polyadd(np.polymul(series, [load * across_load / _NS, 1]), [load, 0])
    poles = np.asarray(np.roots(divisor), np.complex128)
    return Signal(np.asarray(volts / np.polyval(np.polyder(divisor), poles), np.complex128), poles / _NS)
