"""The second stage of burst synchronisation: from a chirp's peak to time and frequency.

With S chips to a sync symbol, a frequency offset of d / 4S cycles a sample makes the chirp peak
d samples early. So a peak leaves one unknown, d, and the cell's signature settles it. The phase
between the two symbols then gives the frequency finely, whatever the echoes.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._frontend.buffer import SampleBuffer
from .._frontend.resampling import oscillator
from .._waveform.symbol import power_of
from .._waveform.waveform import Waveform
from .chirp_search import whiten, whitened_length

# The signature's peak over what noise gives: loose in the search for d, then strict.
_SEARCH_THRESHOLD = 12
_ACCEPT_THRESHOLD = 22
_LEAST_MIDDLE_SHARE = 0.3
# A frequency error shifts the chirp, which biases a round by up to a fifth of that error.
_FINE_ROUNDS = 2
_SETTLED_RADIANS = 0.1
_TAP_THRESHOLD = 8
# A first path must stand out of the noise, and out of a stronger path's sidelobes.
_FIRST_PATH_OVER_NOISE = 14
_SIDELOBE_AMPLITUDE = 10 ** (-25 / 20)
_NOTCH_SIDELOBE_AMPLITUDE = 8  # times the notched share
# Samples by which a chirp's peak may miss its path, where echoes overlap.
SLACK_SAMPLES = 4


@dataclass(frozen=True)
class Arrival:
    start: float  # the position at which the sync word begins
    frequency: float  # cycles a sample
    power: float  # of the path that its chirp's peak came from


@dataclass(frozen=True)
class Excerpt:
    """The samples around a chirp's peak, without DC and tones."""

    start: int
    samples: NDArray[np.complex128]
    notched: float  # the share of the spectrum that was turned down


class SyncFit:
    """``max_frequency`` is in cycles a sample and ``max_delay`` in chips.

    ``bandwidth`` is the share of the band that the channel filter passes.
    """

    def __init__(
        self, waveform: Waveform, max_frequency: float, max_delay: float, bandwidth: float
    ) -> None:
        self._bandwidth = bandwidth
        self._symbol = symbol = waveform._sync_symbol
        size = symbol.fft_size
        self._max_shift = math.ceil(2 * size * max_frequency) + SLACK_SAMPLES
        self._spread = math.ceil(2 * max_delay) + 1 if max_delay else 0
        #: The samples that a fit reads before and after a chirp's peak.
        self.before = self._max_shift
        self.after = self._max_shift + symbol.period + size

        self._body = symbol.body(waveform._signature)
        self._body /= np.linalg.norm(self._body)
        self._despread = np.zeros((2, size), np.complex128)
        self._despread[:, symbol.subcarriers] = np.conj([waveform._chirp, waveform._signature])
        self._hann = np.cos(2 * np.pi * np.clip(fft.fftfreq(size), -0.25, 0.25)) ** 2
        self._window_index = np.arange(size) + np.array([[0], [symbol.period]])

        # d n = ((n + d)² - n² - d²) / 2 turns the search over d into one correlation.
        index = np.arange(-self._max_shift, size + self._max_shift)
        self._dechirp = np.exp(-1j * np.pi * index**2 / (2 * size))
        reference = self._body * self._dechirp[self._max_shift : self._max_shift + size]
        self._reference = fft.fft(reference, fft.next_fast_len(len(index))).conj()

    def excerpt(self, buffer: SampleBuffer, peak: int) -> Excerpt:
        start, count = peak - self.before, self.before + self.after
        samples = buffer.read_level(start, count).astype(np.complex128)
        samples -= samples.sum() / count
        spectrum = fft.fft(samples, whitened_length(count))
        if notched := whiten(spectrum):
            samples = fft.ifft(spectrum, overwrite_x=True)[:count]
        return Excerpt(start, samples, notched)

    def coarse(self, excerpt: Excerpt) -> Arrival | None:
        """The path that made this peak, to a sample and half a subcarrier, if it is ours."""
        size = self._symbol.fft_size
        samples = excerpt.samples[self._symbol.period :]
        spectrum = fft.fft(samples * self._dechirp, len(self._reference))
        match = power_of(fft.ifft(spectrum * self._reference)[: 2 * self._max_shift + 1])
        best = int(match.argmax())
        noise = np.vdot(samples, samples).real / len(samples) / self._bandwidth
        if not match[best] > _SEARCH_THRESHOLD * noise:
            return None
        start = excerpt.start + best - self._symbol.prefix
        return Arrival(start, (best - self._max_shift) / (2 * size), float(match[best]))

    def fine(self, excerpt: Excerpt, coarse: Arrival) -> Arrival | None:
        """The first path's time and the exact frequency, if the signature is really there."""
        symbol = self._symbol
        first = int(coarse.start) + symbol.prefix - excerpt.start
        windows = excerpt.samples[first + self._window_index]
        frequency = coarse.frequency + self._drift(self._derotated(windows, coarse.frequency)[1])
        near = np.arange(-self._spread - SLACK_SAMPLES, self._spread + SLACK_SAMPLES + 1)
        for _ in range(_FINE_ROUNDS):
            symbols = self._derotated(windows, frequency)
            responses = fft.fft(symbols) * self._despread
            by_chirp, by_signature = fft.ifft(responses)
            power = power_of(by_signature)
            mean = power.mean()
            if not power[near].max() > _ACCEPT_THRESHOLD * mean:
                return None
            taps = near[power[near] > _TAP_THRESHOLD * mean]
            turn = cmath.phase(np.vdot(by_chirp[taps], by_signature[taps]))
            frequency += turn / (2 * np.pi * symbol.period)
            if abs(turn) < _SETTLED_RADIANS:
                break
        if not self._is_whole(symbols[1], int(near[power[near].argmax()])):
            return None
        delay = self._first_path(responses[1], near, excerpt.notched)
        return Arrival(coarse.start + delay, frequency, coarse.power)

    def _derotated(self, windows: NDArray, frequency: float) -> NDArray[np.complex128]:
        turned = windows * oscillator(-frequency, 0, windows.shape[1])
        turned[1] *= cmath.exp(-2j * math.pi * frequency * self._symbol.period)
        return turned

    def _drift(self, signature: NDArray[np.complex128]) -> float:
        """The frequency that turns the signature's second half against its first."""
        half = len(signature) // 2
        first = np.vdot(self._body[:half], signature[:half])
        second = np.vdot(self._body[half:], signature[half:])
        return cmath.phase(second * first.conjugate()) / (np.pi * len(signature))

    def _is_whole(self, signature: NDArray[np.complex128], delay: int) -> bool:
        """Prefix and tail repeat the body's ends, and so match too, one body early or late."""
        body = np.concatenate([self._body[-delay:], self._body[:-delay]])
        middle = slice(len(body) // 4, 3 * len(body) // 4)
        share = np.vdot(body[middle], signature[middle]) / np.vdot(body, signature)
        return bool(share.real > _LEAST_MIDDLE_SHARE)

    def _first_path(self, response: NDArray[np.complex128], near: NDArray, notched: float) -> float:
        """Its delay in samples. Echoes then fall after it, where the detector looks."""
        power = power_of(fft.ifft(response * self._hann))
        strongest = int(near[power[near].argmax()])
        half = len(power) // 2
        noise = np.partition(power, half)[half] / math.log(2)
        sidelobes = (_SIDELOBE_AMPLITUDE + _NOTCH_SIDELOBE_AMPLITUDE * notched) ** 2
        least = max(_FIRST_PATH_OVER_NOISE * noise, sidelobes * power[strongest])
        lags = np.arange(strongest - self._spread, strongest)
        paths = lags[
            (power[lags] > least)
            & (power[lags] > power[lags - 1])
            & (power[lags] >= power[lags + 1])
        ]
        lag = int(paths[0]) if len(paths) else strongest
        return lag + _vertex(*np.log(power[[lag - 1, lag, lag + 1]]))


def _vertex(left: float, middle: float, right: float) -> float:
    """Where the parabola through three points peaks, relative to the middle one."""
    offset = 0.5 * (left - right) / (left - 2 * middle + right)
    return float(offset) if abs(offset) <= 1 else 0.0
