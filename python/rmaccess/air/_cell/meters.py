"""What an access point learns of its own radio by listening."""

import statistics
from collections import deque
from typing import Any

import numpy as np

from .._waveform.symbol import power_of
from ..settings import StationSettings
from .frame import SILENT_PERIODS, FrameSync

_FRAMES_OF_NOISE = 16


class NoiseMeter:
    """N0 a chip, from the period in which nobody sends."""

    def __init__(self, settings: StationSettings) -> None:
        self.synchroniser = FrameSync(settings, SILENT_PERIODS)
        self._powers: deque[float] = deque(maxlen=_FRAMES_OF_NOISE)

    @property
    def noise_power(self) -> float | None:
        return statistics.median(self._powers) if self._powers else None

    def push(self, samples: Any, **facts: Any) -> None:
        for slot in self.synchroniser.push(samples, **facts):
            if not slot.gap and np.isfinite(slot.chips).all():
                self._powers.append(float(power_of(slot.chips.astype(np.complex128)).mean()))
