"""Combining antennas whose gains, phases and noise are unknown. Antennas are on axis 0.

Spatial whitening mixes them into streams of equal power that do not correlate. That nulls an
interferer from one direction, and leaves out an antenna that is silent or repeats another.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..._internal import MAX_ANTENNAS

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


def whitened_by(signals: NDArray, noise: NDArray, loading: NDArray) -> NDArray:
    """Streams in which this noise, with each antenna's ``loading`` added, has a power of 1."""
    covariance = np.einsum("an,bn->ab", noise, noise.conj()) / noise.shape[1]
    covariance += np.diag(np.where(loading > 0, loading, 1))
    return np.einsum("ab,bn->an", np.linalg.inv(np.linalg.cholesky(covariance)), signals)


@functools.cache
def thresholds(single: float) -> NDArray[np.float64]:
    """By the count of streams: a bar for their summed power, as a multiple of its mean.

    Noise passes each as rarely as one stream passes ``single``. The sum is Gamma distributed.
    """
    counts = np.arange(2, MAX_ANTENNAS + 1)
    return np.array([single, single, *special.gammainccinv(counts, math.exp(-single)) / counts])
