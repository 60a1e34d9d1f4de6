"""Tells a burst's late echo from another radio's burst on the same frequency."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._waveform.symbol import power_of
from .spatial import decorrelate

# Unrelated slots pass this at one delay in 20,000.
_LEAST_MATCH = 10


def same_slot(first: NDArray, second: NDArray, reach: float) -> bool:
    """Whether two bursts' chips, a row per antenna, differ by a channel of ``reach`` chips.

    Their product then has lost its sequences, and keeps to a few delays. An echo comes from a
    direction of its own, so each stream of one burst is held against each of the other.
    """
    first, second = first.astype(np.complex128), second.astype(np.complex128)
    if len(first) > 1:
        decorrelate(first)
        decorrelate(second)
    product = (first[:, np.newaxis] * second.conj()).reshape(-1, first.shape[1])
    least = _LEAST_MATCH + math.log(len(product))
    half_chips = np.arange(-round(2 * reach), round(2 * reach) + 1)
    profile = power_of(fft.ifft(product, 2 * product.shape[-1], norm="forward")[:, half_chips])
    return bool((profile.max(axis=1) > least * power_of(product).sum(axis=1)).any())
