"""What one sparsely sampled CDM discharge did between its samples, and above its highest.

Five samples don't fix a pulse, but they rule out most of those that a tester and a scope can make. So a
catalogue of pulses, each at every sampling phase, is weighed by how well it explains them. A real pulse is
none of these, and may depart from each by any smooth curve: a Gaussian process, of a size that the samples
also decide.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.waveforms.pulse import Pulse, white_noise
from stressbench.analysis.waveforms.waveform import Floats, Trace

Spectrum = NDArray[np.inexact]

SPARSE_INTERVAL = 35e-12  # closer samples show a pulse by themselves
_STEP = 0.005  # ns, like the times below
_GRID = _STEP * (np.arange(1024) - 300)  # from the peak
_RESONANCES = np.geomspace(2, 14, 16)  # rad/ns
_DAMPINGS = np.geomspace(0.1, 1.6, 9)
_PHASES = np.arange(-0.3, 0.301, 0.02)  # of the peak, from the middle of the highest samples
_MODEL_ERRORS = {0.015: 0.5, 0.05: 0.4, 0.15: 0.1}  # rms as a share of the peak, and how common each is
_SMOOTH_OVER = 0.22
_ROUGH = 0.08  # the share of a departure that is not smooth
_COARSENESS = 0.01  # of the catalogue itself
_FINEST_STEP = 5e-4  # a computed, symmetrical pulse can tie to the last digit


@dataclass(frozen=True)
class _Fit:
    """Every entry of the catalogue, at each size of departure, held to some of the samples."""

    log_weights: Floats
    sizes: Floats
    predicted: Floats  # the other samples: one column each
    scatter: Floats  # their standard deviations


class LikelyShapes:
    def __init__(self, pulse: Pulse) -> None:
        reach = min(10 * pulse.trace.interval, 1e-9)  # more samples than this only cost time
        near = pulse.trace.between(pulse.edge - reach / 1.5, pulse.edge + 2 * reach)
        self._height = float(near.values.max())
        self._values = near.values / self._height
        self._is_top = self._values == 1
        self._middle = float(near.times[self._is_top].mean())
        self._times = (near.times - self._middle) * 1e9
        self._noise = _noise_beside(pulse) / self._height
        self._shapes, shares = _catalogue()
        self._log_shares = np.repeat(np.log(shares), len(_PHASES))
        places = np.rint((self._times - _PHASES[:, None] - _GRID[0]) / _STEP).astype(int)
        self._sampled = self._shapes[:, np.clip(places, 0, len(_GRID) - 1)].reshape(-1, len(self._times))
        self._whole = self._fit(np.ones_like(self._is_top))

    def expected(self) -> Trace:
        """The mean of the shapes, by weight."""
        weights = np.exp(self._whole.log_weights - _log_sum(self._whole.log_weights)) * self._whole.sizes
        by_phase = weights.sum(axis=0).reshape(len(self._shapes), -1).T @ self._shapes
        mean = sum(np.interp(_GRID - at, _GRID, shape) for at, shape in zip(_PHASES, by_phase, strict=True))
        fading = np.minimum(_GRID[-1] - _GRID, 1)
        return Trace(mean * fading * self._height, _STEP * 1e-9, self._middle + _GRID[0] * 1e-9)

    def log_odds_of_clipping(self, step: float) -> float:
        """Log odds that the highest samples are clipped. `step` is the resolution that ties are judged to."""
        rest = self._fit(~self._is_top)
        shortfall = ((rest.predicted - 1) / rest.scatter).min(axis=-1)
        goes_above = -np.logaddexp(0, -1.7 * shortfall)  # the logistic curve that is nearest the normal one
        ties = np.count_nonzero(self._is_top) - 1
        by_chance = ties * math.log(max(step / self._height, _FINEST_STEP))
        return _log_sum(rest.log_weights + goes_above) - _log_sum(self._whole.log_weights) - by_chance

    def _fit(self, used: np.ndarray) -> _Fit:
        fits = [self._fit_with(used, size, share) for size, share in _MODEL_ERRORS.items()]
        return _Fit(*(np.array(column) for column in zip(*fits, strict=True)))

    def _fit_with(self, used: np.ndarray, size: float, share: float) -> tuple[Floats, ...]:
        """Generalised least squares for each entry's height, and kriging for the samples left out."""
        apart = (self._times[:, None] - self._times) / _SMOOTH_OVER
        envelope = size * np.clip(self._times / 0.4 + 2, 0.1, 1)
        departure = np.outer(envelope, envelope) * (np.exp(-(apart**2) / 2) + _ROUGH**2 * np.eye(len(apart)))
        covariance = departure + (self._noise**2 + _COARSENESS**2) * np.eye(len(apart))
        used_covariance = covariance[used][:, used]
        inverse, values, entries = np.linalg.inv(used_covariance), self._values[used], self._sampled[:, used]
        power = np.einsum("ij,ij->i", entries @ inverse, entries) + 1  # as if a height of 1 ± 1 were known
        match = entries @ (inverse @ values) + 1
        sizes = match / power
        chi_squared = values @ inverse @ values + 1 - match * sizes
        deviance = chi_squared + np.log(power) + np.linalg.slogdet(2 * np.pi * used_covariance)[1]
        log_weights = math.log(share) + self._log_shares - deviance / 2
        gain = inverse @ covariance[used][:, ~used]
        unexplained = self._sampled[:, ~used] - entries @ gain
        variance = (covariance[~used][:, ~used] - covariance[~used][:, used] @ gain).diagonal()
        scatter = np.sqrt(variance + unexplained**2 / power[:, None])
        return log_weights, sizes, values @ gain + sizes[:, None] * unexplained, scatter


def _noise_beside(pulse: Pulse) -> float:
    """In a short record, the pulse's own turns pass for noise."""
    trace = pulse.trace
    beside = trace.values[(trace.times < pulse.edge - 0.6e-9) | (trace.times > pulse.edge + 3e-9)]
    return min(white_noise(beside), pulse.noise) if len(beside) >= 12 else pulse.noise


def _log_sum(logs: Floats) -> float:
    return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))


@cache
def _catalogue() -> tuple[Floats, Floats]:
    """One shape a row, on the grid and with a peak of 1, and how common each is taken to be."""
    length = 4 * len(_GRID)
    s = 2j * np.pi * np.fft.rfftfreq(length, _STEP)
    families = [(_discharges(s), 0.75), (_bells(s), 0.15), (_echoed(s), 0.1)]
    shapes = np.fft.irfft([spectrum for spectra, _ in families for spectrum in spectra])
    shares = np.concatenate([np.full(len(spectra), share / len(spectra)) for spectra, share in families])
    places = shapes.argmax(axis=1)[:, None] + np.rint(_GRID / _STEP).astype(int)
    return np.take_along_axis(shapes, places % length, axis=1) / shapes.max(axis=1, keepdims=True), shares


def _discharges(s: Spectrum) -> list[Spectrum]:
    circuits = [_rlc(s, omega, zeta) for omega in _RESONANCES for zeta in _DAMPINGS]
    return [circuit * scope for scope in _scopes(s) for circuit in circuits]


def _bells(s: Spectrum) -> list[Spectrum]:
    """A scope that corrects its own phase rounds the foot of a pulse as much as its top."""
    return [
        np.exp((width * s) ** 2 / 2) * (1 - undershoot * np.exp(-3.2 * width * s))
        for width in np.geomspace(0.125, 0.42, 16)
        for undershoot in (0, 0.15, 0.3, 0.5)
    ]


def _echoed(s: Spectrum) -> list[Spectrum]:
    """A reflection in the test head can blunt a peak just as clipping does."""
    circuits = [_rlc(s, omega, zeta) for omega in (5, 7, 10) for zeta in (0.4, 0.9)]
    echoes = [1 + size * np.exp(-delay * s) for size in (-0.25, 0.25, 0.5) for delay in (0.18, 0.28, 0.4)]
    return [circuit * echo * scope for scope in _scopes(s)[:2] for circuit in circuits for echo in echoes]


def _rlc(s: Spectrum, resonance: float, damping: float) -> Spectrum:
    return 1 / (s**2 + 2 * damping * resonance * s + resonance**2)


def _scopes(s: Spectrum) -> list[Spectrum]:
    """Of 1 GHz: Butterworth responses of order 1, 2 and 4, and a Gaussian one. The last is far faster."""
    x = s / (2 * np.pi)
    second, low, high = (1 + damping * x + x**2 for damping in (2**0.5, 0.765, 1.848))
    return [1 / (1 + x), 1 / second, 1 / (low * high), np.exp(x**2 * math.log(2) / 2), 1 / (1 + x / 16)]
