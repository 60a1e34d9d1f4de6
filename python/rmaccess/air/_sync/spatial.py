"""Combining antennas whose gains, phases and noise are unknown. Antennas are on axis 0.

Spatial whitening mixes them into streams of equal power that do not correlate. That nulls an
interferer from one direction, and leaves out an antenna that is silent or repeats another.
"""

import numpy as np
from numpy.typing import NDArray

# Below this share of an antenna's energy lies the rounding of single precision.
_PRECISION = 1e-10


def decorrelate(signals: NDArray) -> NDArray[np.int64]:
    """Whitens along the last axis, in place, to an energy of 1. Returns the count of streams.

    A stream that is left out is 0. This is Gram and Schmidt's method, as a covariance in single
    precision would not hold an interferer and the noise beside it.
    """
    least = _PRECISION * energy_of(signals)
    count = np.zeros(signals.shape[1:-1], np.int64)
    for index, stream in enumerate(signals):
        count += normalise(stream, least[index])
        if len(rest := signals[index + 1 :]):
            rest -= np.einsum("...n,...n->...", rest, stream.conj())[..., np.newaxis] * stream
    return count


def normalise(signals: NDArray, least: NDArray | float = 0) -> NDArray[np.bool_]:
    """Scales each, in place, to an energy of 1, or to 0 if it has too little. Says which live."""
    energy = energy_of(signals)
    alive = (energy > least) & np.isfinite(energy)
    signals[~alive] = 0
    parts = signals.view(signals.real.dtype)
    parts *= np.where(alive, energy, 1).astype(parts.dtype)[..., np.newaxis] ** -0.5
    return alive


def energy_of(signals: NDArray) -> NDArray:
    parts = signals.view(signals.real.dtype)
    return np.einsum("...n,...n->...", parts, parts)
