"""Tells a burst's late echo from another radio's burst on the same frequency."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._waveform.symbol import power_of

# Unrelated slots pass this at one delay in 20,000.
_LEAST_MATCH = 10


def same_slot(first: NDArray[np.complex64], second: NDArray[np.complex64], reach: float) -> bool:
    """Whether two bursts' chips, a row an antenna, differ by a channel of ``reach`` chips.

    Their product then has lost its sequences, and keeps to a few delays.
    """
    product = first.astype(np.complex128) * second.conj()
    half_chips = np.arange(-round(2 * reach), round(2 * reach) + 1)
    profile = power_of(fft.ifft(product, 2 * product.shape[-1], norm="forward")[:, half_chips])
    return bool((profile.max(axis=1) > _LEAST_MATCH * power_of(product).sum(axis=1)).any())
