"""The second stage of burst synchronisation: from a chirp's peak to time and frequency.

With S chips to a sync symbol, a frequency offset of d / 4S cycles a sample makes the chirp peak
d samples early. So a peak leaves one unknown, d, and the cell's signature settles it. The phase
between the two symbols then gives the frequency finely, whatever the echoes.

Several antennas are first made one, by the beam that suits the chirp's peak. The signature's noise
has no part in that choice, so its thresholds hold as they are.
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
from .chirp_search import combine, whiten, whitened_length
from .spatial import energy_of, thresholds, whitened_by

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
# Of an antenna's energy: the least noise that whitening assumes, so that paths keep their order.
_LOADING = 1e-7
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
    samples: NDArray[np.complex128]  # of the beam
    antennas: NDArray[np.complex128]  # a row for each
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
        self._chirp = symbol.body(waveform._chirp)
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
        samples -= samples.sum(axis=1, keepdims=True) / count
        spectrum = fft.fft(samples, whitened_length(count))
        if notched := whiten(spectrum):
            samples = fft.ifft(spectrum, overwrite_x=len(samples) == 1)[:, :count]
        beam = samples[0] if len(samples) == 1 else self._beam(spectrum, count)
        return Excerpt(start, beam, samples, notched)

    def _beam(self, spectra: NDArray[np.complex128], count: int) -> NDArray[np.complex128]:
        combine(spectra)
        streams = fft.ifft(spectra, overwrite_x=True)[:, :count]
        chirps = streams[:, self.before : self.before + len(self._chirp)]
        return np.einsum("a,an->n", np.einsum("an,n->a", chirps.conj(), self._chirp), streams)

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
        if len(excerpt.antennas) == 1:
            profile, least = self._profile(responses[1])
            strength = coarse.power
        else:
            signatures = excerpt.antennas[:, first + self._window_index[1]]
            profile, least = self._joint_profile(signatures, frequency, near)
            strength = float(profile[near].max())
        delay = self._first_path(profile, least, near, excerpt.notched)
        return Arrival(coarse.start + delay, frequency, strength)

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

    def _profile(self, response: NDArray[np.complex128]) -> tuple[NDArray, float]:
        """The power at each delay, and the least that is no noise."""
        power = power_of(fft.ifft(response * self._hann))
        half = len(power) // 2
        return power, _FIRST_PATH_OVER_NOISE * np.partition(power, half)[half] / math.log(2)

    def _joint_profile(
        self, signatures: NDArray, frequency: float, near: NDArray
    ) -> tuple[NDArray, float]:
        """As ``_profile``, for all antennas: the beam to one path may have nulled an earlier one.

        They are whitened by what lies at the delays that no path of this burst has.
        """
        responses = fft.fft(signatures * oscillator(-frequency, 0, signatures.shape[1]))
        responses *= self._despread[1] * self._hann
        responses[:, 0] = (responses[:, 1] + responses[:, -1]) / 2  # a hole would spread each path
        taps = fft.ifft(np.nan_to_num(responses, posinf=0, neginf=0))
        far = slice(near[-1] + 2 * SLACK_SAMPLES, near[0] - 2 * SLACK_SAMPLES)
        power = power_of(whitened_by(taps, taps[:, far], _LOADING * energy_of(taps))).sum(axis=0)
        streams = max(round(power[far].mean()), 1)
        return power, streams * thresholds(_FIRST_PATH_OVER_NOISE)[streams]

    def _first_path(self, power: NDArray, least: float, near: NDArray, notched: float) -> float:
        """Its delay in samples. Echoes then fall after it, where the detector looks."""
        strongest = int(near[power[near].argmax()])
        sidelobes = (_SIDELOBE_AMPLITUDE + _NOTCH_SIDELOBE_AMPLITUDE * notched) ** 2
        least = max(least, sidelobes * power[strongest])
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
