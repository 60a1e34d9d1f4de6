"""Channel models: what lies between a user's sequence and the slot."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._internal import MAX_M, check_choice, check_int, check_real

FADINGS = ("rayleigh", "fixed")
MAX_PATHS = 16
MAX_ECHO_LOSS_DB = 100


@dataclass(frozen=True)
class Channel:
    """How each user's taps and delays are drawn, afresh in every slot. The mean power is 1.

    Args:
        fading: "rayleigh" draws complex Gaussian taps. "fixed" draws only their phases.
        paths: The first path and its echoes.
        max_delay: Each path's delay is uniform from 0 to this many chips.
        echo_loss_db: How much weaker, on average, each path is than the one before it.
    """

    fading: str = "rayleigh"
    paths: int = 1
    max_delay: float = 0.0
    echo_loss_db: float = 3.0

    def __post_init__(self) -> None:
        check_choice("fading", self.fading, FADINGS)
        checked = {
            "paths": check_int("paths", self.paths, 1, MAX_PATHS),
            "max_delay": check_real("max_delay in chips", self.max_delay, 0, (1 << MAX_M) / 4),
            "echo_loss_db": check_real("echo_loss_db", self.echo_loss_db, 0, MAX_ECHO_LOSS_DB),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.paths > 1 and not self.max_delay:
            raise ValueError(f"{self.paths} paths need a max_delay above 0 to tell them apart")


def check_channel(channel: object, m: int) -> Channel:
    if not isinstance(channel, Channel):
        raise TypeError(f"channel must be a Channel(...), not {channel!r}")
    check_real(f"max_delay in chips at m = {m}", channel.max_delay, 0, (1 << m) / 4)
    return channel


def draw_paths(
    channel: Channel, shape: tuple[int, int], rng: np.random.Generator
) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
    """Taps and delays of shape (slots, users, paths), earliest path first."""
    size = (*shape, channel.paths)
    powers = 10 ** (-channel.echo_loss_db * np.arange(channel.paths) / 10)
    if channel.fading == "fixed":
        fades = np.exp(2j * np.pi * rng.random(size))
    else:
        fades = rng.standard_normal((*size, 2)).view(np.complex128)[..., 0] / math.sqrt(2)
    delays = np.sort(rng.uniform(0, channel.max_delay, size)) if channel.max_delay else 0
    return fades * np.sqrt(powers / powers.sum()), np.zeros(size) + delays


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
