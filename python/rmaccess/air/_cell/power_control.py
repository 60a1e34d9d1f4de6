"""Open-loop power control: the link loses as much on the way up as the beacon did coming down."""

import math
from collections import deque

from .._sync.slot import Reception
from .._waveform.symbol import power_of
from .frame import SYNC_PERIODS

# A try leaves some frames after the last beacon, so only the mean over the fading is of use.
_BEACONS_AVERAGED = 16
# For each failed try, as the two directions may differ in power and in noise.
_RAMP_DB = 3


class PowerControl:
    def __init__(self) -> None:
        self._levels: deque[tuple[float, float]] = deque(maxlen=_BEACONS_AVERAGED)

    def hear(self, beacon: Reception) -> None:
        signal = float(power_of(beacon.symbols[0, :SYNC_PERIODS]).mean())
        noise = float(power_of(beacon.measurement.silence).mean())
        if math.isfinite(signal + noise) and beacon.measurement.silence_length:
            self._levels.append((signal, noise))

    def amplitude(self, target_snr_db: int | None, tries: int) -> float:
        """Of a user's try, counted from 1. It is never above 1."""
        if target_snr_db is None or not self._levels:
            return 1
        signal, noise = map(sum, zip(*self._levels, strict=True))
        if not signal > noise > 0:
            return 1
        excess_db = 10 * math.log10(signal / noise - 1) - target_snr_db - _RAMP_DB * (tries - 1)
        return 10 ** (-max(excess_db, 0) / 20)
