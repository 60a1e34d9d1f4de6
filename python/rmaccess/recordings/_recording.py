"""An open recording, read once from start to end in constant memory."""

import hashlib
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._internal import Timestamp, to_seconds, to_timestamp
from ._archive import damage_as_value_error
from ._layout import Layout

_CHUNK_BYTES = 1 << 20
# Floats are brought within 2**±64 and no further, which leaves room in single precision for a
# file that begins with rounding errors and goes on with a signal.
_MAX_EXPONENT = 64


@dataclass(frozen=True, eq=False)
class Chunk:
    """The next samples, with what ``air.Receiver.push`` wants to know of the first one."""

    samples: NDArray[np.complex64]
    time: Timestamp | None = None
    gap: bool = False  # an unknown number of samples was lost before these


@dataclass(frozen=True)
class Source:
    """Where the bytes come from."""

    stream: Any
    size: int | None  # None for a pipe
    path: Path | None = None  # of the data, if it is a file of its own
    first_bytes: bytes = b""  # taken from the stream already, and not yet used


@contextmanager
def errors_named(name: str) -> Iterator[None]:
    """Puts the file's name before the cause."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    except OSError as error:
        if error.filename:
            raise
        raise type(error)(f"{name}: {error.strerror or error}") from None


class Recording:
    """What ``open_recording`` returns. Iterate over it, once, for its Chunks."""

    def __init__(
        self, name: str, source: Source, layout: Layout, channel: int, files: ExitStack
    ) -> None:
        self._name = name
        self._source = source
        self._layout = layout
        self._channel = channel
        self._frame_bytes = layout.format.size * layout.channels
        self._unused = source.first_bytes
        self._hash = hashlib.sha512() if layout.sha512 else None
        self._exponent: int | None = None
        self._position = 0
        self._not_finite = 0
        self._warnings = list(layout.warnings)
        self._bytes_left = self._data_bytes()
        self._length = self._count_samples()
        self._chunks = self._read_all()
        self._files = files.pop_all()

    @property
    def sample_rate(self) -> float | None:
        """In Hz, if the file or the caller gave one."""
        return self._layout.sample_rate

    @property
    def length(self) -> int | None:
        """In samples. None for a pipe."""
        return self._length

    @property
    def has_device_time(self) -> bool:
        """If not, any times of the chunks count from the first sample, to measure losses."""
        return any(capture.time is not None for capture in self._layout.captures)

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of ``air.Receiver`` that the file carries."""
        return dict(self._layout.settings)

    @property
    def scale(self) -> float:
        """What the chunks were divided by: 1, unless the file's floats are huge or tiny."""
        return math.ldexp(1, self._exponent or 0)

    @property
    def warnings(self) -> list[str]:
        """What was odd about the file. It is complete after the last chunk."""
        return list(self._warnings)

    def close(self) -> None:
        self._files.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Chunk]:
        return self._chunks

    def _data_bytes(self) -> float:
        layout, size = self._layout, self._source.size
        held = math.inf if size is None else size - layout.leading_bytes - layout.trailing_bytes
        if layout.data_bytes is None:
            return held
        if layout.data_bytes > held:
            self._warnings.append("the file is shorter than its header says")
        return min(held, layout.data_bytes)

    def _count_samples(self) -> int | None:
        if self._source.size is None:
            return None
        if self._source.size == 0:
            raise ValueError("the file is empty")
        headers = 0
        for capture in self._layout.captures:
            if headers + capture.start * self._frame_bytes < self._bytes_left:
                headers += capture.header_bytes
        length = (int(self._bytes_left) - headers) // self._frame_bytes
        if length <= 0:
            raise _no_samples()
        return length

    def _read_all(self) -> Iterator[Chunk]:
        captures = self._layout.captures
        ends = [*(capture.start for capture in captures[1:]), math.inf]
        with errors_named(self._name), damage_as_value_error():
            for capture, end, time in zip(captures, ends, self._capture_times(), strict=True):
                self._skip(capture.header_bytes)
                gap = capture.gap or (capture.lost > 0 and time is None)
                for samples in self._read_samples(end - capture.start):
                    yield Chunk(samples, time, gap)
                    time, gap = None, False
            self._finish()

    def _capture_times(self) -> list[Timestamp | None]:
        """Device times. Without any, counted losses are told as times from the first sample."""
        captures, rate = self._layout.captures, self.sample_rate
        if self.has_device_time or rate is None or not any(c.lost for c in captures):
            return [capture.time for capture in captures]
        times: list[Timestamp | None] = []
        lost = 0
        for capture in captures:
            lost += capture.lost
            time = to_timestamp((capture.start + lost) / to_seconds(rate))
            times.append(None if capture.gap else time)
        return times

    def _read_samples(self, count: float) -> Iterator[NDArray[np.complex64]]:
        wanted = count * self._frame_bytes
        part = b""
        while data := self._read(min(wanted, _CHUNK_BYTES)):
            wanted -= len(data)
            data = part + data
            whole = len(data) - len(data) % self._frame_bytes
            part = data[whole:]
            if whole:
                yield self._decode(data[:whole])
        if part and self._position:
            self._warnings.append("the last sample is cut short, and was left out")

    def _read(self, count: float) -> bytes:
        """Up to ``count`` bytes: from a pipe, what it holds now. Nothing only at the end."""
        count = int(min(count, self._bytes_left))
        if self._unused:
            data, self._unused = self._unused[:count], self._unused[count:]
        else:
            data = self._source.stream.read1(count) if count else b""
        self._bytes_left -= len(data)
        if self._hash:
            self._hash.update(data)
        return data

    def _skip(self, count: int) -> None:
        while data := self._read(min(count, _CHUNK_BYTES)):
            count -= len(data)

    def _decode(self, data: bytes) -> NDArray[np.complex64]:
        pairs = self._layout.format.decode(data)[self._channel :: self._layout.channels]
        self._position += len(pairs)
        with np.errstate(all="ignore"):
            if self._layout.format.kind == "f":
                pairs = self._scaled(pairs)
            return np.array(pairs, np.float32, order="C").view(np.complex64).ravel()

    def _scaled(self, pairs: NDArray[np.floating]) -> NDArray[np.floating]:
        finite = np.isfinite(pairs)
        if not finite.all():
            self._not_finite += int(np.count_nonzero(~finite.all(axis=1)))
        if self._exponent is None and (sizes := np.abs(pairs[finite & (pairs != 0)])).size:
            # Neither a few wild samples nor a filter's faint tails move this quantile much.
            exponent = math.frexp(np.quantile(sizes, 0.9, method="lower"))[1] - 1
            self._exponent = exponent - max(-_MAX_EXPONENT, min(exponent, _MAX_EXPONENT))
        return np.ldexp(pairs, -self._exponent) if self._exponent else pairs

    def _finish(self) -> None:
        if not self._position:
            raise _no_samples()
        if self._not_finite:
            self._warnings.append(
                f"{self._not_finite} of {self._position} samples are NaN or Inf; "
                f"is the sample type really {self._layout.format.name}?"
            )
        if self._hash:
            self._bytes_left = self._layout.trailing_bytes
            self._skip(self._layout.trailing_bytes)
            if self._hash.hexdigest() != self._layout.sha512:
                self._warnings.append("the data does not match the metadata's checksum")


def _no_samples() -> ValueError:
    return ValueError("the recording is empty: it holds no whole sample")
