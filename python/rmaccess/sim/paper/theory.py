"""The paper's analysis: a bound on Algorithm 1, and counts of multiplications."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import Detector, LayerByLayer, ShiftMultiply
from ..._internal import Search, check_m
from ..settings import MAX_DB


def detection_bound(m: int, snr_db: ArrayLike) -> NDArray[np.float64]:
    """Theorem 2's lower bound on the chance that Algorithm 1 finds a lone user with abs(h) = 1.

    The result has the shape of ``snr_db``.
    """
    from scipy.special import ndtr

    m = check_m(m)
    levels = np.asarray(snr_db)
    if levels.dtype.kind not in "iuf" or np.isnan(levels).any():
        raise ValueError(f"snr_db must be a real number or an array of them, not {snr_db!r}")
    noise_power = 10 ** (-np.clip(levels.astype(np.float64), -MAX_DB, MAX_DB) / 10)
    bound = np.ones_like(noise_power)
    for layer in range(m, 1, -1):
        peaks = 1 << (layer - 1)
        noise = noise_power / (1 << (m - layer))  # every fold halves it
        one_wrong_peak = ndtr(-np.sqrt(peaks / (2 * noise + noise**2)))
        bound = bound * np.maximum(0, 1 - (peaks - 1) * one_wrong_peak)
    return bound


def multiplications(m: int, search: Search) -> int:
    """What one search costs by the paper's formulas. The kernel itself does not work this way."""
    if not isinstance(search, Search):
        raise TypeError(f"search must be LayerByLayer(...) or ShiftMultiply(...), not {search!r}")
    m = Detector(m, search).m  # refuses list widths that do not fit
    if isinstance(search, ShiftMultiply):
        return (2 * m * m + m + 2) * (1 << m) * search.shuffles
    if search == LayerByLayer():
        return (m + 1) << m

    def layer_cost(layer: int) -> int:
        return (layer + 1) << (layer - 2)

    widths = search.widths
    branching = sum(
        math.prod(widths[: depth + 1]) * layer_cost(m - depth) for depth in range(len(widths))
    )
    rest = math.prod(widths) * sum(map(layer_cost, range(4, m - len(widths) + 1)))
    return ((m + 2) << (m - 1)) + branching + rest
