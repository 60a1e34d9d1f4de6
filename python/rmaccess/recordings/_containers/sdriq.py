"""SDRangel's .sdriq files. The header has no magic, but it has a checksum."""

import struct
import zlib

from .._formats import SampleFormat
from .._layout import Layout, Request, Source

_HEADER = struct.Struct("<IQ8xI4xI")  # rate, frequency, bits, CRC-32 of the rest
_FORMATS = {16: SampleFormat("i", 2), 24: SampleFormat("i", 4, unused_bits=8)}


def recognises(head: bytes) -> bool:
    if len(head) < _HEADER.size:
        return False
    _, _, bits, checksum = _HEADER.unpack_from(head)
    return bits in _FORMATS and checksum == zlib.crc32(head[: _HEADER.size - 4])


def open_sdriq(source: Source, request: Request) -> tuple[Source, Layout]:
    rate, frequency, bits, _ = _HEADER.unpack(source.stream.read(_HEADER.size))
    return source, Layout(_FORMATS[bits], sample_rate=float(rate), frequency=float(frequency))
