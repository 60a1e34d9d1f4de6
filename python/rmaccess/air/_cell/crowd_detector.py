"""A detector that tries harder on a crowded slot, as often as a live radio can afford."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ... import Detector, SlotResult
from ..._internal import build
from .._waveform.symbol import power_of
from ..settings import AccessPointSettings

# A slot is unexplained if what is left of it is this far above the noise, and more than the
# share that a radio's distortion leaves.
_OVER_NOISE = 2
_DISTORTION_SHARE = 0.05
# A second attempt can take as long as two frames.
_FRAMES_BETWEEN_ATTEMPTS = 4


class CrowdDetector:
    """Told the noise, a Detector persists until it has explained a slot. That rescues most slots
    near its capacity, but makes a hopeless one a hundred times as dear.
    """

    def __init__(self, settings: AccessPointSettings) -> None:
        self._make = partial(build, Detector, settings)
        self._first = self._make()
        self._last_attempt = -math.inf

    def detect(
        self, slots: NDArray[np.complex64], frame: int, noise_power: float | None
    ) -> list[SlotResult]:
        results = list(self._first.detect_batch(slots))
        if noise_power is None:
            return results
        for index, (chips, result) in enumerate(zip(slots, results, strict=True)):
            if result.noise_power > _OVER_NOISE * noise_power and _is_unexplained(chips, result):
                results[index] = self._again(chips, result, frame, noise_power)
        return results

    def _again(
        self, chips: NDArray[np.complex64], first: SlotResult, frame: int, noise_power: float
    ) -> SlotResult:
        if frame - self._last_attempt >= _FRAMES_BETWEEN_ATTEMPTS:
            self._last_attempt = frame
            second = self._make(noise_power=noise_power).detect(chips)
            if len(second.users) > len(first.users):
                return second
        return replace(first, overloaded=True)


def _is_unexplained(chips: NDArray[np.complex64], result: SlotResult) -> bool:
    return result.noise_power > _DISTORTION_SHARE * power_of(chips.astype(np.complex128)).mean()
