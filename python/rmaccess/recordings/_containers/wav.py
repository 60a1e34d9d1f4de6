"""IQ WAV files, read without seeking.

Python's wave module knows neither floats nor RF64, and SciPy's reader does not stream.
"""

import math
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from .._formats import SampleFormat
from .._layout import Capture, Layout, Request, Source, Warn, warn_of_rest
from .._stream import ByteStream

_MAGIC_BYTES = 12
_CHUNK = struct.Struct("<4sI")  # name and size
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_KINDS = {
    (_PCM, 1): "u",
    (_PCM, 2): "i",
    (_PCM, 3): "i",
    (_PCM, 4): "i",
    (_FLOAT, 4): "f",
    (_FLOAT, 8): "f",
}
_MAX_HEADER_BYTES = 1 << 26
# What a recorder leaves in the size field when it writes to a pipe, or is killed.
_UNKNOWN_SIZES = (0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF)
_SIZE_FIELD_RANGE = 1 << 32
# Samples can spell a name, so one that we do not know must also be small and fit in the file.
_USUAL_CHUNKS = (b"data", b"fmt ", b"LIST", b"JUNK", b"auxi", b"id3 ", b"RIFF", b"RF64", b"BW64")
_CHUNK_NAME = re.compile(rb"[A-Za-z_][A-Za-z0-9 ]{3}")
_MAX_UNKNOWN_CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class _Header:
    format: SampleFormat
    rate: float
    frequency: float | None
    size: float  # of the data chunk that follows


def recognises(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:_MAGIC_BYTES] == b"WAVE"


def open_wav(source: Source, request: Request) -> tuple[Source, Layout]:
    header = _next_header(source.stream)
    return source, Layout(header.format, partial(_walk, header), header.rate)


def _walk(first: _Header, stream: ByteStream, warn: Warn) -> Iterator[Capture]:
    header, gap = first, False
    while True:
        cut = 0 if math.isinf(header.size) else int(header.size) % first.format.size
        facts = partial(Capture, frequency=header.frequency, sample_rate=header.rate)
        yield facts(header.size - cut, gap=gap)
        rest = cut + cut % 2
        following = stream.peek(rest + _CHUNK.size)[rest:]
        if len(following) < _CHUNK.size:
            return warn_of_rest(stream, warn, "they follow the samples, and are no WAV chunk")
        if not _is_chunk(following, stream.left - rest):
            if header.size:
                warn("the WAV header is out of date; the samples after its end were read too")
            yield facts()
            return None
        if stream.skip(rest):
            warn("a data chunk ends in part of a sample, which was left out")
        gap = _skip_other_chunks(stream)
        if not stream.peek(1):
            return None
        try:
            header = _following_header(stream, header)
        except ValueError as error:
            return warn_of_rest(stream, warn, str(error))
        warn("it holds several WAV data chunks, which were read one after the other")


def _is_chunk(start: bytes, room: float) -> bool:
    if len(start) < _CHUNK.size:
        return False
    name, size = _CHUNK.unpack(start)
    fits = size <= min(room - _CHUNK.size, _MAX_UNKNOWN_CHUNK_BYTES)
    return name in _USUAL_CHUNKS or (fits and _CHUNK_NAME.fullmatch(name) is not None)


def _skip_other_chunks(stream: ByteStream) -> bool:
    """Up to the next samples or their description. Says whether another file begins there."""
    while _is_chunk(start := stream.peek(_CHUNK.size), stream.left):
        name, size = _CHUNK.unpack(start)
        if name in (b"data", b"fmt ", b"RIFF", b"RF64", b"BW64"):
            break
        stream.skip(_CHUNK.size + size + size % 2)
    return recognises(stream.peek(_MAGIC_BYTES))


def _following_header(stream: ByteStream, before: _Header) -> _Header:
    start = stream.peek(_CHUNK.size)
    if not _is_chunk(start, stream.left):
        raise ValueError("they follow the samples, and are no WAV chunk")
    if start.startswith(b"data"):
        size = _CHUNK.unpack(stream.read(_CHUNK.size))[1]
        return _Header(before.format, before.rate, before.frequency, _known(size))
    header = _next_header(stream)
    if header.format != before.format:
        raise ValueError(f"the sample type changes to {header.format.name}")
    return header


def _next_header(stream: ByteStream) -> _Header:
    """Reads up to the first sample."""
    chunks: dict[bytes, bytes] = {}
    limit = stream.position + _MAX_HEADER_BYTES
    if recognises(stream.peek(_MAGIC_BYTES)):
        stream.skip(_MAGIC_BYTES)
    while True:
        name, size = _CHUNK.unpack(_read(stream, _CHUNK.size))
        if name == b"data":
            break
        if stream.position + size > limit:
            raise ValueError("the WAV header is damaged: no samples follow it")
        chunks[name] = _read(stream, size + size % 2)

    sample_format, rate = _format(chunks.get(b"fmt ", b""))
    if len(chunks.get(b"ds64", b"")) >= 16:
        (size,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
    elif stream.size is not None and stream.left >= _SIZE_FIELD_RANGE:
        size = 0  # the field has wrapped round
    return _Header(sample_format, rate, _frequency(chunks.get(b"auxi", b"")), _known(size))


def _known(size: int) -> float:
    return math.inf if size in _UNKNOWN_SIZES else size


def _frequency(auxi: bytes) -> float | None:
    """SDR#, HDSDR and SDRuno put it after two dates. Others fill this chunk with XML."""
    if len(auxi) < 36:
        return None
    year, frequency = struct.unpack_from("<H30xI", auxi)
    return float(frequency) if frequency and 1900 < year < 3000 else None


def _format(chunk: bytes) -> tuple[SampleFormat, float]:
    if len(chunk) < 16:
        raise ValueError("the WAV header is damaged: it does not describe the samples")
    code, channels, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", chunk)
    if code == _EXTENSIBLE and len(chunk) >= 26:
        (code,) = struct.unpack_from("<H", chunk, 24)
    if channels == 1:
        raise ValueError("the samples are real-valued (one channel); an IQ WAV file has two")
    if channels != 2:
        raise ValueError(f"it has {channels} channels; an IQ WAV file has two")
    width = (bits + 7) // 8
    if (code, width) not in _KINDS or frame_bytes != 2 * width:
        raise ValueError(
            f"unknown sample type (WAV format {code}, {bits} bits); PCM and float can be read"
        )
    return SampleFormat(_KINDS[code, width], width), float(rate)


def _read(stream: ByteStream, count: int) -> bytes:
    data = stream.read(count)
    if len(data) < count:
        raise ValueError("the WAV header is cut short")
    return data
