"""Keeps signals beside the channel from the synchroniser and the FFT, which has no window."""

import numpy as np
from numpy.typing import NDArray

from ..._internal import kernel

_STOPBAND_DB = 65
_KAISER_BETA = 0.1102 * (_STOPBAND_DB - 8.7)
# The filter's tails must fit a symbol's guard, so short symbols get a short filter.
_MOST_HALF_LENGTH = 44
# The symbol's edges last N/8 samples, which spreads it by about this many cycles in N samples.
_SKIRT_CYCLES = 6


def channel_taps(chips: int, max_frequency: float) -> NDArray[np.float32]:
    """For symbols up to ``max_frequency`` cycles per sample off. One tap if they fill the band."""
    half = min(chips // 2, _MOST_HALF_LENGTH)
    transition = (_STOPBAND_DB - 8) / (2.285 * 2 * np.pi * 2 * half)  # Kaiser's rule
    cutoff = 0.25 + max(max_frequency, _SKIRT_CYCLES / chips) + transition / 2
    if cutoff + transition / 2 >= 0.5:
        return np.ones(1, np.float32)
    offsets = np.arange(-half, half + 1)
    taps = 2 * cutoff * np.sinc(2 * cutoff * offsets) * np.kaiser(len(offsets), _KAISER_BETA)
    return taps.astype(np.float32)


class ChannelFilter:
    """Filters a stream without delaying it, so the output lags the input by ``lookahead``."""

    def __init__(self, chips: int, max_frequency: float, antennas: int) -> None:
        self._antennas = antennas
        self._taps = channel_taps(chips, max_frequency)
        self.lookahead = len(self._taps) // 2
        #: The share of white noise's power that passes.
        self.noise_share = float(self._taps @ self._taps)
        self.restart()

    def restart(self) -> None:
        self._held: NDArray[np.complex64] = np.empty((self._antennas, 0), np.complex64)
        self._started = False

    def convert(self, samples: NDArray[np.complex64]) -> NDArray[np.complex64]:
        if not self.lookahead:
            return samples
        held = np.concatenate([self._held, samples], axis=1)
        if not self._started and held.shape[1] >= self.lookahead:
            held = np.concatenate([self._level(held[:, : self.lookahead]), held], axis=1)
            self._started = True
        if held.shape[1] < len(self._taps):
            self._held = held
            return held[:, :0]
        self._held = held[:, 1 - len(self._taps) :]
        return kernel.filter(held, self._taps)

    def drain(self) -> NDArray[np.complex64]:
        """The last outputs. Nothing may follow before a restart."""
        if not self._held.size:
            return self._held
        return self.convert(self._level(self._held[:, -self.lookahead :]))

    def _level(self, samples: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """Zeros beyond the stream would turn a radio's DC into a step, and ring."""
        return samples.mean(axis=1, keepdims=True).repeat(self.lookahead, axis=1)
