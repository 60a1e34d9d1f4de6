"""Between the waveform's rate and the radio's, with the digital LO offset.

The radio is tuned ``lo_offset`` above the channel, so in its samples the channel lies at
``-lo_offset``. Neither direction delays the signal.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..._internal import kernel
from .buffer import SampleBuffer

_MAX_FACTOR = 10_000
_TABLE_SAMPLES = 32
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


def oscillator(cycles_per_sample: float, first: int, count: int) -> NDArray[np.complex128]:
    """exp(2πi · cycles_per_sample · n) from n = ``first``, as a product of two short tables."""
    skip = first % _TABLE_SAMPLES
    blocks = np.arange(first - skip, first + count, _TABLE_SAMPLES)
    coarse = np.exp(2j * np.pi * (cycles_per_sample * blocks % 1))
    fine = np.exp(2j * np.pi * cycles_per_sample * np.arange(_TABLE_SAMPLES))
    return (coarse[:, np.newaxis] * fine).ravel()[skip : skip + count]


class Upconverter:
    """Converts one burst at a time: the silent guard takes up the filter's tail."""

    def __init__(self, rate: float, radio_rate: float, lo_offset: float) -> None:
        self._ratio = _ratio(rate, radio_rate)
        self._exact_ratio = Fraction(rate) / Fraction(radio_rate)
        self._taps = _low_pass(rate, radio_rate, 0)
        self._cycles_per_sample = -lo_offset / radio_rate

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
        if self._cycles_per_sample:
            samples *= oscillator(self._cycles_per_sample, 0, len(samples))
        return samples


class Downconverter:
    """Converts a stream, a row per antenna. Output sample k lies at input sample ``k / ratio``."""

    def __init__(
        self, rate: float, radio_rate: float, lo_offset: float, max_cfo: float, antennas: int
    ) -> None:
        self.antennas = antennas
        self.ratio = _ratio(rate, radio_rate)
        self._up, self._down = self.ratio.numerator, self.ratio.denominator
        taps = self._up * _low_pass(rate, radio_rate, max_cfo)
        self._half = len(taps) // 2
        # The filter is moved to the channel, so that only its output needs an oscillator.
        cycles_per_tap = lo_offset / radio_rate / self._up
        moved = taps * oscillator(-cycles_per_tap, -self._half, len(taps))
        self._bank = _polyphase_bank(moved, self._up)
        self._cycles_per_output = cycles_per_tap * self._down
        self.restart()

    @property
    def lookahead(self) -> int:
        """How many input samples past its own an output sample needs."""
        return math.ceil(self._half / self._up)

    def restart(self) -> None:
        self._input = SampleBuffer(self.antennas)
        self._next_output = 0

    def convert(self, samples: NDArray[np.complex64]) -> NDArray[np.complex64]:
        first = self._next_output
        if self.ratio != 1:
            self._input.append(samples)
            end = (self._input.end * self._up - self._half - 1) // self._down + 1
            samples = self._filter(first, end - first) if end > first else samples[:, :0]
        self._next_output += samples.shape[1]
        if self._cycles_per_output:
            turn = oscillator(self._cycles_per_output, first, samples.shape[1])
            samples = (samples * turn).astype(np.complex64)
        return samples

    def _filter(self, first: int, count: int) -> NDArray[np.complex64]:
        newest, phase = divmod(first * self._down + self._half, self._up)
        width = self._bank.shape[-1] // 2
        oldest = newest + 1 - width
        self._input.forget_before(oldest)
        held = self._input.read(oldest, (phase + self._down * (count - 1)) // self._up + width)
        return kernel.resample(held, self._bank, self._down, phase, count)


def _polyphase_bank(taps: NDArray[np.complex128], phases: int) -> NDArray[np.float32]:
    """For each phase, two real rows that give I and Q from interleaved samples, oldest first."""
    bank = (
        np.pad(taps, (0, -len(taps) % (phases * kernel.POLYPHASE_WIDTH_STEP)))
        .reshape(-1, phases)
        .T[:, ::-1]
        .conj()
    )
    return np.stack([bank, 1j * bank], axis=1).astype(np.complex64, order="C").view(np.float32)
