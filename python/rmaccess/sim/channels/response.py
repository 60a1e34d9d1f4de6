"""The frequency response of a user's paths."""

import numpy as np
from numpy.typing import NDArray


def chip_gains(
    taps: NDArray[np.complex64], delays: NDArray[np.float32], m: int
) -> NDArray[np.complex64]:
    """What each chip is multiplied by: the last axis goes from paths to chips."""
    chips = 1 << m
    # A ramp is a coarse one times a fine one, which takes 2 sqrt(N) exponentials instead of N.
    stride = 1 << (m // 2)
    coarse = np.arange(-chips // 2, chips // 2, stride)
    coarse[coarse >= 0] += 1  # DC stays empty
    turn = delays[..., np.newaxis].astype(np.float64) * (-2j * np.pi / chips)
    starts = (taps[..., np.newaxis] * np.exp(turn * coarse)).astype(np.complex64)
    steps = np.exp(turn * np.arange(stride)).astype(np.complex64)
    gains = starts[..., 0, :, np.newaxis] * steps[..., 0, np.newaxis, :]
    for path in range(1, taps.shape[-1]):
        gains += starts[..., path, :, np.newaxis] * steps[..., path, np.newaxis, :]
    return gains.reshape(*taps.shape[:-1], chips)


def mean_power(
    taps: NDArray[np.complex128], delays: NDArray[np.float64], m: int
) -> NDArray[np.float64]:
    """The mean of ``abs(chip_gains(...))**2`` for each row of paths, without making the gains."""
    if not delays.any():
        gains = np.einsum("up->u", taps)
        return gains.real**2 + gains.imag**2
    chips = 1 << m
    lag = (delays[:, :, np.newaxis] - delays[:, np.newaxis, :]) / chips
    # The Dirichlet kernel of subcarriers -N/2 to N/2, less the empty one at DC.
    overlap = ((chips + 1) * np.sinc(lag * (chips + 1)) / np.sinc(lag) - 1) / chips
    return np.maximum(np.einsum("ua,uab,ub->u", taps, overlap, taps.conj()).real, 0)
