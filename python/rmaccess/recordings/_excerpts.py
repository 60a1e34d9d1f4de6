"""Keeps the parts of a stream that are likeliest to hold a signal, in bounded memory."""

from collections import deque
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from .._internal import to_seconds
from ._recording import Chunk, Place

# At the waveform's rate. The longest burst, at m = 11, has 19,200.
_BLOCK_SAMPLES = 1 << 15
_MAX_OVERSAMPLING = 8  # that blocks grow with
_FRAMES_PER_BLOCK = 32
_LOUDEST_KEPT = 2
_BLOCKS_PER_WINDOW = 3


@dataclass(frozen=True)
class Excerpt:
    first: int  # its first sample
    time: Fraction | None  # of that sample
    data: bytes  # as the file stores it


class Excerpts:
    """The stream's start, and its loudest blocks with the one before and the one after."""

    def __init__(self, sample_rate: float, waveform_rate: float) -> None:
        oversampling = min(max(round(sample_rate / waveform_rate), 1), _MAX_OVERSAMPLING)
        self._length = _BLOCK_SAMPLES * oversampling
        self._rate = Fraction(sample_rate)
        self._origin: Fraction | None = None  # the time of sample 0, by the latest time given
        self._open = Excerpt(0, None, b"")
        self._data: list[bytes] = []
        self._samples: list[NDArray[np.complex64]] = []
        self._count = 0
        self._start: list[Excerpt] = []
        self._recent: deque[Excerpt] = deque(maxlen=_BLOCKS_PER_WINDOW - 1)
        self._loudest: list[tuple[float, int, list[Excerpt]]] = []

    def observe(self, chunk: Chunk, place: Place, data: bytes) -> None:
        if chunk.time is not None:
            self._origin = to_seconds(chunk.time) - place.sample / self._rate
        size, done = len(data) // len(chunk.samples), 0
        while done < len(chunk.samples):
            if not self._count:
                first = place.sample + done
                time = None if self._origin is None else self._origin + first / self._rate
                self._open = Excerpt(first, time, b"")
            end = min(done + self._length - self._count, len(chunk.samples))
            self._data.append(data[done * size : end * size])
            self._samples.append(chunk.samples[done:end])
            self._count += end - done
            done = end
            if self._count == self._length:
                self._close_block()

    def finish(self) -> list[Excerpt]:
        """Blocks that follow each other are joined."""
        if self._count:
            self._close_block()
        kept = self._start + [block for *_, window in self._loudest for block in window]
        blocks = sorted({block.first: block for block in kept}.items())
        excerpts = []
        for _, run in groupby(enumerate(blocks), lambda e: e[1][0] - e[0] * self._length):
            parts = [block for _, (_, block) in run]
            excerpts.append(Excerpt(parts[0].first, parts[0].time, b"".join(p.data for p in parts)))
        return excerpts

    def _close_block(self) -> None:
        block = Excerpt(self._open.first, self._open.time, b"".join(self._data))
        loudness = self._loudness(np.concatenate(self._samples))
        self._data, self._samples, self._count = [], [], 0
        if len(self._start) < _BLOCKS_PER_WINDOW:
            self._start.append(block)
        for _, first, window in self._loudest:
            if first + self._length == block.first:
                window.append(block)
        self._recent.append(block)
        self._loudest.append((loudness, block.first, list(self._recent)))
        self._loudest.sort(key=lambda entry: -entry[0])
        del self._loudest[_LOUDEST_KEPT:]

    def _loudness(self, samples: NDArray[np.complex64]) -> float:
        """The power of the loudest frame."""
        values, frame = samples.view(np.float32), 2 * self._length // _FRAMES_PER_BLOCK
        frames = values[: len(values) - len(values) % frame].reshape(-1, frame)
        with np.errstate(all="ignore"):
            power = np.einsum("ij,ij->i", frames, frames)
        return float(power[np.isfinite(power)].max(initial=0))
