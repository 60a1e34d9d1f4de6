"""Draws paths, and lets them fade in time.

Each draw takes the shape of the paths' owners and adds an axis of paths. Taps and delays are
drawn apart, so that several sets of taps can share one set of delays.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .channel import Channel, profile_delays
from .profiles import PROFILES

RAYS_PER_PATH = 16

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Rays:
    """Clarke's model: a path is a sum of rays from all directions, which Doppler shifts turn."""

    gains: NDArray[np.complex128]  # (..., paths, rays), at time 0
    shifts_hz: NDArray[np.float64]  # like gains

    def taps_at(self, times_s: ArrayLike) -> NDArray[np.complex128]:
        """Of shape (times, ..., paths)."""
        turns = np.exp(2j * np.pi * np.multiply.outer(times_s, self.shifts_hz))
        return np.einsum("t...r,...r->t...", turns, self.gains)


def path_powers(channel: Channel) -> NDArray[np.float64]:
    """The mean of each path. They sum to 1."""
    if channel.profile:
        powers = 10 ** (np.array(PROFILES[channel.profile].powers_db) / 10)
    else:
        powers = 10 ** (-channel.echo_loss_db * np.arange(channel.paths) / 10)
    return powers / powers.sum()


def draw_taps(channel: Channel, shape: Shape, rng: np.random.Generator) -> NDArray[np.complex128]:
    powers = path_powers(channel)
    size = (*shape, len(powers))
    if channel.fading == "fixed":
        return _phasors(rng.random(size)) * np.sqrt(powers)
    return (
        rng.standard_normal((*size, 2)).view(np.complex128)[..., 0] / math.sqrt(2) * np.sqrt(powers)
    )


def draw_delays(channel: Channel, shape: Shape, rng: np.random.Generator) -> NDArray[np.float64]:
    """In chips, earliest path first."""
    size = (*shape, channel.paths)  # a profile draws one, its start
    delays = (
        np.sort(rng.uniform(0, channel.max_delay, size)) if channel.max_delay else np.zeros(size)
    )
    return delays + profile_delays(channel) if channel.profile else delays


def draw_rays(channel: Channel, taps: NDArray[np.complex128], rng: np.random.Generator) -> Rays:
    """Rays that sum to these taps at time 0. A path of fixed size is a single ray."""
    if channel.fading == "fixed":
        return Rays(taps[..., np.newaxis], _shifts_hz(channel, rng.random((*taps.shape, 1))))
    # One call, so that the draws do not depend on how a batch is cut into pieces.
    sizes, phases, angles = np.moveaxis(rng.random((*taps.shape, 3, RAYS_PER_PATH)), -2, 0)
    powers = -np.log1p(-sizes) * path_powers(channel)[:, np.newaxis] / RAYS_PER_PATH
    gains = np.sqrt(powers) * _phasors(phases)
    # Gaussians less their mean are independent of their sum, so any Gaussian sum may replace it.
    gains += (taps - gains.sum(axis=-1))[..., np.newaxis] / RAYS_PER_PATH
    return Rays(gains, _shifts_hz(channel, angles))


def draw_link(channel: Channel, rng: np.random.Generator) -> tuple[Rays, NDArray[np.float64]]:
    """Rays and delays that last. Equally strong rays give every link the same power over time."""
    powers = path_powers(channel)
    gains = _phasors(rng.random((RAYS_PER_PATH, len(powers)))) * np.sqrt(powers / RAYS_PER_PATH)
    delays = draw_delays(channel, (RAYS_PER_PATH,), rng)[0]  # the spare ones keep seeds as released
    return Rays(gains.T, _shifts_hz(channel, rng.random(gains.T.shape))), delays


def _phasors(turns: NDArray[np.float64]) -> NDArray[np.complex128]:
    return np.exp(2j * np.pi * turns)


def _shifts_hz(channel: Channel, turns: NDArray[np.float64]) -> NDArray[np.float64]:
    """Uniform angles of arrival give the classical (Jakes) spectrum."""
    return channel.doppler_hz * np.cos(2 * np.pi * turns)
