"""Keeps tones and narrow signals out of a slot vector.

They drown weak users. They also invent users: the detector's threshold takes noise to fill all
N chips, and among so many sequences one matches any few dozen. Loud chips are turned down, not
blanked, as a strong user's missing chips would look like another user.
"""

import numpy as np
from numpy.typing import NDArray

from .._waveform.symbol import power_of

# Users alone pass this, a factor over a quantile, on at most one chip in 1e5.
_TONE_QUANTILE, _TONE_FACTOR = 0.9, 8
# This harms users too, so it is kept for slots that a narrow signal rules.
_NARROW_QUANTILE, _NARROW_FACTOR = 0.5, 4
# Users and noise spread their power over a third of the chips or more.
_LEAST_SPREAD = 1 / 4


def limit_interference(chips: NDArray[np.complex128]) -> None:
    """In place, one slot a row."""
    others = chips[:, 1:]  # every sequence starts with +1, so users add up on chip 0
    _limit(others, _TONE_QUANTILE, _TONE_FACTOR)
    power = power_of(others)
    spread = power.mean(axis=1) ** 2 / np.square(power).mean(axis=1)
    for row in np.flatnonzero(spread < _LEAST_SPREAD):
        _limit(chips[row : row + 1], _NARROW_QUANTILE, _NARROW_FACTOR)


def _limit(chips: NDArray[np.complex128], quantile: float, factor: float) -> None:
    power = power_of(chips)
    rank = int(quantile * chips.shape[1])
    ordinary = np.partition(power, rank, axis=1)[:, rank, np.newaxis]
    loud = (power > factor * ordinary) & np.isfinite(power)
    if loud.any():
        chips[loud] *= np.sqrt((ordinary / power)[loud])
