"""Between the waveform's rate and the radio's, with the digital LO offset.

The radio is tuned ``lo_offset`` above the channel, so in its samples the channel lies at
``-lo_offset``. Neither direction delays the signal.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ._buffer import SampleBuffer

_MAX_FACTOR = 10_000
_STOPBAND_DB = 70
# Shares of the waveform's rate: the subcarriers and their skirts, and the widest pass band.
_SIGNAL_EDGE = 0.27
_WIDEST_PASS = 0.46


def _ratio(rate: float, radio_rate: float) -> Fraction:
    """Waveform samples a radio sample. What the rounding leaves acts as a clock offset."""
    exact = Fraction(rate) / Fraction(radio_rate)
    return exact.limit_denominator(_MAX_FACTOR)


def _low_pass(rate: float, radio_rate: float, max_cfo: float) -> NDArray[np.float64]:
    """Taps at the common multiple of both rates, with whole output samples to each side."""
    ratio = _ratio(rate, radio_rate)
    if ratio == 1:
        return np.ones(1)
    from scipy import signal  # slow to import, and most streams need no filter

    common_rate = radio_rate * ratio.numerator
    lower_rate = min(rate, radio_rate)
    pass_edge = min(_SIGNAL_EDGE * rate + max_cfo, _WIDEST_PASS * lower_rate)
    # Whatever aliases from the transition band lands outside the pass band.
    transition = lower_rate - 2 * pass_edge
    length, beta = signal.kaiserord(_STOPBAND_DB, transition / (common_rate / 2))
    half = math.ceil(length / 2 / ratio.denominator) * ratio.denominator
    return signal.firwin(2 * half + 1, lower_rate / 2, window=("kaiser", beta), fs=common_rate)


def oscillator(cycles_a_sample: float, first: int, count: int) -> NDArray[np.complex128]:
    return np.exp(2j * np.pi * (cycles_a_sample * np.arange(first, first + count) % 1))


class Upconverter:
    """Converts one burst at a time: the silent guard takes up the filter's tail."""

    def __init__(self, rate: float, radio_rate: float, lo_offset: float) -> None:
        self._ratio = _ratio(rate, radio_rate)
        self._exact_ratio = Fraction(rate) / Fraction(radio_rate)
        self._taps = _low_pass(rate, radio_rate, 0)
        self._cycles_a_sample = -lo_offset / radio_rate

    def length(self, count: int) -> int:
        """Rounded down, so that one burst never runs into the next."""
        return math.floor(count / self._exact_ratio)

    def convert(self, burst: NDArray[np.complex64]) -> NDArray[np.complex64]:
        samples = np.zeros(self.length(len(burst)), np.complex64)
        if self._ratio != 1:
            from scipy import signal

            up, down = self._ratio.denominator, self._ratio.numerator
            burst = signal.resample_poly(burst, up, down, window=self._taps)
        samples[: len(burst)] = burst[: len(samples)]
        if self._cycles_a_sample:
            samples *= oscillator(self._cycles_a_sample, 0, len(samples))
        return samples


class Downconverter:
    """Converts a stream. Output sample k lies at input sample ``k / ratio``."""

    def __init__(self, rate: float, radio_rate: float, lo_offset: float, max_cfo: float) -> None:
        self.ratio = _ratio(rate, radio_rate)
        self._up, self._down = self.ratio.numerator, self.ratio.denominator
        taps = self._up * _low_pass(rate, radio_rate, max_cfo)
        self._half = len(taps) // 2
        # The filter is moved to the channel, so that only its output needs an oscillator.
        cycles_a_tap = lo_offset / radio_rate / self._up
        self._taps = (taps * oscillator(-cycles_a_tap, -self._half, len(taps))).astype(np.complex64)
        self._cycles_an_output = cycles_a_tap * self._down
        self.restart()

    @property
    def lookahead(self) -> int:
        """How many input samples past its own an output sample needs."""
        return math.ceil(self._half / self._up)

    def restart(self) -> None:
        self._input = SampleBuffer()
        self._next_output = 0

    def convert(self, samples: NDArray[np.complex64]) -> NDArray[np.complex64]:
        first = self._next_output
        if self.ratio != 1:
            samples = self._filter(samples)
        self._next_output += len(samples)
        if self._cycles_an_output:
            turn = oscillator(self._cycles_an_output, first, len(samples))
            samples = (samples * turn).astype(np.complex64)
        return samples

    def _filter(self, samples: NDArray[np.complex64]) -> NDArray[np.complex64]:
        from scipy import signal

        self._input.append(samples)
        up, down, first = self._up, self._down, self._next_output
        count = (self._input.end * up - self._half - 1) // down + 1 - first
        if count <= 0:
            return samples[:0]
        # upfirdn starts at phase 0, so its input must start at a multiple of `down`.
        start = (first * down - self._half) // (up * down) * down
        self._input.forget_before(start)
        held = self._input.read(start, self._input.end - start)
        skip = first + (self._half - start * up) // down
        return signal.upfirdn(self._taps, held, up, down)[skip : skip + count]
