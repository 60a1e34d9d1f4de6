"""The header of an IQ WAV file, read without seeking.

Python's wave module knows neither floats nor RF64, and SciPy's reader does not stream.
"""

import struct
from typing import IO

from ._formats import SampleFormat
from ._layout import Layout

MAGIC_BYTES = 12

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
_UNKNOWN_SIZES = (0, 0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF)
_SIZE_FIELD_RANGE = 1 << 32


def is_wav(magic: bytes) -> bool:
    return magic[:4] in (b"RIFF", b"RF64", b"BW64") and magic[8:MAGIC_BYTES] == b"WAVE"


def wav_layout(stream: IO[bytes], file_size: int | None) -> Layout:
    """Reads from just after the magic bytes up to the first sample."""
    chunks: dict[bytes, bytes] = {}
    position = MAGIC_BYTES
    while True:
        name, size = struct.unpack("<4sI", _read(stream, 8))
        position += 8
        if name == b"data":
            break
        padded = size + size % 2
        position += padded
        if position > _MAX_HEADER_BYTES:
            raise ValueError("the WAV header is damaged: no samples follow it")
        chunks[name] = _read(stream, padded)

    sample_format, rate = _format(chunks.get(b"fmt ", b""))
    if len(chunks.get(b"ds64", b"")) >= 16:
        (size,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
    elif file_size is not None and file_size - position >= _SIZE_FIELD_RANGE:
        size = 0  # the field has wrapped round
    data_bytes = None if size in _UNKNOWN_SIZES else size
    return Layout(sample_format, rate, leading_bytes=position, data_bytes=data_bytes)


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


def _read(stream: IO[bytes], count: int) -> bytes:
    data = stream.read(count)
    if len(data) < count:
        raise ValueError("the WAV header is cut short")
    return data
