"""What NumPy's and MATLAB's files share: arrays whose rows, or whose I and Q, lie apart."""

import math
from collections.abc import Sequence

import numpy as np

from .._formats import SampleFormat
from .._stream import PIECE_BYTES, ByteStream

# A matrix with more rows and columns than this is no set of antennas.
_MAX_CHANNELS = 64


def format_of(value: np.dtype) -> SampleFormat:
    """Of samples whose I and Q each have this type."""
    if value.itemsize not in {"f": (4, 8), "i": (1, 2, 4), "u": (1, 2, 4)}.get(value.kind, ()):
        raise ValueError(f"unknown sample type {value.name}; save it as complex64")
    return SampleFormat(value.kind, value.itemsize, big_endian=value.str.startswith(">"))


def rows_of(shape: Sequence[int], *, column_major: bool) -> tuple[int, int, bool]:
    """The count of rows, their length, and whether each is stored whole. Rows are the long way."""
    sizes = [size for size in shape if size != 1]
    if len(sizes) <= 1:
        return 1, math.prod(sizes), False
    if len(sizes) > 2 or min(sizes) > _MAX_CHANNELS:
        raise ValueError(f"its array has the shape {tuple(shape)}; save the samples as one vector")
    outer, inner = sizes[::-1] if column_major else sizes
    return max(min(sizes), 1), max(sizes) if min(sizes) else 0, inner > outer


def interleaved(
    rows: Sequence[tuple[ByteStream, np.dtype]], length: int, value: np.dtype
) -> ByteStream:
    """The first value of each row, then the second of each, and so on, all as type ``value``."""
    left = length

    def pull(count: int) -> bytes:
        nonlocal left
        step = min(left, PIECE_BYTES // (len(rows) * value.itemsize))
        pieces = [(stream.read(step * stored.itemsize), stored) for stream, stored in rows]
        step = min(len(data) // stored.itemsize for data, stored in pieces)
        left -= step
        frames = np.empty((step, len(rows)), value)
        with np.errstate(all="ignore"):
            for column, (data, stored) in zip(frames.T, pieces, strict=True):
                column[:] = np.frombuffer(data, stored, step)
        return frames.tobytes()

    return ByteStream(pull, length * len(rows) * value.itemsize)
