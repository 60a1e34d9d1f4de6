"""How late a radio receives its own transmissions."""

import statistics
from collections import deque
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._sync.spatial import decorrelate
from .._waveform.symbol import power_of

_EARLIEST_SAMPLES = 32
_FALSE_MATCH = 1e-12  # for each lag
_AGREEMENT_SAMPLES = 1
_AGREEING_MEASUREMENTS = 3
# In power, no two users' sequences match by more than a quarter.
_SURE_MATCH = 0.35
_STEPS_PER_SAMPLE = 32
_REMEMBERED = 16
# Of the strongest stretch's energy. Without it, digital silence would match anything.
_ENERGY_FLOOR = 1e-3


@dataclass(eq=False)
class _Expected:
    time: Fraction  # of the first sample heard
    sent: NDArray[np.complex64]
    heard: NDArray[np.complex64]  # a row per antenna
    late: float = 0  # by which that sample misses that time, in samples


class DelayMeter:
    """Correlates what a station sent with what leaked into its receiver, up to a period later.

    With ``unique``, no other radio sends the same, so one good match settles it.
    """

    def __init__(self, rate: Fraction, period: int, antennas: int, *, unique: bool) -> None:
        self._unique = unique
        self._rate = rate
        self._period = period
        self._antennas = antennas
        self._expected: list[_Expected] = []
        self._end = Fraction(0)
        self._delays: deque[float] = deque(maxlen=_REMEMBERED)
        #: In samples, once it is known.
        self.delay: float | None = None
        #: How many bursts it has listened for in vain.
        self.unheard = 0

    def expect(self, time: Fraction, samples: NDArray[np.complex64]) -> None:
        if self.delay is None and len(self._expected) < _REMEMBERED:
            sent = np.trim_zeros(samples[: self._period], "b")
            heard = np.zeros(
                (self._antennas, _EARLIEST_SAMPLES + self._period + len(sent)), np.complex64
            )
            start = time - _EARLIEST_SAMPLES / self._rate
            self._expected.append(_Expected(start, sent, heard))

    def push(self, samples: NDArray, end: Fraction) -> None:
        """``end`` is the time at which these samples are over."""
        if end < self._end or self.delay is not None:  # a clock that was set back never gets there
            self._expected.clear()
        self._end = end
        for burst in list(self._expected):
            position = (end - burst.time) * self._rate
            reached = round(position)
            burst.late = float(position - reached)
            first, length = reached - samples.shape[1], burst.heard.shape[1]
            if reached > 0 and first < length:
                piece = samples[:, max(-first, 0) : length - first]
                burst.heard[:, max(first, 0) :][:, : piece.shape[1]] = piece
            if reached >= length:
                self._expected.remove(burst)
                self._measure(burst)

    def _measure(self, burst: _Expected) -> None:
        if self._antennas > 1:
            with np.errstate(all="ignore"):
                decorrelate(burst.heard)
        found = [each for stream in burst.heard if (each := _find(burst.sent, stream))]
        if not found:
            self.unheard += 1
            return
        lag, match = max(found, key=lambda each: each[1])
        self._delays.append(delay := lag + burst.late - _EARLIEST_SAMPLES)
        agreeing = [other for other in self._delays if abs(other - delay) <= _AGREEMENT_SAMPLES]
        is_sure = len(agreeing) >= _AGREEING_MEASUREMENTS or (self._unique and match > _SURE_MATCH)
        if self.delay is None and is_sure:
            self.delay = statistics.median(agreeing)


def _find(sent: NDArray[np.complex64], heard: NDArray[np.complex64]) -> tuple[float, float] | None:
    """Where ``sent`` begins in ``heard``, and its share of the power there, if it is there."""
    if not (len(sent) and np.isfinite(heard).all() and heard.any()):
        return None
    signal = heard.astype(np.complex128) - heard.mean(dtype=np.complex128)
    cross = fft.fft(signal) * fft.fft(sent, len(signal)).conj()
    matches = power_of(fft.ifft(cross)[: len(signal) - len(sent) + 1])
    lag = int(matches.argmax())
    energy = max(
        power_of(signal[lag : lag + len(sent)]).sum(), _ENERGY_FLOOR * power_of(signal).sum()
    )
    # In noise that fills the signal's band, K chips match by more than x with chance (1 - x)^(K-1).
    least = 1 - _FALSE_MATCH ** (1 / max(len(sent) / 2 - 1, 1))
    match = float(matches[lag] / (energy * power_of(sent).sum())) if energy else 0
    if match <= least:
        return None
    lags = lag + np.linspace(-1, 1, 2 * _STEPS_PER_SAMPLE + 1)
    turns = np.exp(2j * np.pi * np.outer(lags, fft.fftfreq(len(signal))))
    return float(lags[power_of((turns * cross).sum(axis=1)).argmax()]), match
