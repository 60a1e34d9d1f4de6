"""What an access point learns of its own radio by listening."""

import statistics
from collections import deque
from typing import Any

import numpy as np

from .._waveform.symbol import power_of
from ..settings import StationSettings
from .beacon import BeaconSync
from .frame import FRAME_PERIODS, SILENT_PERIODS, FrameSync, period_s

_FRAMES_OF_NOISE = 16
_OWN_BEACONS = 5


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


class DelayMeter:
    """How late the radio receives the beacons that it sends."""

    def __init__(self, settings: StationSettings) -> None:
        self.synchroniser = BeaconSync(settings, max_cfo=0, timing_offset=0)
        self._rate = settings.rate
        self._period_s = period_s(settings.m, self._rate)
        self._delays: list[float] = []

    @property
    def delay(self) -> float | None:
        """In samples."""
        return statistics.median(self._delays) if len(self._delays) >= _OWN_BEACONS else None

    def push(self, samples: Any, **facts: Any) -> None:
        beacons = self.synchroniser._receive(samples, **facts)
        late_s = [beacon.time % (FRAME_PERIODS * self._period_s) for beacon in beacons]
        # Any later, and it is another access point's.
        self._delays += [float(late) * self._rate for late in late_s if late < self._period_s]
