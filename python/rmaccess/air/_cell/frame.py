"""The frame: a beacon, then access slots. Only payloads change it, by making slots longer."""

import bisect
import math
from fractions import Fraction

from ..._internal import Grid, keywords_for
from .._sync.grid import GridSync
from .._waveform.symbol import Symbol
from ..settings import ACCESS_SLOTS, LEAST_DOWNLINK_M, StationSettings

FRAME_VERSION = 1

# Lengths and places in a frame, in periods of the downlink's symbol.
FRAME_PERIODS = 25
SYNC_PERIODS = 2
ANSWER_SLOTS = 13
_FIRST_ACCESS_PERIOD = 16

#: So many answers are together as strong as the sync word.
ANSWERS_PER_SLOT = 8
#: Twelve in each slot that the control message leaves. More would hide each other.
ANSWERS_PER_BEACON = 12 * (ANSWER_SLOTS - 1)


def downlink_m(m: int) -> int:
    return max(m, LEAST_DOWNLINK_M)


def access_periods(settings: StationSettings) -> range:
    """Those in which an access slot begins."""
    periods = range(_FIRST_ACCESS_PERIOD, _FIRST_ACCESS_PERIOD + ACCESS_SLOTS)
    return periods[:: settings.slot_periods][: settings.access_slots]


def period_s(m: int, rate: float) -> Fraction:
    return Symbol(1 << downlink_m(m)).period / Fraction(rate)


class _FrameGrid(Grid):
    """Only these periods of each frame, numbered through all frames. Frame 0 begins at time 0."""

    def __init__(self, m: int, rate: float, periods: range) -> None:
        super().__init__(Symbol(1 << downlink_m(m)).period, rate, restarts=False)
        self._periods = periods

    def time_of(self, slot: int) -> Fraction:
        frame, within = divmod(slot, len(self._periods))
        return super().time_of(frame * FRAME_PERIODS + self._periods[within])

    def first_from(self, time: Fraction) -> int:
        frame, period = divmod(super().first_from(time), FRAME_PERIODS)
        return frame * len(self._periods) + bisect.bisect_left(self._periods, period)


class FrameSync(GridSync):
    """Gives a Slot for each access slot of every frame."""

    def __init__(self, settings: StationSettings) -> None:
        super().__init__(**keywords_for(GridSync, settings) | settings.packet_format)
        periods = access_periods(settings)
        self._timed_grid = self._untimed_grid = _FrameGrid(settings.m, settings.rate, periods)

    def set_timing_offset(self, samples: float) -> None:
        self._timing_offset = Fraction(samples)


def frames_in(seconds: float, frame_s: Fraction) -> int:
    """Rounded up, but 0.06 s is three frames of 0.02 s however the doubles fall."""
    return max(math.ceil(round(seconds / frame_s, 9)), 1)
