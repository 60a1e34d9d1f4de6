"""Channel models: what lies between a user's sequence and the slot."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._internal import MAX_M, check_choice, check_int, check_real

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
