"""An open recording, read once from start to end in constant memory."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._internal import Timestamp, hertz
from ._archive import damage_as_value_error
from ._formats import SampleDecoder
from ._layout import Capture, Layout, Source
from ._stream import FileStream


@dataclass(frozen=True, eq=False)
class Chunk:
    """The next samples, with what ``air.Receiver.push`` wants to know of the first one."""

    samples: NDArray[np.complex64]  # with several antennas, a row for each
    time: Timestamp | None = None
    gap: bool = False  # an unknown number of samples was lost before these
    frequency: float | None = None  # what they are centred on, in Hz
    sample_rate: float | None = None  # the Recording's, until the file changes it


@dataclass(frozen=True)
class Place:
    """Where a chunk lies."""

    sample: int
    byte: int  # in the source
    is_split: bool  # its first sample began in the capture before


#: Is shown each chunk of the first antenna, its place, and its samples as the file stores them.
Observer = Callable[[Chunk, Place, bytes], None]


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


class _Changes:
    """Follows the frequency or the rate from capture to capture."""

    def __init__(self, unit: str) -> None:
        self.count = 0
        self._unit = unit
        self._value: float | None = None
        self._first = ""

    def follow(self, value: float | None, sample: int) -> None:
        if value is None:
            return
        if self._value not in (None, value):
            self.count += 1
            before, after = (hertz(v or 0, self._unit) for v in (self._value, value))
            self._first = self._first or f"at sample {sample} from {before} to {after}"
        self._value = value

    def __str__(self) -> str:
        return self._first if self.count == 1 else f"{self.count} times, first {self._first}"


class Recording:
    """What ``open_recording`` returns. Iterate over it, once, for its Chunks."""

    def __init__(
        self,
        name: str,
        source: Source,
        layout: Layout,
        channel: int | None,  # None: each is an antenna
        files: ExitStack,
        *,
        sample_rate: float | None = None,
        swap_iq: bool = False,
        skip_bytes: int = 0,
    ) -> None:
        self._name = name
        self._source = source
        self._layout = layout
        self._channel = channel
        self._given_rate = sample_rate
        self._skip_bytes = skip_bytes
        self._frame_bytes = layout.format.size * layout.channels
        self._decoder = SampleDecoder(layout.format, swap_iq=swap_iq)
        self._observers: list[Observer] = []
        self._others: list[Recording] = []  # the further antennas' files
        self._position = 0
        self._part = b""  # of a sample
        self._warnings = dict.fromkeys(layout.warnings)
        self._tunings, self._rates = _Changes("Hz"), _Changes("S/s")
        self._length = self._count_samples()
        self._chunks = self._read_all()
        self._files = files.pop_all()

    @property
    def sample_rate(self) -> float | None:
        """In Hz, if the file or the caller gave one."""
        return self._given_rate or self._layout.sample_rate

    @property
    def antennas(self) -> int:
        """With several, a chunk's samples have a row for each."""
        return self._layout.channels if self._channel is None else 1 + len(self._others)

    @property
    def length(self) -> int | None:
        """In samples. None for a pipe."""
        return self._length

    @property
    def has_device_time(self) -> bool:
        """If not, any times of the chunks count from the first sample, to measure losses."""
        return self._layout.has_device_time

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of ``air.Receiver`` that the file carries."""
        settings = {k: v for k, v in self._layout.settings.items() if k != "antennas"}
        return settings | ({"antennas": self.antennas} if self.antennas > 1 else {})

    @property
    def scale(self) -> float:
        """What the chunks were divided by: 1, unless the file's floats are huge or tiny."""
        return self._decoder.scale

    @property
    def notes(self) -> list[str]:
        """What was inferred rather than read, such as a rate from the file's name."""
        return list(self._layout.notes)

    @property
    def warnings(self) -> list[str]:
        """What was odd about the file. It is complete after the last chunk."""
        warnings = list(self._warnings)
        if self._tunings.count:
            warnings.append(
                f"the radio was retuned {self._tunings}; "
                "the signal is looked for at the same offset from each centre"
            )
        if self._rates.count:
            kept = "; the rate that was given is used throughout" if self._given_rate else ""
            warnings.append(f"the sample rate changes {self._rates}{kept}")
        if self._decoder.not_finite:
            count = self._position * (self.antennas - len(self._others))
            warnings.append(
                f"{self._decoder.not_finite} of {count} samples are NaN or Inf; "
                f"is the sample type really {self._layout.format.name}?"
            )
        return warnings + [f"{o._name}: {text}" for o in self._others for text in o.warnings]

    def close(self) -> None:
        self._files.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Chunk]:
        return self._chunks

    def _warn(self, text: str) -> None:
        self._warnings[text] = None

    def _count_samples(self) -> int | None:
        size, stream = self._layout.data_bytes, self._source.stream
        if size is None and isinstance(stream, FileStream):
            ahead = stream.fork()
            size = sum(ahead.skip(c.size) for c in self._layout.walk(ahead, lambda text: None))
        if size is None:
            return None
        if (length := (size - self._skip_bytes) // self._frame_bytes) <= 0:
            raise _no_samples()
        return length

    def _read_all(self) -> Iterator[Chunk]:
        stream, to_skip = self._source.stream, self._skip_bytes
        time, gap = None, False
        with errors_named(self._name), damage_as_value_error():
            for capture in self._layout.walk(stream, self._warn):
                end = stream.position + capture.size
                to_skip -= stream.skip(min(to_skip, capture.size))
                # An empty capture hands its news on to the next.
                time, gap = capture.time or time, capture.gap or gap
                for chunk in self._read_capture(replace(capture, time=time, gap=gap), end):
                    yield chunk
                    time, gap = None, False
                if stream.position < end < math.inf:
                    self._warn("the file is shorter than its header says")
            if not self._position:
                raise _no_samples()
            if self._part:
                self._warn("the last sample is cut short, and was left out")

    def _read_capture(self, capture: Capture, end: float) -> Iterator[Chunk]:
        stream, layout = self._source.stream, self._layout
        frequency = layout.frequency if capture.frequency is None else capture.frequency
        rate = layout.sample_rate if capture.sample_rate is None else capture.sample_rate
        time, gap, is_split = capture.time, capture.gap, bool(self._part)
        while data := stream.read_some(end - stream.position):
            data = self._part + data
            place = Place(self._position, stream.position - len(data), is_split)
            whole = len(data) - len(data) % self._frame_bytes
            frames, self._part = data[:whole], data[whole:]
            if not whole:
                continue
            self._tunings.follow(frequency, self._position)
            self._rates.follow(rate, self._position)
            data = self._own_channel(frames)
            if self._channel is None:
                rows = self._decoder.decode(frames).reshape(-1, layout.channels).T.copy()
            else:
                rows = self._decoder.decode(data)[np.newaxis]
            chunk = Chunk(rows[0], time, gap, frequency, self._given_rate or rate)
            self._position += len(chunk.samples)
            for observe in self._observers:
                observe(chunk, place, data)
            yield chunk if len(rows) == 1 else replace(chunk, samples=rows)
            time, gap, is_split = None, False, False

    def _own_channel(self, frames: bytes) -> bytes:
        if self._layout.channels == 1:
            return frames
        samples = np.frombuffer(frames, f"V{self._layout.format.size}")
        return samples[self._channel or 0 :: self._layout.channels].tobytes()


def _no_samples() -> ValueError:
    return ValueError("the recording is empty: it holds no whole sample")
