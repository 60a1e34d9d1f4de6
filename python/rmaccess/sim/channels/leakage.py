"""Taps that change during the OFDM symbol, and so leak each chip into the others."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ...air.primitives import Symbol, scrambling_sequence
from .channel import Channel

_MAX_TAP_ERROR = 1e-5  # relative


class FadingSymbol:
    """The receiver's FFT window, with time 0 at its middle.

    In it each tap is the polynomial through its values at ``times_s``. So the received samples
    are a weighted sum of a few symbols, each sent through taps that stand still.
    """

    def __init__(self, channel: Channel, m: int) -> None:
        self._symbol = Symbol(1 << m)
        self._scrambling = scrambling_sequence(m)
        size = self._symbol.fft_size
        half_s = size / 2 / channel.rate
        nodes = _chebyshev_nodes(2 * math.pi * channel.doppler_hz * half_s)
        self.period_s = self._symbol.period / channel.rate
        self.times_s = nodes * half_s
        self._weights = _lagrange_weights(nodes, (2 * np.arange(size) + 1) / size - 1)

    def mean_taps(self, taps: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """From taps at ``times_s``, those that each chip meets on its own subcarrier."""
        return np.einsum("t,t...->...", self._weights.mean(axis=1), taps)

    def chips(self, still: NDArray[np.complex64]) -> NDArray[np.complex128]:
        """The slots received, from those that the taps at each of ``times_s`` would give."""
        bins = np.zeros((*still.shape[:-1], self._symbol.fft_size), np.complex128)
        bins[..., self._symbol.subcarriers] = still * self._scrambling
        window = np.einsum("tn,t...n->...n", self._weights, fft.ifft(bins))
        return self._symbol.bins(window) / self._scrambling


def _chebyshev_nodes(radians: float) -> NDArray[np.float64]:
    """Enough of them to interpolate exp(i · radians · x) for x from -1 to 1."""
    count = next(
        n for n in itertools.count(1) if 2 * (radians / 2) ** n < _MAX_TAP_ERROR * math.factorial(n)
    )
    return np.cos(np.pi * (np.arange(count) + 0.5) / count)


def _lagrange_weights(nodes: NDArray, places: NDArray) -> NDArray[np.float64]:
    """One row a node: how much its value counts at each place."""
    weights = np.ones((len(nodes), len(places)))
    for own, other in itertools.permutations(range(len(nodes)), 2):
        weights[own] *= (places - nodes[other]) / (nodes[own] - nodes[other])
    return weights
