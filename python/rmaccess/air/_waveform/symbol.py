"""One CP-OFDM symbol with its prefix and guard. docs/air-interface.md is the specification."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

#: The root mean square of a symbol whose chips have unit power. Full scale is 1.
UNIT_RMS = 0.2
UNIT_POWER_DB = 20 * math.log10(UNIT_RMS)
_PEAK_OVERSAMPLING = 4


def power_of(values: NDArray) -> NDArray:
    """|values|², without the square root that ``np.abs`` spends most of its time on."""
    return values.real**2 + values.imag**2


class Symbol:
    """The layout of a symbol of ``chips`` chips. Lengths are in samples, delays in chips."""

    def __init__(self, chips: int) -> None:
        self.chips = chips
        self.fft_size = 2 * chips
        self.prefix = chips // 4
        self.active = 5 * chips // 2  # prefix, body and tail; the rest of the period is silent
        self.period = 25 * chips // 8
        self.subcarriers = np.delete(np.arange(-(chips // 2), chips // 2 + 1), chips // 2)
        self.gain = UNIT_RMS * self.fft_size / np.sqrt(chips)

        edge = chips // 8
        rise = np.sin(np.pi * (np.arange(edge) + 0.5) / (2 * edge)) ** 2
        self.envelope = np.concatenate([rise, np.ones(self.active - 2 * edge), rise[::-1]])
        self._cyclic_index = (np.arange(self.active) - self.prefix) % self.fft_size

    def ramp(self, delay: Any) -> NDArray[np.complex128]:
        """What a delay multiplies the chips by; one row a delay if there are several."""
        return np.exp(-2j * np.pi / self.chips * np.multiply.outer(delay, self.subcarriers))

    def modulate(self, chips: NDArray) -> NDArray[np.complex128]:
        """One period of samples."""
        samples = np.zeros(self.period, np.complex128)
        samples[: self.active] = self.body(chips)[self._cyclic_index] * self.envelope
        return samples

    def body(self, chips: NDArray, oversampling: int = 1) -> NDArray[np.complex128]:
        """The symbol without prefix and guard."""
        bins = np.zeros(self.fft_size * oversampling, np.complex128)
        bins[self.subcarriers] = chips
        return fft.ifft(bins) * (self.gain * oversampling)

    def peak(self, chips: NDArray) -> float:
        """The largest magnitude, between samples too, where a resampler or DAC will find it."""
        return float(np.abs(self.body(chips, _PEAK_OVERSAMPLING)).max())

    def bins(self, windows: NDArray) -> NDArray:
        """The subcarriers in windows of ``fft_size`` samples."""
        return fft.fft(windows, axis=-1).take(self.subcarriers, axis=-1)

    def response(self, start: float) -> NDArray[np.complex128]:
        """The ``bins`` of unit chips, in a window that begins ``start`` into the period."""
        return self.gain * self.ramp((self.prefix - start) / 2)
