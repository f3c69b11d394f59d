"""Pulses of known circuits, their true parameters, and a digitiser. Nothing here uses the analysis."""

from dataclasses import dataclass

import numpy as np
import scipy.signal

from stressbench.analysis.waveforms import Waveform


@dataclass
class Known:
    """A noiseless current on a fine grid that starts with the discharge."""

    times: np.ndarray
    current: np.ndarray

    def seen_through(self, bandwidth, order=4):
        """After a Butterworth response, or a Gaussian one if `order` is None."""
        size = 2 * len(self.times)
        x = np.fft.rfftfreq(size, self.times[1]) / bandwidth
        if order is None:
            response = np.exp(-np.log(2) / 2 * x**2 - 2j * np.pi * x * 0.6)
        else:
            poles = np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))
            response = 1 / np.prod(1 - 1j * x[:, None] / poles, axis=1)
        return Known(self.times, np.fft.irfft(np.fft.rfft(self.current, size) * response)[: size // 2])

    def plus(self, other, share, delay):
        """With a second pulse, of `share` of this one's peak. If it comes first, this one is delayed."""
        times = self.times
        first = np.interp(times - max(-delay, 0), times, self.current, 0, 0)
        second = np.interp(times - max(delay, 0), other.times, other.current, 0, 0)
        return Known(times, first + share * second * self.current.max() / other.current.max())

    def through_transformer(self, corner):
        """After a first-order high-pass, as of a current probe."""
        tau = 1 / (2 * np.pi * corner)
        b, a = scipy.signal.bilinear([tau, 0], [tau, 1], 1 / self.times[1])
        return Known(self.times, scipy.signal.lfilter(b, a, self.current))

    def scaled(self, factor):
        return Known(self.times, factor * self.current)

    def reaches(self, level):
        return self.times[np.argmax(self.current >= level)]

    def falls_to(self, level):
        top = self.current.argmax()
        return self.times[top + np.argmax(self.current[top:] <= level)]

    def rise_time(self, peak):
        return self.reaches(0.9 * peak) - self.reaches(0.1 * peak)


def series_rlc(volts, ohms, henries, farads, span, points=50_000):
    times = np.linspace(0, span, points, endpoint=False)
    fast, slow = np.roots([henries, ohms, 1 / farads]).astype(complex)
    return Known(
        times, (volts / henries * (np.exp(slow * times) - np.exp(fast * times)) / (slow - fast)).real
    )


def hbm_pulse(volts=1000, henries=5e-6, farads=100e-12, ohms=1500, ring=0.0, hertz=100e6, lasting=30e-9):
    pulse = series_rlc(volts, ohms, henries, farads, 1e-6)
    pulse.current *= 1 + ring * np.sin(2 * np.pi * hertz * pulse.times) * np.exp(-pulse.times / lasting)
    return pulse


def hbm_truth(pulse):
    elapsed = pulse.times - pulse.times[pulse.current.argmax()]
    early, first_100 = (elapsed >= 0) & (elapsed <= 40e-9), (elapsed >= 0) & (elapsed <= 100e-9)
    peak = np.polyfit(elapsed[early] * 1e9, pulse.current[early], 1)[1]
    slope, intercept = np.polyfit(elapsed[first_100] * 1e9, np.log(pulse.current[first_100]), 1)
    swing = pulse.current[first_100] - np.exp(intercept + slope * elapsed[first_100] * 1e9)
    return {
        "peak_current": peak,
        "rise_time": pulse.rise_time(peak),
        "decay_time": pulse.falls_to(0.368 * peak) + elapsed[0],
        "ringing": np.ptp(swing) / peak,
    }


CDM_CIRCUITS = {"small": (28, 3.2e-9, 5.5e-12), "large": (24, 4e-9, 16e-12)}
CDM_PEAKS = {
    ("small", "1GHz"): 5.15,
    ("large", "1GHz"): 10.7,
    ("small", "6GHz"): 7.2,
    ("large", "6GHz"): 12.1,
}


def cdm_pulse(module="small", bandwidth="1GHz", order=4):
    """Scaled to the middle of the range for TC 500."""
    pulse = series_rlc(500, *CDM_CIRCUITS[module], 20e-9, 20_000).seen_through(
        float(bandwidth[0]) * 1e9, order
    )
    pulse.current *= CDM_PEAKS[module, bandwidth] / pulse.current.max()
    return pulse


def bell(width, peak=5.15):
    times = np.linspace(0, 20e-9, 20_000, endpoint=False)
    return Known(times, peak * np.exp(-(((times - 5 * width) / width) ** 2) / 2))


def damped_sine(hertz, lasting, peak=5.15):
    times = np.linspace(0, 20e-9, 20_000, endpoint=False)
    current = np.exp(-times / lasting) * np.sin(2 * np.pi * hertz * times)
    return Known(times, peak * current / current.max())


def cdm_truth(pulse):
    peak = pulse.current.max()
    return {
        "peak_current": peak,
        "rise_time": pulse.rise_time(peak),
        "fwhm": pulse.falls_to(peak / 2) - pulse.reaches(peak / 2),
        "undershoot": -pulse.current.min() / peak,
    }


def spike(width):
    times = np.linspace(0, 10 * width, 1000)
    return Known(times, np.exp(-(((times - 3 * width) / width) ** 2) / 2))


def mm_pulse(ohms=5):
    return series_rlc(400, ohms, 0.75e-6, 200e-12, 1e-6)


def iec_pulse():
    """The reference waveform of IEC 61000-4-2 at 4 kV: two Heidler functions."""
    times = np.linspace(0, 200e-9, 100_000, endpoint=False)

    def heidler(amperes, rise, fall, n=1.8):
        scale = np.exp(-rise / fall * (n * fall / rise) ** (1 / n))
        return amperes / scale * (times / rise) ** n / (1 + (times / rise) ** n) * np.exp(-times / fall)

    return Known(times, heidler(16.6, 1.1e-9, 2e-9) + heidler(9.3, 12e-9, 37e-9))


def digitise(
    pulse, rate, before, after, seed=0, noise=0.01, polarity=1, offset=0.0, fill=0.8, bits=8, noise_band=None
):
    """A capture at a random phase. Noise and offset are shares of the peak, which is `fill` of the rail."""
    random = np.random.default_rng(seed)
    times = (np.arange(round((before + after) * rate)) + random.random()) / rate - before
    peak = pulse.current.max()
    hiss = random.normal(size=len(times))
    if noise_band:
        gain = 1 / np.hypot(1, (np.fft.rfftfreq(len(times), 1 / rate) / noise_band) ** 4)
        hiss = np.fft.irfft(np.fft.rfft(hiss) * gain, len(times))
        hiss /= hiss.std()
    samples = polarity * np.interp(times, pulse.times, pulse.current, 0, 0) + peak * (offset + noise * hiss)
    rail = peak / fill
    if bits:
        half = 2 ** (bits - 1)
        samples = np.clip(np.round(samples / rail * half), -half, half - 1) * rail / half
    return Waveform(np.clip(samples, -rail, rail), 1 / rate, times[0])
