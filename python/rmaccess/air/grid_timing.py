"""Notices a signal that misses the grid. It is shared with the blocks, not promised to users."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ._waveform.symbol import Symbol, power_of
from .settings import GridSyncSettings

_PERIODS_PER_CHECK = 128
# In standard deviations of noise alone.
_SIGNIFICANCE = 10
# A symbol fills four fifths of its period. Each must hold this share of their mean excess.
_EVENNESS = 0.4
# Of N samples: the estimate's usual error. The window has room for a late user, not an early one.
_MARGIN_SHARE = 1 / 128
_FIFTHS = 5
_LEAST_TOLERANCE_SAMPLES = 4


class GridTiming:
    """Adds up the power of many periods, in which the symbols' silent guard shows their delay.

    It falls silent once it has seen a signal, on the grid or off it.
    """

    def __init__(self, settings: GridSyncSettings) -> None:
        self._symbol = symbol = Symbol(settings.chips)
        self._ratio = settings.resolved("radio_rate") / settings.rate
        self._offset = settings.timing_offset
        self._window = 2 * settings.resolved("max_delay")
        self._profile = np.zeros(round(symbol.period * self._ratio))
        places = np.arange(len(self._profile)) / self._ratio
        self._shape = np.interp(places, np.arange(symbol.active), symbol.envelope**2, right=0)
        self._kept = (settings.symbols + 2) * len(self._profile)  # a slot comes after its packet
        self._periods = 0
        self._recent: NDArray = np.zeros(0, np.float32)
        self._samples = 0
        self._done = len(self._profile) < _FIFTHS

    def push(self, samples: NDArray[np.complex64], starts: Iterable[int]) -> float | None:
        """The right ``timing_offset``, once it is clear that the given one is wrong.

        Args:
            samples: All that the synchroniser was given since the last call.
            starts: The ``sample`` of each slot that it has returned since.
        """
        if self._done:
            return None
        length = len(self._profile)
        self._samples += samples.shape[-1]
        with np.errstate(all="ignore"):
            power = power_of(np.atleast_2d(samples)).sum(axis=0)
            self._recent = np.concatenate([self._recent[-self._kept :], power])
            first = self._samples - len(self._recent)
            for start in starts:
                if first <= start <= self._samples - length:
                    self._profile += self._recent[start - first :][:length]
                    self._periods += 1
            if self._periods < _PERIODS_PER_CHECK:
                return None
            delay = self._delay()
        self._profile[:], self._periods = 0, 0
        if delay is None:
            return None
        self._done = True
        tolerance = max(self._symbol.chips / 32, _LEAST_TOLERANCE_SAMPLES)
        if -tolerance <= delay <= self._window + tolerance:
            return None
        return self._offset + delay - _MARGIN_SHARE * self._symbol.chips

    def _delay(self) -> float | None:
        """In samples at the waveform's rate, from -1/4 to 3/4 of a period."""
        profile = self._profile
        if not np.isfinite(profile).all():
            return None
        coarse = int(_slid(profile, self._shape).argmax())
        *active, quiet = (
            part.mean() for part in np.array_split(np.roll(profile, -coarse), _FIFTHS)
        )
        excess = np.mean(active) - quiet
        # The radio's filter may leave only one independent sample per chip.
        scatter = quiet / np.sqrt(self._periods * self._symbol.period / _FIFTHS / 2)
        if excess <= _SIGNIFICANCE * scatter or min(active) - quiet < _EVENNESS * excess:
            return None
        # The likelihood of Gaussian samples with this variance weighs the quiet edges most.
        variance = max(quiet, excess / 100) + excess * self._shape
        delay = int(_slid(profile, 1 / variance).argmin()) / self._ratio
        period = self._symbol.period
        return (delay + period / 4) % period - period / 4


def _slid(profile: NDArray, weights: NDArray) -> NDArray:
    """The weighted sum of the profile, for each circular delay of the weights."""
    return fft.irfft(fft.rfft(profile) * fft.rfft(weights).conj(), len(profile))
