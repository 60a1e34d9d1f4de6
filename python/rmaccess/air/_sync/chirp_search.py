"""The first stage of burst synchronisation: the only one that sees every sample.

A frequency offset moves a chirp's matched-filter peak in time but hardly weakens it, so one
filter covers the whole frequency search. Peaks are judged against the filter's own mean output,
which makes the threshold independent of scale and of the colour of the noise. Several antennas
are whitened frame by frame, and their powers added.
"""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from .._waveform.symbol import Symbol, power_of
from .spatial import decorrelate, normalise, thresholds

# A peak over the mean. Noise passes it about 15 times in a million samples.
_THRESHOLD = 11
_LOCAL_THRESHOLD = 8
_BINS_A_BAND = 8
# The signal fills half of the bands, so these quantiles lie within it when it is strong. Each
# factor is above what echoes make of a band: turning those down would invent paths. The first
# pair catches a weak interferer, and the second a wide one.
_QUANTILES_AND_FACTORS = ((0.85, 4), (0.66, 16))


def whiten(spectra: NDArray) -> float:
    """Turns down, in place, the bands that DC, a tone or a narrow signal makes loud.

    Returns their share of all bands.
    """
    bands = spectra.view(spectra.real.dtype).reshape(*spectra.shape[:-1], -1, 2 * _BINS_A_BAND)
    power = np.einsum("...i,...i->...", bands, bands)
    ranks = [int(quantile * power.shape[-1]) for quantile, _ in _QUANTILES_AND_FACTORS]
    levels = np.sort(power, axis=-1)[..., ranks] * [factor for _, factor in _QUANTILES_AND_FACTORS]
    ordinary = levels.min(axis=-1, keepdims=True) / _QUANTILES_AND_FACTORS[0][1]
    loud = np.nonzero(power > _QUANTILES_AND_FACTORS[0][1] * ordinary)
    if len(loud[0]):
        bands[loud] *= ordinary[loud[:-1]] / power[loud][:, np.newaxis]
    return len(loud[0]) / power.size


def combine(spectra: NDArray) -> NDArray[np.int64]:
    """Turns antennas into streams, in place, and returns their count.

    Nulling a wide interferer may lay bare a narrow one.
    """
    count = decorrelate(spectra)
    whiten(spectra)
    normalise(spectra)
    return count


def whitened_length(count: int) -> int:
    """The least fast FFT length that ``whiten`` takes."""
    return _BINS_A_BAND * fft.next_fast_len(-(-count // _BINS_A_BAND))


class ChirpSearch:
    """Searches overlapping frames of ``frame`` samples, which begin ``hop`` apart."""

    def __init__(self, symbol: Symbol, chirp: NDArray[np.complex128]) -> None:
        # Longer frames would be cheaper, but this one is whole before its burst has ended.
        self.frame = 5 * symbol.fft_size // 2
        # A peak must be the largest this far to each side, which rules out its own sidelobes.
        self._reach = symbol.chips // 32
        self._surroundings = np.arange(-(symbol.chips // 4), symbol.chips // 4 + 1)
        self._valid = self.frame - symbol.fft_size
        self.hop = self._valid - 2 * self._reach
        self._filter = fft.fft(symbol.body(chirp), self.frame).conj().astype(np.complex64)

    def find(self, samples: NDArray[np.complex64]) -> list[int]:
        """Where a chirp's body may begin: frame by frame, and in each the strongest first."""
        spectra = self._matched(sliding_window_view(samples, self.frame, axis=1)[:, :: self.hop])
        streams = combine(spectra) if len(spectra) > 1 else np.ones(spectra.shape[1], np.int64)
        output = fft.ifft(spectra, overwrite_x=True)
        power = functools.reduce(np.add, power_of(output[..., : self._valid]))
        reach = self._reach
        own = power[:, reach:-reach]
        threshold = thresholds(_THRESHOLD)[streams] * power.mean(axis=1)
        found = []
        for row in np.flatnonzero(own.max(axis=1) > threshold):
            lags = reach + np.flatnonzero(own[row] > threshold[row])
            lags = lags[power[row, lags] >= np.maximum(power[row, lags - 1], power[row, lags + 1])]
            bar = thresholds(_LOCAL_THRESHOLD)[streams[row]]
            peaks = [lag for lag in lags if self._stands_out(output[:, row], power[row], lag, bar)]
            peaks.sort(key=power[row].__getitem__, reverse=True)
            found += [int(row * self.hop + lag) for lag in peaks]
        return found

    def _stands_out(self, output: NDArray, power: NDArray, lag: int, bar: float) -> bool:
        """Where a strong signal begins or ends, the mean of the whole frame is too low a bar."""
        if power[lag - self._reach : lag + self._reach + 1].argmax() != self._reach:
            return False
        around = output.take(lag + self._surroundings, axis=1, mode="wrap")
        return bool(power[lag] > bar * np.vdot(around, around).real / around.shape[1])

    def _matched(self, frames: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """The spectra of the filter's output."""
        parts = frames.view(np.float32)
        # Powers of the very large or very small would not fit single precision.
        scale = 1 / np.maximum(parts.max(axis=-1), -parts.min(axis=-1))
        spectra = fft.fft((parts * scale[..., np.newaxis]).view(np.complex64), overwrite_x=True)
        whiten(spectra)
        spectra *= self._filter
        return spectra
