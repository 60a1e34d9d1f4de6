"""The noise, as heard in the silence that ends every period."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

# Each end of a silence fades over this share of it, or a narrow interferer would leak everywhere.
_TAPER_SHARE = 0.15
#: Fewer samples than this are not worth measuring.
LEAST_SAMPLES = 4


def silent_window(
    silences: Sequence[NDArray[np.complex64]], antennas: int, size: int
) -> tuple[NDArray[np.complex64], float]:
    """These silences as an FFT window an antenna, without DC, and their length in windows.

    The window has their power. What does not fit wraps around, which loses no noise.
    """
    window = np.zeros((antennas, size), np.complex64)
    lengths = tuple(part.shape[1] for part in silences)
    if not lengths:
        return window, 0
    taper, heard = _taper(lengths, size)
    samples = np.concatenate(silences, axis=1)
    samples -= samples.sum(axis=1, keepdims=True) / np.float32(len(taper))
    samples *= taper
    for first in range(0, len(taper), size):
        part = samples[:, first : first + size]
        window[:, : part.shape[1]] += part
    return window, heard / size


@functools.lru_cache(maxsize=64)
def _taper(lengths: tuple[int, ...], size: int) -> tuple[NDArray[np.float32], float]:
    """Scaled so that white noise has the energy of a whole window; and its energy before that."""
    from_end = np.concatenate([(0.5 - abs((np.arange(n) + 0.5) / n - 0.5)) for n in lengths])
    taper = np.sin(np.pi / 2 * np.minimum(from_end / _TAPER_SHARE, 1))
    energy = float(taper @ taper)
    return (taper * np.sqrt(size / energy)).astype(np.float32), energy
