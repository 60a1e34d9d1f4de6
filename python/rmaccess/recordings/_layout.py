"""What a header or metadata file says about the samples that it describes."""

from dataclasses import dataclass, field
from typing import Any

from .._internal import Timestamp
from ._formats import SampleFormat


@dataclass(frozen=True)
class Capture:
    """A run of samples with nothing lost in it."""

    start: int = 0  # the first sample, counted in the file
    header_bytes: int = 0  # to skip before it
    lost: int = 0  # samples missing before it
    gap: bool = False  # an unknown number is missing before it
    time: Timestamp | None = None  # device time


@dataclass(frozen=True)
class Layout:
    format: SampleFormat
    sample_rate: float | None = None
    frequency: float | None = None
    channels: int = 1
    captures: tuple[Capture, ...] = (Capture(),)
    #: Bytes read before the first capture's, such as a WAV header.
    leading_bytes: int = 0
    #: Bytes from there to the last sample's end, if the file goes on after it.
    data_bytes: int | None = None
    trailing_bytes: int = 0
    sha512: str | None = None
    #: What SigMF's indices call the file's first sample.
    first_index: int = 0
    settings: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    #: The SigMF metadata, whole.
    document: dict[str, Any] | None = None
