"""What a header or metadata file says about the samples that it describes."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._internal import Timestamp
from ._formats import SampleFormat
from ._stream import ByteStream

MAX_CHANNELS = 1024


@dataclass(frozen=True)
class Capture:
    """A run of samples with no header, loss or retuning in it."""

    size: float = math.inf  # in bytes; infinite if it runs to the stream's end
    time: Timestamp | None = None
    gap: bool = False  # an unknown number of samples is missing before it
    frequency: float | None = None
    sample_rate: float | None = None  # where it may differ from the first capture's


Warn = Callable[[str], None]
#: Takes the stream to each capture's first byte in turn. The caller reads the capture.
Walk = Callable[[ByteStream, Warn], Iterator[Capture]]


def to_the_end(stream: ByteStream, warn: Warn) -> Iterator[Capture]:
    yield Capture()


@dataclass(frozen=True)
class Layout:
    format: SampleFormat
    walk: Walk = to_the_end
    sample_rate: float | None = None
    #: For captures that give none.
    frequency: float | None = None
    channels: int = 1  # interleaved
    #: The bytes of all captures, unless only a walk can tell.
    data_bytes: int | None = None
    has_device_time: bool = False
    #: Whether the sample type and the rate are the file's own word, not its name's or the user's.
    states_format: bool = True
    states_rate: bool = True
    #: What SigMF's indices call the file's first sample.
    first_index: int = 0
    settings: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    #: The SigMF metadata, whole.
    document: dict[str, Any] | None = None


@dataclass(frozen=True)
class Source:
    """Where the bytes come from."""

    stream: ByteStream
    path: Path | None = None  # if they are that file's, as stored


@dataclass(frozen=True)
class Request:
    """What the caller said of the file, and the stack that will close it."""

    files: ExitStack
    format: SampleFormat | None = None
    sample_rate: float | None = None
    channel: int | None = None
    skip_bytes: int = 0
    antennas: int | None = None


def warn_of_rest(stream: ByteStream, warn: Warn, reason: str) -> None:
    """Leaves out what remains, and says so."""
    if count := stream.skip(math.inf):
        warn(f"the last {count} bytes were left out: {reason}")
