"""The recent part of an endless stream."""

import numpy as np
from numpy.typing import NDArray

_LEVEL_SAMPLES = 64


class SampleBuffer:
    """A row of samples per antenna, by their index in the stream. Zeros lie before and after it."""

    def __init__(self, antennas: int) -> None:
        self._samples = np.empty((antennas, 0), np.complex64)
        self._first = 0

    @property
    def end(self) -> int:
        return self._first + self._samples.shape[1]

    def append(self, samples: NDArray[np.complex64]) -> None:
        self._samples = np.concatenate([self._samples, samples], axis=1)

    def read(self, start: int, count: int) -> NDArray[np.complex64]:
        """It may be a view: do not write to it."""
        offset = start - self._first
        held = self._samples[:, max(offset, 0) : max(offset + count, 0)]
        if held.shape[1] == count:
            return held
        padded = np.zeros((len(held), count), np.complex64)
        before = min(max(-offset, 0), count)
        padded[:, before : before + held.shape[1]] = held
        return padded

    def read_level(self, start: int, count: int) -> NDArray[np.complex64]:
        """As ``read``, but the level at the stream's start runs on before it.

        Zeros there would turn a radio's DC into a step, which no notch removes.
        """
        samples = self.read(start, count)
        if start < 0:
            samples[:, :-start] = self.read(0, _LEVEL_SAMPLES).mean(axis=1, keepdims=True)
        return samples

    def forget_before(self, index: int) -> None:
        count = min(max(index - self._first, 0), self._samples.shape[1])
        self._samples = self._samples[:, count:]
        self._first += count
