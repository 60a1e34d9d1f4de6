"""A device's picture of the access point's clock and carrier."""

import statistics
from collections import deque
from fractions import Fraction
from typing import NamedTuple

import numpy as np

_BEACONS_TO_LOCK = 4
_FRAMES_TO_LOSE_LOCK = 8
_BEACONS_FOR_TIME = 32
_BEACONS_FOR_FREQUENCY = 8
_USUAL_CLOCK_ERROR = 10e-6
# When the first path fades, a beacon is timed from an echo: it can be late, but never early.
_FIRST_PATH_QUANTILE = 0.25


class _Heard(NamedTuple):
    frame: int
    time: Fraction
    cfo_hz: float


class Tracker:
    """Follows one train of beacons, and numbers their frames.

    A beacon further than the tolerances from where the train leads is ignored. If it belongs to
    a restarted access point, it starts a new train once the old one has died out.
    """

    def __init__(self, frame_s: Fraction, tolerance_s: float, tolerance_hz: float) -> None:
        self._frame_s = frame_s
        self._tolerance_s = tolerance_s
        self._tolerance_hz = tolerance_hz
        self._train: deque[_Heard] = deque(maxlen=_BEACONS_FOR_TIME)
        self._last: _Heard | None = None
        self._error_s = self._drift_s = 0.0  # against the last beacon, and for each frame after

    @property
    def locked(self) -> bool:
        return len(self._train) >= _BEACONS_TO_LOCK

    @property
    def cfo_hz(self) -> float:
        """How far the access point's carrier lies above ours."""
        recent = list(self._train)[-_BEACONS_FOR_FREQUENCY:]
        return statistics.median(heard.cfo_hz for heard in recent)

    def time_of(self, frame: int) -> Fraction:
        """When this frame's beacon arrives."""
        last = self._train[-1]
        ahead = frame - last.frame
        return last.time + ahead * self._frame_s + Fraction(self._error_s + ahead * self._drift_s)

    def add(self, time: Fraction, cfo_hz: float) -> int | None:
        """The beacon's frame, if it belongs to the train. Frames count up through all trains."""
        self.expire(time)
        frame = 0
        if last := self._last:
            frame = last.frame + max(round((time - last.time) / self._frame_s), 1)
        if self._train and not (
            abs(time - self.time_of(frame)) <= self._tolerance_s
            and abs(cfo_hz - self.cfo_hz) <= self._tolerance_hz
        ):
            return None
        self._last = _Heard(frame, time, cfo_hz)
        self._train.append(self._last)
        self._fit()
        return frame

    def expire(self, now: Fraction) -> None:
        """Drops a train that has ended, or whose times mean nothing since the clock went back."""
        if self._train:
            frames = (now - self._train[-1].time) / self._frame_s
            if not -1 < frames <= _FRAMES_TO_LOSE_LOCK + 1:
                self.drop()

    def drop(self) -> None:
        self._train.clear()

    def _fit(self) -> None:
        last = self._train[-1]
        frames = np.array([heard.frame - last.frame for heard in self._train])
        elapsed_s = np.array([float(heard.time - last.time) for heard in self._train])
        errors_s = elapsed_s - frames * float(self._frame_s)
        self._drift_s = self._drift(frames, errors_s) if self.locked else 0.0
        self._error_s = float(np.quantile(errors_s - frames * self._drift_s, _FIRST_PATH_QUANTILE))

    def _drift(self, frames: np.ndarray, errors_s: np.ndarray) -> float:
        """The least-squares slope, drawn towards 0 as far as the scatter makes it doubtful."""
        x, y = frames - frames.mean(), errors_s - errors_s.mean()
        rest = y - x * (x @ y) / (x @ x)
        doubt = rest @ rest / (len(x) - 2) / (_USUAL_CLOCK_ERROR * float(self._frame_s)) ** 2
        return float(x @ y / (x @ x + doubt))
